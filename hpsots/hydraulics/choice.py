"""Which evaluator serves a problem."""

from hpsots.hydraulics.batch.evaluator import BatchEvaluator
from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.hydraulics.evaluation import Evaluator
from hpsots.hydraulics.loadings import Unsupported
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem

TRAITS = {traits.name: traits for traits in (BatchEvaluator.traits, EpanetEvaluator.traits)}
EVALUATORS = ("auto", *TRAITS)


def choose_evaluator(problem: Problem, wanted: str = "auto") -> tuple[Evaluator, str]:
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
