"""Evaluate whole systems, each in the model that its works make, and price their energy."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from hpsots.files.works.built import Built, as_built, owners_in
from hpsots.hydraulics.epanet.attempt import Attempt, Unsolved
from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.hydraulics.epanet.pumping import PumpMeter
from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.evaluation import AnyEvaluation, Extremes, SystemEvaluation, checked_designs
from hpsots.hydraulics.nodal.arrays import Steps
from hpsots.hydraulics.nodal.evaluator import NodalEvaluator, Solved
from hpsots.hydraulics.nodal.scenarios import Pipes, families, pipes_of
from hpsots.hydraulics.nodal.solver import Solver
from hpsots.hydraulics.system.templates import Templates
from hpsots.hydraulics.system.variants import VariantMaker
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.problem import Problem
from hpsots.model.workspace import in_workspace

_HOURS_PER_DAY = 24  # the solver counts a snapshot for an hour
_LOGGED_AT_ONCE = 32  # designs, each of which has a row of results in every scenario


class SystemEvaluator:
    """A SystemEvaluator solves designs with the nodal solver or, if `in_epanet`, with EPANET.

    Attributes:
        unsettled: The number of designs that did not settle in the nodal solver, and were left to EPANET.
        most_steps: That of the nodal solver's jobs, which says when it gives a simulation up; 0 for never.
    """

    def __init__(self, problem: Problem, in_epanet: bool = False) -> None:
        self.problem = problem
        self.traits = EpanetEvaluator.traits if in_epanet else NodalEvaluator.traits
        self.unsettled = 0
        self.most_steps = 0
        self._templates = Templates(problem)
        if not in_epanet:
            for template, _, _ in self._templates.of(problem.uniform_design(-1)[None]):
                NodalEvaluator(template)  # now, so that no run is charged for loading the kernel

    def evaluate(self, designs: np.ndarray) -> SystemEvaluation:
        """Evaluate designs in every scenario."""
        designs = checked_designs(self.problem, designs)
        violations, slacks, energy = self.by_scenario(designs)
        for row in np.flatnonzero(np.isinf(violations).any(axis=1) & (not self.traits.is_exact)):
            self.unsettled += 1
            violations[row], slacks[row], energy[row] = self._in_epanet(as_built(self.problem, designs[row]), None)
        return SystemEvaluation(violations.sum(axis=1), slacks.min(axis=1), energy)

    def by_scenario(self, designs: np.ndarray, scenarios: Sequence[int] | None = None) -> SystemEvaluation:
        """Return violations and slacks as (designs, these scenarios or all). What does not settle stays unsolved."""
        violations, slacks = np.empty((2, len(designs), len(scenarios or self.problem.scenarios)))
        energy = np.zeros(len(designs))
        if self.traits.is_exact:
            for row, design in enumerate(designs):
                violations[row], slacks[row], energy[row] = self._in_epanet(as_built(self.problem, design), scenarios)
            return SystemEvaluation(violations, slacks, energy)
        for rows, solved in self._solve(designs, scenarios):
            at = rows[:, None], solved.part.columns
            violations[at], slacks[at] = solved.evaluation()
            energy[rows] += _energy_costs(solved)
        return SystemEvaluation(violations, slacks, energy)

    def slacks(
        self, designs: np.ndarray, scenarios: Sequence[int] | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray, dict[str, np.ndarray], np.ndarray]]:
        """Yield some rows, some scenarios, their slacks by the nodal solver, and what they add to the energy cost.

        The slacks are as `Solved.slacks`, for the problem's own elements. Each has the least of its pieces'.
        """
        positions = np.array(scenarios or range(len(self.problem.scenarios)))
        for rows, solved in self._solve(designs, scenarios):
            own = {
                key: self._of_own(solved.problem, key, values, np.minimum) for key, values in solved.slacks().items()
            }
            yield rows, positions[solved.part.columns], own, _energy_costs(solved)

    def steps(
        self, designs: np.ndarray, scenarios: Sequence[int] | None = None
    ) -> Iterator[tuple[Problem, np.ndarray, np.ndarray, Steps]]:
        """Yield a template, and some time steps in it by the nodal solver, with the row and the scenario of each."""
        positions = np.array(scenarios or range(len(self.problem.scenarios)))
        for first in range(0, len(designs), _LOGGED_AT_ONCE):
            some = designs[first : first + _LOGGED_AT_ONCE]
            for template, rows, sizes in self._templates.of(some):
                for family, columns, places in families(template).of(positions):
                    pipes = self._equip(template, some[rows], pipes_of(template, sizes), family.solver, slice(None))
                    jobs = family.jobs(pipes, places)
                    for steps in family.solver.steps(jobs, family.solver.new_solution(len(jobs.jobs))):
                        row, column = np.divmod(steps.jobs, len(places))
                        yield template, first + rows[row], positions[columns[column]], steps

    def extremes(self, designs: np.ndarray, scenarios: Sequence[int] | None = None) -> Extremes:
        """Return the extremes of the problem's own elements. A pipe in two pieces has those of the worse."""
        designs = checked_designs(self.problem, designs)
        extremes = Extremes(self.problem, self.problem.sizes(designs), scenarios)
        for row, design in enumerate(designs):
            built = as_built(self.problem, design)
            evaluator = (EpanetEvaluator if self.traits.is_exact else NodalEvaluator)(built.problem)
            for key, values in evaluator.extremes(built.design[None], scenarios).values.items():
                extremes.values[key][row] = self._of_own(built.problem, key, values[0], CONSTRAINTS[key].worse)
        return extremes

    def _of_own(self, built: Problem, key: str, values: np.ndarray, worse: np.ufunc) -> np.ndarray:
        """Return values of a built problem's elements as those of the problem's own. Added junctions are left out."""
        element = CONSTRAINTS[key].element
        if built is self.problem or element == "tank":
            return values
        if element == "junction":
            return values[..., : self.problem.network.junction_count]
        owners = owners_in(self.problem, built)[element]
        own = values[..., np.unique(owners, return_index=True)[1]]
        with np.errstate(invalid="ignore"):
            worse.at(own.T, owners, values.T)
        return own

    def _solve(self, designs: np.ndarray, scenarios: Sequence[int] | None) -> Iterator[tuple[np.ndarray, Solved]]:
        wanted = ["energy_kwh"] if self.problem.energy else []
        for template, rows, sizes in self._templates.of(designs):
            equip = partial(self._equip, template, designs[rows])
            for solved in NodalEvaluator(template).solve(sizes, scenarios, equip, wanted):
                yield rows[solved.rows], solved

    def _equip(self, template: Problem, designs: np.ndarray, pipes: Pipes, solver: Solver, rows: slice) -> Pipes:
        makers, varied = _makers(template), self._templates.varied
        if varied and solver not in makers:
            makers[solver] = VariantMaker(self.problem.network, template, solver.model, varied)
        return pipes._replace(
            variants=tuple(makers[solver].of(designs[rows])) if varied else (), most_steps=self.most_steps
        )

    def _in_epanet(self, built: Built, scenarios: Sequence[int] | None) -> tuple[np.ndarray, np.ndarray, float]:
        """Return one design's violation and slack in each scenario, and its energy cost."""
        problem = built.problem
        all_slacks = [
            own[0] for own in EpanetEvaluator(problem).extremes(built.design[None], scenarios).slacks_by_scenario()
        ]
        violations = np.array([-slacks[slacks < 0].sum() for slacks in all_slacks])
        least = np.array([slacks.min(initial=np.inf) for slacks in all_slacks])
        if not (problem.energy and problem.network.pumps):
            return violations, least, 0.0
        try:
            return (
                violations,
                least,
                simulations(problem)[problem.operating_scenario].run(built.sizes, partial(_energy_cost, problem)),
            )
        except Unsolved:
            return violations + np.inf, least - np.inf, 0.0


