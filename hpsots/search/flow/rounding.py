"""From split pipes to whole ones that keep the limits."""

import numpy as np

from hpsots.search.flow.relaxation import Point, Relaxation
from hpsots.search.flow.step import linear_step

_MAX_ROUNDS = 12


def round_up(relaxation: Relaxation, point: Point) -> np.ndarray:
    """A larger pipe can lower a pressure elsewhere, so others are enlarged in turn until the limits hold."""
    ladder, levels, basis = relaxation.ladder, np.ceil(point.levels), point.basis
    for _ in range(_MAX_ROUNDS):
        point = relaxation.point(levels)
        if point.feasible or not point.snapshots:
            break
        relaxation.solver.basis = basis
        step = linear_step(relaxation.solver, ladder, levels, point.snapshots, 0.5, (levels, relaxation.free[1]))
        if step is None or np.array_equal(step.levels, levels):
            break
        levels, basis = np.ceil(step.levels), relaxation.solver.basis
    return ladder.design(levels)
