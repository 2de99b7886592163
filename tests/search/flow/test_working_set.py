import numpy as np

from hpsots.search.flow.working_set import WorkingSet
from tests.search.flow.parts import new_polish, town

FIRES = {"cases": {"peak": {"demand_multiplier": 1.1}}, "fire_flow": "80 L/s"}


def test_it_starts_with_the_single_cases_and_admits_the_worst_broken():
    working_set = WorkingSet(town(8, 2, **FIRES), added_at_once=2)
    assert (working_set.subset, working_set.admit(np.zeros(8))) == ([0, 1], False)
    assert working_set.admit(np.array([-9, 0, -1, -3, 5, -2, 0, 0]))
    assert working_set.subset == [0, 1, 3, 5]
    while working_set.admit(-np.ones(8)):
        pass
    assert working_set.subset is None


def test_a_design_that_holds_only_in_the_working_set_never_becomes_the_best():
    problem = town(8, 2, **FIRES)
    polish, design = new_polish(problem), np.full(8, 4)
    assert polish.ledger.measure(design[None].astype(np.int8), [0, 1])[1].all()
    candidate = polish.measure(design)
    assert (candidate.feasible, candidate.scenario_count, polish.ledger.best_cost) == (False, 4, np.inf)
    assert candidate.violation > 0
