"""Evaluating designs together with their resilience."""

import math
from dataclasses import replace

import numpy as np

from hpsots.hydraulics.batch.evaluator import BatchEvaluator
from hpsots.hydraulics.batch.resilience import BatchResilience
from hpsots.hydraulics.epanet.attempt import Unsolved
from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.epanet.supply import peak_supply
from hpsots.hydraulics.evaluation import Evaluation, Evaluator
from hpsots.hydraulics.loadings import is_elementary
from hpsots.model.problem import Problem
from hpsots.model.resilience import network_resilience
from hpsots.model.sizes import Sizes


class Rater:
    """Resilience is as exact as the evaluator is. With the batch solver and one steady state, one solve gives both."""

    def __init__(self, problem: Problem, evaluator: Evaluator) -> None:
        self._problem = problem
        self._evaluator = evaluator
        peak = at_peak(problem)
        self._batch = BatchResilience(peak) if not evaluator.traits.is_exact and is_elementary(peak) else None
        self._is_one_solve = peak is problem and type(evaluator) is BatchEvaluator and evaluator.kernel_scores

    def rate(self, designs: np.ndarray) -> tuple[Evaluation, np.ndarray]:
        """Of int8 designs. Resilience is NaN for one that is not solved."""
        if self._batch:
            evaluation, resiliences = self._batch.rate(designs)
            return evaluation if self._is_one_solve else self._evaluator.evaluate(designs), resiliences
        resiliences = np.array([epanet_resilience(self._problem, self._problem.sizes(row)) for row in designs])
        return self._evaluator.evaluate(designs), resiliences


def epanet_resilience(problem: Problem, sizes: Sizes) -> float:
    """Whether or not they keep the limits. NaN if EPANET cannot solve the base case as far as its peak."""
    try:
        return network_resilience(problem, sizes.diameters_mm, simulations(problem)[0].run(sizes, peak_supply))
    except Unsolved:
        return math.nan


def at_peak(problem: Problem) -> Problem:
    """With only the base case, and only its moment of highest demand: the problem itself, if that is all it has."""
    simulation = simulations(problem)[0]
    base = problem.scenarios[0]
    if len(problem.scenarios) == 1 and (base.at_seconds is not None or not simulation.duration):
        return problem
    moment = simulation.engine.peak_seconds if base.at_seconds is None else base.at_seconds
    limits = {"min_pressure": base.min_pressure_m}
    peak = replace(base, limits=limits, at_seconds=moment, is_steady=not simulation.beyond_plain_pipes)
    return replace(problem, scenarios=(peak,))
