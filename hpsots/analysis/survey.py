"""Survey a design in all its scenarios: find the worst of each figure, with the scenario and the time that give it."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from hpsots.analysis.requirements import Requirement, requirements_in
from hpsots.analysis.trace import HydraulicTrace, TightestSnapshot
from hpsots.hydraulics.diagnosis.verification import Finding, Verification
from hpsots.hydraulics.epanet.attempt import Convergence
from hpsots.hydraulics.epanet.simulation import MOST_TRIALS, simulations
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import MAXIMUM, MINIMUM
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.model.units import clock

_MOST_ELEMENTS_BY_CASE = 100_000  # cases times pipes and junctions; so many add about 3 MB to the page
_MOST_TIMED_CASES = 4  # more lines than this make a chart unreadable


def most_cases(problem: Problem) -> int:
    """Return how many cases the tables may show singly."""
    return max(1, _MOST_ELEMENTS_BY_CASE // (problem.pipe_count + problem.network.junction_count))


class Worst:
    """Worst keeps each element's worst value so far, with its scenario (or −1) and time.

    `sign` is that of a constraint on the value.
    """

    def __init__(self, count: int, sign: int) -> None:
        self._sign = sign
        self.values = np.full(count, sign * np.inf)
        self.scenarios = np.full(count, -1)
        self.seconds = np.zeros(count, int)

    def add(self, values: np.ndarray, scenario: int, seconds: np.ndarray) -> np.ndarray:
        """Take in the values of one more scenario, and return where they are the worst so far."""
        is_worse = self._sign * values < self._sign * self.values
        self.values[is_worse] = values[is_worse]
        self.scenarios[is_worse] = scenario
        self.seconds[is_worse] = seconds[is_worse]
        return is_worse


class CaseFigures:
    """CaseFigures hold the extremes of one case, or of all together. A pipe's flow is that at its highest velocity."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        junctions = problem.network.junction_count
        pipes = problem.full_network.pipe_count
        self.lowest = Worst(junctions, MINIMUM)
        self.highest = Worst(junctions, MAXIMUM)
        self.margin = Worst(junctions, MINIMUM)
        self.velocity = Worst(pipes, MAXIMUM)
        self.gradient = Worst(pipes, MAXIMUM)
        self.flows_m3_s = np.full(pipes, np.nan)

    def add(self, scenario: int, trace: HydraulicTrace) -> None:
        """Take in one more scenario."""
        for worst, key in (
            (self.lowest, "min_pressure"),
            (self.highest, "max_pressure"),
            (self.gradient, "max_gradient"),
        ):
            worst.add(trace.values[key], scenario, trace.when[key])
        margins = trace.values["min_pressure"] - self._problem.scenarios[scenario].min_pressure_m
        self.margin.add(margins, scenario, trace.when["min_pressure"])
        is_faster = self.velocity.add(trace.values["max_velocity"], scenario, trace.when["max_velocity"])
        self.flows_m3_s[is_faster] = trace.flows_m3_s[: len(is_faster)][is_faster]


class Margin(NamedTuple):
    """A Margin says where a requirement is tightest, in its constraint's own unit."""

    margin: float
    value: float
    bound: float
    element: int
    scenario: int
    seconds: int


