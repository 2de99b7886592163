"""Which exchange of tree pipes to try next.

The last linear program put a price on each pipe's head loss. These prices run through the network as flows do,
so an exchange reroutes both. With each pipe of the loop then sized on its own, at its new flow and price, the
change in cost is estimated a hundred times faster than a program could find it.
"""

from collections import Counter
from itertools import islice

import numpy as np

from hpsots.search.flow.forest import Forest
from hpsots.search.flow.ladder import Ladder
from hpsots.search.flow.relaxation import Point

_LOOPS_SAMPLED = 10
_MOST_PER_LOOP = 24
# An estimate, as a share of the cost per loop, and the weight of an exchange with that estimate.
_ESTIMATES = -0.3, -0.03, 0.0, 0.1, 1.0, 2.0
_WEIGHTS = 30.0, 5.0, 1.0, 0.7, 0.1, 0.001


class Rerouting:
    """The flows and prices of a point, as exchanges change them."""

    def __init__(self, ladder: Ladder, point: Point, tried: Counter[tuple[int, int]], rng: np.random.Generator) -> None:
        self._ladder, self._cost, self._tried, self._rng = ladder, ladder.scale(point.cost), tried, rng
        pipes = len(point.levels)
        self.flows = np.array([snapshot.flows[:pipes] for snapshot in point.snapshots])
        self._losses = np.array([snapshot.losses[:pipes] for snapshot in point.snapshots])
        priced = point.loss_prices is not None and point.loss_prices.shape == self.flows.shape
        self._prices = np.array(point.loss_prices) if priced else np.zeros_like(self.flows)
        self._touched = np.zeros(pipes, bool)
        self.idled: list[int] = []

    def exchange(self, forest: Forest) -> None:
        """Push flow round one loop until one of its pipes carries none."""
        loops = (forest.loop(chord) for chord in self._rng.permutation(forest.chords) if chord not in self.idled)
        if self.idled:  # a further exchange helps only if it bears on the first
            loops = (loop for loop in loops if self._touched[loop[0]].any())
        options, weights = [], []
        for pipes, directions in islice(loops, _LOOPS_SAMPLED):
            places = 1 + self._rng.permutation(len(pipes) - 1)[:_MOST_PER_LOOP]
            estimates = self._estimates(pipes, directions, places) * len(forest.chords) / self._cost
            tries = np.array([self._tried[pipes[0], pipe] for pipe in pipes[places]])
            weights.append(np.exp(np.interp(estimates, _ESTIMATES, np.log(_WEIGHTS))) / (1 + tries) ** 2)
            options += [(pipes, directions, place) for place in places]
        if options:
            chances = np.concatenate(weights)
            pipes, directions, place = options[self._rng.choice(len(options), p=chances / chances.sum())]
            self._tried[pipes[0], pipes[place]] += 1
            for values in (self.flows, self._prices):
                values[:, pipes] -= values[:, [pipes[place]]] * directions[place] * directions
            self._touched[pipes] = True
            self.idled = [pipe for pipe in (*self.idled, pipes[place]) if not self.flows[:, pipe].any()]

    def _estimates(self, pipes: np.ndarray, directions: np.ndarray, places: np.ndarray) -> np.ndarray:
        def rerouted(values: np.ndarray) -> np.ndarray:
            """(snapshots, no exchange and then each, pipes, 1)"""
            pushed = np.pad(values[:, pipes[places]] * directions[places], ((0, 0), (1, 0)))
            return (values[:, None, pipes] - pushed[..., None] * directions)[..., None]

        extra_losses = (
            self._ladder.losses_at_every_rung(pipes, rerouted(self.flows)) - self._losses[:, None, pipes, None]
        )
        costs = (
            (self._ladder.costs[pipes] + (rerouted(self._prices) * extra_losses).sum(axis=0)).min(axis=2).sum(axis=1)
        )
        return costs[1:] - costs[0]
