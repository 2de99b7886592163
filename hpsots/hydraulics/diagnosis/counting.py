"""Find which deficiencies a design has: with the nodal solver, or from what EPANET has found."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.diagnosis.verification import Finding, Verification, verify_scenario
from hpsots.hydraulics.epanet.simulation import most_patient_tries, simulations
from hpsots.hydraulics.nodal.evaluator import NodalEvaluator
from hpsots.hydraulics.system.evaluator import SystemEvaluator
from hpsots.model.constraints import CONSTRAINTS, TOLERANCE
from hpsots.model.constraints.kind import AMPLE
from hpsots.model.deficiencies import Deficiencies, Slacks, whole_if_possible, with_events_left_out
from hpsots.model.network import LEAST_PIPE_MM, NO_PIPE_MM
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes


class DeficiencyCounter:
    """A DeficiencyCounter serves one problem under one demand.

    Attributes:
        problem: That problem, with a further scenario for each case of fires or bursts, which has none.
        without_events: The positions of its scenarios that have no fire or burst.
    """

    def __init__(self, problem: Problem, excused: Mapping[str, np.ndarray] | None = None) -> None:
        self.problem = with_events_left_out(problem)
        self._further = range(len(problem.scenarios), len(self.problem.scenarios))
        self.without_events = [at for at, scenario in enumerate(self.problem.scenarios) if not scenario.detail]
        excused = excused or {self.problem.scenarios[at].name: self._missing_already(at) for at in self._further}
        self.deficiencies = Deficiencies(self.problem, excused)
        self._system_evaluator = SystemEvaluator(self.problem) if problem.system_keys else None

    def as_built(self, built: Problem) -> "DeficiencyCounter":
        """Return the counter of the model that a design's works make. It excuses the same junctions."""
        if built.network is self.problem.network:
            return self
        added = built.network.junction_count - self.problem.network.junction_count
        return DeficiencyCounter(
            built, {case: np.pad(own, (0, added)) for case, own in self.deficiencies.excused.items()}
        )

    def _missing_already(self, position: int) -> np.ndarray:
        """Return whether each junction misses a limit in the existing model. If that is unsolved, none is excused."""
        sizes = _existing_sizes(self.problem)
        finding = self._verify(position, sizes, in_both=False)
        return np.any([slacks < -TOLERANCE for slacks in slacks_by_key(finding, sizes).values()], axis=0)

    def _verify(self, position: int, sizes: Sizes, in_both: bool = True) -> Finding:
        tries = most_patient_tries(simulations(self.problem)[0].engine)
        return verify_scenario(self.problem, position, sizes, tries, in_both)

    def in_nodal_solver(self, sizes: Sizes, scenarios: Sequence[int] | None = None) -> Slacks:
        """Return the slacks of rows of sizes, going by all scenarios or only by these."""
        slacks = self.deficiencies.new_slacks(len(sizes.diameters_mm))
        for rows, positions, by_key in NodalEvaluator(self.problem).slacks(sizes, scenarios):
            self.deficiencies.take_in(Slacks(slacks.values[rows], slacks.scenarios[rows]), positions, by_key)
        return slacks

    def of_designs(
        self, designs: np.ndarray, scenarios: Sequence[int] | None = None, most_steps: int = 0
    ) -> tuple[Slacks, np.ndarray]:
        """Do as `in_nodal_solver` does for designs, which may be of whole systems. Return their energy costs too."""
        energy = np.zeros(len(designs))
        if not self._system_evaluator:
            return self.in_nodal_solver(self.problem.sizes(designs), scenarios), energy
        slacks = self.deficiencies.new_slacks(len(designs))
        self._system_evaluator.most_steps = most_steps
        for rows, positions, by_key, energy_costs in self._system_evaluator.slacks(designs, scenarios):
            for key in (key for key in by_key if not CONSTRAINTS[key].has_slopes):  # a count needs nothing to spare
                by_key[key][by_key[key] >= -TOLERANCE] = AMPLE
            own = Slacks(slacks.values[rows], slacks.scenarios[rows])
            self.deficiencies.take_in(own, positions, by_key)
            slacks.values[rows], slacks.scenarios[rows] = own
            energy[rows] += energy_costs
        return slacks, energy

    def count(self, verification: Verification) -> "Counted":
        """Return the deficiencies of a verified design."""
        sizes = verification.sizes
        slacks = self.deficiencies.new_slacks(1)
        further = (self._verify(at, sizes) for at in self._further)
        for finding in (*verification.findings, *further):
            by_key = {key: own[None, None] for key, own in slacks_by_key(finding, sizes).items()}
            self.deficiencies.take_in(slacks, np.array([finding.position]), by_key)
        return Counted(self, verification, slacks.is_missed[0])

    def scenarios_of(self, slacks: Slacks, wanted: np.ndarray) -> list[int]:
        """Return the scenarios that decide the deficiencies `wanted` in these slacks, and all that have no event."""
        return sorted({*self.without_events, *slacks.scenarios[:, wanted].ravel().tolist()})


class Counted(NamedTuple):
    """Counted is a verified design, with its deficiencies."""

    counter: DeficiencyCounter
    verification: Verification
    is_missed: np.ndarray  # per deficiency

    @property
    def total(self) -> float:
        """Return the weighted number of its deficiencies, as an int if it is whole."""
        return whole_if_possible(self.counter.deficiencies.total(self.is_missed))


def slacks_by_key(finding: Finding, sizes: Sizes) -> dict[str, np.ndarray]:
    """Return each constraint's slacks in a finding. They are NaN if it is unsolved, and −inf where it is cut off."""
    found = {
        key: CONSTRAINTS[key].slack(finding.solved[0].values[key], bounds, sizes)
        if finding.solved
        else np.full(len(bounds), np.nan)
        for key, bounds in finding.scenario.constraints.items()
    }
    found["min_pressure"][list(finding.cut_off)] = -np.inf
    return found


def _existing_sizes(problem: Problem) -> Sizes:
    """Return the sizes in the model. A new pipe that has no size there counts with its largest."""
    network = problem.full_network
    largest = problem.sizes(problem.uniform_design(-1))
    has_no_size = np.zeros(network.pipe_count, bool)
    has_no_size[: problem.pipe_count] = problem.is_new & ~problem.is_optional
    has_no_size &= network.diameters_mm < LEAST_PIPE_MM
    return Sizes.of(
        np.where(has_no_size, largest.diameters_mm, np.maximum(network.diameters_mm, NO_PIPE_MM)),
        np.where(has_no_size, largest.roughness, network.roughness),
    )
