"""Pressure at rest, which decides the classes of pipe that can be laid at all."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hpsots.hydraulics.epanet.attempt import Attempt, Unsolved
from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator, deciding_values
from hpsots.hydraulics.epanet.simulation import further_simulation
from hpsots.hydraulics.loadings import Unsupported, steady_states
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.model.settings.rest import at_rest
from hpsots.model.sizes import Sizes
from hpsots.model.wording import listed

_DOUBT_M = 0.01  # the little that still flows at rest moves pressures by less
_ABSURD_LIFT_M = 1000  # no pump of a water supply gives as much, and a thousandth of its flow takes any past it


def with_running_pumps(problem: Problem) -> Problem:
    """The same, but that a pump of constant power runs at rest if it has somewhere to deliver, such as a tank.

    The others stay shut, and a warning names them.
    """
    layout = problem.layout
    pumps = layout.powered_pumps
    first = next(iter(_positions_at_rest(problem)), None)
    if first is None or not pumps.size:
        return problem
    running = replace(problem.scenarios[first], closed=())
    largest = problem.sizes(np.full(problem.pipe_count, len(problem.catalog) - 1))
    with suppress(Unsolved):
        pumps = pumps[further_simulation(problem, running).run(largest, _lifts_m) > _ABSURD_LIFT_M]
    scenarios = list(problem.scenarios)
    scenarios[first] = replace(running, closed=tuple(pumps.tolist()))
    off = layout.powered_pumps if layout.tanks.size else pumps
    warning = (
        f"A pump of constant power has no shut-off head, so these are taken as off at rest"
        f"{'' if pumps.size else ' when tanks are full'}: {listed([layout.link_ids[pump] for pump in off])}. "
        "Behind them, pressures at low demand may be higher than those checked. Give them curves."
    )
    warnings = (*problem.warnings, warning) if off.size else problem.warnings
    return replace(problem, scenarios=tuple(scenarios), warnings=warnings)


def _lifts_m(attempt: Attempt) -> np.ndarray:
    """Of each pump of constant power. One that EPANET has shut for want of flow counts by the heads at its ends."""
    next(iter(attempt))
    network = attempt.engine.network
    starts, ends = attempt.heads_m()[network.link_nodes[network.powered_pumps].T]
    return np.abs(ends - starts)


def highest_at_rest(problem: Problem, sizes: Sizes) -> np.ndarray:
    """Per junction, its highest pressure at rest; −inf if EPANET cannot solve that."""
    junctions = problem.network.junction_count
    highest = np.full(junctions, -np.inf)
    for scenario in at_rest(problem.layout, {"max_pressure": np.full(junctions, np.inf)}):
        with suppress(Unsolved):
            highest = np.maximum(
                highest, further_simulation(problem, scenario).run(sizes, deciding_values)["max_pressure"]
            )
    return highest


def pressures_at_rest(problem: Problem) -> np.ndarray:
    """As (2, pipes of the layout): the highest that each must bear, with the smallest sizes and with the largest.

    They are -inf where there are no ratings, or EPANET cannot solve that design.
    """
    if "rating" not in problem.scenarios[0].limits:
        return np.full((2, problem.layout.pipe_count), -np.inf)
    is_laid = problem.tables.is_laid[: problem.pipe_count]
    designs = np.array([is_laid.argmax(axis=1), np.full(problem.pipe_count, len(problem.catalog) - 1)])
    pressures = EpanetEvaluator(problem).extremes(designs, _positions_at_rest(problem)).values["rating"]
    return np.nan_to_num(pressures, nan=-np.inf).max(axis=1)


def _positions_at_rest(problem: Problem) -> list[int]:
    return [at for at, scenario in enumerate(problem.scenarios) if scenario.is_at_rest]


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
