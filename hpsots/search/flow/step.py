"""One step of the descent: a linear program in the changes of sizes, heads and flows."""

from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.snapshots import Role, Snapshot
from hpsots.search.flow.ladder import Ladder
from hpsots.search.flow.programs import Program, Solver

_WINDOW = 4  # ladder steps round its present level that a pipe may take
_COST_UNITS = 1e4  # the present cost, in the program; also the price of missing a limit by a metre
_FLOW_UNIT = 1e-3
_MOST_LOSS_M = 1e8  # beyond which HiGHS refuses the program
_SLOW_M_S = 0.3


class Step(NamedTuple):
    levels: np.ndarray
    value: float  # the predicted cost, with missed limits priced
    prices: np.ndarray  # (2, junctions): what a metre more is worth, at the minimum and maximum pressure
    loss_prices: np.ndarray  # (snapshots, pipes): what a metre more head loss would cost


def linear_step(
    solver: Solver,
    ladder: Ladder,
    levels: np.ndarray,
    snapshots: list[Snapshot],
    radius: float,
    bounds: tuple[np.ndarray, np.ndarray],
    mismatches: list[np.ndarray] | None = None,
) -> Step | None:
    """Flows may change by `radius` times their size, and levels within `bounds`.

    Where flows were rerouted, `mismatches` give the head that each pipe loses beyond the snapshot's losses.
    """
    builder = _Builder(ladder, levels, bounds, np.abs([snapshot.flows for snapshot in snapshots]).max(axis=0))
    heads = [
        builder.add(snapshot, radius, mismatches[at] if mismatches else 0) for at, snapshot in enumerate(snapshots)
    ]
    builder.couple_tanks(snapshots)
    solution = solver.solve(builder.program)
    if solution is None:
        return None
    moved = np.clip(levels + solution.values[builder.shares].sum(axis=1), *bounds)
    whole = np.rint(moved)
    costs = solution.reduced_costs[np.array(heads)]
    prices = np.array([np.maximum(costs, 0).sum(axis=0), np.maximum(-costs, 0).sum(axis=0)]) * builder.money
    loss_prices = solution.duals[[links[: len(levels)] for _, links in builder.moments]] * builder.money
    cost = ladder.cost(levels)
    value = (_COST_UNITS + solution.objective) * builder.money - (ladder.scale(cost) - cost)
    return Step(np.where(np.abs(moved - whole) < 1e-6, whole, moved), value, prices, loss_prices)


