import numpy as np
import pytest

from hpsots.search.flow.discrete.direct_annealing import DirectAnnealing
from hpsots.search.flow.discrete.parameters import DirectAnnealingParameters
from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.neighbourhoods import Neighbourhoods
from tests.search.flow.parts import FOUR_SIZES, cheapest_of_all, new_ledger, town


def new_annealing(problem, ledger):
    hull, rng = SizeHull(problem), np.random.default_rng(0)
    return DirectAnnealing(hull, Neighbourhoods(hull, rng), ledger, rng, DirectAnnealingParameters())


@pytest.mark.parametrize("seed", range(3))
def test_chains_from_the_largest_sizes_reach_the_optimum_within_their_trials(seed):
    problem = town(8, 2, seed=seed, sizes_mm=FOUR_SIZES)
    ledger = new_ledger(problem)
    new_annealing(problem, ledger).run(np.full((16, 8), 3), temperature=0.5)
    assert ledger.best_cost == pytest.approx(cheapest_of_all(problem))
    assert ledger.evaluations <= 16 * (40 * 8 + 20 + 2)


def test_with_nothing_to_change_it_ends_at_once():
    problem = town(8, 2, existing=[f"P{at}" for at in range(8)])
    ledger = new_ledger(problem)
    new_annealing(problem, ledger).run(np.zeros((1, 8), int), temperature=0.5)
    assert ledger.evaluations == 1
