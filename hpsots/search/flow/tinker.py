"""Whole sizes by trial, where the effects of changes are far from additive: with tanks, and in small networks."""

from functools import cached_property

import numpy as np

from hpsots.hydraulics.simulation import simulations
from hpsots.search.flow.ladder import Ladder
from hpsots.search.flow.neighbourhoods import Neighbourhoods
from hpsots.search.ledger import Ledger

_PIPE_HOURS = 4_000_000  # simulated per chain, which takes a few seconds
_COOLING = 0.05
_FIRST_PRICE = 0.005  # of a metre of missed limits, as a share of the cost
_NEARBY_PIPES = 12


class Tinkerer:
    def __init__(self, ladder: Ladder, near: Neighbourhoods, ledger: Ledger, rng: np.random.Generator) -> None:
        self.ladder, self.ledger, self.rng = ladder, ledger, rng
        self._near, problem = near, ladder.problem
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

    def anneal(self, designs: np.ndarray, heat: float) -> None:
        """A chain from each design, each move a true simulation. `heat` is a share of the mean cost of a pipe."""
        problem, movable = self.ladder.problem, self._near.movable
        costs, violations, _ = self.ledger.evaluate(designs)
        solved = np.isfinite(violations)
        designs, costs, violations = designs[solved], costs[solved], violations[solved]
        scale = self.ladder.scale(costs.min(initial=np.inf))
        prices, trials, most = (
            np.full(len(costs), _FIRST_PRICE * scale),
            0,
            self._trials * len(designs) * bool(movable.size),
        )
        for _ in range(20 * self._trials):
            if trials >= most:
                break
            temperature = heat * _COOLING ** (trials / most) * scale / len(movable)
            changed = self._changed(designs)
            new_costs = problem.cost(changed)
            allowed = temperature * self.rng.exponential(size=len(costs)) + prices * violations + costs - new_costs
            # A change that costs too much needs no simulation.
            tried = np.flatnonzero((allowed > 0) & (changed != designs).any(axis=1))
            if tried.size:
                trials += tried.size
                missed = self.ledger.evaluate(changed[tried]).violation
                taken = prices[tried] * missed < allowed[tried]
                chains = tried[taken]
                designs[chains], costs[chains], violations[chains] = changed[chains], new_costs[chains], missed[taken]
                prices[tried] *= np.where(violations[tried] > 0, 1.01, 0.99)

    def _changed(self, designs: np.ndarray) -> np.ndarray:
        """One to three pipes of each, often near each other, by one size."""
        rng, movable, changed, chains = self.rng, self._near.movable, designs.copy(), np.arange(len(designs))[:, None]
        draws = rng.random((4, len(designs), 3))
        places = (draws[0] * len(movable)).astype(int)
        nearby = self._nearby[places[:, :1], (draws[1] * _NEARBY_PIPES).astype(int)]
        pipes = np.where(draws[2] < (0, 0.5, 0.5), nearby, movable[places])
        sizes = self._near.next_sizes[pipes, designs[chains, pipes], 1 + (draws[3] < 0.5)]
        wanted = (sizes >= 0) & (rng.random((len(designs), 1)) < (1, 0.45, 0.2))
        changed[np.nonzero(wanted)[0], pipes[wanted]] = sizes[wanted]
        return changed

    @cached_property
    def _nearby(self) -> np.ndarray:
        none = np.zeros(self.ladder.problem.pipe_count, bool)
        return np.array(
            [
                np.resize(self._near.region(pipe, _NEARBY_PIPES, none), _NEARBY_PIPES)
                for pipe in self._near.movable.tolist()
            ]
        )
