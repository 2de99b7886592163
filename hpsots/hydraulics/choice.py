"""Which evaluator serves a problem."""

from hpsots.hydraulics.batch import BatchEvaluator
from hpsots.hydraulics.epanet import EpanetEvaluator
from hpsots.hydraulics.loadings import Unsupported
from hpsots.problem.errors import InputError
from hpsots.problem.problem import Problem

EVALUATORS = ("auto", "batch", "epanet")
LocalEvaluator = BatchEvaluator | EpanetEvaluator


def choose_evaluator(problem: Problem, wanted: str = "auto") -> tuple[LocalEvaluator, str]:
    """A new evaluator and, if `auto` had to take EPANET, the reason."""
    if wanted not in EVALUATORS:
        raise InputError(f"There is no evaluator '{wanted}'. Choose one of {', '.join(EVALUATORS)}.")
    if wanted == "epanet":
        return EpanetEvaluator(problem), ""
    try:
        return BatchEvaluator(problem), ""
    except Unsupported as features:
        reason = f"the batch solver cannot take a model with {features}"
        if wanted == "batch":
            raise InputError(f"{problem.name}: {reason}. Use evaluator=auto or epanet.") from None
        return EpanetEvaluator(problem), reason
