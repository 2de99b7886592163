"""The linear program of one step: the cheapest change of sizes, with the hydraulics linearised as they stand.

With flows fixed, this is the split-pipe program of Alperovits and Shamir (1977), "Design of optimal water
distribution systems", Water Resources Research 13(6). Here flows may change too, within a trust region.

The unknowns are all changes from the present design. Only x is shared between snapshots:

    x[p, k]   how far pipe p moves along edge k of its hull (0 to 1 is the whole edge), for a window of
              edges round its position
    q[l]      the flow in link l
    h[j]      the head at junction j, as h = y − u + w: a part within its limits, and parts below and above them
    o[e]      by how much element e misses another kind of limit
    z[n]      the level in tank n

    minimise   Σ Δcost[p, k]·x[p, k] + M·Σ (u + w + o)

    (1) energy       h[start] − h[end] − gradient[l]·q[l] − Σ_k Δloss[l, k]·x[l, k] = mismatch[l]
    (2) continuity   Σ q leaving j − Σ q entering j + emitter_slope[j]·h[j] = 0
    (3) pressure     −slack_below[j] ≤ y[j] ≤ slack_above[j],   u, w ≥ 0
    (4) other limits ±(the limit's Slopes, times h, q, Σ_k Δarea·x and z) + o[e] ≥ −slack[e],   + for a minimum
    (5) tanks        z[n] = Σ_t rise[n, t]·(q into n in snapshot t),   and at the tank's lowest, z ≥ −spare[n]
    (6) trust        |q[l]| ≤ radius·(|flow[l]| + slow[l]),   and each position within its bounds

Δ is the difference between an edge's two ends, at the present flow. The hull is convex, so the cheapest solution
takes a pipe's edges in order, with no constraint to say so. In (1), h is z at a tank and 0 at a reservoir; the
mismatch is 0 unless flows were rerouted (resizing.py). A working valve may burn less or more head, so its (1) is an
inequality; a closed link's is dropped. A closed link or working flow valve has q = 0.

slow[l] is an allowance that lets a link with little flow gain some. rise[n, t] is the level that a tank gains per unit
of inflow in snapshot t, and spare[n] is how far its lowest level may fall (hydraulics/linearised/storage.py).

M is the whole present cost per unit missed. So limits are missed only where the trust region leaves no other way,
and never make the program infeasible. Only a mismatch that is too large for one step can do that.
"""

from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.linearised.snapshots import LinearLimit, Role, Snapshot
from hpsots.hydraulics.linearised.storage import Storage
from hpsots.model.limits import LIMITS
from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.split.parameters import StepParameters
from hpsots.search.programs import Program

# HiGHS's tolerances are absolute, so money and flow are scaled to lie well above them in any network.
PRESENT_COST = 1e4  # the present design's cost, in the program's unit of money
_PENALTY = PRESENT_COST  # M
_FLOW_UNIT_M3_S = 1e-3
_MOST_LOSS_M = 1e8  # beyond which HiGHS refuses the program


class Block(NamedTuple):
    """Where one snapshot's part of the program is."""

    flows: np.ndarray  # the columns q
    head_parts: list[tuple[np.ndarray, int]]  # the columns y, u and, with maximum pressures, w; each with its sign
    energy: np.ndarray  # the rows (1)
    limits: dict[str, np.ndarray]  # the rows (4), by key


