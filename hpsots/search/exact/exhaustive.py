"""Try every design of a small problem or, for a proof, every design that is cheaper than the best."""

import numpy as np

from hpsots.hydraulics.epanet.simulation import simulated_hours
from hpsots.hydraulics.evaluation import Traits
from hpsots.model.problem import Problem
from hpsots.search.ledger import Ledger

_MAX_CELLS = 50_000_000  # designs times pipes, at a byte each
_AT_ONCE = 2048  # few enough that little is wasted after the first feasible one
_ENERGY_ERROR = 1e-3  # the share by which the nodal solver's energy may exceed EPANET's


def few_designs(problem: Problem, traits: Traits, most_solves: int) -> bool:
    """Return whether all designs can be tried within `most_solves`, whatever they cost."""
    if problem.splits:
        return False
    choices = problem.decisions.allowed[problem.decisions.choosable].sum(axis=1)
    return bool(np.log(choices).sum() <= np.log(_most_designs(problem, traits, most_solves) + 0.5))


def _most_designs(problem: Problem, traits: Traits, most_solves: int) -> int:
    return min(most_solves // (simulated_hours(problem) * traits.solve_cost), _MAX_CELLS // len(problem.decisions))


def every_design(problem: Problem, traits: Traits, most_solves: int) -> np.ndarray | None:
    """Return all designs, cheapest first, or None if they are too many to try."""
    if not few_designs(problem, traits, most_solves):
        return None
    return _cheaper_than(problem, np.inf, _most_designs(problem, traits, most_solves))


def try_all_cheaper(problem: Problem, ledger: Ledger, most_solves: int) -> bool:
    """Evaluate the designs that are cheaper than the best, if they are few enough. Return whether they were.

    If so, the ledger's best is the optimum, or there is none, unless the ledger has met a design that went unsolved.
    """
    if problem.splits:
        return False
    most = _most_designs(problem, ledger.traits, most_solves)
    cost = ledger.best_cost
    designs = _cheaper_than(problem, cost * (1 - 1e-12), most)
    if designs is None or not most_solves:
        return False
    ledger.incumbent.audit(is_needed=True)  # a proof cannot rest on a design that EPANET has not seen
    if ledger.best_cost > cost:
        return try_all_cheaper(problem, ledger, most_solves)
    for start in range(0, len(designs), _AT_ONCE):
        best_before = ledger.best_cost
        evaluate_beyond_doubt(ledger, designs[start : start + _AT_ONCE])
        if ledger.best_cost < best_before and not problem.energy:  # with energy, a dearer design may cost less in all
            break
    if problem.energy:
        ledger.incumbent.audit(is_needed=True)  # so that the cost has EPANET's energy
    if np.isfinite(ledger.best_cost):
        ledger.incumbent.lower_bound = ledger.best_cost
    return True


def evaluate_beyond_doubt(ledger: Ledger, designs: np.ndarray) -> None:
    """Evaluate designs for a proof, asking EPANET where our solver failed or was within its own error."""
    costs, violations, _ = ledger.evaluate(designs)
    if not ledger.traits.is_exact:
        scenarios = ledger.problem.scenarios
        constraint_count = sum(np.isfinite(bounds).sum() for one in scenarios for bounds in one.constraints.values())
        least_costs = costs - _ENERGY_ERROR * (costs - ledger.problem.cost(designs)) * bool(ledger.problem.energy)
        doubtful = np.flatnonzero(np.isinf(violations) | (violations < ledger.traits.error_m * constraint_count))
        for row in doubtful[np.argsort(least_costs[doubtful], kind="stable")]:
            if least_costs[row] < ledger.best_cost:
                ledger.evaluate_in_epanet(designs[row])


def _cheaper_than(problem: Problem, limit: float, most: int) -> np.ndarray | None:
    """Return the designs that cost less than `limit`, cheapest first, or None if there are more than `most`.

    It starts from every pipe at its cheapest. Pipe by pipe, each design so far is extended by each size that keeps
    it below the limit. Only sizes and parents are kept on the way, and the designs are read off backwards.
    """
    least = problem.decision_costs.min(axis=1)
    costs = least.sum(keepdims=True)
    picks = []
    for pipe in problem.decisions.choosable:
        sizes = np.flatnonzero(problem.decisions.allowed[pipe])
        extras = problem.decision_costs[pipe, sizes] - least[pipe]
        parents = [np.flatnonzero(costs + extra < limit) for extra in extras]
        counts = list(map(len, parents))
        if sum(counts) > most:
            return None
        picks.append((pipe, np.concatenate(parents), np.repeat(sizes.astype(np.int8), counts)))
        costs = costs[picks[-1][1]] + np.repeat(extras, counts)
    rows = np.argsort(costs, kind="stable")
    designs = np.zeros((len(rows), len(problem.decisions)), np.int8)
    for pipe, parent_rows, chosen in reversed(picks):
        designs[:, pipe] = chosen[rows]
        rows = parent_rows[rows]
    return designs
