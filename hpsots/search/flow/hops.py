"""Jumps between local optima.

Cost is concave in flow, so a cheap design is nearly a tree, its other pipes at their smallest. Each local
optimum belongs to a tree, and rerouting the flow onto another tree reaches another.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hpsots.hydraulics.snapshots import Role
from hpsots.search.flow.exchanges import Rerouting
from hpsots.search.flow.forest import Forest
from hpsots.search.flow.relaxation import Point, Relaxation
from hpsots.search.flow.step import linear_step

_FLOW_EXPONENT = 2.4  # in a cheap design, flow goes roughly with this power of the diameter


class Hopper:
    def __init__(self, relaxation: Relaxation, rng: np.random.Generator) -> None:
        self.relaxation, self.rng = relaxation, rng
        network = relaxation.problem.network
        self.tried: Counter[tuple[int, int]] = Counter()  # exchanges, so that the same few are not tried for ever
        self._root = network.junction_count
        self._ends = network.link_nodes[: network.pipe_count]
        if not relaxation.stores_water:  # or what a tank gives and takes is not ours to reroute
            self._ends = np.minimum(self._ends, self._root)

    def _open_pipes(self, point: Point) -> np.ndarray:
        roles = np.array([snapshot.roles[: len(self._ends)] for snapshot in point.snapshots])
        return np.flatnonzero((roles == Role.RESISTS).all(axis=0))

    def _flows(self, point: Point) -> np.ndarray:
        return np.array([snapshot.flows[: len(self._ends)] for snapshot in point.snapshots])

    def _heaviest_forest(self, pipes: np.ndarray, flows: np.ndarray) -> Forest:
        return Forest(self._ends, pipes[np.argsort(-np.abs(flows[:, pipes]).max(axis=0), kind="stable")])

    def loop_count(self, point: Point) -> int:
        return len(self._heaviest_forest(self._open_pipes(point), self._flows(point)).chords)

    def onto_shortest_paths(self, point: Point, noise: float) -> Point | None:
        """Send all flow along the shortest paths from the sources, by randomly stretched lengths."""
        network, pipes, flows = self.relaxation.problem.network, self._open_pipes(point), self._flows(point)
        lengths = network.lengths_m * self.rng.lognormal(0, noise, network.pipe_count)
        lengths[self.relaxation.problem.existing] *= 0.1
        links = np.r_[pipes, network.pipe_count : len(network.link_ids)]
        ends, weights = network.link_nodes[links], np.r_[lengths, np.full(len(network.link_ids), 1e-3)][links]
        _, shortest = np.unique(np.sort(ends, axis=1)[np.argsort(weights)], axis=0, return_index=True)
        shortest = np.argsort(weights)[shortest]  # of parallel pipes, which a sparse matrix would add up
        size = len(network.node_ids)
        graph = csr_array((weights[shortest], tuple(ends[shortest].T.astype(np.int32))), (size, size))
        distances = np.nan_to_num(dijkstra(graph, False, np.arange(self._root, size), min_only=True), posinf=0)
        start, end = network.link_nodes[pipes].T
        detours = lengths[pipes] - np.abs(distances[start] - distances[end])
        forest = Forest(self._ends, pipes[np.argsort(detours, kind="stable")])
        for chord in forest.chords:
            loop, directions = forest.loop(chord)
            flows[:, loop] -= flows[:, [chord]] * directions
        return self._sized(point, flows, forest.chords, fresh=True)

    def hop(self, point: Point, exchanges: int) -> Point | None:
        """Exchange pipes of the tree of largest flows for others on the same loop."""
        pipes = self._open_pipes(point)
        rerouting = Rerouting(self.relaxation.ladder, point, self.tried, self.rng)
        for _ in range(exchanges):
            rerouting.exchange(self._heaviest_forest(pipes, rerouting.flows))
        return self._sized(point, rerouting.flows, rerouting.idled, fresh=False)

    def drift(self, point: Point) -> Point:
        """Descend under distorted prices. Unlike an exchange, this can shift work between pumps, tanks and sources."""
        relaxation, ladder = self.relaxation, self.relaxation.ladder
        factors = self.rng.lognormal(0, 0.4, len(point.levels))
        savings = ladder.at(ladder.costs, point.levels) - ladder.costs[:, 0] + 1e-9
        # One pipe, more likely a costly one, gets a very different price.
        factors[self.rng.choice(len(factors), p=savings / savings.sum())] *= 4.0 ** self.rng.choice([1, 1, -1])
        with ladder.repriced(factors):
            moved = relaxation.descend(replace(point, cost=ladder.cost(point.levels)), 1e-3, most_steps=12)
        return replace(moved, cost=ladder.cost(moved.levels), value=np.inf)

    def _sized(self, point: Point, flows: np.ndarray, idle: list[int], fresh: bool) -> Point | None:
        """Size the network for rerouted flows, with the idle pipes at their smallest and left out."""
        relaxation, ladder, pipes = self.relaxation, self.relaxation.ladder, len(self._ends)
        before, after = np.abs(self._flows(point)).max(axis=0), np.abs(flows).max(axis=0)
        diameters = ladder.at(ladder.diameters_mm, point.levels)
        capacity, above_least = before / diameters**_FLOW_EXPONENT, (point.levels > 0) & (before > 1e-7)
        usual = np.median(capacity[above_least]) if above_least.any() else capacity.max() + 1e-30
        guess = ladder.levels_of((after / np.where(above_least, capacity, usual)) ** (1 / _FLOW_EXPONENT))
        levels = np.where(before != after, guess, point.levels)
        levels[idle] = 0
        snapshots = []
        for snapshot, rerouted in zip(point.snapshots, flows, strict=True):
            roles = snapshot.roles.copy()
            roles[idle] = Role.FIXES_FLOW
            snapshots.append(replace(snapshot, flows=np.r_[rerouted, snapshot.flows[pipes:]], roles=roles))
        relaxation.solver.basis = point.basis
        for _ in range(8 if fresh else 1):  # a step moves a pipe by two sizes at most
            mismatches = [ladder.split_losses(levels, s.flows[:pipes])[0] - s.losses[:pipes] for s in snapshots]
            step = linear_step(relaxation.solver, ladder, levels, snapshots, 1.0, relaxation.free, mismatches)
            if step is None:
                return None
            levels, moved = step.levels, np.abs(step.levels - levels).max()
            if moved < 1.5:
                break
        return relaxation.point(levels)
