"""A random walk among the local optima of the problem with split pipes."""

import math
from collections import Counter

import numpy as np

from hpsots.search.flow.hops import Hopper
from hpsots.search.flow.relaxation import MOST_DESCENT_STEPS, Point, Relaxation

_ROUGH, _FINE = 1e-4, 2e-5  # shares of the cost at which a descent stops
_ROUGH_WITH_TANKS = 3e-4
_TEMPERATURE = 0.006  # as a share of the cost per loop
_STEPS_PER_LOOP, _MOST_STEPS = 8, 600  # linear programs in a stretch
_MOST_PIPE_STEPS = 500_000
_TREES = 6
_IDLE_STRETCHES = 2


class Walk:
    def __init__(self, relaxation: Relaxation, start: Point, rng: np.random.Generator) -> None:
        self._relaxation, self._rng, self._hopper = relaxation, rng, Hopper(relaxation, rng)
        self.best = self._here = start
        self._loops = self._hopper.loop_count(start) if start.snapshots else 0
        self._record, self._restarts = math.inf, 0
        self._picked: Counter[int] = Counter()
        self.idle_stretches = 0

    def descend_from(self, point: Point, most_steps: int = MOST_DESCENT_STEPS) -> None:
        self._arrive(self._relaxation.descend(point, _ROUGH, most_steps=most_steps))

    def descend_from_trees(self, count: int = _TREES, noise: float = 0.3, most_steps: int = MOST_DESCENT_STEPS) -> None:
        """Move to the best of the optima below some shortest-path trees."""
        starts = (self._hopper.onto_shortest_paths(self.best, noise) for _ in range(min(count, self._loops)))
        optima = [
            self._relaxation.descend(start, _ROUGH, most_steps=most_steps)
            for start in starts
            if start and start.snapshots
        ]
        self._arrive(min(optima, key=_value, default=self._here))

    def return_to_best(self) -> None:
        self._here = self.best

    def stretch(self) -> Point:
        """Hop on for a while; return the point met that is most worth making whole."""
        if self.idle_stretches >= _IDLE_STRETCHES:
            self._restart()
        ledger = self._relaxation.ledger
        steps = min(_STEPS_PER_LOOP * self._loops, _MOST_STEPS, 1 + _MOST_PIPE_STEPS // len(self._here.levels))
        end, least, pick = ledger.lp_solves + steps, self._here.value, self._here
        for _ in range(steps):
            if ledger.lp_solves < end and (point := self._hop()):
                least, pick = min(least, point.value), min(pick, point, key=self._promise)
        self.idle_stretches = 0 if least < self._record * (1 - _ROUGH) else self.idle_stretches + 1
        self._record = min(self._record, least)
        self._picked[pick.shape] += 1
        return pick

    def _promise(self, point: Point) -> float:
        """The best whole design need not lie by the best split one, so a point counts for less once it was picked."""
        rounding_costs = np.nan_to_num(self._relaxation.ledger.best_cost - self.best.value, posinf=0, neginf=0)
        return point.value + 0.3 * max(rounding_costs, 0) * self._picked[point.shape]

    def _restart(self) -> None:
        """In turn afresh, which can lead into another valley, and from the best point."""
        self._restarts += 1
        self._hopper.tried.clear()
        self._record = math.inf
        if self._restarts % 2:
            self.descend_from_trees()
        else:
            self.return_to_best()

    def _hop(self) -> Point | None:
        """Reach another optimum, and move there unless it is much dearer."""
        rng, with_tanks = self._rng, self._relaxation.stores_water
        threshold = self._here.value + _TEMPERATURE * self.best.cost / self._loops * rng.exponential()
        # A descent is given up early if it seems bound to end this far above the threshold.
        point: Point | None
        if rng.random() < (0.5 if with_tanks else 0.02):
            point, leeway = self._hopper.drift(self._here), 0.03
        else:
            point, leeway = self._hopper.hop(self._here, int(rng.integers(1, 4))), 5e-4
        if point is not None:
            point = self._relaxation.descend(
                point, _ROUGH_WITH_TANKS if with_tanks else _FINE, threshold * (1 + leeway)
            )
            if point.value < threshold:
                self._arrive(point)
        return point

    def _arrive(self, point: Point) -> None:
        self._here, self.best = point, min(point, self.best, key=_value)


def _value(point: Point) -> float:
    return point.value
