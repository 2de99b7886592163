"""The split-pipe relaxation of a problem, and its designs with their true hydraulics."""

import math
import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.linearised.snapshots import Lineariser, Snapshot
from hpsots.model.limits import TOLERANCE
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.split.parameters import SplitParameters
from hpsots.search.flow.split.step import StepSolver
from hpsots.search.flow.working_set import WorkingSet
from hpsots.search.ledger import Ledger
from hpsots.search.programs import Basis


@dataclass(frozen=True)
class SplitDesign:
    """A position on its hull for each pipe, and what EPANET makes of that."""

    positions: np.ndarray
    cost: float
    snapshots: list[Snapshot]  # of the working set; none if EPANET could not solve it
    peak_flows: np.ndarray  # per pipe, in m³/s
    shortfalls_m: np.ndarray  # (2, junctions): below the minimum and above the maximum pressure, at worst
    other_misses: dict[str, np.ndarray]  # the same for other kinds of limit: by key, per element
    # A descent fills in the rest, from its linear programs.
    merit: float = math.inf  # see merit.py
    basis: Basis | None = None  # so that a later program near this design starts warm
    loss_duals: np.ndarray | None = None  # see Step

    @property
    def is_solved(self) -> bool:
        """If not, its shortfalls are 0 and mean nothing."""
        return bool(self.snapshots)

    @property
    def feasible(self) -> bool:
        """As a split-pipe design; rounding it may still break a limit."""
        return self.is_solved and all(misses.max(initial=0) <= TOLERANCE for misses in self.all_misses)

    @property
    def all_misses(self) -> list[np.ndarray]:
        """Of pressure limits, and of each other kind."""
        return [self.shortfalls_m, *self.other_misses.values()]

    @cached_property
    def pipe_flows(self) -> np.ndarray:
        """(snapshots, pipes), in m³/s. Copy it before changing it."""
        return np.array([snapshot.flows[: len(self.positions)] for snapshot in self.snapshots])

    @cached_property
    def rounded_key(self) -> int:
        """The same for all split designs that round up to the same design."""
        return zlib.crc32(np.ceil(self.positions).astype(np.int8).tobytes())


class Relaxation:
    """What the parts of the split-pipe search share: the hull, the true hydraulics, and the linear programs."""

    def __init__(self, problem: Problem, ledger: Ledger, parameters: SplitParameters) -> None:
        self.hull = SizeHull(problem)
        self.problem = self.hull.problem
        self.ledger = ledger
        self.parameters = parameters
        self.working_set = WorkingSet(problem, parameters.snapshots.added_at_once)
        self.steps = StepSolver(self.hull, ledger, parameters.step)
        self.lowest = np.zeros(problem.pipe_count)  # the bounds on positions
        self.highest = self.hull.top.astype(float)
        self._simulations = simulations(self.problem)
        self.has_working_tanks = any(simulation.stores_water for simulation in self._simulations)
        affordable = parameters.snapshots.pipe_rows // (problem.pipe_count * len(self.working_set.scenarios))
        self._snapshots_per_case = int(np.clip(affordable, 1, parameters.snapshots.max_per_case))
        self._vertices = self.hull.at_every_vertex()
        self._linearisers: dict[int, Lineariser] = {}

    def solve(self, positions: np.ndarray) -> SplitDesign:
        """Simulate the working set in EPANET, as one evaluation. A new best with no split pipe goes to the ledger."""
        hull = self.hull
        self.ledger.check_budget()
        sizes = hull.equivalent_pipes(positions)
        scenarios = [
            at for at in self.working_set.scenarios if self.problem.applies(self.problem.scenarios[at], sizes.is_laid)
        ]
        cases = [self._lineariser(at).linearise(sizes) for at in scenarios]
        self.ledger.count_evaluation()
        is_solved = all(case.solved for case in cases)
        snapshots = [snapshot for case in cases for snapshot in case.snapshots] if is_solved else []

        shortfalls = np.zeros((2, self.problem.network.junction_count))
        other_misses: dict[str, np.ndarray] = {}
        for snapshot in snapshots:
            shortfalls = np.maximum(shortfalls, -np.array([snapshot.slack_below, snapshot.slack_above]))
            for key, limit in snapshot.other_limits.items():
                other_misses[key] = np.maximum(other_misses.get(key, 0), -limit.slacks)
        peak_flows = np.max([case.peak_flows for case in cases], axis=0)
        design = SplitDesign(positions, hull.cost(positions), snapshots, peak_flows, shortfalls, other_misses)

        if design.feasible and design.cost < self.ledger.best_cost and np.array_equal(positions, np.rint(positions)):
            self.ledger.evaluate(hull.design(positions)[None])
        return design

    def ceilings(self, design: SplitDesign) -> np.ndarray:
        """Per pipe, the highest position that breaks no minimum of its own, such as one of velocity, at these flows."""
        ceilings = self.highest
        for snapshot in design.snapshots:
            for limit in snapshot.other_limits.values():
                if limit.holds_with is not None:
                    holding = np.logical_and.accumulate(limit.holds_with).sum(axis=0)
                    ceilings = -self.hull.tied(-np.minimum(ceilings, np.maximum(holding - 1, 0)))
        return ceilings

    def screen(self, positions: np.ndarray) -> bool:
        """Simulate all other scenarios, as one evaluation, and admit the worst. Return whether the working set grew."""
        others = self.working_set.others
        if not others:
            return False
        self.ledger.check_budget()
        sizes = Sizes(*(values[None] for values in self.hull.equivalent_pipes(positions)))
        extremes = EpanetEvaluator(self.problem).extremes_of(sizes, others)
        self.ledger.count_evaluation()
        least = np.zeros(len(self.problem.scenarios))
        least[others] = [slacks.min(initial=np.inf) for slacks in extremes.slacks_by_scenario()]
        return self.working_set.admit(least + self.parameters.snapshots.ignored_miss)

    def _lineariser(self, scenario: int) -> Lineariser:
        if scenario not in self._linearisers:
            self._linearisers[scenario] = Lineariser(
                self._simulations[scenario], self._snapshots_per_case, self._vertices
            )
        return self._linearisers[scenario]
