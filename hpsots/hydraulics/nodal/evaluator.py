"""Evaluate designs of any model with the nodal solver."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from hpsots.files.other_assets import with_other_assets_built
from hpsots.hydraulics.epanet.evaluator import values_in_epanet
from hpsots.hydraulics.epanet.simulation import Simulation
from hpsots.hydraulics.evaluation import Evaluation, Extremes, Traits, checked_designs
from hpsots.hydraulics.nodal.measures import measure
from hpsots.hydraulics.nodal.scenarios import Families, Family, families, pipes_of
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import AMPLE
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.model.workspace import in_workspace
from hpsots.native.lanes import DOUBLE_LANES

_VALUES_AT_ONCE = 150_000  # jobs times links in one call of the solver, so that its results stay in the cache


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
        self.counts = {key: len(bounds) for one in self.scenarios for key, bounds in one.constraints.items()}

    @cached_property
    def stated(self) -> dict[str, np.ndarray]:
        """Return the bounds of each kind of constraint, as (scenarios, elements)."""
        return {key: np.array([one.bounds(key, count) for one in self.scenarios]) for key, count in self.counts.items()}

    def slacks(self, values: dict[str, np.ndarray], sizes: Sizes) -> dict[str, np.ndarray]:
        """Return the slacks of these measures, as (rows, scenarios, elements)."""
        per_scenario = Sizes(*(own[:, None] for own in sizes))
        return {key: CONSTRAINTS[key].slack(values[key], stated, per_scenario) for key, stated in self.stated.items()}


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
        designs = checked_designs(self.problem, designs)
        violations, least = np.empty((2, len(designs)))
        for model, members in self._by_model(designs):
            by_scenario = self._by_scenario(model, self.problem.sizes(designs[members]), None)
            violations[members], least[members] = by_scenario.violation.sum(axis=1), by_scenario.slack.min(axis=1)
        return Evaluation(violations, least)

    def by_scenario(self, sizes: Sizes, scenarios: Sequence[int] | None = None) -> Evaluation:
        """Evaluate rows of any sizes in each scenario, or in each of these. The arrays are (rows, scenarios)."""
        return self._by_scenario(self.problem, sizes, scenarios)

    def _by_scenario(self, model: Problem, all_sizes: Sizes, scenarios: Sequence[int] | None) -> Evaluation:
        violations, least = np.empty((2, len(all_sizes.diameters_mm), len(scenarios or model.scenarios)))
        for part, rows, sizes, values in self._solve(model, all_sizes, _parts_of(model, scenarios)):
            violations[rows, part.columns], least[rows, part.columns] = _score(model, part, sizes, values)
        return Evaluation(violations, least)

    def slacks(
        self, sizes: Sizes, scenarios: Sequence[int] | None = None
    ) -> Iterator[tuple[slice, np.ndarray, dict[str, np.ndarray]]]:
        """Yield some rows of any sizes, some scenarios, and each constraint's slacks as (rows, scenarios, elements).

        They are NaN where a scenario is not solved, and infinite where it does not apply.
        """
        problem = self.problem
        positions = np.array(scenarios or range(len(problem.scenarios)))
        for part, rows, own_sizes, values in self._solve(problem, sizes, _parts_of(problem, scenarios)):
            slacks = part.slacks(values, own_sizes)
            for column, scenario in enumerate(part.scenarios):
                if scenario.may_lapse:
                    lapses = [not problem.applies(scenario, is_laid) for is_laid in own_sizes.is_laid]
                    for own in slacks.values():
                        own[lapses, column] = np.inf
            yield rows, positions[part.columns], slacks

    def extremes(self, designs: np.ndarray, scenarios: Sequence[int] | None = None) -> Extremes:
        """Return the designs' extremes in all scenarios, or only in these."""
        designs = checked_designs(self.problem, designs)
        return self._extremes(self.problem.sizes(designs), self._by_model(designs), scenarios)

    def extremes_of(self, sizes: Sizes, scenarios: Sequence[int] | None = None) -> Extremes:
        """Return the extremes of rows of any sizes, whether or not they are on the price list."""
        return self._extremes(sizes, [(self.problem, np.arange(len(sizes.diameters_mm)))], scenarios)

    def values_in(self, opened: Sequence[Simulation], sizes: Sizes) -> list[dict[str, np.ndarray]]:
        """Return one design's deciding values in any simulations of the network. They are NaN if it is unsolved."""
        parts = _parts(self.problem, Families(self.problem, opened).of(np.arange(len(opened))))
        found = {
            column: {key: values[key][0, at] for key in scenario.constraints}
            for part, _, _, values in self._solve(self.problem, sizes.of_rows(None), parts)
            for at, (column, scenario) in enumerate(zip(part.columns.tolist(), part.scenarios, strict=True))
        }
        return [found[column] for column in range(len(opened))]

    def _extremes(
        self, sizes: Sizes, models: Iterable[tuple[Problem, np.ndarray]], scenarios: Sequence[int] | None
    ) -> Extremes:
        extremes = Extremes(self.problem, sizes, scenarios)
        for model, members in models:
            for part, rows, _, values in self._solve(model, sizes.of_rows(members), _parts_of(model, scenarios)):
                for key, own in values.items():
                    extremes.values[key][members[rows, None], part.columns] = own
        extremes.fill_lapsed()
        return extremes

    def _by_model(self, designs: np.ndarray) -> Iterator[tuple[Problem, np.ndarray]]:
        """Yield each model that the designs' other assets make, with the rows of the designs that make it."""
        problem = self.problem
        if not problem.other_assets:
            yield problem, np.arange(len(designs))
            return
        _, firsts, models = np.unique(designs[:, problem.pipe_count :], axis=0, return_index=True, return_inverse=True)
        for model, first in enumerate(firsts):
            yield with_other_assets_built(problem, designs[first]), np.flatnonzero(models == model)

    def _solve(
        self, model: Problem, all_sizes: Sizes, parts: list[_Part]
    ) -> Iterator[tuple[_Part, slice, Sizes, dict[str, np.ndarray]]]:
        """Yield a part, some rows, their sizes, and each constraint's measures as (rows, scenarios, elements)."""
        at_once = max(1, _jobs_at_once(model) // max((len(part.places) for part in parts), default=1))
        if any(not part.family.is_steady for part in parts):  # a long simulation should not run in one lane alone
            at_once = max(at_once, DOUBLE_LANES)
        for first in range(0, len(all_sizes.diameters_mm), at_once):
            rows = slice(first, first + at_once)
            sizes = all_sizes.of_rows(rows)
            pipes = pipes_of(model, sizes)
            for part in parts:
                flat, is_settled = measure(part.family, part.family.warm_jobs(pipes, part.places), sizes, part.counts)
                values = {key: own.reshape(len(pipes.laws), len(part.places), -1) for key, own in flat.items()}
                for job in np.flatnonzero(~is_settled).tolist():
                    row, column = divmod(job, len(part.places))
                    self._leave_to_epanet(model, part.simulations[column], sizes.of_rows(row), values, (row, column))
                yield part, rows, sizes, values

    def _leave_to_epanet(
        self, model: Problem, simulation: Simulation, sizes: Sizes, values: dict[str, np.ndarray], at: tuple[int, int]
    ) -> None:
        found: dict[str, np.ndarray] = {}
        if model.applies(simulation.scenario, sizes.is_laid):
            self.unsettled += 1
            found = values_in_epanet(simulation, sizes)
        for key, own in values.items():
            own[at] = found.get(key, 0.0)  # no bound applies to the others


@in_workspace
def _warm_up(problem: Problem) -> None:
    """Read the model and load the kernel, so that no run is charged for that."""
    family, _, places = next(families(problem).of([0]))
    family.solver.solve(family.jobs(pipes_of(problem, problem.sizes(problem.uniform_design(0))), places[:0]))


def _score(model: Problem, part: _Part, sizes: Sizes, values: dict[str, np.ndarray]) -> Evaluation:
    """Do as `Extremes.evaluation` does, for each scenario of a part."""
    shape = len(sizes.diameters_mm), len(part.places)
    violations, least = np.zeros(shape), np.full(shape, np.inf)
    for slacks in part.slacks(values, sizes).values():
        least = np.minimum(least, slacks.min(axis=-1, initial=np.inf))
        violations -= np.minimum(slacks, 0, out=slacks).sum(axis=-1)
    violations[np.isnan(least)], least[np.isnan(least)] = np.inf, -np.inf  # not even EPANET has solved these
    for column, scenario in enumerate(part.scenarios):
        if scenario.may_lapse:
            applies = [model.applies(scenario, is_laid) for is_laid in sizes.is_laid]
            violations[:, column] = np.where(applies, violations[:, column], 0)
            least[:, column] = np.where(applies, np.minimum(least[:, column], AMPLE), AMPLE)
    return Evaluation(violations, least)


def _jobs_at_once(model: Problem) -> int:
    return max(2 * DOUBLE_LANES, _VALUES_AT_ONCE // len(model.full_network.link_ids))


def _parts(model: Problem, members: Iterable[tuple[Family, np.ndarray, np.ndarray]]) -> list[_Part]:
    most = _jobs_at_once(model)
    return [
        _Part(family, columns[first : first + most], places[first : first + most])
        for family, columns, places in members
        for first in range(0, len(places), most)
    ]


def _parts_of(model: Problem, scenarios: Sequence[int] | None) -> list[_Part]:
    return _parts(model, families(model).of(scenarios)) if scenarios else _all_parts(model)


@in_workspace
def _all_parts(model: Problem) -> list[_Part]:
    return _parts_of(model, range(len(model.scenarios)))
