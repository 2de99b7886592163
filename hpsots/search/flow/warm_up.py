"""Load or compile the flow search's inner loops, by a short search of a tiny network."""

from contextlib import suppress
from functools import cache

import numpy as np

from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.model.problem import Problem
from hpsots.search.budget import Budget, BudgetSpent
from hpsots.search.flow.parameters import FlowTuning
from hpsots.search.flow.schedule import FlowSchedule
from hpsots.search.ledger import Ledger
from hpsots.search.tiny_problem import tiny_problem

_EVALUATIONS = 60  # enough to pass through every stage


@cache
def warm_up() -> None:
    """Load or compile all that the flow search needs."""
    _search(tiny_problem())
    warm_up_without_nodal_solver()


def warm_up_without_nodal_solver() -> None:
    """Load or compile the rest, as a second core can while the first compiles that solver."""
    _search(tiny_problem(is_plain=False))


def _search(problem: Problem) -> None:
    ledger = Ledger(problem, EpanetEvaluator(problem), Budget(evaluations=_EVALUATIONS))
    with suppress(BudgetSpent):
        schedule = FlowSchedule(ledger, np.random.default_rng(0), problem.pipe_count, FlowTuning())
        list(schedule.rounds(patience=9))
