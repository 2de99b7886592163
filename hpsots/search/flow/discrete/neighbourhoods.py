"""Which pipes are near each other, and which sizes."""

import numpy as np

from hpsots.search.flow.hull import SizeHull

# The last axis of `next_sizes`. The hull's neighbours are listed apart, since a size between may be poor value.
SAME, SMALLER, LARGER, SMALLER_ON_HULL, LARGER_ON_HULL = range(5)
NO_SIZE = -1
_DRAWS_PER_PIPE = 8  # drawn at once for speed, and reused if a region needs more


class Neighbourhoods:
    """What the discrete search may change together.

    Attributes:
        movable: The pipes that have a choice of sizes.
        next_sizes: (pipes, sizes, 5): the catalog indices that a pipe may change to from each size, or NO_SIZE.
    """

    def __init__(self, hull: SizeHull, rng: np.random.Generator) -> None:
        problem = hull.problem
        network = problem.network
        self._rng = rng
        self.movable = np.flatnonzero(problem.allowed.sum(axis=1) > 1)
        self._is_movable = np.isin(np.arange(len(network.link_ids)), self.movable).tolist()
        self._ends = network.link_nodes.tolist()
        self._links_at: list[list[int]] = [[] for _ in network.node_ids]
        for link, (start, end) in enumerate(self._ends):
            self._links_at[start].append(link)
            self._links_at[end].append(link)
        on_hull = np.zeros_like(problem.allowed)
        on_hull[hull.pipes[:, None], hull.sizes] = True
        self.next_sizes = _next_sizes(problem.allowed, on_hull & problem.allowed)

    def region(self, first: int, size: int, skipped: np.ndarray) -> np.ndarray:
        """Up to `size` movable pipes, grown at random from the first. It grows across pipes that are `skipped`."""
        if size >= len(self.movable):
            return self.movable
        reached = {first}
        frontier = [first]
        found: list[int] = []
        draws = self._rng.random(_DRAWS_PER_PIPE * size).tolist()
        while frontier and len(found) < size:
            link = frontier.pop(int(draws[len(reached) % len(draws)] * len(frontier)))
            if self._is_movable[link] and (link == first or not skipped[link]):
                found.append(link)
            for node in self._ends[link]:
                fresh = [other for other in self._links_at[node] if other not in reached]
                reached.update(fresh)
                frontier += fresh
        return np.array(found, int)


def _next_sizes(allowed: np.ndarray, on_hull: np.ndarray) -> np.ndarray:
    count = allowed.shape[1]
    sizes = np.broadcast_to(np.arange(count, dtype=np.int8), allowed.shape)
    table = np.full((*allowed.shape, 5), NO_SIZE, np.int8)
    table[..., SAME] = sizes
    for offered, smaller, larger in ((allowed, SMALLER, LARGER), (on_hull, SMALLER_ON_HULL, LARGER_ON_HULL)):
        at_or_below = np.maximum.accumulate(np.where(offered, sizes, NO_SIZE), axis=1)
        at_or_above = np.minimum.accumulate(np.where(offered, sizes, count)[:, ::-1], axis=1)[:, ::-1]
        table[:, 1:, smaller] = at_or_below[:, :-1]
        table[:, :-1, larger] = np.where(at_or_above < count, at_or_above, NO_SIZE)[:, 1:]
    for of_hull, plain in ((SMALLER_ON_HULL, SMALLER), (LARGER_ON_HULL, LARGER)):  # no size is listed twice
        table[table[..., of_hull] == table[..., plain], of_hull] = NO_SIZE
    return table