class Survey:
    """A Survey goes through each solved scenario of a verification, as the version that counted there solved it.

    Attributes:
        cases: By name, as many of the first as a page can hold.
        traces: By name, the base case's, and those of the next few that run over time.
        cases_of: The names of the cases in which each requirement holds.
        least_margins_m: Per scenario, of minimum pressure.
        demands_m3_s: Per junction, the highest of the base case; at an outlet, its own flow.
        critical: The tightest snapshot of all, with its scenario.
    """

    def __init__(self, verification: Verification) -> None:
        problem = self.problem = verification.problem
        self._sizes = verification.sizes
        self._durations = [simulation.duration for simulation in simulations(problem)]
        self._most_cases = most_cases(problem)
        self.worst = CaseFigures(problem)
        self.cases: dict[str, CaseFigures] = {}
        self.traces: dict[str, HydraulicTrace] = {}
        self.margins: dict[Requirement, Margin] = {}
        self.cases_of: dict[Requirement, dict[str, None]] = defaultdict(dict)
        self.least_margins_m = np.full(len(problem.scenarios), np.inf)
        self.demands_m3_s = np.full(problem.network.junction_count, np.nan)
        self.critical: tuple[int, TightestSnapshot] | None = None
        for finding in verification.findings:
            if finding.solved:
                self._add(finding.position, trace_of(problem, finding, verification.sizes))

    def label(self, scenario: int, seconds: int) -> str:
        """Return a scenario and time in words, as "base at 7:00" or "fire at J7"; nothing for the scenario −1."""
        if scenario < 0:
            return ""
        stated = self.problem.scenarios[scenario]
        if stated.detail:
            return stated.detail if stated.detail.startswith(f"{stated.name} ") else f"{stated.name}: {stated.detail}"
        return f"{stated.name} at {clock(seconds)}" if self._durations[scenario] else stated.name

    def labels(self, worst: Worst, elements: Iterable[int]) -> list[str]:
        """Return the label of the worst scenario of each of these elements."""
        return [self.label(worst.scenarios[at], worst.seconds[at]) for at in elements]

    def _add(self, position: int, trace: HydraulicTrace) -> None:
        name = self.problem.scenarios[position].name
        self.worst.add(position, trace)
        if name not in self.cases and len(self.cases) < self._most_cases:
            self.cases[name] = CaseFigures(self.problem)
        if name in self.cases:
            self.cases[name].add(position, trace)
        if position == 0 or (len(trace.times) > 1 and len(self.traces) < _MOST_TIMED_CASES):
            self.traces[name] = trace
        self._add_demands(position, trace)
        if snapshot := trace.tightest:
            self.least_margins_m[position] = snapshot.margin_m
            if self.critical is None or snapshot.margin_m < self.critical[1].margin_m:
                self.critical = position, snapshot
        self._add_margins(position, trace)

    def _add_demands(self, position: int, trace: HydraulicTrace) -> None:
        scenario, district = self.problem.scenarios[position], self.problem.district
        if scenario.shift if district and district.shift_count else position == 0:
            self.demands_m3_s = trace.demands_m3_s[: len(self.demands_m3_s)].copy()
            if district:  # those that give Clément's flows are made up
                self.demands_m3_s[list(scenario.extra_demands_m3_s)] -= list(scenario.extra_demands_m3_s.values())
                self.demands_m3_s[district.junctions] = district.flows_m3_s

    def _add_margins(self, position: int, trace: HydraulicTrace) -> None:
        scenario = self.problem.scenarios[position]
        for requirement, members in requirements_in(scenario):
            key = requirement.key
            values = trace.values[key]
            bounds = CONSTRAINTS[key].bounds(scenario.constraints[key], self._sizes)
            margins = np.where(members, CONSTRAINTS[key].sign * (values - bounds), np.inf)
            at = int(margins.argmin())
            self.cases_of[requirement][scenario.name] = None
            if margins[at] < (self.margins[requirement].margin if requirement in self.margins else np.inf):
                found = Margin(margins[at], values[at], bounds[at], at, position, trace.when[key][at])
                self.margins[requirement] = found


def trace_of(problem: Problem, finding: Finding, sizes: Sizes) -> HydraulicTrace:
    """Return a solved finding's trace. Unless it has kept its time steps, its scenario is simulated again."""
    seen = finding.solved[0]
    trace = partial(HydraulicTrace, problem.full_network, finding.scenario, sizes)
    if seen.steps:
        return trace(seen.steps).with_reliability(seen.reliability)
    simulation = simulations(problem)[finding.position]
    engine = simulation.engine if seen.version == simulation.engine.version else simulation.engine.newer
    assert engine is not None  # it has solved this before
    tries = [Convergence(seen.accuracy, MOST_TRIALS)]
    return simulation.run_in(
        engine, sizes, lambda attempt: trace(attempt.time_step() for _ in attempt), tries
    ).with_reliability(seen.reliability)
