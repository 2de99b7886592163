"""Limit how often a pump starts, which wears its motor."""

import numpy as np

from hpsots.model.constraints.kind import JumpingConstraint, State, Timing
from hpsots.model.display import Unit
from hpsots.model.units import DAY_S


def starts_per_day(switches: np.ndarray, seconds: np.ndarray | int) -> np.ndarray:
    """Return the starts of pumps that are switched on or off so often in a simulation of this length.

    They are counted round the clock: after an odd number of switches, it takes one more to be as at first. A simulation
    of less than a day counts as a day.
    """
    return np.ceil(switches / 2) / np.maximum(1, seconds / DAY_S)


class MaxStarts(JumpingConstraint):
    """MaxStarts bounds the starts per day, on average over the simulation. Its key stands under `pumps`."""

    key = "max_starts"
    summary = ""
    is_setting = False
    element = "pump"
    noun = "starts"
    unit = "a day"
    timing = Timing.AT_THE_END

    def measure(self, state: State) -> np.ndarray:
        """Return each pump's starts per day."""
        return state.starts_per_day

    def describe_violation(self, value: float, bound: float, unit: Unit) -> str:
        """Say how often the pump starts."""
        return f"starts {value:.3g} times a day, and may only start {bound:g} times"
