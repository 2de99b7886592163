"""The problem with split pipes, and the descent to its local optima."""

import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpsots.hydraulics.simulation import simulations
from hpsots.hydraulics.snapshots import Snapshot, Surveyor
from hpsots.problem.limits import TOLERANCE
from hpsots.problem.problem import Problem
from hpsots.search.flow.ladder import Ladder
from hpsots.search.flow.programs import Basis, Solver
from hpsots.search.flow.step import Step, linear_step
from hpsots.search.ledger import Ledger

MOST_DESCENT_STEPS = 100
_ROWS_FOR_SNAPSHOTS = 2500


@dataclass(frozen=True)
class Point:
    levels: np.ndarray
    snapshots: list[Snapshot]  # none if EPANET could not solve it
    peak_flows: np.ndarray
    cost: float
    shortfalls: np.ndarray  # (2, junctions): below the minimum and above the maximum pressure
    overspeed: float
    value: float = math.inf  # the cost, and what mending the shortfalls would add
    basis: Basis | None = None
    loss_prices: np.ndarray | None = None  # from the last step

    @property
    def feasible(self) -> bool:
        return bool(self.snapshots) and max(self.shortfalls.max(), self.overspeed) <= TOLERANCE

    @cached_property
    def shape(self) -> int:
        """The same for all points that round up to the same design."""
        return zlib.crc32(np.ceil(self.levels).astype(np.int8).tobytes())


class Relaxation:
    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self.problem, self.ledger, self.ladder = problem, ledger, Ladder(problem)
        self.solver = Solver(ledger, simplex_dual_edge_weight_strategy=1)
        most = int(np.clip(_ROWS_FOR_SNAPSHOTS // (problem.pipe_count * len(problem.cases)), 1, 4))
        self._surveyors = [Surveyor(simulation, most) for simulation in simulations(problem)]
        self.stores_water = any(simulation.stores_water for simulation in simulations(problem))
        self.free = np.zeros(problem.pipe_count), self.ladder.top.astype(float)

    def point(self, levels: np.ndarray) -> Point:
        """Solve the true hydraulics."""
        self.ledger.check_budget()
        surveys = [surveyor.survey(*self.ladder.equivalent(levels)) for surveyor in self._surveyors]
        self.ledger.count_evaluation()
        solved = all(survey.solved for survey in surveys)
        snapshots = [snapshot for survey in surveys for snapshot in survey.snapshots] if solved else []
        shortfalls, overspeed = np.zeros((2, self.problem.network.junction_count)), 0.0
        for snapshot in snapshots:
            shortfalls = np.maximum(shortfalls, -np.array([snapshot.slack_below, snapshot.slack_above]))
            speeds = np.abs(snapshot.flows[: len(levels)]) / self.ladder.at(self.ladder.areas_m2, levels)
            overspeed += np.maximum(speeds - snapshot.max_velocity, 0).sum()
        peak_flows = np.max([survey.peak_flows for survey in surveys], axis=0)
        point = Point(levels, snapshots, peak_flows, self.ladder.cost(levels), shortfalls, overspeed)
        if point.feasible and point.cost < self.ledger.best_cost and np.array_equal(levels, np.rint(levels)):
            self.ledger.evaluate(self.ladder.design(levels)[None])
        return point

    def value(self, point: Point, step: Step) -> float:
        """Shortfalls at the prices that the step found, and at a share of the usual price where it found none."""
        if not point.snapshots:
            return math.inf
        priced = step.prices[step.prices > 0]
        scale = self.ladder.scale(point.cost)
        usual = np.median(priced) if priced.size else 0.01 * scale
        # Beyond a few centimetres the prices no longer hold.
        mending = (1.2 * step.prices + usual * (0.1 + point.shortfalls)) * point.shortfalls
        return point.cost + float(mending.sum()) + 20 * point.overspeed * scale / len(point.levels)

    def descend(
        self, point: Point, tolerance: float, give_up_above: float = math.inf, most_steps: int = MOST_DESCENT_STEPS
    ) -> Point:
        """Sequential linear programming in a trust region."""
        (low, high), radius = self.free, 0.5
        for _ in range(most_steps if point.snapshots else 0):
            reach = 8 * radius
            near = np.maximum(low, point.levels - reach), np.minimum(high, point.levels + reach)
            step = linear_step(self.solver, self.ladder, point.levels, point.snapshots, radius, near)
            if step is None:
                break
            point = replace(point, value=self.value(point, step), basis=self.solver.basis, loss_prices=step.loss_prices)
            hope = point.value - step.value
            if abs(hope) < tolerance * point.cost or step.value - max(point.cost - step.value, 0) > give_up_above:
                break
            trial = self.point(step.levels)
            value = self.value(trial, step)
            gain = point.value - value
            if gain > 0:
                point = replace(trial, value=value, basis=self.solver.basis)
            if gain < 0.25 * hope or gain <= 0:
                radius *= 0.4
                if radius < 1e-3:
                    break
            elif gain > 0.75 * hope:
                radius = min(2 * radius, 1.0)
        return point