def _energy_cost(problem: Problem, attempt: Attempt) -> float:
    assert problem.energy
    meter = PumpMeter(attempt)
    for seconds in attempt:
        meter.add(seconds, attempt.heads_m(), attempt.link_states())
    pumping = meter.totals()
    return float(problem.energy.worth(problem.network, pumping.kwh, pumping.costs_by_tariff).sum())


def _energy_costs(solved: Solved) -> np.ndarray:
    """Return each row's energy cost, or 0 if the scenario in which that counts is not among those solved."""
    problem, scenarios, results = solved.problem, solved.part.scenarios, solved.results
    costs = np.zeros(len(solved.sizes.diameters_mm))
    for column, scenario in enumerate(scenarios):
        if problem.energy and scenario is problem.scenarios[problem.operating_scenario]:
            jobs = slice(column, None, len(scenarios))
            worth = problem.energy.worth(problem.network, results.energy_kwh[jobs], results.energy_costs[jobs])
            hours = _HOURS_PER_DAY if solved.part.family.is_steady else 1
            costs = np.where(results.is_settled[jobs], hours * worth.sum(axis=1), 0)
    return costs


def energy_costs_in(problem: Problem, designs: np.ndarray, evaluation: AnyEvaluation) -> np.ndarray:
    """Return the energy costs of evaluated designs. They are solved anew if a caller's own evaluator gives none."""
    if isinstance(evaluation, SystemEvaluation):
        return evaluation.energy_cost
    if not problem.energy:
        return np.zeros(len(designs))
    return SystemEvaluator(problem).evaluate(designs).energy_cost


@in_workspace
def _makers(_template: Problem) -> dict[Solver, VariantMaker]:
    return {}