class _Builder:
    """Every program for a network has the same shape and meaning, so each starts from the last one's basis."""

    def __init__(
        self, ladder: Ladder, levels: np.ndarray, bounds: tuple[np.ndarray, np.ndarray], peak_flows: np.ndarray
    ) -> None:
        self.ladder, self.levels, self.program = ladder, levels, Program()
        self._peak_flows = peak_flows
        first = np.clip(np.rint(levels).astype(int) - _WINDOW // 2, 0, None)[:, None]
        # A ladder step keeps its column as the window slides.
        steps = first + (np.arange(_WINDOW) - first) % _WINDOW
        self.rungs = np.minimum(np.concatenate([steps, steps + 1], axis=1), ladder.top[:, None])
        taken, least, most = (np.clip(level[:, None] - steps, 0, 1) for level in (levels, *bounds))
        self.money = ladder.scale(ladder.cost(levels)) / _COST_UNITS
        costs = self._rises(ladder.costs[ladder.pipes[:, None], self.rungs]) / self.money
        self.moments: list[tuple[np.ndarray, np.ndarray]] = []  # the columns of flows, and the rows of links
        self.shares = self.program.columns(costs, least - taken, most - taken)

    @staticmethod
    def _rises(at_rungs: np.ndarray) -> np.ndarray:
        return at_rungs[:, _WINDOW:] - at_rungs[:, :_WINDOW]

    def add(self, snapshot: Snapshot, radius: float, mismatch: np.ndarray | float) -> np.ndarray:
        """Add the hydraulics of one moment; return the columns of its heads."""
        program, ladder, network = self.program, self.ladder, self.ladder.problem.network
        pipes, junctions, flows = network.pipe_count, network.junction_count, snapshot.flows
        is_device, resists = np.arange(len(flows)) >= pipes, snapshot.roles == Role.RESISTS
        slow = _SLOW_M_S * np.r_[ladder.areas_m2[:, 0], np.full(is_device.sum(), ladder.areas_m2[:, 0].min())]
        slow += 0.3 * (self._peak_flows - np.abs(flows))  # a link that is idle now must not hold back the others
        reach = np.where(snapshot.roles == Role.FIXES_FLOW, 0, radius * (np.abs(flows) + slow))
        one_way = is_device & (flows > 0) & (~resists | (snapshot.losses < 0))  # working valves, and pumps
        changes = program.columns(
            0, -np.where(one_way, np.minimum(reach, flows), reach) / _FLOW_UNIT, reach / _FLOW_UNIT
        )
        heads = self._heads(snapshot)

        # A link's row: the change in the head across it, less that in its loss, makes up the mismatch.
        # A working valve burns whatever head there is to spare, but can add none.
        target = np.zeros(len(flows))
        target[:pipes] = mismatch
        spare = np.where(one_way, np.maximum(snapshot.losses, 0), np.inf)
        links = program.rows(np.where(resists, target, -spare), np.where(resists, target, np.inf))
        nodes = program.rows(np.zeros(junctions), 0)
        # Near zero flow the tangent is flat, and would tie the pipe's ends together.
        gradients = ladder.split_losses(self.levels, np.maximum(np.abs(flows), radius / 2 * slow)[:pipes])[1]
        program.entries(links, changes, -np.r_[gradients, snapshot.device_gradients] * resists * _FLOW_UNIT)
        loss_rises = self._rises(ladder.losses(self.rungs, flows[:pipes])[0])
        program.entries(links[:pipes, None], self.shares, -np.clip(loss_rises, -_MOST_LOSS_M, _MOST_LOSS_M))
        for ends, sign in zip(network.link_nodes.T, (1, -1), strict=True):
            inner = ends < junctions
            program.entries(nodes[ends[inner]], changes[inner], sign)
            for columns, direction in heads:
                program.entries(links[inner], columns[ends[inner]], sign * direction)
        for columns, direction in heads if snapshot.emitter_slopes.any() else ():
            program.entries(nodes, columns, direction * snapshot.emitter_slopes / _FLOW_UNIT)
        if any(np.isfinite(case.max_velocity_m_s).any() for case in ladder.problem.cases):
            self._limit_velocities(snapshot, changes[:pipes])
        self.moments.append((changes, links))
        return heads[0][0]

    def couple_tanks(self, snapshots: list[Snapshot]) -> None:
        """Tie each tank's head to its inflow at the other moments of its case, and keep it from running dry."""
        program, link_nodes, first = self.program, self.ladder.problem.network.link_nodes, 0
        while first < len(snapshots):
            storage = snapshots[first].storage
            count = storage.rises.shape[1] if storage else 1
            changes, links = np.array(self.moments[first : first + count]).transpose(1, 0, 2)
            for tank, node in enumerate(storage.tanks if storage else ()):
                touching, side = np.nonzero(link_nodes == node)
                inflows, inwards = changes[:, touching], (2 * side - 1) * _FLOW_UNIT
                of_case = [snapshot.storage for snapshot in snapshots[first : first + count] if snapshot.storage]
                heads, balances = (program.columns(np.zeros(count), -np.inf, np.inf), program.rows(np.zeros(count), 0))
                rises = np.array([moment.rises[tank] for moment in of_case])
                program.entries(balances, heads, -1)
                program.entries(balances[:, None, None], inflows, rises[:, :, None] * inwards)
                program.entries(links[:, touching], heads[:, None], 1 - 2 * side)
                floor = program.rows(-of_case[0].spare_m[tank], np.inf)
                program.entries(floor, inflows, of_case[0].rises_at_lowest[tank, :, None] * inwards)
            first += count

    def _heads(self, snapshot: Snapshot) -> list[tuple[np.ndarray, int]]:
        """A head's change is a part within its limits plus, at a price, parts beyond: (columns, sign) of each."""
        problem, program = self.ladder.problem, self.program
        starts, ends = problem.network.link_nodes.T
        most = snapshot.slack_above.copy()
        for regulated in (ends[snapshot.roles == Role.CAPS_END], starts[snapshot.roles == Role.HOLDS_START]):
            most[regulated] = np.minimum(most[regulated], 0)
        parts = [
            (program.columns(0, np.minimum(-snapshot.slack_below, most), most), 1),
            (program.columns(np.full(len(most), _COST_UNITS), 0, np.inf), -1),
        ]
        if any(np.isfinite(case.max_pressure_m).any() for case in problem.cases):
            parts.append((program.columns(_COST_UNITS, 0, np.where(np.isfinite(snapshot.slack_above), np.inf, 0)), 1))
        return parts

    def _limit_velocities(self, snapshot: Snapshot, changes: np.ndarray) -> None:
        """Flow is at most the limit times the area; divided by the present area, the rows are in m/s."""
        ladder, program = self.ladder, self.program
        flows, areas = snapshot.flows[: len(changes)], ladder.at(ladder.areas_m2, self.levels)
        limits = snapshot.max_velocity
        rows = program.rows(-np.inf, limits - np.abs(flows) / areas)
        growth = self._rises(ladder.areas_m2[ladder.pipes[:, None], self.rungs]) / areas[:, None]
        program.entries(rows, changes, np.sign(flows) * _FLOW_UNIT / areas)
        program.entries(rows[:, None], self.shares, -np.where(np.isfinite(limits), limits, 0)[:, None] * growth)
        program.entries(rows, program.columns(np.full(len(rows), _COST_UNITS), 0, np.inf), -1)
