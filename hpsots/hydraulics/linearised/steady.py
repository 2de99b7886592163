"""The simulator for plain pipes between fixed heads. Each distinct time step of each scenario is a case of its own."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.linearised.blends import Blend, Pipework
from hpsots.hydraulics.linearised.gauges import Gauges
from hpsots.hydraulics.linearised.moments import Moments, Screening, Simulated, joined, screening_of
from hpsots.hydraulics.linearised.newton import States, balance
from hpsots.hydraulics.linearised.star_mesh import FIXED_HEAD, Factors, mesh_of, new_factors
from hpsots.hydraulics.loadings import Loading
from hpsots.model.limits import LIMITS
from hpsots.model.limits.kind import State, Timing
from hpsots.model.sizes import Sizes

_VALUES_AT_ONCE = 200_000  # cases times pipes in one part of a screening, so that it stays in the processor's cache
_MOST_KEPT_FLOWS = 20_000_000  # beyond this, several cases share the flows that they start from
_FIRST_FLOW_M3_S = 0.01
_KEPT_SELECTIONS = 4


class _Selection(NamedTuple):
    """Some cases, with a row for each."""

    ids: np.ndarray
    scenarios: np.ndarray
    demands: np.ndarray
    heads: np.ndarray  # to start from
    is_open: np.ndarray
    stated: np.ndarray
    may_lapse: bool


class SteadySimulator:
    """See `Simulator`. Each case starts from its last flows. For `alternatives`, see `Gauges.holds_with`."""

    is_epanet = False
    stores_water = False

    def __init__(self, pipework: Pipework, loadings: list[Loading], alternatives: Sizes | None = None) -> None:
        self._problem = problem = pipework.problem
        self._network = network = problem.layout
        self._loadings = loadings
        self.pipework = pipework
        self.gauges = Gauges(problem)
        self._alternatives = alternatives if self.gauges.have_pipe_minimums else None
        self._mesh = mesh_of(network)
        self._grounds = np.where(np.arange(len(network.node_ids)) < network.junction_count, 0, FIXED_HEAD)
        self.case_count = len(loadings)
        kept = min(self.case_count, max(1, _MOST_KEPT_FLOWS // network.pipe_count))
        self._last_flows = np.full((kept, network.pipe_count), _FIRST_FLOW_M3_S, np.float32)
        self._any_sizes = problem.sizes(np.zeros(problem.pipe_count, int))
        self._whole_scenarios = [
            at
            for at, scenario in enumerate(problem.scenarios)
            if any(LIMITS[key].timing is not Timing.ALWAYS for key in scenario.limits)
        ]
        self.first_cases = self._first_cases()
        self._select = lru_cache(_KEPT_SELECTIONS)(self._selection)

    def _first_cases(self) -> list[int]:
        """The peak of each scenario that is no hydrant or burst; and all of one whose limits span its time steps."""
        peaks: dict[int, int] = {}
        for at, loading in enumerate(self._loadings):
            if not self._problem.scenarios[loading.scenario].detail:
                peak = self._loadings[peaks.setdefault(loading.scenario, at)]
                if loading.demands_m3_s.sum() > peak.demands_m3_s.sum():
                    peaks[loading.scenario] = at
        whole = (at for at, loading in enumerate(self._loadings) if loading.scenario in self._whole_scenarios)
        return sorted({*peaks.values(), *whole})

    def simulate(
        self, blend: Blend, cases: tuple[int, ...], near: np.ndarray | None = None, hopeless_m: float = np.inf
    ) -> Simulated:
        """See `Simulator`."""
        selection = self._select(cases)
        states, state, slacks = self._solve(blend, selection, near)
        peak_flows = np.abs(states.flows).max(axis=0)
        if not states.is_balanced.all():
            return Simulated(None, np.nan_to_num(peak_flows))
        holds_with = None
        for scenario in self._whole_scenarios:
            rows = np.flatnonzero(selection.scenarios == scenario)
            slacks[rows] = self.gauges.at_moments(slacks[rows], range(len(rows)))
            if self._alternatives:
                over_time = State(self._network, state.sizes, *(part[rows] for part in state[2:]))
                holds = self.gauges.holds_with(over_time, selection.stated[rows[0]], self._alternatives)
                holds_with = holds if holds_with is None else holds & holds_with
        moments = Moments(
            gauges=self.gauges,
            mesh=self._mesh,
            ids=selection.ids,
            heads=states.heads,
            flows=states.flows,
            conductances=states.conductances,
            may_flow=selection.is_open,
            factors=Factors(states.shares, states.inverse_totals),
            slacks=slacks,
            stated=selection.stated,
            slopes=self.gauges.slopes(state, selection.stated, states.conductances),
            holds_with=holds_with,
        )
        return Simulated(moments, peak_flows)

    def screen(self, blend: Blend, cases: Sequence[int]) -> Screening:
        """See `Simulator`. It is not for the first cases, whose limits may span time steps."""
        at_once = max(1, _VALUES_AT_ONCE // self._network.pipe_count)
        parts = []
        for first in range(0, len(cases), at_once):
            states, _, slacks = self._solve(blend, self._selection(cases[first : first + at_once]))
            slacks[~states.is_balanced] = -np.inf
            parts.append(screening_of(slacks))
        return joined(parts)

    def _selection(self, cases: Sequence[int]) -> _Selection:
        loadings = [self._loadings[case] for case in cases]
        scenarios = [self._problem.scenarios[loading.scenario] for loading in loadings]
        heads = np.empty((len(cases), len(self._grounds)))
        heads[:, self._network.junction_count :] = [loading.source_heads_m for loading in loadings]
        heads[:, : self._network.junction_count] = heads[:, -1:]
        is_open = np.tile(~self._network.is_closed, (len(cases), 1))
        for row, scenario in zip(is_open, scenarios, strict=True):
            if scenario.closed:
                row[list(scenario.closed)] = False
        indices = [loading.scenario for loading in loadings]
        return _Selection(
            ids=np.array(cases),
            scenarios=np.array(indices),
            demands=np.array([loading.demands_m3_s for loading in loadings]),
            heads=heads,
            is_open=is_open,
            stated=self.gauges.stated(indices),
            may_lapse=any(scenario.may_lapse for scenario in scenarios),
        )

    def _solve(
        self, blend: Blend, selection: _Selection, near: np.ndarray | None = None
    ) -> tuple[States, State, np.ndarray]:
        """The last of the three is the slacks."""
        pipework = self.pipework
        is_laid = pipework.is_laid[pipework.pipes, blend.smaller]
        is_open = selection.is_open & is_laid
        lapsed = []
        if selection.may_lapse:
            scenarios = self._problem.scenarios
            lapsed = [not self._problem.applies(scenarios[at], is_laid) for at in selection.scenarios]
            is_open[lapsed] = is_laid & ~self._network.is_closed  # anything that can be solved

        kept = selection.ids % len(self._last_flows)
        flows = (self._last_flows[kept] if near is None or len(near) != len(kept) else near).astype(float)
        factors = new_factors(self._mesh, len(kept))
        states = States(flows, selection.heads.copy(), np.empty_like(flows), *factors, np.empty(len(kept), bool))
        laws = pipework.laws(blend)
        scratch = np.zeros((2, *laws.shape[1:]), np.float32), np.empty(len(self._grounds))
        network = tuple(self._mesh), pipework.formula, laws, is_open, selection.demands, self._grounds
        balance(*network, tuple(states), *scratch)
        self._last_flows[kept] = flows if states.is_balanced.all() else _FIRST_FLOW_M3_S

        sizes = self._any_sizes if self.gauges.are_pressures else pipework.sizes(blend)
        state = State(self._network, sizes, states.heads, states.heads, flows, is_open)
        slacks = self.gauges.slacks(state, selection.stated)
        if lapsed:
            slacks[lapsed] = np.inf
        return states, state, slacks
