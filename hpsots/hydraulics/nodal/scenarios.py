"""Turn scenarios and sizes into jobs for the nodal solver."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.codes import Time
from hpsots.hydraulics.epanet.edits import Edits
from hpsots.hydraulics.epanet.simulation import Simulation, simulations
from hpsots.hydraulics.nodal.arrays import JOB, NONE, Jobs
from hpsots.hydraulics.nodal.reading import read_model
from hpsots.hydraulics.nodal.solver import Solver
from hpsots.hydraulics.pipe_laws import pipe_law
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.model.workspace import in_workspace

_LEAST_TO_WARM = 4  # snapshots; fewer save less than their start takes
_NO_FLOWS, _NO_STATUSES = np.empty((0, 0)), np.empty((0, 0), np.int8)


class Pipes(NamedTuple):
    """Pipes are those of some designs, as `Jobs` takes them."""

    laws: np.ndarray
    areas: np.ndarray
    variants: tuple = ()  # the Variants of the designs' equipment, if that is not the model's own
    most_steps: int = 0  # of each job


def pipes_of(problem: Problem, sizes: Sizes) -> Pipes:
    """Return the pipes of one row of any sizes, or of several."""
    diameters, roughness = np.atleast_2d(sizes.diameters_mm, sizes.roughness)
    viscosity = simulations(problem)[0].engine.viscosity_ft2_s
    law = np.array(pipe_law(problem.full_network, viscosity, diameters.T, roughness.T), np.float32)
    areas = np.atleast_2d(sizes.areas_m2 * sizes.is_laid)
    return Pipes(np.ascontiguousarray(law.transpose(2, 0, 1)[:, None]), areas)


class Family:
    """A Family is the scenarios that share a model, and so a solver. All are snapshots, or all run over time.

    A *place* is the position of a scenario in the family.

    Attributes:
        is_steady: Whether they are snapshots.
        templates: The job of each place, without a design.
    """

    def __init__(self, problem: Problem, opened: Sequence[Simulation]) -> None:
        self.simulations = opened
        self.is_steady = not opened[0].end
        edits = _edits_of(opened[0])
        if edits not in _solvers(problem):
            read = read_model(problem.full_network, edits)
            _solvers(problem)[edits] = Solver(problem.full_network, read), read.demand_multiplier
        self.solver, own_multiplier = _solvers(problem)[edits]
        extras: list[tuple[int, float]] = []
        closed: list[int] = []
        rows = []
        for simulation in opened:
            scenario = simulation.scenario
            seconds = scenario.at_seconds or 0
            pattern_start = simulation.engine.times[Time.PATTERN_START] + seconds * scenario.is_steady
            times = pattern_start, 0 if scenario.is_steady else seconds, simulation.end
            ranges = len(extras), len(extras) + len(scenario.extra_demands_m3_s), len(closed)
            extras += scenario.extra_demands_m3_s.items()
            closed += scenario.closed
            rows.append((0, NONE, 0, *times, *ranges, len(closed), own_multiplier * scenario.demand_multiplier))
        self.templates = np.array(rows, JOB)
        self._extra_junctions = np.array([junction for junction, _ in extras], int)
        self._extra_demands = np.array([flow for _, flow in extras], float)
        self._closed = np.array(closed, int)

    def jobs(self, pipes: Pipes, places: np.ndarray) -> Jobs:
        """Return a job for each design in each of these places, design by design. The caller may change them."""
        designs, own = np.divmod(np.arange(len(pipes.laws) * len(places)), max(1, len(places)))
        jobs = self.templates.take(places[own])
        jobs["design"], jobs["most_steps"] = designs, pipes.most_steps
        changes = self._extra_junctions, self._extra_demands.copy(), self._closed
        return Jobs(
            jobs, pipes.laws, pipes.areas, *changes, _NO_FLOWS, _NO_STATUSES, pipes.variants or self.solver.as_it_is
        )

    def paired_jobs(self, pipes: Pipes, designs: np.ndarray, places: np.ndarray) -> Jobs:
        """Return a job for each of these rows of `pipes`, in the place that stands beside it."""
        jobs = self.jobs(Pipes(pipes.laws[:1], pipes.areas[:1]), places)
        jobs.jobs["design"] = designs
        return jobs._replace(laws=pipes.laws, areas=pipes.areas)

    def warm_jobs(self, pipes: Pipes, places: np.ndarray) -> Jobs:
        """Do as `jobs` does, but start several snapshots from their design's first, without its fire or burst.

        They differ from that only nearby, so they take a third of the trials.
        """
        jobs = self.jobs(pipes, places)
        if len(places) < _LEAST_TO_WARM or not self.is_steady:
            return jobs
        first = self.jobs(pipes, places[:1])
        first.jobs["end_extra"] = first.jobs["end_closed"] = 0
        results, start = self.solver.solve(first)
        designs = jobs.jobs["design"]
        jobs.jobs["start"] = np.where(results.is_settled[designs], designs, NONE)
        return jobs._replace(start_flows=start.flows, start_statuses=start.statuses)


class Families:
    """Families sort some simulations of a problem's network, each into its Family."""

    def __init__(self, problem: Problem, opened: Sequence[Simulation]) -> None:
        members: dict[tuple, list[int]] = {}
        for at, simulation in enumerate(opened):
            projects_levels = simulation.projects_levels and simulation.is_steady_model
            members.setdefault((_edits_of(simulation), not simulation.end, projects_levels), []).append(at)
        self._families = [Family(problem, [opened[at] for at in own]) for own in members.values()]
        self._family_of, self._place_of = np.empty((2, len(opened)), int)
        for number, own in enumerate(members.values()):
            self._family_of[own] = number
            self._place_of[own] = range(len(own))

    def of(self, positions: Sequence[int] | np.ndarray) -> Iterator[tuple[Family, np.ndarray, np.ndarray]]:
        """Yield each family that has some of these simulations, with their rows in `positions` and their places."""
        numbers, places = self._family_of.take(positions), self._place_of.take(positions)
        for number in np.unique(numbers).tolist():
            rows = np.flatnonzero(numbers == number)
            yield self._families[number], rows, places[rows]


@in_workspace
def families(problem: Problem) -> Families:
    """Return the families of a problem's own scenarios."""
    return Families(problem, simulations(problem))


def _edits_of(simulation: Simulation) -> Edits:
    """Return the edits that need a model of their own. The solver can shut any link for good without one."""
    return simulation.engine.edits._replace(shut=())


@in_workspace
def _solvers(_problem: Problem) -> dict[Edits, tuple[Solver, float]]:
    """Return the solvers that are made so far, each with its model's own demand multiplier."""
    return {}
