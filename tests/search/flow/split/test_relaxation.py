import numpy as np
import pytest

from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from tests.search.flow.parts import relaxed, town


def test_misses_are_the_worst_of_all_cases():
    problem = town(max_pressure=55, cases={"night": {"demand_multiplier": 0.3}, "peak": {"demand_multiplier": 1.5}})
    design = relaxed(problem).solve(np.full(40, 6.0))
    lowest, highest = EpanetEvaluator(problem).extremes(np.full((1, 40), 6)).values.values()
    expected = np.maximum([20 - lowest[0].min(axis=0), highest[0].max(axis=0) - 55], 0)
    assert expected.any(axis=1).all()
    assert design.shortfalls_m == pytest.approx(expected, abs=1e-6)
    assert (len(design.snapshots), design.feasible) == (3, False)


def test_only_a_design_without_split_pipes_reaches_the_ledger():
    relaxation = relaxed(town())
    ledger = relaxation.ledger
    assert relaxation.solve(np.full(40, 9.5)).feasible
    assert (ledger.evaluations, ledger.best_cost) == (1, np.inf)
    cost = relaxation.solve(np.full(40, 10.0)).cost
    assert ledger.best_cost == pytest.approx(cost)
