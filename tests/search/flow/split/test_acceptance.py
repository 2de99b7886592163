import numpy as np
import pytest

from hpsots.search.flow.split.acceptance import acceptance_threshold


@pytest.mark.parametrize("worse_by", [0, 5, 10, 30])
def test_a_worse_optimum_is_accepted_as_often_as_metropolis_says(worse_by):
    rng = np.random.default_rng(0)
    accepted = [1000 + worse_by < acceptance_threshold(1000, 10, rng) for _ in range(5000)]
    assert np.mean(accepted) == pytest.approx(np.exp(-worse_by / 10), abs=0.02)
