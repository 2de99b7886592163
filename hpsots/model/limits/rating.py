"""The pressure that a pipe is rated for, from its price list."""

import numpy as np

from hpsots.model.display import Unit, Units
from hpsots.model.limits.kind import MAXIMUM, Limit, Slopes, State
from hpsots.model.sizes import Sizes


class Rating(Limit):
    """It holds at both ends of a pipe, open or closed. A scenario states 0 for each pipe that may have a rating."""

    key = "rating"
    summary = ""
    is_setting = False
    element = "pipe"
    sign = MAXIMUM
    noun = "pressure"
    unit = "m"
    title = "Pipe rating"

    def measure(self, state: State) -> np.ndarray:
        """The higher of the pressures at its ends."""
        return self._at_ends(state).max(axis=-1)

    def slopes(self, state: State, bounds: np.ndarray) -> Slopes:
        """By the head at that end."""
        pipes = np.arange(len(bounds))
        nodes = state.network.link_nodes[pipes, self._at_ends(state).argmax(axis=-1)]
        return Slopes(by_heads=((nodes, np.ones(len(pipes))),))

    def bounds(self, stated: np.ndarray, sizes: Sizes) -> np.ndarray:
        """That of the class laid."""
        return stated + sizes.ratings_m

    def shown_in(self, units: Units) -> Unit:
        """As any other pressure."""
        return units.pressure

    def describe(self, stated: np.ndarray, unit: Unit) -> str:
        """It has no one number to show."""
        return "pressure within the rating, at rest too,"

    def describe_breach(self, value: float, bound: float, unit: Unit) -> str:
        """It names the bound as a rating."""
        return super().describe_breach(value, bound, unit).replace("maximum", "rating")

    def _at_ends(self, state: State) -> np.ndarray:
        """(..., pipes, 2). An end at a source counts as 0, since a model does not say how deep the pipe lies there."""
        network = state.network
        pressures = np.zeros_like(state.heads_m)
        junctions = network.junction_count
        pressures[..., :junctions] = state.heads_m[..., :junctions] - network.elevations_m
        return pressures[..., network.link_nodes[: network.pipe_count]]
