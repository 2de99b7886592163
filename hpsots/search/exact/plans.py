"""Find the best plan of a small problem, by solving every design that the budget could pay for.

With D[t] the deficiencies of each design in stage t, the fewest by the end of that stage are

    F[t](design) = D[t](design) + min F[t − 1](earlier)

over the earlier designs, which lack any of its works. That minimum is taken one pipe at a time.
"""

import numpy as np

from hpsots.hydraulics.epanet.simulation import simulated_hours
from hpsots.model.constraints import TOLERANCE
from hpsots.model.deficiencies import DECIMALS
from hpsots.model.plans import HALF_A_CENT, budgets
from hpsots.model.problem import Problem
from hpsots.search.plan_keeper import SPARE, PlanKeeper

_LINKS_PER_SOLVE = 20  # a solve of a network with more links counts for more
_MOST_DESIGNS = 2_000_000
_AT_ONCE = 4096


def few_plans(problem: Problem, most_solves: int) -> bool:
    """Return whether all designs can be solved under each stage's demand within `most_solves`."""
    if problem.splits:
        return False
    demands = len({stage.demand_multiplier for stage in problem.stages})
    solves_each = demands * simulated_hours(problem) * max(1, len(problem.network.link_ids) / _LINKS_PER_SOLVE)
    choices = problem.decisions.allowed[problem.decisions.choosable].sum(axis=1)
    most_designs = min(most_solves / solves_each, _MOST_DESIGNS) + 0.5  # the half outweighs the logarithms' rounding
    return bool(np.log(choices).sum() <= np.log(most_designs))


def try_all_plans(problem: Problem, keeper: PlanKeeper) -> None:
    """Hand the keeper the best plan with slack to spare, and then the best of all, which EPANET may yet refute."""
    pipes = problem.decisions.choosable
    least = problem.least_design
    # Along each pipe's axis, doing the least comes first.
    indices = [
        sorted(np.flatnonzero(problem.decisions.allowed[pipe]), key=lambda at: at != least[pipe]) for pipe in pipes
    ]
    shape = tuple(map(len, indices))
    designs = np.tile(least.astype(np.int8), (int(np.prod(shape)), 1))
    for pipe, own, places in zip(pipes, indices, np.indices(shape, np.int8).reshape(-1, len(designs)), strict=True):
        designs[:, pipe] = np.array(own)[places]
    parts = np.split(np.arange(len(designs)), range(_AT_ONCE, len(designs), _AT_ONCE))
    costs, capital = (
        np.concatenate([of(designs[rows]) for rows in parts]) for of in (problem.cost, problem.capital_cost)
    )
    limits = budgets(problem) + HALF_A_CENT

    energy = np.zeros(len(designs))
    totals = np.full((2, len(keeper.counters), len(designs)), np.inf)
    for demand, counter in enumerate(keeper.counters):
        most = limits[np.equal(keeper.demand_of, demand)].max()
        for rows in filter(len, (rows[capital[rows] <= most] for rows in parts)):
            (slacks, _), energy[rows] = keeper.slacks_and_energy(demand, designs[rows])
            totals[:, demand, rows] = counter.deficiencies.total(
                slacks + np.reshape([0, SPARE], (2, 1, 1)) < -TOLERANCE
            )
    for own in totals:
        by_stage = np.where(capital <= limits[:, None], own[keeper.demand_of], np.inf)
        rows, total = _best_rows(by_stage, costs + energy, shape, problem.must_be_built[pipes])
        keeper.take(keeper.find_of(designs[rows], total, energy[rows[-1]]))


def _best_rows(
    by_stage: np.ndarray, costs: np.ndarray, shape: tuple[int, ...], is_new: np.ndarray
) -> tuple[list[int], float]:
    """Return the design of each stage in the best plan, and its deficiencies. Of equal ones, it builds latest."""
    fewest = [by_stage[0]]
    for own in by_stage[1:]:
        earlier = fewest[-1].reshape(shape)
        for axis in np.flatnonzero(~is_new).tolist():
            earlier = np.minimum(earlier, earlier.take([0], axis))
        fewest.append(np.round(own + earlier.ravel(), DECIMALS))
    rows = [int(np.lexsort((costs, fewest[-1]))[0])]
    places = np.indices(shape, np.int8).reshape(-1, len(costs))
    for own in reversed(fewest[:-1]):
        is_earlier = ((places == places[:, rows[0], None]) | ((places == 0) & ~is_new[:, None])).all(axis=0)
        rows.insert(0, int(np.lexsort((costs, np.where(is_earlier, own, np.inf)))[0]))
    return rows, float(fewest[-1][rows[-1]])
