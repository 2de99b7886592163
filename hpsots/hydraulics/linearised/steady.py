"""Simulate independent snapshots with the nodal solver, each from its own last solution."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.linearised.blends import Blend, Pipework
from hpsots.hydraulics.linearised.coupling import Coupling
from hpsots.hydraulics.linearised.devices import Devices
from hpsots.hydraulics.linearised.limits import Limits
from hpsots.hydraulics.linearised.snapshots import Screening, Simulated, Snapshots, joined, screening_of
from hpsots.hydraulics.nodal.arrays import CLOSED, NONE, Jobs
from hpsots.hydraulics.nodal.scenarios import families
from hpsots.hydraulics.nodal.solver import Solver
from hpsots.hydraulics.nodal.star_mesh import factorised, mesh_of
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import State, Timing
from hpsots.model.sizes import Sizes

_VALUES_AT_ONCE = 200_000  # cases times pipes in one part of a screening, so that it stays in the processor's cache
_MOST_KEPT_FLOWS = 10_000_000  # beyond this, several cases share the flows that they start from
_IDLE_M3_S = 1e-5  # a device with less has only what leaks through shut links
_KEPT_SELECTIONS = 4
_MOST_COUPLED = 4  # cases; a coupling takes as long as ten solves


class SteadyCase(NamedTuple):
    """A SteadyCase is one time step of a scenario, which does not depend on those before it."""

    scenario: int
    seconds: int = 0
    demand_m3_s: float = 0.0  # in all; it tells which of a scenario's cases is the peak


class _Selection(NamedTuple):
    """A _Selection is some cases, with a row for each."""

    ids: np.ndarray
    scenarios: np.ndarray
    kept: np.ndarray  # the rows of the solutions that they start from
    work: list[tuple[Solver, Jobs, np.ndarray]]  # per family, with its rows
    is_open: np.ndarray  # per link, before the water or a design closes it
    stated: np.ndarray
    may_lapse: bool


class _Solved(NamedTuple):
    """A _Solved has a row per case. Its links include the outlets."""

    is_settled: np.ndarray
    conductances: np.ndarray
    heads: np.ndarray
    flows: np.ndarray
    statuses: np.ndarray


class SteadySimulator:
    """A SteadySimulator is a `Simulator` whose cases are snapshots. For `alternatives`, see `Limits.holds_with`."""

    stores_water = False

    def __init__(
        self, pipework: Pipework, cases: list[SteadyCase], alternatives: Sizes | None = None, is_plain: bool = True
    ) -> None:
        self._problem = problem = pipework.problem
        self._network = network = problem.full_network
        self._cases = cases
        self.pipework = pipework
        self.limits = Limits(problem)
        self._alternatives = alternatives if self.limits.have_pipe_minimums else None
        self._mesh = mesh_of(network)
        self._devices = Devices(problem)
        self.is_plain = is_plain
        self.case_count = len(cases)
        self.work = np.ones(self.case_count)
        solver = next(families(problem).of([0]))[0].solver
        self._last = solver.new_steps(min(self.case_count, max(1, _MOST_KEPT_FLOWS // solver.link_count)))
        self._last.flows[:] = self._last.statuses[:] = 0
        self._starts = np.full(len(self._last.flows), NONE)  # per kept row: itself once it is solved, and else another
        self._any_sizes = problem.sizes(np.zeros(problem.pipe_count, int))
        self._whole_scenarios = [
            at
            for at in sorted({case.scenario for case in cases})
            if any(CONSTRAINTS[key].timing is not Timing.ALWAYS for key in problem.scenarios[at].constraints)
        ]
        self.first_cases = self._first_cases()
        self._select = lru_cache(_KEPT_SELECTIONS)(self._selection)

    def _first_cases(self) -> list[int]:
        """Return the peak of each scenario that is no fire or burst, and all of one whose limits span its steps."""
        peaks: dict[int, int] = {}
        for at, case in enumerate(self._cases):
            if not self._problem.scenarios[case.scenario].detail:
                peak = self._cases[peaks.setdefault(case.scenario, at)]
                if case.demand_m3_s > peak.demand_m3_s:
                    peaks[case.scenario] = at
        whole = (at for at, case in enumerate(self._cases) if case.scenario in self._whole_scenarios)
        return sorted({*peaks.values(), *whole})

    def simulate(
        self, blend: Blend, cases: tuple[int, ...], near: np.ndarray | None = None, hopeless_m: float = np.inf
    ) -> Simulated:
        """See `Simulator`."""
        selection = self._select(cases)
        links = len(self._mesh.starts)
        if near is not None and len(near) == len(cases):
            self._last.flows[selection.kept, :links] = near
        solved, state, slacks = self._solve(blend, selection, ["conductances"])
        peak_flows = np.abs(state.flows_m3_s).max(axis=0)
        if not solved.is_settled.all():
            return Simulated(None, np.nan_to_num(peak_flows))
        holds_with = self._over_whole_scenarios(selection, state, slacks)
        conductances = np.ascontiguousarray(solved.conductances[:, :links])
        statuses = solved.statuses[:, :links]
        snapshots = Snapshots(
            limits=self.limits,
            mesh=self._mesh,
            ids=selection.ids,
            heads=solved.heads,
            flows=np.ascontiguousarray(solved.flows[:, :links]),
            conductances=conductances,
            may_flow=selection.is_open if self.is_plain else self._may_flow(blend, selection, statuses),
            factors=factorised(self._mesh, conductances, self._devices.grounds(statuses, solved.heads)),
            slacks=slacks,
            stated=selection.stated,
            slopes=self.limits.slopes(state, selection.stated, conductances),
            couplings=self._couplings(conductances, statuses, solved.heads),
            holds_with=holds_with,
        )
        return Simulated(snapshots, peak_flows)

    def _over_whole_scenarios(self, selection: _Selection, state: State, slacks: np.ndarray) -> np.ndarray | None:
        """Settle, in place, the slacks of limits that span a scenario's time steps. Return `Limits.holds_with`."""
        holds_with = None
        for scenario in self._whole_scenarios:
            rows = np.flatnonzero(selection.scenarios == scenario)
            if not rows.size:
                continue
            slacks[rows] = self.limits.at_snapshots(slacks[rows], range(len(rows)))
            if self._alternatives:
                over_time = state.at_snapshots(rows)
                holds = self.limits.holds_with(over_time, selection.stated[rows[0]], self._alternatives)
                holds_with = holds if holds_with is None else holds & holds_with
        return holds_with

    def _may_flow(self, blend: Blend, selection: _Selection, statuses: np.ndarray) -> np.ndarray:
        pipes = self._network.pipe_count
        may_flow = statuses > CLOSED
        may_flow[:, :pipes] |= ~self.pipework.is_laid[self.pipework.pipes, blend.smaller] & selection.is_open[:, :pipes]
        return may_flow

    def _couplings(self, conductances: np.ndarray, statuses: np.ndarray, heads: np.ndarray) -> list[Coupling]:
        """Without one, a pressure valve's flow is taken as fixed. That is wrong only if its zone has another feed."""
        if self.is_plain or len(heads) > _MOST_COUPLED:
            return []
        couplings = []
        for at, regulators in enumerate(self._devices.regulators(statuses)):
            if regulators.links.size:
                rows = slice(at, at + 1)
                slopes = self._devices.outlet_slopes(heads[rows])
                couplings.append(Coupling(self._network, rows, conductances[rows], slopes, [regulators], None))
        return couplings

    def screen(self, blend: Blend, cases: Sequence[int]) -> Screening:
        """See `Simulator`. It is not for the first cases, whose limits may span time steps."""
        at_once = max(1, _VALUES_AT_ONCE // self._network.pipe_count)
        parts = []
        for first in range(0, len(cases), at_once):
            _, _, slacks = self._solve(blend, self._selection(cases[first : first + at_once]))
            parts.append(screening_of(slacks))
        return joined(parts)

    def one_of_each_state(self) -> np.ndarray:
        """Return a case for each way in which the pumps and valves stood when last solved, the rarest first."""
        devices = slice(self._network.pipe_count, len(self._mesh.starts))
        check_valves = self._last.statuses[:, np.flatnonzero(self._network.has_check_valve)]
        is_idle = np.abs(self._last.flows[:, devices]) < _IDLE_M3_S
        states = np.hstack([check_valves, self._last.statuses[:, devices], is_idle])
        _, cases, counts = np.unique(states, axis=0, return_index=True, return_counts=True)
        return cases[np.argsort(counts, kind="stable")]

    def cases_to_verify(self, snapshots: Snapshots, others: list[int], whole: Screening) -> None:
        """Leave no case out. See `Simulator`."""

    def distrust(self, cases: list[int]) -> bool:
        """See `Simulator`. It has no other way."""
        return False

    def _selection(self, cases: Sequence[int]) -> _Selection:
        indices, seconds, _ = map(np.array, zip(*(self._cases[case] for case in cases), strict=True))
        scenarios = [self._problem.scenarios[at] for at in indices.tolist()]
        is_open = np.tile(~self._network.is_closed, (len(cases), 1))
        for row, scenario in zip(is_open, scenarios, strict=True):
            if scenario.closed:
                row[list(scenario.closed)] = False
        work = []
        any_pipes = self.pipework.in_series(self.pipework.whole(np.zeros(self._problem.pipe_count, int)))
        for family, rows, places in families(self._problem).of(indices):
            jobs = family.jobs(any_pipes, places)
            jobs.jobs["pattern_start"] += seconds[rows]
            jobs.jobs["first_counted"] = jobs.jobs["end"] = 0
            jobs = jobs._replace(start_flows=self._last.flows, start_statuses=self._last.statuses)
            work.append((family.solver, jobs, rows))
        ids = np.array(cases)
        may_lapse = any(scenario.may_lapse for scenario in scenarios)
        return _Selection(ids, indices, ids % len(self._starts), work, is_open, self.limits.stated(indices), may_lapse)

    def _solve(
        self, blend: Blend, selection: _Selection, wanted: Sequence[str] = ()
    ) -> tuple[_Solved, State, np.ndarray]:
        """Return the solutions, their state and their slacks, which are −inf in a case that has not settled."""
        pipework = self.pipework
        pipes = self._network.pipe_count
        solved = self._run(blend, selection, wanted)
        self._keep(selection.kept, solved)
        sizes = self._any_sizes if self.limits.are_pressures else pipework.sizes(blend)
        is_open = solved.statuses[:, :pipes] > CLOSED
        state = State(self._network, sizes, solved.heads, solved.heads, solved.flows[:, :pipes], is_open)
        slacks = self.limits.slacks(state, selection.stated)
        slacks[~solved.is_settled] = -np.inf
        if selection.may_lapse:
            scenarios = self._problem.scenarios
            is_laid = pipework.is_laid[pipework.pipes, blend.smaller]
            slacks[[not self._problem.applies(scenarios[at], is_laid) for at in selection.scenarios]] = np.inf
        return solved, state, slacks

    def _run(self, blend: Blend, selection: _Selection, wanted: Sequence[str]) -> _Solved:
        laws, areas = self.pipework.in_series(blend)[:2]
        parts = []
        for solver, jobs, rows in selection.work:
            jobs.jobs["start"] = self._starts[selection.kept[rows]]
            results, last = solver.solve(jobs._replace(laws=laws, areas=areas), wanted)
            parts.append(_Solved(results.is_settled, results.conductances, last.heads, last.flows, last.statuses))
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate([rows for *_, rows in selection.work]))
        return _Solved(*(np.concatenate(values)[order] for values in zip(*parts, strict=True)))

    def _keep(self, rows: np.ndarray, solved: _Solved) -> None:
        """Keep solutions to start from. A case that was never solved starts from the very first."""
        self._last.flows[rows] = solved.flows
        self._last.statuses[rows] = solved.statuses
        if not solved.is_settled.all():
            self._starts[np.isin(self._starts, rows[~solved.is_settled])] = NONE
        elif self._starts[rows[0]] == NONE:
            self._starts[self._starts == NONE] = rows[0]
        self._starts[rows] = np.where(solved.is_settled, rows, NONE)
