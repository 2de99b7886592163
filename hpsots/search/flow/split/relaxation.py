"""The split-pipe relaxation of a problem, and its designs with their true hydraulics."""

import math
import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.linearised.snapshots import Lineariser, Snapshot
from hpsots.model.limits import TOLERANCE
from hpsots.model.problem import Problem
from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.split.parameters import SplitParameters
from hpsots.search.flow.split.step import StepSolver
from hpsots.search.ledger import Ledger
from hpsots.search.programs import Basis


@dataclass(frozen=True)
class SplitDesign:
    """A position on its hull for each pipe, and what EPANET makes of that."""

    positions: np.ndarray
    cost: float
    snapshots: list[Snapshot]  # of all cases; none if EPANET could not solve it
    peak_flows: np.ndarray  # per pipe, in m³/s
    shortfalls_m: np.ndarray  # (2, junctions): below the minimum and above the maximum pressure, at worst
    overspeed_m_s: float  # above the velocity limits, summed over pipes and snapshots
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
        return self.is_solved and max(self.shortfalls_m.max(), self.overspeed_m_s) <= TOLERANCE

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
        self.problem = problem
        self.ledger = ledger
        self.parameters = parameters
        self.hull = SizeHull(problem)
        self.steps = StepSolver(self.hull, ledger, parameters.step)
        self.lowest = np.zeros(problem.pipe_count)  # the bounds on positions
        self.highest = self.hull.top.astype(float)
        self.has_working_tanks = any(simulation.stores_water for simulation in simulations(problem))
        affordable = parameters.snapshots.pipe_rows // (problem.pipe_count * len(problem.cases))
        per_case = int(np.clip(affordable, 1, parameters.snapshots.max_per_case))
        self._linearisers = [Lineariser(simulation, per_case) for simulation in simulations(problem)]

    def solve(self, positions: np.ndarray) -> SplitDesign:
        """Simulate every case in EPANET, as one evaluation. A new best with no split pipe goes to the ledger."""
        hull = self.hull
        self.ledger.check_budget()
        diameters_mm, roughness = hull.equivalent_pipes(positions)
        cases = [lineariser.linearise(diameters_mm, roughness) for lineariser in self._linearisers]
        self.ledger.count_evaluation()
        is_solved = all(case.solved for case in cases)
        snapshots = [snapshot for case in cases for snapshot in case.snapshots] if is_solved else []

        shortfalls = np.zeros((2, self.problem.network.junction_count))
        overspeed = 0.0
        for snapshot in snapshots:
            shortfalls = np.maximum(shortfalls, -np.array([snapshot.slack_below, snapshot.slack_above]))
            speeds = np.abs(snapshot.flows[: len(positions)]) / hull.interpolate(hull.areas_m2, positions)
            overspeed += np.maximum(speeds - snapshot.max_velocity, 0).sum()
        peak_flows = np.max([case.peak_flows for case in cases], axis=0)
        design = SplitDesign(positions, hull.cost(positions), snapshots, peak_flows, shortfalls, overspeed)

        if design.feasible and design.cost < self.ledger.best_cost and np.array_equal(positions, np.rint(positions)):
            self.ledger.evaluate(hull.design(positions)[None])
        return design
