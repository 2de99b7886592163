"""Tell when a lower bound proves a design optimal."""

_ROUNDING = 1e-9  # the share by which two sums of the same costs may differ
# A whole system is proven optimal to within this share, since chainages are whole centimetres and energy is simulated.
SYSTEM_GAP = 1e-5


def meets_bound(cost: float, lower_bound: float | None) -> bool:
    """Return whether the cost is no more than the bound, but for rounding; false without a bound."""
    return lower_bound is not None and cost <= lower_bound * (1 + _ROUNDING)


def is_proven(cost: float, lower_bound: float | None, ended_with_proof: bool) -> bool:
    """Return whether a cost meets the bound, or is within SYSTEM_GAP of it where a search ended with a proof."""
    return meets_bound(cost / (1 + SYSTEM_GAP * ended_with_proof), lower_bound)


def refutes_bound(cost: float, lower_bound: float | None) -> bool:
    """Return whether a confirmed design costs less than any was supposed to, beyond rounding."""
    return lower_bound is not None and cost * (1 + _ROUNDING) < lower_bound
