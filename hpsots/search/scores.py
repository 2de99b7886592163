"""Define what a search learns of the designs that it evaluates."""

from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.attempt import CUT_OFF_M
from hpsots.hydraulics.evaluation import AnyEvaluation
from hpsots.model.problem import Problem
from hpsots.native.compiled import compiled

DOUBT = 1e-4  # m; this close to a bound, our solvers leave the verdict to EPANET
UNSOLVED_VIOLATION = 1e12  # stands for an infinite one, for an algorithm that must rank or divide by it


class Scores(NamedTuple):
    """Scores give the cost, violation and feasibility of some designs, with one entry per design."""

    cost: np.ndarray
    violation: np.ndarray  # summed over all constraints, in m and m/s; inf if unsolved
    feasible: np.ndarray


class FrontScores(NamedTuple):
    """FrontScores add each design's resilience to the fields of Scores."""

    cost: np.ndarray
    violation: np.ndarray
    feasible: np.ndarray
    resilience: np.ndarray  # NaN if unsolved


class Hydraulics(NamedTuple):
    """Hydraulics add the solved network to the fields of Scores, as (designs, scenarios, elements); NaN if unsolved.

    A scenario that runs over time is shown at the step with the least pressure margin.

    Attributes:
        heads_m: Per node: the junctions, and then the reservoirs and tanks.
        pressures_m: Per junction.
        margins_m: Per junction, its pressure less its minimum; negative where that is missed.
        flows_m3_s: Per link, from its start to its end. A pipe's includes that of its duplicate.
        velocities_m_s: Per pipe; the higher of its own and its duplicate's.
    """

    cost: np.ndarray
    violation: np.ndarray
    feasible: np.ndarray
    heads_m: np.ndarray
    pressures_m: np.ndarray
    margins_m: np.ndarray
    flows_m3_s: np.ndarray
    velocities_m_s: np.ndarray


def charge_cut_offs(problem: Problem, designs: np.ndarray, evaluation: AnyEvaluation, error_m: float) -> None:
    """Add, in place, the violation of a well or a junction without demand that is cut off. No evaluator shows it."""
    connections = problem.connections
    if not connections.at_risk:
        return
    rows = np.flatnonzero((evaluation.slack > -error_m - DOUBT) | np.isinf(evaluation.violation))
    for row, is_laid in zip(rows, problem.sizes(designs[rows]).is_laid, strict=True):
        if count := len(connections.cut_off(is_laid)):
            evaluation.violation[row] = -CUT_OFF_M * count
            evaluation.slack[row] = CUT_OFF_M


@compiled
def fill_costs(
    table: np.ndarray, designs: np.ndarray, costs: np.ndarray, slacks: np.ndarray, best_cost: float, least_slack: float
) -> bool:
    """Fill `costs` from a (pipes, sizes) table. Return whether any design is below `best_cost` with enough slack."""
    any_better = False
    pipes = len(table)
    for row in range(len(designs)):
        design = designs[row]
        a = b = c = d = 0.0  # four sums, so that none waits for the one before
        for pipe in range(0, pipes - 3, 4):
            at = np.uint64(pipe)  # unsigned indices are spared the test for negative ones
            a += table[at, np.uint8(design[at])]
            b += table[at + np.uint64(1), np.uint8(design[at + np.uint64(1)])]
            c += table[at + np.uint64(2), np.uint8(design[at + np.uint64(2)])]
            d += table[at + np.uint64(3), np.uint8(design[at + np.uint64(3)])]
        for pipe in range(pipes - pipes % 4, pipes):
            a += table[pipe, design[pipe]]
        costs[row] = (a + b) + (c + d)
        any_better |= costs[row] < best_cost and slacks[row] >= least_slack
    return any_better
