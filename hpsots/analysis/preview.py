"""Show what a design does within a moment, by the nodal solver alone. Only a run has EPANET confirm it."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hpsots.analysis.columns import numbers, pressures, settled, texts
from hpsots.analysis.survey import most_cases
from hpsots.files.works.built import as_built
from hpsots.hydraulics.diagnosis.counting import DeficiencyCounter
from hpsots.hydraulics.diagnosis.violations import Violation
from hpsots.hydraulics.nodal.evaluator import NodalEvaluator, Solved
from hpsots.hydraulics.system.evaluator import SystemEvaluator
from hpsots.model.constraints import CONSTRAINTS, TOLERANCE
from hpsots.model.deficiencies import BURST, FIRE, case_of, whole_if_possible
from hpsots.model.network import NO_PIPE_MM
from hpsots.model.plans import by_stage
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.model.wording import counted
from hpsots.model.workspace import in_workspace
from hpsots.store.table import Column, Table

_EVENTS_TIMES_PIPES = 150_000  # between two looks at the clock, which is about a twentieth of a second
_MOST_VIOLATIONS = 500  # each is put into words after every change, and nobody reads further
_LOWEST, _FASTEST = "min_pressure", "max_velocity"


class _Worst:
    """_Worst keeps, for one case and kind of constraint, each element's least slack and its most extreme value."""

    def __init__(self, key: str, count: int) -> None:
        self._sign = CONSTRAINTS[key].sign
        self.extremes = np.full(count, np.nan)
        self.slacks = np.full(count, np.inf)
        self.values = np.full(count, np.nan)  # at the least slack, as are the scenarios
        self.scenarios = np.zeros(count, int)

    def add(self, values: np.ndarray, slacks: np.ndarray, positions: np.ndarray) -> None:
        """Take in some scenarios, as (scenarios, elements)."""
        self.extremes = _more_extreme(self._sign, [self.extremes, _more_extreme(self._sign, values)])
        slacks = np.fmin(slacks, np.inf)  # NaN becomes infinite, so that it is never the least
        elements = np.flatnonzero(slacks.min(axis=0) < self.slacks)
        rows = slacks[:, elements].argmin(axis=0)
        self.slacks[elements], self.values[elements] = slacks[rows, elements], values[rows, elements]
        self.scenarios[elements] = positions[rows]


