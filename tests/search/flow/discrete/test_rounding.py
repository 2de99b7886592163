import numpy as np

from hpsots.search.flow.discrete.parameters import RoundingParameters
from hpsots.search.flow.discrete.rounding import round_up
from tests.search.flow.parts import local_optimum, relaxed, town


def test_it_only_enlarges_and_mends_what_plain_rounding_up_breaks():
    repaired = 0
    for seed in range(24):
        relaxation = relaxed(town(60, 14, sources=2, seed=seed, max_velocity=1.5))
        optimum = local_optimum(relaxation)
        plain = relaxation.hull.design(np.ceil(optimum.raised))
        rounded = round_up(relaxation, optimum, RoundingParameters())
        was_feasible, is_feasible = relaxation.ledger.evaluate([plain, rounded]).feasible
        assert is_feasible and np.all(rounded >= plain)
        assert np.array_equal(rounded, plain) == was_feasible
        repaired += not was_feasible
    assert repaired >= 2
