"""The descent to a local optimum: successive linear programming in a trust region.

Each step goes:

1. A linear program (step_program.py) proposes new positions, and predicts their cost.
2. If that is next to the present merit (merit.py), the descent has arrived.
3. EPANET solves the proposal. It is kept if its merit is lower.
4. The trust region shrinks if the merit fell by much less than predicted, and grows if it fell by about as much.

That is the rule of Nocedal and Wright (2006), Numerical Optimization, chapter 4, with one difference. The program
penalises a missed limit far more than the merit does, and mends it at any cost. So from an infeasible design it may
predict a rise. The step is tried all the same, and any fall in merit then counts as a good outcome.
"""

import math
from dataclasses import replace

import numpy as np

from hpsots.search.flow.split.merit import merit
from hpsots.search.flow.split.parameters import DescentParameters
from hpsots.search.flow.split.relaxation import Relaxation, SplitDesign
from hpsots.search.flow.split.step import Step


def descend(
    relaxation: Relaxation,
    design: SplitDesign,
    tolerance: float,
    give_up_above: float = math.inf,
    max_steps: int | None = None,
) -> SplitDesign:
    """Return the last design kept, with its merit. One that EPANET could not solve is returned as it is.

    Args:
        relaxation: The problem.
        design: Where to start.
        tolerance: Stop when a step predicts a change of less than this share of the cost.
        give_up_above: Stop when the optimum seems bound to have a higher merit than this.
        max_steps: In place of the parameters' own.
    """
    if not design.is_solved:
        return design
    parameters = relaxation.parameters.descent
    steps = relaxation.steps
    radius = parameters.first_radius
    for _ in range(max_steps or parameters.max_steps):
        reach = parameters.positions_per_radius * radius
        lowest = np.maximum(relaxation.lowest, design.positions - reach)
        highest = np.maximum(np.minimum(relaxation.ceilings(design), design.positions + reach), lowest)
        step = steps.step(design.positions, design.snapshots, radius, (lowest, highest))
        if step is None:
            break
        # The merit depends on the step's duals, so both designs are judged by the same ones.
        design = replace(design, merit=_merit(relaxation, design, step), basis=steps.basis, loss_duals=step.loss_duals)
        predicted_reduction = design.merit - step.predicted_cost
        if abs(predicted_reduction) < tolerance * design.cost:
            break
        if _optimistic_end(design, step, parameters.later_saving_share) > give_up_above:
            break

        trial = relaxation.solve(step.positions)
        trial_merit = _merit(relaxation, trial, step)
        reduction = design.merit - trial_merit
        if reduction > 0:
            design = replace(trial, merit=trial_merit, basis=steps.basis)
        radius = next_radius(radius, reduction, predicted_reduction, parameters)
        if radius < parameters.min_radius:
            break
    return design


def descend_in_all_scenarios(
    relaxation: Relaxation, design: SplitDesign, tolerance: float, give_up_above: float = math.inf
) -> SplitDesign:
    """From an optimum of the working set: admit the scenarios that it breaks and descend, until it breaks none."""
    while design.is_solved and design.merit < give_up_above and relaxation.screen(design.positions):
        design = descend(relaxation, relaxation.solve(design.positions), tolerance, give_up_above)
    return design


def next_radius(radius: float, reduction: float, predicted_reduction: float, parameters: DescentParameters) -> float:
    """The trust region's radius after a step that lowered the merit by `reduction`."""
    if reduction <= 0 or reduction < parameters.poor_ratio * predicted_reduction:
        return radius * parameters.shrink
    if reduction > parameters.good_ratio * predicted_reduction:
        return min(parameters.grow * radius, parameters.max_radius)
    return radius


def _merit(relaxation: Relaxation, design: SplitDesign, step: Step) -> float:
    return merit(design, step, relaxation.hull.scale(design.cost), relaxation.parameters.merit)


def _optimistic_end(design: SplitDesign, step: Step, later_saving_share: float) -> float:
    """The merit at which the descent would end if all later steps together saved that share of this one."""
    return step.predicted_cost - later_saving_share * max(design.cost - step.predicted_cost, 0)
