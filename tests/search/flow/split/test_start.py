import numpy as np
import pytest

from hpsots.search.flow.split.start import first_design
from tests.search.flow.parts import local_optimum, relaxed, town


@pytest.mark.parametrize("seed", range(3))
def test_a_few_solves_come_within_half_of_a_local_optimum(seed):
    relaxation = relaxed(town(120, 20, seed=seed))
    first, ledger = first_design(relaxation), relaxation.ledger
    assert (first.feasible, ledger.best_cost, ledger.lp_solves) == (True, pytest.approx(first.cost), 0)
    assert ledger.evaluations <= 22
    assert first.cost < 1.5 * local_optimum(relaxation).cost


def test_where_nothing_is_feasible_it_gives_the_closest():
    relaxation = relaxed(town(min_pressure=90))
    first = first_design(relaxation)
    assert not first.feasible
    assert np.array_equal(first.positions, relaxation.highest)
