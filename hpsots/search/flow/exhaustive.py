"""A proof for small problems: try every design that is cheaper than the best."""

import numpy as np

from hpsots.hydraulics.simulation import simulations
from hpsots.problem.problem import Problem
from hpsots.search.ledger import Ledger

_EPANET_SLOWER_BY = 15
_MAX_CELLS = 50_000_000
_AT_ONCE = 2048
_BATCH_ERROR_M = 1e-3  # the most by which the batch solver misjudges a limit near feasibility


def few_designs(problem: Problem, evaluator: str, most_solves: int) -> bool:
    """Whether all designs can be tried, whatever they cost."""
    choices = np.maximum(problem.allowed.sum(axis=1), 1)
    return bool(np.log(choices).sum() <= np.log(_most_designs(problem, evaluator, most_solves) + 0.5))


def _most_designs(problem: Problem, evaluator: str, most_solves: int) -> int:
    each = sum(1 + simulation.duration // 3600 for simulation in simulations(problem))
    each *= _EPANET_SLOWER_BY if evaluator == "epanet" else 1
    return min(most_solves // each, _MAX_CELLS // problem.pipe_count)


def try_all_cheaper(problem: Problem, ledger: Ledger, most_solves: int) -> bool:
    """Return whether they were few enough to try.

    If so, the ledger's best is the optimum, or there is none, unless the ledger has met a design that went unsolved.
    """
    most = _most_designs(problem, ledger.evaluator.name, most_solves)
    designs = _cheaper_than(problem, ledger.best_cost * (1 - 1e-12), most)
    if designs is None or not most_solves:
        return False
    for start in range(0, len(designs), _AT_ONCE):
        best_before = ledger.best_cost
        _evaluate_beyond_doubt(problem, ledger, designs[start : start + _AT_ONCE])
        if ledger.best_cost < best_before:
            break
    if np.isfinite(ledger.best_cost):
        ledger.lower_bound = ledger.best_cost
    return True


def _evaluate_beyond_doubt(problem: Problem, ledger: Ledger, designs: np.ndarray) -> None:
    """A proof cannot rest on the batch solver where that failed, or found only what may be its own error."""
    costs, violations, _ = ledger.evaluate(designs)
    if ledger.evaluator.name != "epanet":
        limits = sum(np.isfinite(limit).sum() for case in problem.cases for limit in case.limits)
        for row in np.flatnonzero(np.isinf(violations) | (violations < _BATCH_ERROR_M * limits)):
            if costs[row] < ledger.best_cost:
                ledger.evaluate_in_epanet(designs[row])


def _cheaper_than(problem: Problem, limit: float, most: int) -> np.ndarray | None:
    """Cheapest first; None if there are more than `most`."""
    least = problem.cost_table.min(axis=1)
    costs, picks = least.sum(keepdims=True), []
    for pipe in np.flatnonzero(problem.allowed.sum(axis=1) > 1):
        sizes = np.flatnonzero(problem.allowed[pipe])
        extras = problem.cost_table[pipe, sizes] - least[pipe]
        parents = [np.flatnonzero(costs + extra < limit) for extra in extras]
        counts = list(map(len, parents))
        if sum(counts) > most:
            return None
        picks.append((pipe, np.concatenate(parents), np.repeat(sizes.astype(np.int8), counts)))
        costs = costs[picks[-1][1]] + np.repeat(extras, counts)
    rows = np.argsort(costs, kind="stable")
    designs = np.zeros((len(rows), problem.pipe_count), np.int8)
    for pipe, parent_rows, chosen in reversed(picks):
        designs[:, pipe], rows = chosen[rows], parent_rows[rows]
    return designs