class Preview:
    """A Preview solves one design, or else the model as it stands. It may take several calls to try every fire.

    A plan is shown under the demand of its last stage.

    Attributes:
        cost: With any energy; None for the model as it stands.
        untried: The number of fires and bursts that are still to be solved.
    """

    def __init__(self, problem: Problem, design: np.ndarray | None) -> None:
        self._stated = problem = _in_the_end(problem)
        self.cost = None
        if design is None:
            network = problem.full_network
            self._sizes = Sizes.of(np.maximum(network.diameters_mm, NO_PIPE_MM), network.roughness)
        else:
            self.cost = float(problem.cost(design)) + _energy_cost(problem, design)
            problem, indices = as_built(problem, design)
            self._sizes = problem.sizes(indices)
        counter = _counter(problem)
        self._problem, self._deficiencies = counter.problem, counter.deficiencies
        self._slacks = self._deficiencies.new_slacks(1)
        self._worst: dict[str, dict[str, _Worst]] = defaultdict(dict)  # by case, and by key
        self._fires: dict[int, bool] = {}  # by scenario, whether the hydrant itself has its pressure
        self._unsolved = 0
        scenarios, is_laid = self._problem.scenarios, self._sizes.is_laid
        self._events = [at for at, own in enumerate(scenarios) if own.detail and self._problem.applies(own, is_laid)]
        self.untried = len(self._events)
        self._solve(counter.without_events)

    def go_on(self, seconds: float) -> None:
        """Solve further fires and bursts, for about so long."""
        deadline = time.perf_counter() + seconds
        at_once = max(1, _EVENTS_TIMES_PIPES // self._problem.pipe_count)
        while self.untried and time.perf_counter() < deadline:
            some = self._events[-self.untried :][:at_once]
            self._solve(some)
            self.untried -= len(some)

    def _solve(self, positions: list[int]) -> None:
        for solved in NodalEvaluator(self._problem).solve(self._sizes.of_rows(None), positions):
            self._take_in(solved, np.array(positions)[solved.part.columns])

    def _take_in(self, solved: Solved, positions: np.ndarray) -> None:
        slacks = solved.slacks()
        self._deficiencies.take_in(self._slacks, positions, slacks)
        self._unsolved += int(np.isnan(solved.values[_LOWEST][0, :, 0]).sum())
        scenarios = solved.part.scenarios
        cases = np.array([case_of(scenario) for scenario in scenarios])
        for case in dict.fromkeys(cases.tolist()):
            rows = slice(None) if (cases == case).all() else cases == case
            for key, values in solved.values.items():
                if key not in self._worst[case]:
                    self._worst[case][key] = _Worst(key, values.shape[-1])
                self._worst[case][key].add(values[0, rows], slacks[key][0, rows], positions[rows])
        for row, scenario in enumerate(scenarios):
            if scenario.fire:
                self._fires[int(positions[row])] = bool(slacks[_LOWEST][0, row, scenario.fire[0]] >= -TOLERANCE)

    @property
    def deficiencies(self) -> float:
        """Return their weighted number so far, as a plan counts them."""
        return whole_if_possible(self._deficiencies.total(self._slacks.is_missed[0]))

    @property
    def cases(self) -> list[str]:
        """Return the names of the cases that the tables show singly; none if there is only one."""
        return list(self._worst)[: most_cases(self._stated)] if len(self._worst) > 1 else []

    def counts(self) -> list[str]:
        """Return a sentence on each case and kind of deficiency so far."""
        deficiencies = self._deficiencies
        hydrants = list(self._hydrants())
        failing = Counter(case for _, case, holds in hydrants if not holds)
        tried = Counter(case for _, case, _ in hydrants)
        sentences = [
            f"{count:,} of {counted(tried[case], 'hydrant')} cannot give their flow{deficiencies.in_case(case, FIRE)}."
            for case, count in failing.items()
        ]
        missed = Counter(map(deficiencies.group, np.flatnonzero(self._slacks.is_missed[0]).tolist()))
        for (case, kind), count in missed.items():
            if kind != FIRE:
                where = "with" if kind == BURST else "in" if kind == "pipe" else "at"
                sentences.append(f"A limit is broken {where} {counted(count, kind)}{deficiencies.in_case(case, kind)}.")
        return sentences + ([f"{counted(self._unsolved, 'scenario')} cannot be solved."] if self._unsolved else [])

    def _hydrants(self) -> Iterator[tuple[int, str, bool]]:
        """Yield the junction and the case of each fire so far, and whether it holds."""
        deficiencies = self._deficiencies
        is_missed = self._slacks.is_missed[0]
        for at in (at for at, kind in enumerate(deficiencies.kinds) if kind == FIRE):
            if (has_pressure := self._fires.get(deficiencies.scenarios[at])) is not None:
                yield int(deficiencies.elements[at]), deficiencies.case(at), has_pressure and not is_missed[at]

    def junction_columns(self) -> list[Column]:
        """Return the lowest pressure and the margin at each of the model's junctions."""
        unit, own = self._stated.units.pressure, slice(self._stated.network.junction_count)

        def lowest(cases: list[dict[str, _Worst]]) -> np.ndarray:
            return np.fmin.reduce([case[_LOWEST].extremes[own] for case in cases])

        def margins(cases: list[dict[str, _Worst]]) -> Column:
            least = settled(np.min([case[_LOWEST].slacks[own] for case in cases], axis=0))
            return pressures("margin", "Margin", least, unit, np.where(least < 0, lowest(cases), 0))

        return [
            self._by_case(lambda cases: pressures("lowest_pressure", "Lowest pressure", lowest(cases), unit)),
            self._by_case(margins),
        ]

    def velocity_column(self) -> Column:
        """Return the highest velocity in each of the model's pipes, or in its duplicate."""
        model_pipes = self._problem.full_network.model_pipe_of

        def column(cases: list[dict[str, _Worst]]) -> Column:
            unknown = np.full(len(model_pipes), np.nan)  # in a case whose fires are all still to be tried
            velocities = np.fmax.reduce([unknown, *(case[_FASTEST].extremes for case in cases if _FASTEST in case)])
            highest = np.full(self._problem.pipe_count, np.nan)
            np.fmax.at(highest, model_pipes, np.where(self._sizes.is_laid, velocities, np.nan))
            return numbers("velocity", "Velocity", highest[: self._stated.pipe_count], self._stated.units.velocity)

        return self._by_case(column)

    def _by_case(self, column_of: Callable[[list[dict[str, _Worst]]], Column]) -> Column:
        column = column_of(list(self._worst.values()))
        column.by_case = {case: column_of([self._worst[case]]).values for case in self.cases}
        return column

    def hydrants_table(self) -> Table | None:
        """Return the result of each fire so far, with the failures first; None if there is no fire."""
        if not (fires := sorted(self._hydrants(), key=lambda fire: fire[2])):
            return None
        junctions, cases, results = zip(*fires, strict=True)
        columns = [
            texts("id", "Hydrant", map(self._problem.network.node_ids.__getitem__, junctions)),
            texts("case", "Case", cases),
            texts("result", "Result", ("holds" if holds else "fails" for holds in results)),
        ]
        return Table("Hydrants", columns, list(junctions))

    def violations_table(self) -> Table:
        """Return the worst of the broken limits. Over a case's fires or bursts, each element has only its worst."""
        found = []
        for key, worst in (entry for case in self._worst.values() for entry in case.items()):
            broken = np.argsort(worst.slacks, kind="stable")[: np.count_nonzero(worst.slacks < -TOLERANCE)]
            for at in broken[:_MOST_VIOLATIONS].tolist():
                value = float(worst.values[at])
                bound = value - CONSTRAINTS[key].sign * float(worst.slacks[at])
                found.append(Violation(key, int(worst.scenarios[at]), at, value, bound, None))
        found = sorted(found, key=lambda violation: -violation.severity)[:_MOST_VIOLATIONS]
        column = texts("text", "Broken limit, the worst first", (own.describe(self._problem) for own in found))
        return Table("Broken limits", [column], self._places(found))

    def _places(self, violations: list[Violation]) -> list[int | None]:
        """Return places on the map of the model without its works. A duplicate has that of its pipe."""
        model, built = self._stated.network, self._problem.full_network
        nodes = {name: at for at, name in enumerate(model.node_ids)}
        links = {name: at for at, name in enumerate(model.link_ids, len(nodes))}
        model_pipes = built.model_pipe_of
        places = []
        for violation in violations:
            constraint = CONSTRAINTS[violation.key]
            at = model_pipes[violation.element] if constraint.element == "pipe" else violation.element
            is_node = constraint.element in ("junction", "tank")
            places.append((nodes if is_node else links).get(constraint.element_ids(built)[at]))
        return places


def _more_extreme(sign: int, rows: np.ndarray | list[np.ndarray]) -> np.ndarray:
    return np.asarray((np.fmin if sign > 0 else np.fmax).reduce(rows))


@in_workspace
def _in_the_end(problem: Problem) -> Problem:
    """Return the problem of the last stage, with at least an infinite bound on velocity, to have that measured."""
    last = by_stage(problem)[-1]
    unbounded = {_FASTEST: np.full(problem.full_network.pipe_count, np.inf)}
    return replace(
        last, scenarios=tuple(replace(own, constraints=unbounded | own.constraints) for own in last.scenarios)
    )


@in_workspace
def _counter(problem: Problem) -> DeficiencyCounter:
    return DeficiencyCounter(problem)


def _energy_cost(problem: Problem, design: np.ndarray) -> float:
    if not problem.energy:
        return 0.0
    return float(SystemEvaluator(problem).by_scenario(design[None], [problem.operating_scenario]).energy_cost[0])
