"""Pipes that may be split between two sizes."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hpsots.hydraulics.epanet import pipe_areas_m2
from hpsots.hydraulics.head_loss import PipeLaw, head_losses, size_laws
from hpsots.problem.problem import Problem


class Ladder:
    """Per pipe, the sizes worth splitting between: the lower convex hull of cost against head loss.

    A level of 2.25 is a pipe with three quarters of its length at rung 2 and the rest at rung 3.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.pipes = problem, np.arange(problem.pipe_count)
        law = size_laws(problem)
        typical_flows = pipe_areas_m2(np.median(problem.diameter_table_mm, axis=1, keepdims=True))  # at 1 m/s
        losses, _ = head_losses(problem.network.head_loss, law, typical_flows)
        self.sizes, self.top = _hull(problem.cost_table, losses)
        rungs = self.pipes[:, None], self.sizes
        self.costs, self.diameters_mm = problem.cost_table[rungs], problem.diameter_table_mm[rungs]
        least = np.where(self.costs[:, 0] > 0, self.costs[:, 0], self.costs[:, 1])
        self._least_scale = max(least.sum() / 2, 1e-9)
        self.areas_m2 = pipe_areas_m2(self.diameters_mm)
        self._law, self._losses, self._roughness = (
            np.array(law)[:, *rungs],
            losses[rungs],
            problem.roughness_table[rungs],
        )

    @contextmanager
    def repriced(self, factors: np.ndarray) -> Iterator[None]:
        true_costs, self.costs = self.costs, self.costs * factors[:, None]
        try:
            yield
        finally:
            self.costs = true_costs

    def at(self, table: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Interpolate a (pipes, rungs) table."""
        below = levels.astype(int)
        low = table[self.pipes, below]
        return low + (levels - below) * (table[self.pipes, below + 1] - low)

    def cost(self, levels: np.ndarray) -> float:
        return float(self.at(self.costs, levels).sum())

    def scale(self, cost: float) -> float:
        """A cost to measure others by, even where laying no pipes costs nothing."""
        return max(cost, self._least_scale)

    def equivalent(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The diameters and roughness of whole pipes that lose as much head as the split ones."""
        below = self.pipes, levels.astype(int)
        above = self.pipes, below[1] + 1
        span = np.log(self._losses[above] / self._losses[below])
        share = np.log(self.at(self._losses, levels) / self._losses[below]) / np.where(span < 0, span, 1)
        diameters, roughness = (t[below] * (t[above] / t[below]) ** share for t in (self.diameters_mm, self._roughness))
        return diameters, roughness

    def losses(self, rungs: np.ndarray, flows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Head losses and their gradients at (pipes, n) rungs."""
        law = PipeLaw(*self._law[:, self.pipes[:, None], rungs])
        return head_losses(self.problem.network.head_loss, law, flows[:, None])

    def losses_at_every_rung(self, pipes: np.ndarray, flows: np.ndarray) -> np.ndarray:
        """For flows of shape (..., pipes, 1)."""
        return head_losses(self.problem.network.head_loss, PipeLaw(*self._law[:, pipes]), flows)[0]

    def split_losses(self, levels: np.ndarray, flows: np.ndarray) -> np.ndarray:
        """Two rows: the head losses of the split pipes, and their gradients."""
        below = levels.astype(int)
        both = np.array(self.losses(below[:, None] + [0, 1], flows))
        return both[..., 0] + (levels - below) * (both[..., 1] - both[..., 0])

    def levels_of(self, diameters_mm: np.ndarray) -> np.ndarray:
        below = np.clip((self.diameters_mm <= diameters_mm[:, None]).sum(axis=1) - 1, 0, self.top)
        low, high = self.diameters_mm[self.pipes, below], self.diameters_mm[self.pipes, below + 1]
        return np.minimum(below + np.clip((diameters_mm - low) / np.maximum(high - low, 1e-9), 0, 1), self.top)

    def design(self, whole_levels: np.ndarray) -> np.ndarray:
        return self.sizes[self.pipes, whole_levels.astype(int)]


def _hull(costs: np.ndarray, losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Catalog indices from the cheapest up, the last repeated at least once; and each pipe's top rung."""
    pipes = np.arange(len(costs))
    sizes = [np.where(costs == costs.min(axis=1, keepdims=True), losses, np.inf).argmin(axis=1)]
    while len(sizes) == 1 or np.any(sizes[-1] != sizes[-2]):
        here = pipes, sizes[-1]
        gain = losses[here][:, None] - losses
        price = np.where(gain > 0, (costs - costs[here][:, None]) / np.where(gain > 0, gain, 1), np.inf)
        sizes.append(np.where(np.isfinite(price.min(axis=1)), price.argmin(axis=1), sizes[-1]))
    rungs = np.array(sizes).T
    return rungs, np.count_nonzero(np.diff(rungs, axis=1), axis=1)
