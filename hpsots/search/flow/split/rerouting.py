"""Branch exchange: a chord joins the tree, and another pipe of its loop leaves it.

Flow is pushed round the loop until the leaving pipe carries none, which keeps continuity at every node. The duals of
head loss obey continuity too, so an exchange reroutes them in the same way. That gives a quick estimate of its
worth. With the energy equations relaxed by those duals, each pipe of the loop can be sized on its own:

    estimate = Σ_p min_s (cost[p, s] + Σ_t dual[t, p]·(loss[p, s](flow[t, p]) − present_loss[t, p]))

over the loop's pipes p, their hull's vertices s, and the snapshots t. The estimate after the exchange, less that
before it, is the change in cost; it takes a hundredth of the time of a linear program.
"""

from typing import NamedTuple

import numpy as np

from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.split.forest import Loop
from hpsots.search.flow.split.relaxation import SplitDesign


class Exchange(NamedTuple):
    """The loop's chord enters the tree, and the pipe at `place` in the loop leaves it."""

    loop: Loop
    place: int


class Rerouting:
    """The flows and duals of a design, as exchanges change them.

    Attributes:
        flows: (snapshots, pipes), in m³/s.
        idle: The pipes that exchanges have left without flow.
        touched: Per pipe, whether it lies on the loop of some exchange so far.
        cost_scale: For measuring estimates by.
    """

    def __init__(self, hull: SizeHull, design: SplitDesign) -> None:
        pipes = len(design.positions)
        self._hull = hull
        self.flows = design.pipe_flows.copy()
        self.idle: list[int] = []
        self.touched = np.zeros(pipes, bool)
        self.cost_scale = hull.scale(design.cost)
        self._losses = np.array([snapshot.losses[:pipes] for snapshot in design.snapshots])
        has_duals = design.loss_duals is not None and design.loss_duals.shape == self.flows.shape
        self._duals = np.array(design.loss_duals) if has_duals else np.zeros_like(self.flows)

    def apply(self, exchange: Exchange) -> None:
        """A pipe that an earlier exchange left idle may carry flow again."""
        (pipes, directions), place = exchange
        leaving = pipes[place]
        for values in (self.flows, self._duals):
            values[:, pipes] -= values[:, [leaving]] * directions[place] * directions
        self.touched[pipes] = True
        self.idle = [pipe for pipe in (*self.idle, leaving) if not self.flows[:, pipe].any()]

    def estimated_changes(self, loop: Loop, places: np.ndarray) -> np.ndarray:
        """In cost, for the exchange at each of these places on the loop."""
        pipes, directions = loop

        def rerouted(values: np.ndarray) -> np.ndarray:
            """(snapshots, no exchange and then each, the loop's pipes, 1)"""
            pushed = np.pad(values[:, pipes[places]] * directions[places], ((0, 0), (1, 0)))
            return (values[:, None, pipes] - pushed[..., None] * directions)[..., None]

        losses = self._hull.losses_at_every_vertex(pipes, rerouted(self.flows))
        extra_losses = losses - self._losses[:, None, pipes, None]
        by_vertex = self._hull.costs[pipes] + (rerouted(self._duals) * extra_losses).sum(axis=0)
        estimates = by_vertex.min(axis=2).sum(axis=1)
        return estimates[1:] - estimates[0]
