"""A first design, from a few hydraulic solves and no linear program."""

import numpy as np

from hpsots.hydraulics.loadings import is_elementary
from hpsots.search.flow.split.relaxation import Relaxation, SplitDesign


def first_design(relaxation: Relaxation) -> SplitDesign:
    """From a guess, size every pipe for one velocity at its peak flow, and raise that while the limits hold."""
    parameters = relaxation.parameters.start
    best = latest = _best_guess(relaxation)
    failures = 0
    for velocity in parameters.velocities_m_s:
        diameters_mm = 1000 * np.sqrt(4 / np.pi * np.nan_to_num(latest.peak_flows) / velocity)
        latest = _solve_screened(relaxation, np.ceil(relaxation.hull.positions_of(diameters_mm)))
        best = min(best, latest, key=_rank)
        if best.feasible and not latest.feasible:
            failures += 1
        if failures == parameters.max_failures:
            break
    return best


def _best_guess(relaxation: Relaxation) -> SplitDesign:
    """The first guess that is feasible, or else the closest.

    The largest size everywhere is only a guess: it can drain a tank, or defeat EPANET's iteration. Where there are
    tanks or devices, or EPANET struggles with the largest sizes, the drawn ones come first: the model was set up for
    them.
    """
    problem = relaxation.ledger.problem
    guesses = [np.ceil(share * relaxation.highest) for share in relaxation.parameters.start.guesses]
    if not is_elementary(problem) and problem.network.diameters_mm.all():
        guesses.insert(0, np.ceil(relaxation.hull.positions_of(problem.network.diameters_mm)))
    if problem.is_optional.any():  # the town may pass as it is
        guesses.insert(0, relaxation.lowest)
    best = _solve_screened(relaxation, guesses[0])
    for guess in guesses[1:]:
        if best.feasible:
            break
        best = min(best, _solve_screened(relaxation, guess), key=_rank)
    return best


def _solve_screened(relaxation: Relaxation, positions: np.ndarray) -> SplitDesign:
    """It is feasible only if it is so in all scenarios."""
    design = relaxation.solve(positions)
    return relaxation.solve(positions) if design.feasible and relaxation.screen(positions) else design


def _rank(design: SplitDesign) -> tuple[bool, float, float]:
    """Solved before unsolved, then nearest to feasible, then cheapest. There are no duals yet to give a merit."""
    missed = 0.0 if design.feasible else sum(misses.sum() for misses in design.all_misses)
    return not design.is_solved, missed, design.cost
