from hypothesis import given, settings
from hypothesis import strategies as st

from hpsots.experiment.ray.sharing import fair_shares


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 100), st.lists(st.integers(0, 60), min_size=1, max_size=8))
def test_no_core_is_idle_and_no_sweep_that_wants_more_has_two_less_than_another(cores, wanted):
    shares = fair_shares(cores, wanted)
    assert sum(shares) == min(cores, sum(wanted))
    for share, own in zip(shares, wanted, strict=True):
        assert share == own or max(shares) - 1 <= share < own
