"""The sizes that a split pipe is made of.

A pipe laid partly in one size and partly in another has a cost and a head loss that are both linear in the share
of each (Alperovits and Shamir 1977). So the cheapest way to any head loss mixes two neighbouring vertices of the
lower convex hull of the sizes' (head loss, cost) points, and sizes above that hull are never needed.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hpsots.hydraulics.diagnosis.classes import is_rated_enough
from hpsots.hydraulics.head_loss import PipeLaw, head_losses
from hpsots.hydraulics.pipe_laws import size_laws
from hpsots.model.network import pipe_areas_m2
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes

_LEAST_SCALE_SHARE = 0.5  # of laying every pipe at its cheapest; under 1, so it acts only where pipes may be left out
_RULED_OUT = 1e150  # as a cost and a loss, it keeps an option off the hull
_TINY = 1e-9  # keeps a divisor above zero


class SizeHull:
    """Each pipe's hull, with its vertices numbered from the cheapest up.

    A split pipe is a *position* along it: 2.25 is three quarters of the length at vertex 2, and the rest at vertex 3.
    The tables are (pipes, vertices). A pipe's last vertex is repeated to the end of its row, at least once, so that
    every position has a vertex above it.

    Attributes:
        problem: The merged one, in which a pipe with its duplicate is one pipe.
        sizes: The catalog index of each vertex.
        costs: Of the whole pipe at each vertex.
        diameters_mm, areas_m2: Its bore there.
        top: Per pipe, its last vertex; 0 for a pipe with no choice.
    """

    def __init__(self, problem: Problem) -> None:
        is_usable = is_rated_enough(problem)
        problem = problem.merged
        self.problem = problem
        self.leaders = problem.decisions.leaders
        self.pipes = np.arange(problem.pipe_count)
        law = size_laws(problem)
        # Which sizes lie on the hull hardly depends on the flow, so one serves: 1 m/s in the median size.
        typical_flows = pipe_areas_m2(np.median(problem.tables.diameters_mm, axis=1, keepdims=True))
        losses, _ = head_losses(problem.network.head_loss, law, typical_flows)
        # A group has one hull, as if its pipes lay in series.
        costs = np.where(is_usable, self._by_group(problem.cost_table), _RULED_OUT)
        self.sizes, self.top = lower_hull(costs, np.where(is_usable, self._by_group(losses), _RULED_OUT))
        vertices = self.pipes[:, None], self.sizes
        self.costs = problem.cost_table[vertices]
        self.diameters_mm = problem.tables.diameters_mm[vertices]
        self.areas_m2 = problem.tables.areas_m2[vertices]
        self._roughness = problem.tables.roughness[vertices]
        self._law = np.array(law)[:, *vertices]
        self._typical_losses = losses[vertices]
        cheapest_laid = np.where(self.costs[:, 0] > 0, self.costs[:, 0], self.costs[:, 1])
        self._least_scale = max(_LEAST_SCALE_SHARE * cheapest_laid.sum(), _TINY)

    def _by_group(self, table: np.ndarray) -> np.ndarray:
        if not self.problem.decisions.has_groups:
            return table
        sums = np.zeros_like(table)
        np.add.at(sums, self.leaders, table)
        return sums[self.leaders]

    def tied(self, positions: np.ndarray) -> np.ndarray:
        """With each group at the highest position of its pipes."""
        if not self.problem.decisions.has_groups:
            return positions
        highest = np.full_like(positions, -np.inf)
        np.maximum.at(highest, self.leaders, positions)
        return highest[self.leaders]

    @contextmanager
    def costs_scaled_by(self, factors: np.ndarray) -> Iterator[None]:
        """Within the block, each pipe's costs are multiplied by its factor."""
        true_costs = self.costs
        self.costs = true_costs * factors[:, None]
        try:
            yield
        finally:
            self.costs = true_costs

    def interpolate(self, table: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Per pipe, the value of a (pipes, vertices) table at its position."""
        below = positions.astype(int)
        low = table[self.pipes, below]
        return low + (positions - below) * (table[self.pipes, below + 1] - low)

    def cost(self, positions: np.ndarray) -> float:
        """Of all pipes together."""
        return float(self.interpolate(self.costs, positions).sum())

    def scale(self, cost: float) -> float:
        """A cost to measure others by: this one, unless it is near 0, as where no pipe need be laid."""
        return max(cost, self._least_scale)

    def equivalent_pipes(self, positions: np.ndarray) -> Sizes:
        """Uniform pipes that lose as much head as the split ones, each with the rating of its larger part.

        Head loss goes with powers of diameter and roughness, so they are interpolated by the logarithm of the loss.
        """
        below = self.pipes, positions.astype(int)
        above = self.pipes, below[1] + 1
        losses = self._typical_losses
        span = np.log(losses[above] / losses[below])
        share = np.log(self.interpolate(losses, positions) / losses[below]) / np.where(span < 0, span, 1)

        def between(table: np.ndarray) -> np.ndarray:
            return table[below] * (table[above] / table[below]) ** share

        larger = self.pipes, self.design(np.ceil(positions))
        tables = self.problem.tables
        areas = self.interpolate(self.areas_m2, positions)
        return Sizes(
            between(self.diameters_mm),
            between(self._roughness),
            areas,
            tables.ratings_m[larger],
            tables.is_enlarged[larger],
        )

    def at_every_vertex(self) -> Sizes:
        """As (vertices, pipes)."""
        return Sizes(*(table[self.pipes[:, None], self.sizes].T for table in self.problem.tables))

    def losses_at(self, vertices: np.ndarray, flows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Head losses in m and their gradients by flow, at (pipes, n) vertices and one flow in m³/s per pipe."""
        law = PipeLaw(*self._law[:, self.pipes[:, None], vertices])
        return head_losses(self.problem.network.head_loss, law, flows[:, None])

    def losses_at_every_vertex(self, pipes: np.ndarray, flows: np.ndarray) -> np.ndarray:
        """For flows of shape (..., these pipes, 1); the result is (..., these pipes, vertices)."""
        return head_losses(self.problem.network.head_loss, PipeLaw(*self._law[:, pipes]), flows)[0]

    def split_losses(self, positions: np.ndarray, flows: np.ndarray) -> np.ndarray:
        """Two rows: the head losses of the split pipes, and their gradients by flow."""
        below = positions.astype(int)
        both = np.array(self.losses_at(below[:, None] + [0, 1], flows))
        return both[..., 0] + (positions - below) * (both[..., 1] - both[..., 0])

    def positions_of(self, diameters_mm: np.ndarray) -> np.ndarray:
        """Where these bores lie between those of the vertices; the nearest end if they lie outside."""
        below = np.clip((self.diameters_mm <= diameters_mm[:, None]).sum(axis=1) - 1, 0, self.top)
        low = self.diameters_mm[self.pipes, below]
        high = self.diameters_mm[self.pipes, below + 1]
        shares = np.clip((diameters_mm - low) / np.maximum(high - low, _TINY), 0, 1)
        return self.tied(np.minimum(below + shares, self.top))

    def design(self, vertices: np.ndarray) -> np.ndarray:
        """The catalog indices of one vertex per pipe."""
        return self.sizes[self.pipes, vertices.astype(int)]


def lower_hull(costs: np.ndarray, losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (pipes, sizes) tables, `SizeHull.sizes` and `SizeHull.top`.

    From the cheapest size, the next vertex is always the size that saves head at the least cost per metre of head.
    """
    pipes = np.arange(len(costs))
    columns = [np.where(costs == costs.min(axis=1, keepdims=True), losses, np.inf).argmin(axis=1)]
    while len(columns) == 1 or np.any(columns[-1] != columns[-2]):
        last = pipes, columns[-1]
        head_saved = losses[last][:, None] - losses
        extra_cost = costs - costs[last][:, None]
        slopes = np.where(head_saved > 0, extra_cost / np.where(head_saved > 0, head_saved, 1), np.inf)
        columns.append(np.where(np.isfinite(slopes.min(axis=1)), slopes.argmin(axis=1), columns[-1]))
    sizes = np.array(columns).T
    return sizes, np.count_nonzero(np.diff(sizes, axis=1), axis=1)
