import numpy as np
import pytest

from hpsots import FlowSearch, solve
from hpsots.search.flow.discrete.effects import measure_design, measure_knapsack
from hpsots.search.flow.discrete.neighbourhoods import Neighbourhoods
from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.working_set import WorkingSet
from tests.search.flow.parts import new_ledger, town

WHOLE = WorkingSet(town(), 2)


@pytest.fixture(scope="module")
def tree():
    problem = town(loops=0)
    ledger = new_ledger(problem)
    around = measure_design(ledger, WHOLE, solve(problem, FlowSearch()).design + 1)
    return ledger, Neighbourhoods(SizeHull(problem), np.random.default_rng(0)), around


def test_without_loops_the_knapsack_judges_any_choice_as_the_hydraulics_do(tree):
    ledger, _, around = tree
    evaluations, rng, verdicts = ledger.evaluations, np.random.default_rng(0), set()
    around = measure_design(ledger, WHOLE, around.design - (np.arange(40) % 4 > 0))
    knapsack = measure_knapsack(ledger, WHOLE, tree[1], around, np.arange(40), max_effect=1e3)
    assert ledger.evaluations - evaluations >= 1 + len(knapsack.costs) - 40
    for _ in range(60):
        options = np.where(
            rng.random(40) < 0.15, rng.integers(knapsack.starts[:-1], knapsack.starts[1:]), knapsack.starts[:-1]
        )
        true = measure_design(ledger, WHOLE, knapsack.applied(around.design, options))
        assert true.cost == pytest.approx(around.cost + knapsack.costs[options].sum())
        assert true.feasible == np.all(knapsack.slacks + knapsack.effects[options].sum(axis=0) >= 0)
        verdicts.add(true.feasible)
    assert verdicts == {True, False}


def test_there_is_none_round_an_unsolved_design_or_without_a_usable_change(tree):
    ledger, neighbourhoods, around = tree
    unsolved = around._replace(slacks=np.full_like(around.slacks, -np.inf))
    assert measure_knapsack(ledger, WHOLE, neighbourhoods, unsolved, np.arange(5), max_effect=1e3) is None
    assert measure_knapsack(ledger, WHOLE, neighbourhoods, around, np.arange(5), max_effect=1e-9) is None
