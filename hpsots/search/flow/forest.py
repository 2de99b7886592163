"""Spanning trees, and the loops that other pipes close."""

import numpy as np


class Forest:
    """A spanning forest of the open pipes, in which all sources count as one node."""

    def __init__(self, ends: np.ndarray, order: np.ndarray) -> None:
        """Takes each pipe in `order` that closes no loop."""
        self.ends = ends.tolist()
        leader = list(range(ends.max() + 1))
        adjacent: list[list[tuple[int, int]]] = [[] for _ in leader]
        self.chords = []
        for pipe in order.tolist():
            start, end = a, b = self.ends[pipe]
            while leader[a] != a:
                leader[a] = a = leader[leader[a]]
            while leader[b] != b:
                leader[b] = b = leader[leader[b]]
            if a == b:
                self.chords += [pipe] * (start != end)
            else:
                leader[a] = b
                adjacent[start].append((pipe, end))
                adjacent[end].append((pipe, start))
        self.depth, self.up = [-1] * len(leader), [(0, 0)] * len(leader)
        for root in reversed(range(len(leader))):
            if self.depth[root] < 0:
                self.depth[root], stack = 0, [root]
                while stack:
                    node = stack.pop()
                    for pipe, other in adjacent[node]:
                        if self.depth[other] < 0:
                            self.depth[other], self.up[other] = self.depth[node] + 1, (pipe, node)
                            stack.append(other)

    def loop(self, chord: int) -> tuple[np.ndarray, np.ndarray]:
        """The pipes of the loop that a chord closes, itself first, and their directions round it."""
        found, (behind, ahead) = [(chord, 1)], self.ends[chord]
        while behind != ahead:
            if self.depth[ahead] >= self.depth[behind]:
                pipe, ahead = self.up[ahead]
                found.append((pipe, 1 if self.ends[pipe][1] == ahead else -1))
            else:
                pipe, behind = self.up[behind]
                found.append((pipe, 1 if self.ends[pipe][0] == behind else -1))
        pipes, directions = np.array(found).T
        return pipes, directions
