"""Which pipes are near each other, and which sizes."""

import numpy as np

from hpsots.search.flow.hull import SizeHull

# The last axis of `next_sizes`. The hull's neighbours are listed apart, since a size between may be poor value.
# The last three are only for irregular pipes: the cheapest of all, and the next options that no cheaper one outdoes.
SAME, SMALLER, LARGER, SMALLER_ON_HULL, LARGER_ON_HULL, CHEAPEST, SMALLER_EFFICIENT, LARGER_EFFICIENT = range(8)
_KINDS = 8
NO_SIZE = -1
_DRAWS_PER_PIPE = 8  # drawn at once for speed, and reused if a region needs more


class Neighbourhoods:
    """What the discrete search may change together.

    Attributes:
        movable: The pipes whose index makes a difference.
        is_irregular: Per pipe, whether its cost does not simply rise with its index, or it may be left alone for free.
        is_efficient: (pipes, indices): the options on offer that every larger one costs more than.
        next_sizes: (pipes, indices, 8): the indices that a pipe may change to from each size, or NO_SIZE.
    """

    def __init__(self, hull: SizeHull, rng: np.random.Generator) -> None:
        problem = hull.problem
        network = problem.network
        self._rng = rng
        allowed = problem.decisions.allowed
        self.movable = problem.decisions.choosable
        self._leaders = [*problem.decisions.leaders.tolist(), *range(problem.pipe_count, len(network.link_ids))]
        self._is_movable = np.isin(self._leaders, self.movable).tolist()
        self._ends = network.link_nodes.tolist()
        self._links_at: list[list[int]] = [[] for _ in network.node_ids]
        for link, (start, end) in enumerate(self._ends):
            self._links_at[start].append(link)
            self._links_at[end].append(link)
        on_hull = np.zeros_like(allowed)
        on_hull[hull.pipes[:, None], hull.sizes] = True
        costs = np.where(allowed, problem.decision_costs, np.inf)
        least_above = np.minimum.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
        self.is_efficient = allowed & ((costs <= least_above) | on_hull)
        self.is_irregular = problem.is_optional | (allowed & ~self.is_efficient).any(axis=1)
        self.next_sizes = _next_sizes(allowed, on_hull & allowed, self.is_efficient & self.is_irregular[:, None])
        self.next_sizes[self.is_irregular, :, CHEAPEST] = hull.sizes[self.is_irregular, :1]
        for kind in range(SMALLER_ON_HULL, _KINDS):  # no index is listed twice
            repeats = (self.next_sizes[..., :kind] == self.next_sizes[..., kind, None]).any(axis=-1)
            self.next_sizes[repeats, kind] = NO_SIZE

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
                found.append(self._leaders[link])
            for node in self._ends[link]:
                fresh = [other for other in self._links_at[node] if other not in reached]
                reached.update(fresh)
                frontier += fresh
        return np.array(list(dict.fromkeys(found)), int)


def _next_sizes(allowed: np.ndarray, on_hull: np.ndarray, efficient: np.ndarray) -> np.ndarray:
    count = allowed.shape[1]
    sizes = np.broadcast_to(np.arange(count, dtype=np.int8), allowed.shape)
    table = np.full((*allowed.shape, _KINDS), NO_SIZE, np.int8)
    table[..., SAME] = sizes
    for offered, smaller, larger in (
        (allowed, SMALLER, LARGER),
        (on_hull, SMALLER_ON_HULL, LARGER_ON_HULL),
        (efficient, SMALLER_EFFICIENT, LARGER_EFFICIENT),
    ):
        at_or_below = np.maximum.accumulate(np.where(offered, sizes, NO_SIZE), axis=1)
        at_or_above = np.minimum.accumulate(np.where(offered, sizes, count)[:, ::-1], axis=1)[:, ::-1]
        table[:, 1:, smaller] = at_or_below[:, :-1]
        table[:, :-1, larger] = np.where(at_or_above < count, at_or_above, NO_SIZE)[:, 1:]
    return table
