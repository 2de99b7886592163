"""Evaluate designs together with their resilience."""

import math
from dataclasses import replace

import numpy as np

from hpsots.hydraulics.batch.evaluator import kernel_scores
from hpsots.hydraulics.batch.resilience import BatchResilience
from hpsots.hydraulics.epanet.attempt import Unsolved
from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.epanet.supply import peak_supply
from hpsots.hydraulics.evaluation import AnyEvaluation, Evaluator
from hpsots.hydraulics.loadings import is_elementary
from hpsots.hydraulics.nodal.arrays import CLOSED
from hpsots.hydraulics.nodal.scenarios import families, pipes_of
from hpsots.model.problem import Problem
from hpsots.model.resilience import network_resilience, supply_of
from hpsots.model.sizes import Sizes


class Rater:
    """A Rater gives resilience as exactly as its evaluator solves. Where it can, one solve gives both."""

    def __init__(self, problem: Problem, evaluator: Evaluator, has_veto: bool = False) -> None:
        """Choose how to solve. An evaluator that `has_veto` sees every design, even where our own solve would do."""
        self._problem = problem
        self._evaluator = evaluator
        self._peak = peak = at_peak(problem)
        self._batch = BatchResilience(peak) if not evaluator.traits.is_exact and is_elementary(peak) else None
        self._is_one_solve = not has_veto and peak is problem and kernel_scores(problem)

    def rate(self, designs: np.ndarray) -> tuple[AnyEvaluation, np.ndarray]:
        """Return the evaluation and the resilience of int8 designs. Resilience is NaN for an unsolved design."""
        if self._batch:
            own, resiliences = self._batch.rate(designs)
            return own if self._is_one_solve else self._evaluator.evaluate(designs), resiliences
        evaluation = self._evaluator.evaluate(designs)
        is_exact = self._evaluator.traits.is_exact or not len(designs)
        resiliences = np.full(len(designs), np.nan) if is_exact else self._in_nodal_solver(designs)
        for row in np.flatnonzero(np.isnan(resiliences) & (is_exact | np.isfinite(evaluation.violation))):
            resiliences[row] = epanet_resilience(self._problem, self._problem.sizes(designs[row]))
        return evaluation, resiliences

    def _in_nodal_solver(self, designs: np.ndarray) -> np.ndarray:
        network = self._problem.full_network
        sizes = self._problem.sizes(designs)
        ((family, _, places),) = families(self._peak).of([0])
        results, last = family.solver.solve(family.jobs(pipes_of(self._peak, sizes), places))
        flows = np.where(last.statuses > CLOSED, last.flows, 0)[:, : len(network.link_ids)]
        with np.errstate(all="ignore"):  # a job that has not settled may hold anything
            resiliences = network_resilience(self._problem, sizes.diameters_mm, supply_of(network, last.heads, flows))
        return np.where(results.is_settled, resiliences, np.nan)


def epanet_resilience(problem: Problem, sizes: Sizes) -> float:
    """Return the resilience of any sizes, feasible or not; NaN if EPANET cannot solve the base case up to its peak."""
    try:
        return float(network_resilience(problem, sizes.diameters_mm, simulations(problem)[0].run(sizes, peak_supply)))
    except Unsolved:
        return math.nan


def at_peak(problem: Problem) -> Problem:
    """Return the problem cut down to its base case at the peak of demand, or the problem itself if that is all."""
    simulation = simulations(problem)[0]
    base = problem.scenarios[0]
    if len(problem.scenarios) == 1 and (base.at_seconds is not None or not simulation.duration):
        return problem
    seconds = simulation.engine.peak_seconds if base.at_seconds is None else base.at_seconds
    constraints = {"min_pressure": base.min_pressure_m}
    peak = replace(base, constraints=constraints, at_seconds=seconds, is_steady=not simulation.beyond_plain_pipes)
    return replace(problem, scenarios=(peak,))
