"""Which pipes are near each other, and which sizes."""

import numpy as np

from hpsots.search.flow.ladder import Ladder


class Neighbourhoods:
    def __init__(self, ladder: Ladder, rng: np.random.Generator) -> None:
        problem = ladder.problem
        self._rng = rng
        self._is_movable = np.r_[
            problem.allowed.sum(axis=1) > 1, np.zeros(len(problem.network.link_ids), bool)
        ].tolist()
        self.movable = np.flatnonzero(self._is_movable)
        self._ends = problem.network.link_nodes.tolist()
        self._touching: list[list[int]] = [[] for _ in problem.network.node_ids]
        for link, (start, end) in enumerate(self._ends):
            self._touching[start].append(link)
            self._touching[end].append(link)
        on_ladder = np.zeros_like(problem.allowed)
        on_ladder[ladder.pipes[:, None], ladder.sizes] = True
        self.next_sizes = _next_sizes(problem.allowed, on_ladder & problem.allowed)

    def region(self, seed: int, size: int, passed_over: np.ndarray) -> np.ndarray:
        """Up to `size` pipes with a choice of sizes, grown at random from one, and across those passed over."""
        if size >= len(self.movable):
            return self.movable
        taken, frontier = {seed}, [seed]
        found: list[int] = []
        draws = self._rng.random(8 * size).tolist()
        while frontier and len(found) < size:
            link = frontier.pop(int(draws[len(taken) % len(draws)] * len(frontier)))
            if self._is_movable[link] and (link == seed or not passed_over[link]):
                found.append(link)
            for node in self._ends[link]:
                fresh = [other for other in self._touching[node] if other not in taken]
                taken.update(fresh)
                frontier += fresh
        return np.array(found, int)


def _next_sizes(allowed: np.ndarray, on_ladder: np.ndarray) -> np.ndarray:
    """(pipes, sizes, 5): the size itself, then the next allowed and the next rung either way; -1 for none."""
    count = allowed.shape[1]
    sizes = np.broadcast_to(np.arange(count, dtype=np.int8), allowed.shape)
    table = np.full((*allowed.shape, 5), -1, np.int8)
    table[..., 0] = sizes
    for at, offered in ((1, allowed), (3, on_ladder)):
        table[:, 1:, at] = np.maximum.accumulate(np.where(offered, sizes, -1), axis=1)[:, :-1]
        above = np.minimum.accumulate(np.where(offered, sizes, count)[:, ::-1], axis=1)[:, ::-1]
        table[:, :-1, at + 1] = np.where(above < count, above, -1)[:, 1:]
    table[..., 3:][table[..., 3:] == table[..., 1:3]] = -1
    return table
