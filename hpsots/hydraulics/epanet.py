"""EPANET as an evaluator: slower than the batch solver, but it solves any model and has the last word."""

from collections import OrderedDict
from threading import local

import numpy as np

from hpsots.hydraulics.evaluation import Evaluation, Extremes, checked_designs
from hpsots.hydraulics.simulation import Simulation, Unsolved
from hpsots.problem.problem import Problem

_OPEN_PROBLEMS = 8
_VALUES_AT_ONCE = 2_000_000
_per_thread = local()


def simulations(problem: Problem) -> list[Simulation]:
    """One per demand case, opened once and shared by all runs on the problem."""
    opened = vars(_per_thread).setdefault("opened", OrderedDict())
    if problem.fingerprint not in opened:
        opened[problem.fingerprint] = [Simulation(problem.network, case) for case in problem.cases]
        if len(opened) > _OPEN_PROBLEMS:
            opened.popitem(last=False)
    opened.move_to_end(problem.fingerprint)
    return opened[problem.fingerprint]


def pipe_areas_m2(diameters_mm: np.ndarray) -> np.ndarray:
    return np.pi / 4e6 * diameters_mm**2


class EpanetEvaluator:
    name = "epanet"

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._simulations = simulations(problem)

    def evaluate(self, designs: np.ndarray) -> Evaluation:
        at_once = max(1, _VALUES_AT_ONCE // (self.problem.pipe_count * len(self.problem.cases)))
        parts = [
            self.extremes(designs[start : start + at_once]).evaluation(self.problem)
            for start in range(0, max(1, len(designs)), at_once)
        ]
        return Evaluation(*map(np.concatenate, zip(*parts, strict=True)))

    def extremes(self, designs: np.ndarray) -> Extremes:
        designs = checked_designs(self.problem, designs)
        return self.extremes_of(self.problem.diameters_mm(designs), self.problem.roughness(designs))

    def extremes_of(self, diameters_mm: np.ndarray, roughness: np.ndarray) -> Extremes:
        """For rows of any diameters. Velocities are read only in cases that limit them, and are 0 elsewhere."""
        network = self.problem.network
        shape = len(diameters_mm), len(self._simulations)
        lowest = np.full((*shape, network.junction_count), np.inf)
        highest, top_flow = -lowest, np.zeros((*shape, network.pipe_count))
        for case, simulation in enumerate(self._simulations):
            limits_velocity = np.isfinite(simulation.case.max_velocity_m_s).any()
            for row in range(len(diameters_mm)):
                low, high, top = lowest[row, case], highest[row, case], top_flow[row, case]
                simulation.resize(diameters_mm[row], roughness[row])
                try:
                    for _ in simulation.moments():
                        heads = simulation.heads_m()[: len(low)]
                        np.minimum(low, heads, out=low)
                        np.maximum(high, heads, out=high)
                        if limits_velocity:
                            np.maximum(top, np.abs(simulation.flows_m3_s()[: len(top)]), out=top)
                except Unsolved:
                    low[:] = high[:] = top[:] = np.nan
        elevations = network.elevations_m
        return Extremes(lowest - elevations, highest - elevations, top_flow / pipe_areas_m2(diameters_mm)[:, None])
