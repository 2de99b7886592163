"""Whole sizes by trial, for networks whose tanks and controls make the effects of changes far from additive."""

import numpy as np

from hpsots.hydraulics.epanet import simulations
from hpsots.search.flow.ladder import Ladder
from hpsots.search.flow.neighbourhoods import Neighbourhoods
from hpsots.search.ledger import Ledger

_PIPE_HOURS = 4_000_000  # simulated per call, which takes a few seconds
_TEMPERATURES = 0.01, 0.0005  # as shares of the mean cost of a pipe
_FIRST_PRICE = 0.005  # of a metre of missed limits, as a share of the cost
_NEARBY_PIPES = 12


class Tinkerer:
    def __init__(self, ladder: Ladder, ledger: Ledger, rng: np.random.Generator) -> None:
        self.ladder, self.ledger, self.rng = ladder, ledger, rng
        self._near, problem = Neighbourhoods(ladder, rng), ladder.problem
        hours = sum(1 + simulation.duration // 3600 for simulation in simulations(problem))
        self._trials = int(np.clip(_PIPE_HOURS // (hours * problem.pipe_count), 20, 15 * problem.pipe_count + 20))

    def rounded(self, levels: np.ndarray) -> np.ndarray:
        """The best of many random roundings. Up is not always safe: a larger pipe can drain a tank too soon."""
        best, rank = self.ladder.design(np.ceil(levels)), (np.inf, np.inf)
        for _ in range(self._trials // 5):
            up = self.rng.random(len(levels)) < (levels % 1) ** self.rng.uniform(0.02, 0.6)
            design = self.ladder.design(np.floor(levels) + up)
            if rank[0] > 0 or self.ladder.problem.cost(design) < rank[1]:
                (cost,), (violation,), _ = self.ledger.evaluate(design[None])
                if (violation, cost) < rank:
                    best, rank = design, (violation, cost)
        return best

    def anneal(self, design: np.ndarray) -> None:
        """Each move is a true simulation. The price of missing a limit rises while one is missed."""
        (cost,), (violation,), _ = self.ledger.evaluate(design[None])
        if not self._near.movable.size or np.isinf(violation):
            return
        price, problem = _FIRST_PRICE * cost, self.ladder.problem
        for temperature in cost / len(self._near.movable) * np.geomspace(*_TEMPERATURES, self._trials):
            price *= 1.01 if violation > 0 else 0.99
            for _ in range(100):  # a change that costs too much needs no simulation
                changed = self._changed(design)
                allowed = temperature * self.rng.exponential() + price * violation + cost - problem.cost(changed)
                if allowed > 0 and not np.array_equal(changed, design):
                    break
            else:
                return
            (new_cost,), (new_violation,), _ = self.ledger.evaluate(changed[None])
            if price * new_violation < allowed:
                design, cost, violation = changed, new_cost, new_violation

    def _changed(self, design: np.ndarray) -> np.ndarray:
        rng, near, changed = self.rng, self._near, design.copy()
        first = near.movable[rng.integers(len(near.movable))]
        others = (
            near.region(int(first), _NEARBY_PIPES, np.zeros(len(design), bool)) if rng.random() < 0.5 else near.movable
        )
        for pipe in (first, *others[rng.integers(len(others), size=min(rng.geometric(0.55) - 1, 2))]):
            size = near.next_sizes[pipe, design[pipe], rng.integers(1, 3)]
            changed[pipe] = size if size >= 0 else design[pipe]
        return changed
