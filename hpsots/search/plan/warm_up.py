"""Load or compile the inner loops of the search for a plan, by a short search of a tiny network."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from hpsots.hydraulics.nodal.evaluator import NodalEvaluator
from hpsots.model.stage import Stage
from hpsots.search.budget import Budget, BudgetSpent
from hpsots.search.ledger import Ledger
from hpsots.search.plan.schedule import search_plan
from hpsots.search.tiny_problem import tiny_problem

_EVALUATIONS = 20  # enough for one round
_BUDGET = 100_000.0  # too little for every limit


@cache
def warm_up() -> None:
    """Load or compile all that the search for a plan needs."""
    problem = replace(tiny_problem(), stages=(Stage("", _BUDGET),))
    with suppress(BudgetSpent):
        ledger = Ledger(problem, NodalEvaluator(problem), Budget(evaluations=_EVALUATIONS))
        search_plan(ledger, np.random.default_rng(0), 0, lambda *_: "")
