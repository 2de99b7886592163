"""Say what a plan is: a design for each stage, as (stages, decisions), in which no pipe is worked on twice."""

from dataclasses import replace

import numpy as np

from hpsots.model.problem import Problem

NEVER = -1  # the stage of an asset that is not worked on
HALF_A_CENT = 0.005  # by which a sum of prices may pass a budget, from rounding


def budgets(problem: Problem) -> np.ndarray:
    """Return the capital that may have been spent by the end of each stage."""
    return np.cumsum([stage.max_cost for stage in problem.stages])


def is_affordable(problem: Problem, designs: np.ndarray) -> bool:
    """Return whether a plan keeps to the budget of every stage."""
    return bool(np.all(problem.capital_cost(designs) <= budgets(problem) + HALF_A_CENT))


def with_demands_times(problem: Problem, multiplier: float) -> Problem:
    """Return the problem with the model's own demands scaled in every case. Fires and added demands stay."""
    if multiplier == 1:
        return problem
    scenarios = (
        scenario
        if scenario.is_at_rest
        else replace(scenario, demand_multiplier=scenario.demand_multiplier * multiplier)
        for scenario in problem.scenarios
    )
    return replace(problem, scenarios=tuple(scenarios))


def by_stage(problem: Problem) -> list[Problem]:
    """Return the problem under each stage's demand. Stages with the same demand share one."""
    multipliers = [stage.demand_multiplier for stage in problem.stages] or [1.0]
    problems = {multiplier: with_demands_times(problem, multiplier) for multiplier in multipliers}
    return [problems[multiplier] for multiplier in multipliers]


def work_stages(problem: Problem, designs: np.ndarray) -> np.ndarray:
    """Return, per decision, the stage in which a plan works on it, or NEVER. New pipes are laid in the first."""
    is_worked_on = (designs != problem.least_design) | problem.must_be_built
    return np.where(is_worked_on[-1], is_worked_on.argmax(axis=0), NEVER)[problem.decisions.leaders]


def stage_designs(problem: Problem, design: np.ndarray, stages: np.ndarray) -> np.ndarray:
    """Return the plan that ends with this design, and does each work in the stage given for it."""
    is_built = np.asarray(stages) <= np.arange(len(problem.stages))[:, None]
    return np.where(is_built, design, problem.least_design)
