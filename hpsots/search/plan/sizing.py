"""Let the flow search lower the cost of a plan, by solving the problem without the limits that the plan misses."""

import math

import numpy as np

from hpsots.hydraulics.choice import choose_evaluator
from hpsots.model.problem import Problem
from hpsots.search.ledger import Ledger, Search
from hpsots.search.meter import Meter
from hpsots.search.plan.parameters import PlanParameters
from hpsots.search.plan_keeper import PlanKeeper


def is_worth_sizing(problem: Problem, keeper: PlanKeeper, parameters: PlanParameters) -> bool:
    """Return whether only the cost is left to lower, in a problem of the kind that the flow search is made for."""
    if len(problem.stages) > 1 or (keeper.best.deficiencies and math.isfinite(problem.stages[0].max_cost)):
        return False
    has_few_scenarios = len(problem.scenarios) <= parameters.most_scenarios_to_size
    return bool(problem.is_new.any()) or (has_few_scenarios and not keeper.does_nothing)


def sized(
    keeper: PlanKeeper, meter: Meter, find_cheapest: Search, parameters: PlanParameters, rng: np.random.Generator
) -> np.ndarray | None:
    """Return the cheapest design found that has no deficiencies but the best plan's; None if none is found."""
    assert keeper.best.designs is not None
    (slacks,) = keeper.evaluate(keeper.best.designs)
    deficiencies = keeper.counters[0].deficiencies
    waived = deficiencies.waived(slacks.is_missed[0] | (deficiencies.weights == 0))
    if not any(scenario.has_minimum.any() for scenario in waived.scenarios):
        return None
    ledger = Ledger(waived, choose_evaluator(waived), meter.budget, initial=keeper.best.designs[0], meter=meter)
    with meter.limited_to(parameters.sizing_share):
        find_cheapest(waived, ledger, rng)
    return ledger.best_design if math.isfinite(ledger.best_cost) else None