class StepProgram:
    """Builds the program. All of one problem have the same shape and meaning, so each starts from the last one's basis.

    Attributes:
        program: For the solver.
        advances: The columns x, as (pipes, window).
        blocks: Per snapshot.
        money: What one unit of the objective is worth.
    """

    def __init__(
        self,
        hull: SizeHull,
        positions: np.ndarray,
        snapshots: list[Snapshot],
        radius: float,
        bounds: tuple[np.ndarray, np.ndarray],
        mismatches: list[np.ndarray] | None,
        parameters: StepParameters,
    ) -> None:
        self._hull = hull
        self._network = hull.problem.network
        self._positions = positions
        self._radius = radius
        self._parameters = parameters
        self._peak_flows = np.abs([snapshot.flows for snapshot in snapshots]).max(axis=0)
        self.program = Program()
        self.money = hull.scale(hull.cost(positions)) / PRESENT_COST

        window = parameters.window
        first_edge = np.clip(np.rint(positions).astype(int) - window // 2, 0, None)[:, None]
        # Edge k always has column k mod window. As a window of 0 1 2 3 slides up it becomes 4 1 2 3, so three columns
        # keep their meaning, and the basis still suits them.
        edges = first_edge + (np.arange(window) - first_edge) % window
        self._edge_ends = np.minimum(np.concatenate([edges, edges + 1], axis=1), hull.top[:, None])
        # The share of each edge that lies below the pipe's position, and below its two bounds.
        covered, least, most = (np.clip(position[:, None] - edges, 0, 1) for position in (positions, *bounds))
        self.advances = self._add_advances(self._deltas_of(hull.costs) / self.money, least - covered, most - covered)

        self.blocks = [
            self._add_snapshot(snapshot, mismatches[at] if mismatches else 0) for at, snapshot in enumerate(snapshots)
        ]
        self._add_tanks(snapshots)

    def _add_advances(self, costs: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
        """x. The pipes of a group share their leader's columns, which bear the cost of all."""
        if not self._hull.problem.decisions.has_groups:
            return self.program.columns(costs, lowest, highest)
        leaders, group_of = np.unique(self._hull.leaders, return_inverse=True)
        group_costs = np.zeros((len(leaders), costs.shape[1]))
        np.add.at(group_costs, group_of, costs)
        return self.program.columns(group_costs, lowest[leaders], highest[leaders])[group_of]

    def _deltas(self, at_edge_ends: np.ndarray) -> np.ndarray:
        """Δ, as (pipes, window), from values at all the lower ends and then all the upper ones."""
        window = self._parameters.window
        return at_edge_ends[:, window:] - at_edge_ends[:, :window]

    def _deltas_of(self, table: np.ndarray) -> np.ndarray:
        return self._deltas(table[self._hull.pipes[:, None], self._edge_ends])

    def _add_snapshot(self, snapshot: Snapshot, mismatch: np.ndarray | float) -> Block:
        is_device = np.arange(len(snapshot.flows)) >= self._network.pipe_count
        is_pump_or_regulator = (snapshot.roles != Role.RESISTS) | (snapshot.losses < 0)
        one_way = is_device & (snapshot.flows > 0) & is_pump_or_regulator
        slow_flows = self._slow_flows(snapshot)
        block = Block(
            flows=self._add_flows(snapshot, slow_flows, one_way),
            head_parts=self._add_heads(snapshot),
            energy=self._add_energy_rows(snapshot, mismatch, one_way),
            limits={},
        )
        continuity = self.program.rows(np.zeros(self._network.junction_count), 0)
        self._enter_losses(snapshot, block, slow_flows)
        self._enter_incidence(block, continuity)
        if snapshot.emitter_slopes.any():
            for columns, sign in block.head_parts:
                self.program.entries(continuity, columns, sign * snapshot.emitter_slopes / _FLOW_UNIT_M3_S)
        for key, limit in snapshot.other_limits.items():
            self._add_limit(key, limit, block)
        return block

    def _slow_flows(self, snapshot: Snapshot) -> np.ndarray:
        """slow[l] in (6). A pump or valve has no size here, and takes the smallest of any pipe."""
        smallest_areas = self._hull.areas_m2[:, 0]
        devices = len(snapshot.flows) - len(smallest_areas)
        slow = self._parameters.slow_velocity_m_s * np.r_[smallest_areas, np.full(devices, smallest_areas.min())]
        return slow + self._parameters.peak_flow_share * (self._peak_flows - np.abs(snapshot.flows))

    def _add_flows(self, snapshot: Snapshot, slow_flows: np.ndarray, one_way: np.ndarray) -> np.ndarray:
        """q, with (6) as its bounds."""
        rise = np.where(snapshot.roles == Role.FIXES_FLOW, 0, self._radius * (np.abs(snapshot.flows) + slow_flows))
        fall = np.where(one_way, np.minimum(rise, snapshot.flows), rise)
        return self.program.columns(0, -fall / _FLOW_UNIT_M3_S, rise / _FLOW_UNIT_M3_S)

    def _add_heads(self, snapshot: Snapshot) -> list[tuple[np.ndarray, int]]:
        """y, u and w, with (3) as their bounds. A head that a valve regulates cannot rise."""
        program = self.program
        starts, ends = self._network.link_nodes.T
        most = snapshot.slack_above.copy()
        for regulated in (ends[snapshot.roles == Role.CAPS_END], starts[snapshot.roles == Role.HOLDS_START]):
            most[regulated] = np.minimum(most[regulated], 0)
        within = program.columns(0, np.minimum(-snapshot.slack_below, most), most)
        below = program.columns(np.full(len(most), _PENALTY), 0, np.inf)
        parts = [(within, 1), (below, -1)]
        if np.isfinite(snapshot.slack_above).any():
            above = program.columns(_PENALTY, 0, np.where(np.isfinite(snapshot.slack_above), np.inf, 0))
            parts.append((above, 1))
        return parts

    def _add_energy_rows(self, snapshot: Snapshot, mismatch: np.ndarray | float, one_way: np.ndarray) -> np.ndarray:
        """The bounds of (1). A working valve burns whatever head there is to spare, but can add none."""
        resists = snapshot.roles == Role.RESISTS
        target = np.zeros(len(resists))
        target[: self._network.pipe_count] = mismatch
        burnt = np.where(one_way, np.maximum(snapshot.losses, 0), np.inf)
        return self.program.rows(np.where(resists, target, -burnt), np.where(resists, target, np.inf))

    def _enter_losses(self, snapshot: Snapshot, block: Block, slow_flows: np.ndarray) -> None:
        """The terms of (1) in q and x."""
        pipes = self._network.pipe_count
        # Near zero flow the tangent is flat, and would tie the pipe's ends together. It is taken some way out.
        tangent_flows = np.maximum(np.abs(snapshot.flows), self._radius * self._parameters.tangent_share * slow_flows)[
            :pipes
        ]
        gradients = np.r_[self._hull.split_losses(self._positions, tangent_flows)[1], snapshot.device_gradients]
        resists = snapshot.roles == Role.RESISTS
        self.program.entries(block.energy, block.flows, -gradients * resists * _FLOW_UNIT_M3_S)
        loss_deltas = self._deltas(self._hull.losses_at(self._edge_ends, snapshot.flows[:pipes])[0])
        self.program.entries(
            block.energy[:pipes, None], self.advances, -np.clip(loss_deltas, -_MOST_LOSS_M, _MOST_LOSS_M)
        )

    def _enter_incidence(self, block: Block, continuity: np.ndarray) -> None:
        """The terms of (2) in q, and of (1) in h: plus at a link's start, and minus at its end."""
        for nodes, side in zip(self._network.link_nodes.T, (1, -1), strict=True):
            at_junction = nodes < self._network.junction_count
            junctions = nodes[at_junction]
            self.program.entries(continuity[junctions], block.flows[at_junction], side)
            for columns, sign in block.head_parts:
                self.program.entries(block.energy[at_junction], columns[junctions], side * sign)

    def _add_limit(self, key: str, limit: LinearLimit, block: Block) -> None:
        """(4), but for its terms in tanks' levels. An element with no bound has a free row."""
        program = self.program
        sign = LIMITS[key].sign
        slopes = limit.slopes
        rows = block.limits[key] = program.rows(-limit.slacks, np.inf)
        program.entries(rows, program.columns(np.full(len(rows), _PENALTY), 0, np.inf), 1)
        for nodes, per_metre in slopes.by_heads:
            is_free = nodes < self._network.junction_count
            for columns, direction in block.head_parts:
                program.entries(rows[is_free], columns[nodes[is_free]], sign * direction * per_metre[is_free])
        if slopes.by_flow is not None:
            program.entries(rows, block.flows[: len(rows)], sign * slopes.by_flow * _FLOW_UNIT_M3_S)
        if slopes.by_area is not None:
            program.entries(
                rows[:, None], self.advances, sign * slopes.by_area[:, None] * self._deltas_of(self._hull.areas_m2)
            )

    def _add_tanks(self, snapshots: list[Snapshot]) -> None:
        """(5), for each case with working tanks. A case's snapshots follow one another."""
        first = 0
        while first < len(snapshots):
            storage = snapshots[first].storage
            end = first + (storage.rises.shape[1] if storage else 1)
            if storage:
                storages = [snapshot.storage for snapshot in snapshots[first:end] if snapshot.storage]
                for tank in range(len(storage.tanks)):
                    self._add_tank(tank, storages, self.blocks[first:end], snapshots[end - 1])
            first = end

    def _add_tank(self, tank: int, storages: list[Storage], blocks: list[Block], last: Snapshot) -> None:
        program = self.program
        links, end = np.nonzero(self._network.link_nodes == storages[0].tanks[tank])
        inwards = 2 * end - 1  # +1 for a link that ends at the tank, −1 for one that starts there
        flows = np.array([block.flows[links] for block in blocks])  # (snapshots, links), as is `energy`
        energy = np.array([block.energy[links] for block in blocks])
        rises = np.array([storage.rises[tank] for storage in storages])  # (by this snapshot, from inflow in that)
        inflow_m3_s = inwards * _FLOW_UNIT_M3_S

        levels = program.columns(np.zeros(len(blocks)), -np.inf, np.inf)
        balances = program.rows(np.zeros(len(blocks)), 0)
        program.entries(balances, levels, -1)
        program.entries(balances[:, None, None], flows, rises[:, :, None] * inflow_m3_s)
        program.entries(energy, levels[:, None], -inwards)
        floor = program.rows(-storages[0].spare_m[tank], np.inf)
        program.entries(floor, flows, storages[0].rises_at_lowest[tank, :, None] * inflow_m3_s)
        for key, limit in last.other_limits.items():
            if limit.slopes.by_last_level is not None:
                per_metre = LIMITS[key].sign * limit.slopes.by_last_level[tank]
                rises_at_end = storages[0].rises_at_end[tank, :, None]
                program.entries(blocks[-1].limits[key][tank], flows, per_metre * rises_at_end * inflow_m3_s)
