"""A first design, from a few hydraulic solves and no linear program."""

import numpy as np

from hpsots.hydraulics.loadings import is_elementary
from hpsots.search.flow.relaxation import Point, Relaxation

_VELOCITIES_M_S = (0.1, 0.2, 0.3, 0.45, 0.65, 0.9, 1.2, 1.6, 2.1, 2.8)


def first_point(relaxation: Relaxation) -> Point:
    """Size every pipe for one velocity at its peak flow, raising that velocity while the limits hold.

    The largest size everywhere is only a guess: it can drain a tank, or defeat EPANET's iteration. Where there
    are tanks or devices, the drawn sizes come first, since those were set up for them.
    """
    ladder, top, problem = relaxation.ladder, relaxation.free[1], relaxation.problem
    guesses = [np.ceil(share * top) for share in (1, 0.75, 0.5, 0.25)]
    if not is_elementary(problem) and problem.network.diameters_mm.all():
        guesses.insert(0, np.ceil(ladder.levels_of(problem.network.diameters_mm)))
    best = relaxation.point(guesses[0])
    for guess in guesses[1:]:
        if not best.feasible:
            best = min(best, relaxation.point(guess), key=_rank)
    point, failures = best, 0
    for velocity in _VELOCITIES_M_S:
        diameters_mm = 1000 * np.sqrt(4 / np.pi * np.nan_to_num(point.peak_flows) / velocity)
        point = relaxation.point(np.ceil(ladder.levels_of(diameters_mm)))
        best = min(best, point, key=_rank)
        failures += best.feasible and not point.feasible
        if failures == 2:
            break
    return best


def _rank(point: Point) -> tuple[bool, float, float]:
    missed = 0.0 if point.feasible else point.shortfalls.sum() + point.overspeed
    return not point.snapshots, missed, point.cost
