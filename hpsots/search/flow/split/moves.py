"""The ways to leave a local optimum. Each returns a design to descend from.

Cost is concave in flow, so a cheap design is nearly a tree, with its other pipes at their smallest. Each local
optimum belongs to a tree, and rerouting the flow onto another tree reaches another.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hpsots.hydraulics.linearised.snapshots import Role
from hpsots.search.flow.split.descent import descend
from hpsots.search.flow.split.forest import Forest
from hpsots.search.flow.split.relaxation import Relaxation, SplitDesign
from hpsots.search.flow.split.rerouting import Rerouting
from hpsots.search.flow.split.resizing import resize
from hpsots.search.flow.split.selection import ExchangeSelection

_TINY = 1e-9  # so that a pipe can be drawn even if all are at their smallest


class Moves:
    """Makes the moves for one run, each from a design that EPANET has solved. local_search.py chooses among them."""

    def __init__(self, relaxation: Relaxation, rng: np.random.Generator) -> None:
        self._relaxation = relaxation
        self._network = relaxation.problem.network
        self._parameters = relaxation.parameters.moves
        self._rng = rng
        self._ends = self._network.link_nodes[: self._network.pipe_count]
        # With all sources as one node, flow can shift between them. But what a tank gives and takes is not ours to set.
        if not relaxation.has_working_tanks:
            self._ends = np.minimum(self._ends, self._network.junction_count)

    def loop_count(self, design: SplitDesign) -> int:
        """The independent loops that flow can be rerouted on."""
        return len(self._tree_of_largest_flows(self._open_pipes(design), design.pipe_flows).chords)

    def shortest_path_tree(self, design: SplitDesign, noise: float) -> SplitDesign | None:
        """Send all flow along the shortest paths from the sources, by lengths stretched with log-normal noise."""
        pipes = self._open_pipes(design)
        lengths = self._network.lengths_m * self._rng.lognormal(0, noise, self._network.pipe_count)
        lengths[self._relaxation.problem.existing] *= self._parameters.existing_length_share
        distances = self._distances_from_sources(pipes, lengths)
        starts, ends = self._network.link_nodes[pipes].T
        detours = lengths[pipes] - np.abs(distances[starts] - distances[ends])  # 0 for a pipe on a shortest path
        forest = Forest(self._ends, pipes[np.argsort(detours, kind="stable")])
        flows = design.pipe_flows.copy()
        for chord in forest.chords:
            loop = forest.loop(chord)
            flows[:, loop.pipes] -= flows[:, [chord]] * loop.directions
        return resize(self._relaxation, design, flows, forest.chords, self._parameters.tree_resizing_steps)

    def exchange_branches(self, design: SplitDesign, count: int, selection: ExchangeSelection) -> SplitDesign | None:
        """Make up to `count` branch exchanges (rerouting.py) in the tree of the largest flows."""
        pipes = self._open_pipes(design)
        rerouting = Rerouting(self._relaxation.hull, design)
        for _ in range(count):
            if exchange := selection.choose(rerouting, self._tree_of_largest_flows(pipes, rerouting.flows)):
                rerouting.apply(exchange)
        return resize(self._relaxation, design, rerouting.flows, rerouting.idle, max_steps=1)

    def perturb_costs(self, design: SplitDesign) -> SplitDesign:
        """Descend under noisy costs. Unlike an exchange, this can shift work between pumps, tanks and sources.

        It is the noising method of Charon and Hudry (1993), Operations Research Letters 14(3).
        """
        parameters = self._parameters
        hull = self._relaxation.hull
        factors = self._rng.lognormal(0, parameters.cost_noise, len(design.positions))
        above_cheapest = hull.interpolate(hull.costs, design.positions) - hull.costs[:, 0] + _TINY
        outlier = self._rng.choice(len(factors), p=above_cheapest / above_cheapest.sum())
        factors[outlier] *= parameters.outlier_factor ** self._rng.choice(parameters.outlier_powers)
        with hull.costs_scaled_by(factors):
            start = replace(design, cost=hull.cost(design.positions))
            moved = descend(
                self._relaxation, start, parameters.perturbed_tolerance, max_steps=parameters.perturbed_steps
            )
        return replace(moved, cost=hull.cost(moved.positions), merit=np.inf)

    def _open_pipes(self, design: SplitDesign) -> np.ndarray:
        roles = np.array([snapshot.roles[: len(self._ends)] for snapshot in design.snapshots])
        return np.flatnonzero((roles == Role.RESISTS).all(axis=0))

    def _tree_of_largest_flows(self, pipes: np.ndarray, flows: np.ndarray) -> Forest:
        return Forest(self._ends, pipes[np.argsort(-np.abs(flows[:, pipes]).max(axis=0), kind="stable")])

    def _distances_from_sources(self, pipes: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Per node, over these pipes and all pumps and valves; 0 where they lead to no source."""
        network = self._network
        devices = np.arange(network.pipe_count, len(network.link_ids))
        ends = network.link_nodes[np.r_[pipes, devices]]
        weights = np.r_[lengths[pipes], np.full(len(devices), self._parameters.device_length_m)]
        # Of parallel links only the shortest is kept, since a sparse matrix would add them up.
        by_length = np.argsort(weights)
        _, firsts = np.unique(np.sort(ends, axis=1)[by_length], axis=0, return_index=True)
        kept = by_length[firsts]
        nodes = len(network.node_ids)
        graph = csr_array((weights[kept], tuple(ends[kept].T.astype(np.int32))), (nodes, nodes))
        sources = np.arange(network.junction_count, nodes)
        return np.nan_to_num(dijkstra(graph, directed=False, indices=sources, min_only=True), posinf=0)
