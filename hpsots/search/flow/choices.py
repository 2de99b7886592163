"""The neighbourhood of a whole-sized design as a knapsack: each change of size with its measured effects."""

from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.compiled import compiled
from hpsots.search.flow.programs import Program, Solver


class Choices(NamedTuple):
    """Options are grouped by pipe; the first of each group keeps the present size. Effects are taken to add up."""

    starts: np.ndarray  # of the groups
    pipes: np.ndarray  # per option
    sizes: np.ndarray
    costs: np.ndarray  # the change in cost
    effects: np.ndarray  # (options, limits): the change in slack
    slacks: np.ndarray  # per limit, tightest first

    def applied(self, design: np.ndarray, options: np.ndarray) -> np.ndarray:
        changed = design.copy()
        changed[self.pipes[options]] = self.sizes[options]
        return changed


def cheapest_options(choices: Choices, solver: Solver, at_most: float, change_cost: float) -> np.ndarray | None:
    """The changes that an integer program finds, if they add less than `at_most` to the cost."""
    program = Program()
    changes = np.setdiff1d(np.arange(len(choices.costs)), choices.starts)
    taken = program.columns(choices.costs[changes] + change_cost, 0, 1, whole=True)
    one_per_pipe = program.rows(np.zeros(len(choices.starts) - 1), 1)
    program.entries(one_per_pipe[np.searchsorted(choices.starts, changes) - 1], taken, 1)
    effects = choices.effects[changes].T
    program.entries(program.rows(-choices.slacks, np.inf)[:, None], taken, np.where(np.abs(effects) > 1e-4, effects, 0))
    solution = solver.solve(program, objective_bound=float(at_most))
    return None if solution is None else changes[solution.values > 0.5]


def binding_limits(starts: np.ndarray, effects: np.ndarray, slacks: np.ndarray) -> np.ndarray:
    """The limits that some choice could break without breaking a tighter one, tightest first."""
    at_risk = np.flatnonzero(slacks + np.minimum.reduceat(effects, starts[:-1]).sum(axis=0) < 0)
    at_risk = at_risk[np.argsort(slacks[at_risk], kind="stable")]
    kept = np.empty(len(at_risk), np.int64)
    count = _undominated(np.ascontiguousarray(effects.T[at_risk]), slacks[at_risk], kept)
    return at_risk[kept[:count]]


@compiled
def _undominated(effects: np.ndarray, slacks: np.ndarray, kept: np.ndarray) -> int:
    count = 0
    for limit in range(len(slacks)):
        own, dominated = effects[limit], False
        for at in range(count):
            other, lead = effects[kept[at]], slacks[limit] - slacks[kept[at]]
            for option in range(len(own)):
                lead += min(own[option] - other[option], np.float32(0))
                if lead < 0:
                    break
            if lead >= 0:
                dominated = True
                break
        if not dominated:
            kept[count] = limit
            count += 1
    return count
