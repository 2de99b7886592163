"""Spanning trees, and the loops that other pipes close."""

from typing import NamedTuple

import numpy as np


class Loop(NamedTuple):
    """A chord, and then the pipes of the tree that join its two ends."""

    pipes: np.ndarray
    directions: np.ndarray  # +1 where a pipe points round the loop as the chord does, and −1 otherwise


class Forest:
    """A spanning forest, by Kruskal's method: each pipe is taken in turn, unless it closes a loop.

    Args:
        ends: (pipes, 2): the nodes of every pipe. Give all sources one number, to make a path between two a loop.
        order: The pipes that may be used, the preferred ones first.

    Attributes:
        chords: The pipes of `order` that were left out, each of which closes one loop.
    """

    def __init__(self, ends: np.ndarray, order: np.ndarray) -> None:
        self._ends = ends.tolist()
        self.chords: list[int] = []
        adjacent = self._span(order.tolist(), nodes=ends.max() + 1)
        self._depths = [-1] * len(adjacent)
        self._towards_root = [(0, 0)] * len(adjacent)  # per node: a pipe, and the node at its other end
        for root in reversed(range(len(adjacent))):  # sources have the highest numbers, and so become roots
            if self._depths[root] < 0:
                self._hang_from(root, adjacent)

    def _span(self, order: list[int], nodes: int) -> list[list[tuple[int, int]]]:
        """Fill `chords`. Return, per node, the tree's pipes there with their other ends."""
        leaders = list(range(nodes))  # union-find, with the paths halved as they are followed
        adjacent: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
        for pipe in order:
            start, end = self._ends[pipe]
            one = start
            while leaders[one] != one:
                leaders[one] = leaders[leaders[one]]
                one = leaders[one]
            other = end
            while leaders[other] != other:
                leaders[other] = leaders[leaders[other]]
                other = leaders[other]
            if one != other:
                leaders[one] = other
                adjacent[start].append((pipe, end))
                adjacent[end].append((pipe, start))
            elif start != end:  # a pipe between two sources has no loop to exchange on
                self.chords.append(pipe)
        return adjacent

    def _hang_from(self, root: int, adjacent: list[list[tuple[int, int]]]) -> None:
        depths = self._depths
        depths[root] = 0
        waiting = [root]
        while waiting:
            node = waiting.pop()
            for pipe, other in adjacent[node]:
                if depths[other] < 0:
                    depths[other] = depths[node] + 1
                    self._towards_root[other] = pipe, node
                    waiting.append(other)

    def loop(self, chord: int) -> Loop:
        """Found by climbing from both ends of the chord until they meet."""
        found = [(chord, 1)]
        behind, ahead = self._ends[chord]
        while behind != ahead:
            if self._depths[ahead] >= self._depths[behind]:
                pipe, ahead = self._towards_root[ahead]
                found.append((pipe, 1 if self._ends[pipe][1] == ahead else -1))
            else:
                pipe, behind = self._towards_root[behind]
                found.append((pipe, 1 if self._ends[pipe][0] == behind else -1))
        return Loop(*np.array(found).T)
