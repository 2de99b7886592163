"""Measuring what each single change of size does to every limit, to make a knapsack (knapsack.py) of a region."""

from typing import NamedTuple

import numpy as np

from hpsots.model.limits import TOLERANCE
from hpsots.search.flow.discrete.knapsack import Knapsack, binding_limits
from hpsots.search.flow.discrete.neighbourhoods import NO_SIZE, SAME, Neighbourhoods
from hpsots.search.flow.working_set import WorkingSet
from hpsots.search.ledger import Ledger


class Candidate(NamedTuple):
    """A design, solved."""

    design: np.ndarray
    cost: float
    slacks: np.ndarray  # per limit of the working set; −inf if it could not be solved
    feasible: bool  # in all scenarios
    scenario_count: int  # of the working set, when the slacks were measured

    @property
    def violation(self) -> float:
        """The sum of its misses in the working set."""
        return float(-np.minimum(self.slacks, 0).sum())


def measure_design(ledger: Ledger, working_set: WorkingSet, design: np.ndarray) -> Candidate:
    """Solve a design in the working set. If it holds there it is screened in all scenarios, and the set may grow."""
    design = design.astype(np.int8)
    (slacks,), (feasible,) = ledger.measure(design[None], working_set.subset)
    if feasible and working_set.subset:
        least_slacks, feasible = ledger.screen(design)
        if working_set.admit(least_slacks):
            (slacks,), _ = ledger.measure(design[None], working_set.subset)
    return Candidate(design, float(ledger.problem.cost(design)), slacks, bool(feasible), len(working_set.scenarios))


def measure_knapsack(
    ledger: Ledger,
    working_set: WorkingSet,
    neighbourhoods: Neighbourhoods,
    around: Candidate,
    region: np.ndarray,
    max_effect: float,
) -> Knapsack | None:
    """Solve each change of one size in the region, at an evaluation apiece.

    None if the design is unsolved, or every change has an effect beyond `max_effect`.
    """
    if around.scenario_count != len(working_set.scenarios):
        around = around._replace(slacks=ledger.measure(around.design[None], working_set.subset)[0][0])
    if not np.isfinite(around.slacks).all():
        return None
    next_sizes = neighbourhoods.next_sizes[region, around.design[region]]
    groups, kinds = np.nonzero(next_sizes != NO_SIZE)  # per option, as are the next three
    pipes = region[groups]
    sizes = next_sizes[groups, kinds]
    is_change = kinds != SAME

    if not is_change.any():
        return None
    designs = np.repeat(around.design[None], np.count_nonzero(is_change), axis=0)
    designs[np.arange(len(designs)), pipes[is_change]] = sizes[is_change]
    effects = np.zeros((len(sizes), len(around.slacks)), np.float32)
    effects[is_change] = ledger.measure(designs, working_set.subset)[0] - around.slacks

    usable = np.abs(effects).max(axis=1) < max_effect
    usable &= np.bincount(groups[usable], minlength=len(region))[groups] > 1  # a pipe with no change left drops out
    if not usable.any():
        return None
    pipes, sizes, effects, is_change = (values[usable] for values in (pipes, sizes, effects, is_change))
    starts = np.r_[np.flatnonzero(~is_change), len(sizes)]
    slacks = (around.slacks + TOLERANCE).astype(np.float32)
    if around.feasible:  # whatever an approximate evaluator says, changing nothing is then a solution
        slacks = np.maximum(slacks, 0)
    else:  # a limit that this region cannot mend is left to others, and only kept from getting worse
        best_effects = np.maximum.reduceat(effects, starts[:-1]).sum(axis=0)
        slacks[slacks + best_effects < 0] = 0
    limits = binding_limits(starts, effects, slacks)
    cost_table = ledger.problem.decision_costs
    costs = cost_table[pipes, sizes] - cost_table[pipes, around.design[pipes]]
    return Knapsack(starts, pipes, sizes, costs, effects[:, limits], slacks[limits])
