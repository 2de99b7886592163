"""Find each hydrant's residual pressure, and the greatest fire flow that it could give."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hpsots.analysis.columns import filled, numbers, pressures, texts
from hpsots.analysis.subject import Subject
from hpsots.hydraulics.diagnosis.counting import Counted, slacks_by_key
from hpsots.hydraulics.diagnosis.second_opinion import Values, agree
from hpsots.hydraulics.diagnosis.verification import Finding
from hpsots.hydraulics.epanet.evaluator import values_in_epanet
from hpsots.hydraulics.epanet.simulation import Simulation, simulations
from hpsots.hydraulics.nodal.evaluator import NodalEvaluator
from hpsots.model.constraints import CONSTRAINTS, TOLERANCE
from hpsots.model.scenario import Scenario
from hpsots.model.wording import listed
from hpsots.store.table import Table

_POWER = 1.852  # head loss goes with about this power of the flow
_PRECISION = 1e-3  # as a share of the flow; finer than any hydrant test
_MOST_SOLVES = 25  # bisection alone would reach that precision in fewer
_MOST_TIMES = 50  # the required flow; beside a reservoir there is no other bound
_AT_ONCE = 128  # hydrants
_RESULTS = _FAILS, _NOT_SOLVED, _PIPE_LIMIT, _HOLDS = "fails", "not solved", "a pipe's limit fails", "holds"


class _Available(NamedTuple):
    flow_m3_s: float
    limited_by: str


class Failures(NamedTuple):
    """Failures count the hydrants of one case that cannot give its fire flow."""

    failing: int
    low_already: int  # those of them that miss a limit in the existing model even with no fire
    hydrants: int


class _Fire(NamedTuple):
    finding: Finding
    hydrant: int
    required_m3_s: float


_Search = Generator[float, np.ndarray, _Available]  # it yields each flow to try, and is sent the slacks at that


class Hydrants:
    """Hydrants is the task that finds the greatest flow of each fire at which the constraints of its case hold.

    Junctions that are too low in the existing model even without a fire are no fire's fault, but for its own hydrant.
    The nodal solver tries the flows. Where it differs from EPANET at the required one, EPANET tries them again.
    """

    def __init__(self, subject: Subject, counted: Counted) -> None:
        self._subject = subject
        self._excused = counted.counter.deficiencies.excused
        findings = counted.verification.findings
        self._fires = [_Fire(one, *one.scenario.fire) for one in findings if one.scenario.fire]
        self._without_fire: dict[tuple[str, bool], np.ndarray] = {}  # the slacks, by case and by whether EPANET's
        self._found: dict[int, _Available] = {}  # by scenario
        self._doubtful: list[_Fire] = []

    def find_all(self, is_stopped: Callable[[], bool] = lambda: False) -> None:
        """Find every flow with the nodal solver. No time limit applies, since a hydrant must not go without."""
        left = [fire for fire in self._fires if fire.finding.position not in self._found]
        for first in range(0, len(left), _AT_ONCE):
            if is_stopped():
                return
            fires = left[first : first + _AT_ONCE]
            ours = self._solve([(fire, fire.required_m3_s) for fire in fires], in_epanet=False)
            self._search_together(fires, in_epanet=False)
            for fire, values in zip(fires, ours, strict=True):
                if fire.finding.solved and not agree(values, fire.finding.solved[0].values):
                    self._doubtful.append(fire)

    def steps(self) -> Iterator[None]:
        """Have EPANET find one doubtful flow at each step."""
        while self._doubtful:
            self._search_together(self._doubtful[-1:], in_epanet=True)
            self._doubtful.pop()
            yield

    @property
    def unreached(self) -> str:
        """Return a sentence on the flows that were not found or are in doubt, or nothing if there are none."""
        whole = f"of {len(self._fires):,} hydrants"
        if left := len(self._fires) - len(self._found):
            return f"The flow available at {left:,} {whole}."
        return (
            f"EPANET's own flow at {len(self._doubtful):,} {whole}, which have our solver's." if self._doubtful else ""
        )

    def failures_by_case(self) -> dict[tuple[str, float], Failures]:
        """Return the failures of each case, by its name and its fire flow."""
        fires = defaultdict(list)
        for fire in self._fires:
            fires[fire.finding.scenario.name, fire.required_m3_s].append(fire)
        found = {}
        for (case, flow), own in fires.items():
            failing = [fire for fire in own if self._result(fire) in (_FAILS, _NOT_SOLVED)]
            found[case, flow] = Failures(
                len(failing), sum(self._excused[case][fire.hydrant] for fire in failing), len(own)
            )
        return found

    def _result(self, fire: _Fire) -> str:
        if not fire.finding.solved:
            return _NOT_SOLVED
        missed = {
            CONSTRAINTS[key].element
            for key, slacks in slacks_by_key(fire.finding, self._subject.sizes).items()
            if np.any((slacks < -TOLERANCE) & self._counts(fire, key))
        }
        return _FAILS if "junction" in missed else _PIPE_LIMIT if missed else _HOLDS

    def _counts(self, fire: _Fire, key: str) -> np.ndarray:
        """Return whether a miss of this constraint at each element would count against a fire."""
        scenario = fire.finding.scenario
        if CONSTRAINTS[key].element != "junction":
            return np.ones(len(scenario.constraints[key]), bool)
        counts = ~self._excused[scenario.name]
        counts[fire.hydrant] = True
        return counts

    def _search_together(self, fires: list[_Fire], in_epanet: bool) -> None:
        """Run the searches of some fires side by side, so that each round of their trials fills the solver's lanes."""
        waiting: list[tuple[_Fire, _Search, Any]] = [(fire, self._search(fire, in_epanet), None) for fire in fires]
        while waiting:
            asking = []
            for fire, search, slacks in waiting:
                try:
                    asking.append((fire, search, search.send(slacks)))
                except StopIteration as end:
                    self._found[fire.finding.position] = end.value
            answers = self._solve([(fire, flow) for fire, _, flow in asking], in_epanet)
            waiting = [
                (fire, search, self._slacks(fire.finding.scenario, values))
                for (fire, search, _), values in zip(asking, answers, strict=True)
            ]

    def _search(self, fire: _Fire, in_epanet: bool) -> _Search:
        """Search for the flow available at a hydrant, which is seen to hold, and the constraint that bounds it.

        This is the secant method on all constraints at once, kept within a bracket.

        Each slack is nearly linear in x = flow^1.852. From the last two solves, a and b, it would reach 0 at
        x_b + slack_b·(x_b − x_a) / (slack_a − slack_b), and the least of those is tried next.
        """
        scenario, required = fire.finding.scenario, fire.required_m3_s
        case = scenario.name, in_epanet
        if case not in self._without_fire:
            self._without_fire[case] = self._slacks(scenario, *self._solve([(fire, 0.0)], in_epanet))
        solved = fire.finding.solved
        at_required = (
            self._slacks(scenario, solved[0].values) if solved else np.full_like(self._without_fire[case], -np.inf)
        )
        counts = np.concatenate([self._counts(fire, key) for key in scenario.constraints])
        # A limit that is missed already, and does not count against this fire, gets an infinite slack at every flow.
        lifted = np.where(counts | (np.minimum(at_required, self._without_fire[case]) >= -TOLERANCE), -np.inf, np.inf)
        tried = [(0.0, np.maximum(self._without_fire[case], lifted)), (required, np.maximum(at_required, lifted))]
        most = _MOST_TIMES * required
        for _ in range(_MOST_SOLVES):
            holding = [flow for flow, slacks in tried if slacks.min() >= -TOLERANCE]
            if not holding:
                return _Available(0.0, self._constraint_name(scenario, int(tried[0][1].argmin())))
            low = max(holding)
            if low >= most:
                return _Available(low, "none, even at this flow")
            failing = [trial for trial in tried if trial[0] > low]
            high, missed = min(failing, key=lambda trial: trial[0], default=(np.inf, None))
            predicted, constraint = _first_crossing(*tried[-2:])
            if missed is not None and high <= low * (1 + _PRECISION):
                break
            if tried[-1][0] == low and low <= predicted <= low * (1 + _PRECISION):
                return _Available(low, self._constraint_name(scenario, constraint))
            flow = min(predicted * (1 - _PRECISION / 4), most)  # just short, so that it holds
            if not low < flow < high:
                flow = min((low + high) / 2, 2 * max(low, required), most)
            tried.append((flow, np.maximum((yield flow), lifted)))
        if missed is None or np.isinf(missed).all():
            return _Available(low, "not known: no greater flow was solved")
        return _Available(low, self._constraint_name(scenario, int(missed.argmin())))

    def _solve(self, trials: list[tuple[_Fire, float]], in_epanet: bool) -> list[Values]:
        """Return the deciding values of each fire at another flow. They are NaN if that is not solved."""
        problem, sizes = self._subject.problem, self._subject.sizes
        changed = []
        for (finding, hydrant, required), flow in trials:
            own = simulations(problem)[finding.position]
            demands = dict(own.scenario.extra_demands_m3_s)
            demands[hydrant] += flow - required
            changed.append(Simulation(own.engine, replace(own.scenario, extra_demands_m3_s=demands)))
        if in_epanet:
            return [values_in_epanet(simulation, sizes) for simulation in changed]
        return NodalEvaluator(problem).values_in(changed, sizes)

    def _slacks(self, scenario: Scenario, values: Values) -> np.ndarray:
        """Return the slack of every element under every constraint, side by side; all −inf if it was not solved."""
        sizes = self._subject.sizes
        slacks = [CONSTRAINTS[key].slack(values[key], bounds, sizes) for key, bounds in scenario.constraints.items()]
        return np.fmax(np.concatenate(slacks), -np.inf)

    def _constraint_name(self, scenario: Scenario, position: int) -> str:
        for key, bounds in scenario.constraints.items():
            if position < len(bounds):
                return f"{CONSTRAINTS[key].noun} at {self._subject.element(key, position)[0]}"
            position -= len(bounds)
        raise IndexError(position)

    def table(self) -> Table | None:
        """Return a row per fire, those with the least share of their flow first; None if there is no fire case."""
        if not self._fires:
            return None
        units, ids = self._subject.problem.units, self._subject.problem.network.node_ids
        unknown = _Available(np.nan, "not reached")
        rows = [(fire, self._result(fire), self._found.get(fire.finding.position, unknown)) for fire in self._fires]
        rows.sort(key=lambda row: (_RESULTS.index(row[1]), np.nan_to_num(row[2].flow_m3_s) / row[0].required_m3_s))
        fires, results, available = zip(*rows, strict=True)
        residuals, critical, pressures_there = zip(*map(self._pressures, fires), strict=True)
        cases = [fire.finding.scenario.name for fire in fires]
        columns = [
            texts("id", "Hydrant", (ids[fire.hydrant] for fire in fires)),
            texts("case", "Case", cases if len(set(cases)) > 1 else [None] * len(cases)),
            texts("result", "Result", results),
            numbers("fire_flow", "Fire flow", [fire.required_m3_s for fire in fires], units.flow),
            numbers("flow_available", "Flow available", [found.flow_m3_s for found in available], units.flow),
            texts("limited_by", "Limited by", (found.limited_by for found in available)),
            pressures("residual_pressure", "Residual pressure", residuals, units.pressure),
            texts("critical_junction", "Critical junction", critical),
            pressures("critical_pressure", "Pressure there", pressures_there, units.pressure),
        ]
        note = (
            "The flow available is the greatest that keeps every limit of the case, everywhere, to within 0.1%. The "
            "residual pressure is the hydrant's own, at the full fire flow. The critical junction has the least to "
            "spare then."
        )
        if excused := [ids[at] for at in np.flatnonzero(np.any([self._excused[case] for case in set(cases)], axis=0))]:
            note += (
                f" These junctions miss a limit today with no fire, and so fail no other hydrant: {listed(excused)}."
            )
        return Table("Hydrants", filled(columns), [fire.hydrant for fire in fires], note)

    def _pressures(self, fire: _Fire) -> tuple[float, str | None, float]:
        """Return the residual pressure of a fire, and its critical junction with the pressure there."""
        if not fire.finding.solved:
            return np.nan, None, np.nan
        scenario, lowest = fire.finding.scenario, fire.finding.solved[0].lowest_pressure_m
        margins = lowest - scenario.min_pressure_m
        margins[scenario.exempt | ((margins < -TOLERANCE) & ~self._counts(fire, "min_pressure"))] = np.inf
        critical = int(margins.argmin())
        return lowest[fire.hydrant], self._subject.problem.network.node_ids[critical], lowest[critical]


def _first_crossing(earlier: tuple[float, np.ndarray], later: tuple[float, np.ndarray]) -> tuple[float, int]:
    """Return the flow at which the first falling slack would reach 0, or inf if none falls, and its position."""
    (flow_a, slacks_a), (flow_b, slacks_b) = earlier, later
    with np.errstate(all="ignore"):  # slacks are infinite where there is no constraint
        slopes = (slacks_b - slacks_a) / (flow_b**_POWER - flow_a**_POWER)
        crossings = np.where(np.isfinite(slopes) & (slopes < 0), flow_b**_POWER - slacks_b / slopes, np.inf)
    first = int(crossings.argmin())
    return max(float(crossings[first]), 0) ** (1 / _POWER), first
