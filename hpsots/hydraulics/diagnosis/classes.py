"""Pressure at rest, which decides the classes of pipe that can be laid at all."""

from contextlib import suppress

import numpy as np

from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.hydraulics.loadings import Unsupported, steady_states
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.model.wording import listed

_DOUBT_M = 0.01  # the little that still flows at rest moves pressures by less


def pressures_at_rest(problem: Problem) -> np.ndarray:
    """As (2, pipes of the layout): at each one's lower-lying end, with the smallest sizes and with the largest.

    They are -inf where there are no ratings, or EPANET cannot solve that design.
    """
    last = len(problem.scenarios) - 1
    if not problem.scenarios[last].is_at_rest:
        return np.full((2, problem.layout.pipe_count), -np.inf)
    is_laid = problem.tables.is_laid[: problem.pipe_count]
    designs = np.array([is_laid.argmax(axis=1), np.full(problem.pipe_count, len(problem.catalog) - 1)])
    return np.nan_to_num(EpanetEvaluator(problem).extremes(designs, [last]).values["rating"][:, 0], nan=-np.inf)


def refuse_unmet_ratings(problem: Problem) -> None:
    """Raise InputError for pipes whose every option is rated below their pressure at rest, in both those designs."""
    pressures = pressures_at_rest(problem).min(axis=0)
    if np.isfinite(pressures).any():
        with suppress(Unsupported):  # between several sources, other sizes may bring a head down to the lowest of them
            layout = problem.layout
            lowest_head = steady_states(problem).loadings[-1].source_heads_m.min()
            static = np.r_[lowest_head - layout.elevations_m, np.zeros(len(layout.node_ids) - layout.junction_count)]
            pressures = np.minimum(pressures, static[layout.link_nodes[: layout.pipe_count]].max(axis=1))
    best = problem.tables.ratings_m.max(axis=1)
    unmet = np.flatnonzero(pressures > best + _DOUBT_M)
    if unmet.size:
        unit = problem.units.pressure
        pipes = [
            f"{problem.layout.link_ids[at]} ({unit.text(pressures[at])}, rated {unit.brief(best[at])})" for at in unmet
        ]
        raise InputError(
            f"No class on offer is rated for the pressure at rest in these pipes: {listed(pipes)}. "
            "Add a higher class to the price list, or a pressure-reducing valve to the model."
        )


def is_rated_enough(problem: Problem) -> np.ndarray:
    """(pipes, indices): whether an option bears the pressure at rest with the largest sizes, in all its group's pipes.

    It is all true for a pipe with no such option. It guides searches, and proves nothing: with several sources, other
    sizes give other pressures.
    """
    too_weak = problem.tables.ratings_m < pressures_at_rest(problem)[1][:, None]
    is_enough = np.ones(problem.cost_table.shape, bool)
    np.logical_and.at(is_enough, problem.columns, ~too_weak)
    is_enough[~is_enough.any(axis=1)] = True
    return is_enough[problem.decisions.leaders]
