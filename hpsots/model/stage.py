"""Hold one stage of a plan."""

from typing import NamedTuple


class Stage(NamedTuple):
    """A Stage is a budget, and the demand that the network has once it is spent."""

    name: str  # empty for the only stage of a plan that states none
    max_cost: float  # the capital that it adds to what earlier stages have left; it may be infinite
    demand_multiplier: float = 1.0
