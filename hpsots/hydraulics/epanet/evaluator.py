"""EPANET as an evaluator: slower than the batch solver, but it solves any model."""

import numpy as np

from hpsots.hydraulics.epanet.attempt import Attempt, Unsolved
from hpsots.hydraulics.epanet.engine import Sizes
from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.evaluation import Evaluation, Extremes, Traits, checked_designs
from hpsots.model.network import pipe_areas_m2
from hpsots.model.problem import Problem

_VALUES_AT_ONCE = 2_000_000


class Envelope:
    """The extremes of one attempt so far. Velocities are read only in cases that limit them, and are 0 elsewhere."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._network = attempt.engine.network
        self._limits_velocity = np.isfinite(attempt.case.max_velocity_m_s).any()
        self._lowest = np.full(self._network.junction_count, np.inf)
        self._highest = -self._lowest
        self._top_flows = np.zeros(self._network.pipe_count)

    def add_step(self) -> np.ndarray:
        """Return the step's heads."""
        heads = self._attempt.heads_m()
        np.minimum(self._lowest, heads[: len(self._lowest)], out=self._lowest)
        np.maximum(self._highest, heads[: len(self._highest)], out=self._highest)
        if self._limits_velocity:
            flows = np.abs(self._attempt.flows_m3_s()[: len(self._top_flows)])
            np.maximum(self._top_flows, flows, out=self._top_flows)
        return heads

    def extremes(self) -> Extremes:
        """Of one design in one case, and so without those two axes."""
        elevations = self._network.elevations_m
        areas = pipe_areas_m2(self._attempt.sizes.diameters_mm)
        return Extremes(self._lowest - elevations, self._highest - elevations, self._top_flows / areas)


class EpanetEvaluator:
    """Solves each design from a fresh start, so no result depends on the one before."""

    traits = Traits(name="epanet", description="EPANET", error_m=0.0, solve_cost=15, lanes=1)

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._simulations = simulations(problem)

    def evaluate(self, designs: np.ndarray) -> Evaluation:
        """In parts, so that the extremes of many designs and cases need not be held at once."""
        at_once = max(1, _VALUES_AT_ONCE // (self.problem.pipe_count * len(self.problem.cases)))
        parts = [
            self.extremes(designs[start : start + at_once]).evaluation(self.problem)
            for start in range(0, max(1, len(designs)), at_once)
        ]
        return Evaluation(*map(np.concatenate, zip(*parts, strict=True)))

    def extremes(self, designs: np.ndarray) -> Extremes:
        """Velocities are 0 in the cases that do not limit them."""
        designs = checked_designs(self.problem, designs)
        return self.extremes_of(self.problem.diameters_mm(designs), self.problem.roughness(designs))

    def extremes_of(self, diameters_mm: np.ndarray, roughness: np.ndarray) -> Extremes:
        """For rows of any diameters."""
        extremes = Extremes.unsolved(self.problem, len(diameters_mm))
        for case, simulation in enumerate(self._simulations):
            for row in range(len(diameters_mm)):
                try:
                    extremes.put(row, case, simulation.run(Sizes(diameters_mm[row], roughness[row]), _extremes))
                except Unsolved:
                    continue
        return extremes


def _extremes(attempt: Attempt) -> Extremes:
    envelope = Envelope(attempt)
    for _ in attempt:
        envelope.add_step()
    return envelope.extremes()
