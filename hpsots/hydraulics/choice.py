"""Choose the evaluator that serves a problem."""

from hpsots.hydraulics.batch.evaluator import BatchEvaluator
from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.hydraulics.evaluation import Evaluator
from hpsots.hydraulics.loadings import Unsupported
from hpsots.hydraulics.nodal.evaluator import NodalEvaluator
from hpsots.hydraulics.system.evaluator import SystemEvaluator
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem

EVALUATORS = ("auto", "batch", "epanet")


def choose_evaluator(problem: Problem, wanted: str = "auto") -> Evaluator:
    """Return a new evaluator. Of our own two solvers, the batch solver is several times quicker where it can serve."""
    if wanted not in EVALUATORS:
        raise InputError(f"There is no evaluator '{wanted}'. Choose one of {', '.join(EVALUATORS)}.")
    if problem.system_keys:
        return SystemEvaluator(problem, in_epanet=wanted == "epanet")
    if wanted == "epanet":
        return EpanetEvaluator(problem)
    try:
        return BatchEvaluator(problem)
    except Unsupported:
        return NodalEvaluator(problem)
