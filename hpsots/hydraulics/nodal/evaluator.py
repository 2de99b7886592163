"""Evaluate designs of any model with the nodal solver."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.evaluator import values_in_epanet
from hpsots.hydraulics.epanet.simulation import Simulation
from hpsots.hydraulics.evaluation import Evaluation, Extremes, Traits, checked_designs
from hpsots.hydraulics.nodal.arrays import Results
from hpsots.hydraulics.nodal.measures import measure
from hpsots.hydraulics.nodal.scenarios import Families, Family, Pipes, families, pipes_of
from hpsots.hydraulics.nodal.solver import Solver
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import AMPLE
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.model.workspace import in_workspace
from hpsots.native.lanes import DOUBLE_LANES

_VALUES_AT_ONCE = 150_000  # jobs times links in one call of the solver, so that its results stay in the cache
Equip = Callable[[Pipes, Solver, slice], Pipes]  # adds, for one solver, the equipment of some rows of designs


class _Part:
    """A _Part is as many scenarios of one family as are solved in one call.

    Attributes:
        columns: Their positions among the scenarios that were asked for.
    """

    def __init__(self, family: Family, columns: np.ndarray, places: np.ndarray) -> None:
        self.family = family
        self.columns = columns
        self.places = places
        self.simulations = [family.simulations[place] for place in places.tolist()]
        self.scenarios = [simulation.scenario for simulation in self.simulations]
        self.may_lapse = np.array([scenario.may_lapse for scenario in self.scenarios])
        self.counts = {key: len(bounds) for one in self.scenarios for key, bounds in one.constraints.items()}

    @cached_property
    def stated(self) -> dict[str, np.ndarray]:
        """Return the bounds of each kind of constraint, as (scenarios, elements)."""
        return {key: np.array([one.bounds(key, count) for one in self.scenarios]) for key, count in self.counts.items()}


class Solved(NamedTuple):
    """Solved holds some rows of sizes in some scenarios."""

    problem: Problem
    part: _Part
    rows: slice
    sizes: Sizes
    values: dict[str, np.ndarray]  # each constraint's measures, as (rows, scenarios, elements); NaN if unsolved
    results: Results  # with a row per job, design by design

    def slacks(self) -> dict[str, np.ndarray]:
        """Return the slacks of the measures. They are infinite where a scenario does not apply."""
        per_scenario = Sizes(*(own[:, None] for own in self.sizes))
        stated = self.part.stated
        slacks = {key: CONSTRAINTS[key].slack(self.values[key], own, per_scenario) for key, own in stated.items()}
        for column, scenario in enumerate(self.part.scenarios):
            if scenario.may_lapse:
                lapses = [not self.problem.applies(scenario, is_laid) for is_laid in self.sizes.is_laid]
                for own in slacks.values():
                    own[lapses, column] = np.inf
        return slacks

    def evaluation(self) -> Evaluation:
        """Do as `Extremes.evaluation` does, for each scenario. The arrays are (rows, scenarios)."""
        shape = len(self.sizes.diameters_mm), len(self.part.places)
        violations, least = np.zeros(shape), np.full(shape, np.inf)
        for slacks in self.slacks().values():
            least = np.minimum(least, slacks.min(axis=-1, initial=np.inf))
            violations -= np.minimum(slacks, 0, out=slacks).sum(axis=-1)
        violations[np.isnan(least)], least[np.isnan(least)] = np.inf, -np.inf
        np.minimum(least, AMPLE, out=least, where=self.part.may_lapse)
        return Evaluation(violations, least)


class NodalEvaluator:
    """A NodalEvaluator solves each design from a fresh start, so no result depends on the one before.

    Attributes:
        unsettled: The number of simulations that did not settle, and were left to EPANET.
    """

    traits = Traits(
        name="batch",
        solver="nodal",
        description="the nodal solver, confirmed by EPANET",
        error_m=0.01,
        solve_cost=5,
        lanes=DOUBLE_LANES,
    )

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.unsettled = 0
        _warm_up(problem)

    def evaluate(self, designs: np.ndarray) -> Evaluation:
        """Evaluate designs in every scenario."""
        by_scenario = self.by_scenario(self.problem.sizes(checked_designs(self.problem, designs)))
        return Evaluation(by_scenario.violation.sum(axis=1), by_scenario.slack.min(axis=1))

    def by_scenario(self, sizes: Sizes, scenarios: Sequence[int] | None = None) -> Evaluation:
        """Evaluate rows of any sizes in each scenario, or in each of these. The arrays are (rows, scenarios)."""
        violations, least = np.empty((2, len(sizes.diameters_mm), len(scenarios or self.problem.scenarios)))
        for solved in self.solve(sizes, scenarios):
            at = solved.rows, solved.part.columns
            violations[at], least[at] = solved.evaluation()
        return Evaluation(violations, least)

    def slacks(
        self, sizes: Sizes, scenarios: Sequence[int] | None = None
    ) -> Iterator[tuple[slice, np.ndarray, dict[str, np.ndarray]]]:
        """Yield some rows of any sizes, some scenarios, and `Solved.slacks`."""
        positions = np.array(scenarios or range(len(self.problem.scenarios)))
        for solved in self.solve(sizes, scenarios):
            yield solved.rows, positions[solved.part.columns], solved.slacks()

    def extremes(self, designs: np.ndarray, scenarios: Sequence[int] | None = None) -> Extremes:
        """Return the designs' extremes in all scenarios, or only in these."""
        return self.extremes_of(self.problem.sizes(checked_designs(self.problem, designs)), scenarios)

    def extremes_of(self, sizes: Sizes, scenarios: Sequence[int] | None = None) -> Extremes:
        """Return the extremes of rows of any sizes, whether or not they are on the price list."""
        extremes = Extremes(self.problem, sizes, scenarios)
        for solved in self.solve(sizes, scenarios):
            for key, own in solved.values.items():
                extremes.values[key][solved.rows, solved.part.columns] = own
        extremes.fill_lapsed()
        return extremes

    def values_in(self, opened: Sequence[Simulation], sizes: Sizes) -> list[dict[str, np.ndarray]]:
        """Return one design's deciding values in any simulations of the network. They are NaN if it is unsolved."""
        parts = _parts(self.problem, Families(self.problem, opened).of(np.arange(len(opened))))
        found = {
            column: {key: values[key][0, at] for key in scenario.constraints}
            for _, part, _, _, values, _ in self._solve(sizes.of_rows(None), parts)
            for at, (column, scenario) in enumerate(zip(part.columns.tolist(), part.scenarios, strict=True))
        }
        return [found[column] for column in range(len(opened))]

    def solve(
        self, sizes: Sizes, scenarios: Sequence[int] | None, equip: Equip | None = None, wanted: Sequence[str] = ()
    ) -> Iterator[Solved]:
        """Solve rows of sizes in these scenarios or in all, with the further Results that are `wanted`.

        With `equip`, what does not settle stays unsolved, since EPANET has only the model's own equipment.
        """
        return self._solve(sizes, _parts_of(self.problem, scenarios), equip, wanted)

    def _solve(
        self, all_sizes: Sizes, parts: list[_Part], equip: Equip | None = None, wanted: Sequence[str] = ()
    ) -> Iterator[Solved]:
        problem = self.problem
        at_once = max(1, _jobs_at_once(problem) // max((len(part.places) for part in parts), default=1))
        if any(not part.family.is_steady for part in parts):  # a long simulation should not run in one lane alone
            at_once = max(at_once, DOUBLE_LANES)
        for first in range(0, len(all_sizes.diameters_mm), at_once):
            rows = slice(first, first + at_once)
            sizes = all_sizes.of_rows(rows)
            pipes = pipes_of(problem, sizes)
            for part in parts:
                family = part.family
                equipped = equip(pipes, family.solver, rows) if equip else pipes
                flat, results = measure(family, family.warm_jobs(equipped, part.places), sizes, part.counts, wanted)
                values = {key: own.reshape(len(pipes.laws), len(part.places), -1) for key, own in flat.items()}
                for job in np.flatnonzero(~results.is_settled).tolist():
                    row, column = divmod(job, len(part.places))
                    found = (
                        dict.fromkeys(values, np.nan) if equip else self._in_epanet(part, column, sizes.of_rows(row))
                    )
                    for key, own in values.items():
                        own[row, column] = found.get(key, 0.0)  # no bound applies to the others
                yield Solved(problem, part, rows, sizes, values, results)

    def _in_epanet(self, part: _Part, column: int, sizes: Sizes) -> dict:
        if not self.problem.applies(part.scenarios[column], sizes.is_laid):
            return {}
        self.unsettled += 1
        return values_in_epanet(part.simulations[column], sizes)


@in_workspace
def _warm_up(problem: Problem) -> None:
    """Read the model and load the kernel, so that no run is charged for that."""
    family, _, places = next(families(problem).of([0]))
    family.solver.solve(family.jobs(pipes_of(problem, problem.sizes(problem.uniform_design(0))), places[:0]))


def _jobs_at_once(problem: Problem) -> int:
    return max(2 * DOUBLE_LANES, _VALUES_AT_ONCE // len(problem.full_network.link_ids))


def _parts(problem: Problem, members: Iterable[tuple[Family, np.ndarray, np.ndarray]]) -> list[_Part]:
    most = _jobs_at_once(problem)
    return [
        _Part(family, columns[first : first + most], places[first : first + most])
        for family, columns, places in members
        for first in range(0, len(places), most)
    ]


def _parts_of(problem: Problem, scenarios: Sequence[int] | None) -> list[_Part]:
    return _parts(problem, families(problem).of(scenarios)) if scenarios else _all_parts(problem)


@in_workspace
def _all_parts(problem: Problem) -> list[_Part]:
    return _parts_of(problem, range(len(problem.scenarios)))
