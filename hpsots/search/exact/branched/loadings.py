"""State the limits of the branches, loading by loading, and find which of them a choice of options misses."""

from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.head_loss import PipeLaw
from hpsots.hydraulics.pipe_laws import exact_losses, size_laws
from hpsots.model.constraints import CONSTRAINTS, TOLERANCE
from hpsots.model.constraints.kind import MAXIMUM, MINIMUM, PipeFlow, State
from hpsots.model.constraints.velocity import Velocity
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.search.exact.branched.cores import Cores, device_rows
from hpsots.search.exact.branched.topology import Branches
from hpsots.search.exact.branched.tree import NONE, Tree

_ABSURD_LOSS_M = 1e5  # such sizes are left out, since they spoil a program's scaling


class Loading(NamedTuple):
    """A Loading is one period, with the heads and the limits on one side: the lowest, or the highest."""

    period: int
    sign: int  # MINIMUM or MAXIMUM


class Picks(NamedTuple):
    """Picks are a design of the core, and two options per link of the tree. A whole pipe has the same one twice."""

    core: int
    wider: np.ndarray
    narrower: np.ndarray
    narrower_shares: np.ndarray  # of the length


class Loadings:
    """Loadings hold the whole problem of sizing the branches.

    Attributes:
        tree: Its options are usable only if they keep their own limits, such as one on velocity.
        flows_m3_s: As (periods, links).
        is_rated: Per period, whether ratings apply.
        bounds_m: By sign, the limits on the heads, as (periods, nodes).
    """

    def __init__(self, problem: Problem, branches: Branches, tree: Tree, cores: Cores) -> None:
        self.problem = problem
        self.cores = cores
        self._devices = device_rows(tree)
        self._pipes = tree.links[tree.is_pipe]
        self._law = PipeLaw(*(table[self._pipes] for table in size_laws(problem.merged)))
        self.flows_m3_s = np.zeros((len(cores.scenarios), len(tree.links)))
        self.flows_m3_s[:, tree.links > NONE] = branches.flows(cores.demands_m3_s)
        scenarios = [problem.scenarios[at] for at in cores.scenarios]
        self.is_rated = np.array(["rating" in scenario.constraints for scenario in scenarios])
        self.bounds_m = {}
        for sign, key in ((MINIMUM, "min_pressure"), (MAXIMUM, "max_pressure")):
            bounds = np.full((len(scenarios), len(tree.grounds_m)), -sign * np.inf)
            junctions = problem.network.junction_count
            bounds[:, :junctions] = [one.bounds(key, junctions) + problem.network.elevations_m for one in scenarios]
            bounds[:, np.setdiff1d(range(junctions), tree.lowers)] = -sign * np.inf
            self.bounds_m[sign] = bounds
        costs, is_usable = tree.costs.copy(), tree.is_usable.copy()
        costs[self._devices] += cores.device_costs
        is_usable[tree.is_pipe] &= self._keep_their_limits(self.flows_m3_s[:, tree.is_pipe])
        is_usable[self._devices] &= np.all(np.abs(cores.device_losses_m) < _ABSURD_LOSS_M, axis=0)
        self.tree = tree._replace(costs=costs, is_usable=is_usable, is_piece=tree.is_piece & is_usable)

    def _keep_their_limits(self, all_flows: np.ndarray) -> np.ndarray:
        """Return, as (pipes, indices), whether an option keeps the limits that its own flow decides."""
        problem, network = self.problem, self.problem.network
        sizes = Sizes(*(table[self._pipes].T for table in problem.merged.tables))
        peaks: dict[tuple[str, bytes], np.ndarray] = {}
        for at, flows in zip(self.cores.scenarios.tolist(), np.abs(all_flows), strict=True):
            for key, bounds in problem.merged.scenarios[at].constraints.items():
                if CONSTRAINTS[key].needs_pipes and CONSTRAINTS[key].has_slopes:
                    place = key, bounds[self._pipes].tobytes()
                    peaks[place] = np.maximum(peaks.get(place, 0), flows)
        holds = self._pipe_losses(np.abs(all_flows).max(axis=0)).T < _ABSURD_LOSS_M
        for (key, stated), flows in peaks.items():
            constraint = CONSTRAINTS[key]
            pipes = PipeFlow(flows, sizes.areas_m2, self._pipe_losses(flows).T, network.lengths_m[self._pipes])
            values = constraint.measure_of_flow(pipes) if constraint.sign == MAXIMUM else None
            if isinstance(constraint, Velocity):
                values = constraint.measure(State(network, sizes, np.empty(0), np.empty(0), flows, sizes.is_laid))
            if values is not None:
                holds &= constraint.slack(values, np.frombuffer(stated), sizes) >= -TOLERANCE
        return holds.T

    def _pipe_losses(self, flows: np.ndarray) -> np.ndarray:
        return exact_losses(self.problem.network.head_loss, self._law, flows[:, None])

    def losses_m(self, period: int) -> np.ndarray:
        """Return each option's loss, which is 0 for one that is not usable."""
        losses = np.zeros(self.tree.costs.shape)
        losses[self.tree.is_pipe] = self._pipe_losses(self.flows_m3_s[period, self.tree.is_pipe])
        losses[self._devices] = self.cores.device_losses_m[period]
        return np.where(self.tree.is_usable, losses, 0)

    def root_heads_m(self, sign: int) -> np.ndarray:
        """Return the heads at the roots on one side, as (periods, designs of the core, roots)."""
        return self.cores.lowest_heads_m if sign == MINIMUM else self.cores.highest_heads_m

    def misses_m(self, picks: Picks, sign: int) -> np.ndarray:
        """Return by how much each node misses its limit on one side, as (periods, nodes)."""
        tree, rows = self.tree, np.arange(len(self.tree.links))
        losses = np.zeros(self.flows_m3_s.T.shape)
        for options, shares in ((picks.wider, 1 - picks.narrower_shares), (picks.narrower, picks.narrower_shares)):
            law = PipeLaw(*(table[np.arange(len(table)), options[tree.is_pipe], None] for table in self._law))
            own = exact_losses(self.problem.network.head_loss, law, self.flows_m3_s.T[tree.is_pipe])
            losses[tree.is_pipe] += shares[tree.is_pipe, None] * own
        losses[self._devices] = self.cores.device_losses_m[
            :, np.arange(len(self._devices)), picks.wider[self._devices]
        ].T
        heads = np.zeros((len(tree.grounds_m), len(self.flows_m3_s)))
        heads[tree.roots] = self.root_heads_m(sign)[:, picks.core].T
        for upper, lower, loss, cap in zip(
            tree.uppers, tree.lowers, losses, tree.caps_m[rows, picks.wider], strict=True
        ):
            heads[lower] = np.minimum(heads[upper] - loss, cap)
        bounds = self.bounds_m[sign]
        if sign == MAXIMUM:
            rated = np.full(len(tree.grounds_m), np.inf)
            ratings = np.minimum(tree.ratings_m[rows, picks.wider], tree.ratings_m[rows, picks.narrower])
            for ends in (tree.uppers, tree.lowers):
                np.minimum.at(rated, ends, tree.grounds_m[ends] + ratings)
            bounds = np.where(self.is_rated[:, None], np.minimum(bounds, rated), bounds)
        return sign * (bounds - heads.T)

    def worst(self, picks: Picks, beyond_m: float) -> list[Loading]:
        """Return each loading that is the worst for a node which misses a limit by over so much; the worst first."""
        found = []
        for sign in (MINIMUM, MAXIMUM):
            misses = self.misses_m(picks, sign)
            periods = np.unique(misses.argmax(axis=0)[misses.max(axis=0) > beyond_m])
            found += [(misses[period].max(), Loading(int(period), sign)) for period in periods]
        return [loading for _, loading in sorted(found, reverse=True)]

    def cheapest(self) -> Picks:
        """Return the picks that cost least, whatever they miss."""
        options = np.where(self.tree.is_usable, self.tree.costs, np.inf).argmin(axis=1)
        return Picks(int(self.cores.costs.argmin()), options, options, np.zeros(len(options)))
