"""Find the pressures at rest, which decide the classes of pipe that can be laid at all."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hpsots.hydraulics.choice import choose_evaluator
from hpsots.hydraulics.epanet.attempt import NO_FLOW_M3_S, Attempt, Unsolved
from hpsots.hydraulics.epanet.codes import Node
from hpsots.hydraulics.epanet.evaluator import deciding_values
from hpsots.hydraulics.epanet.simulation import further_simulation
from hpsots.hydraulics.loadings import Unsupported, steady_states
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.model.scenario import Scenario
from hpsots.model.settings.rest import REST_MULTIPLIER, at_rest
from hpsots.model.sizes import Sizes
from hpsots.model.wording import listed

_DOUBT_M = 0.01  # the little that still flows at rest moves pressures by less
_ABSURD_LIFT_M = 500  # hardly a pump of a water supply gives as much, and a thousandth of its flow takes any past it


def with_settled_rest(problem: Problem) -> Problem:
    """Return the problem with the links shut at rest that a trial with the largest sizes shows, and any warnings."""
    if not problem.scenarios[-1].is_at_rest:
        return problem
    largest = problem.sizes(_extreme_designs(problem)[1])
    scenarios = []
    warnings = []
    for scenario in problem.scenarios:
        try:
            scenarios.append(_with_shut_links(problem, scenario, largest) if scenario.is_at_rest else scenario)
        except Unsolved:
            warnings.append(f"Pressures {scenario.name} are not checked, since EPANET finds no stable flows then.")
    full_network = problem.full_network
    shut = {link for scenario in scenarios if scenario.is_at_rest for link in scenario.closed}
    if pumps := [full_network.link_ids[pump] for pump in full_network.powered_pumps if pump in shut]:
        warnings.append(
            f"A pump of constant power has no shut-off head, so these are taken as off when nothing can take their "
            f"flow: {listed(pumps)}. The pressure at rest behind them may be higher than was checked. Give them curves."
        )
    return replace(problem, scenarios=tuple(scenarios), warnings=(*problem.warnings, *warnings))


def _with_shut_links(problem: Problem, scenario: Scenario, sizes: Sizes) -> Scenario:
    """Return a scenario at rest with the links closed that would be shut then.

    Full tanks shut their inlets. Until then, a pump of constant power runs if it has somewhere to deliver.

    Raises Unsolved if the inlets cannot be found.
    """
    if scenario.fills_tanks:
        scenario = _with_shut_inlets(problem, scenario, sizes)
        quieter = replace(scenario, demand_multiplier=REST_MULTIPLIER)
        with suppress(Unsolved):
            supplies = [further_simulation(problem, each).run(sizes, _supply) for each in (scenario, quieter)]
            if supplies[1] > supplies[0] / 2:  # leaks or a lower reservoir draw water, and any demand adds to its loss
                scenario = _with_shut_inlets(problem, quieter, sizes)
    elif scenario.closed:
        with suppress(Unsolved):
            lifts = further_simulation(problem, replace(scenario, closed=())).run(sizes, _lifts_m)
            scenario = replace(
                scenario, closed=tuple(problem.full_network.powered_pumps[lifts > _ABSURD_LIFT_M].tolist())
            )
    return scenario


def _with_shut_inlets(problem: Problem, scenario: Scenario, sizes: Sizes) -> Scenario:
    """Close the inlets of full tanks. With so little flow, EPANET itself would open and shut them without end."""
    while inlets := further_simulation(problem, scenario).run(sizes, _inlets) - set(scenario.closed):
        scenario = replace(scenario, closed=(*scenario.closed, *sorted(inlets)))
    return scenario


def _supply(attempt: Attempt) -> float:
    """Return the flow that the reservoirs and tanks give, in the model's unit."""
    next(iter(attempt))
    engine = attempt.engine
    inflows = engine.project.read(Node.DEMAND, engine.nodes[engine.network.junction_count :])
    return float(-inflows[inflows < 0].sum())


def _inlets(attempt: Attempt) -> set[int]:
    """Return the links by which water enters a tank that cannot overflow, and any duplicates beside them."""
    next(iter(attempt))
    network = attempt.engine.network
    flows = attempt.flows_m3_s()
    receivers = np.where(flows > 0, network.link_nodes[:, 1], network.link_nodes[:, 0])
    is_inlet = (np.abs(flows) > NO_FLOW_M3_S) & np.isin(receivers, network.tanks[~network.can_overflow])
    is_inlet[: network.pipe_count] |= is_inlet[network.model_pipe_of]
    return set(np.flatnonzero(is_inlet).tolist())


def _lifts_m(attempt: Attempt) -> np.ndarray:
    """Return the lift of each pump of constant power, by the heads at its ends, even if EPANET has shut it."""
    next(iter(attempt))
    network = attempt.engine.network
    starts, ends = attempt.heads_m()[network.link_nodes[network.powered_pumps].T]
    return np.abs(ends - starts)


def highest_at_rest(problem: Problem, sizes: Sizes) -> np.ndarray:
    """Return each junction's highest pressure at rest, or −inf if EPANET cannot solve that."""
    junctions = problem.network.junction_count
    highest = np.full(junctions, -np.inf)
    for scenario in at_rest(problem.full_network, {"max_pressure": np.full(junctions, np.inf)}):
        with suppress(Unsolved):
            simulation = further_simulation(problem, _with_shut_links(problem, scenario, sizes))
            highest = np.maximum(highest, simulation.run(sizes, deciding_values)["max_pressure"])
    return highest


def pressures_at_rest(problem: Problem) -> np.ndarray:
    """Return the highest pressure that each pipe must bear at rest, with the smallest sizes and with the largest.

    The shape is (2, pipes of the full network). A value is -inf without ratings, or if EPANET cannot solve the design.
    """
    if "rating" not in problem.scenarios[0].constraints:
        return np.full((2, problem.full_network.pipe_count), -np.inf)
    positions = [at for at, scenario in enumerate(problem.scenarios) if scenario.is_at_rest]
    pressures = choose_evaluator(problem, "epanet").extremes(_extreme_designs(problem), positions).values["rating"]
    return np.nan_to_num(pressures, nan=-np.inf).max(axis=1)


def _extreme_designs(problem: Problem) -> np.ndarray:
    """Return two designs that lay every pipe: one at its smallest size, and one at its largest."""
    least = problem.uniform_design(0)
    least[: problem.pipe_count] = problem.tables.is_laid[: problem.pipe_count].argmax(axis=1)
    return np.array([least, problem.uniform_design(-1)])


def refuse_unmet_ratings(problem: Problem) -> None:
    """Raise InputError for pipes whose every option is rated below their pressure at rest, in both extreme designs."""
    pressures = pressures_at_rest(problem).min(axis=0)
    if np.isfinite(pressures).any():
        with suppress(Unsupported):  # between several sources, other sizes may bring a head down to the lowest of them
            full_network = problem.full_network
            lowest_head = steady_states(problem).loadings[-1].source_heads_m.min()
            static = np.r_[
                lowest_head - full_network.elevations_m,
                np.zeros(len(full_network.node_ids) - full_network.junction_count),
            ]
            pressures = np.minimum(pressures, static[full_network.link_nodes[: full_network.pipe_count]].max(axis=1))
    best = problem.tables.ratings_m.max(axis=1)
    unmet = np.flatnonzero(pressures > best + _DOUBT_M)
    if unmet.size:
        unit = problem.units.pressure
        pipes = [
            f"{problem.full_network.link_ids[at]} ({unit.text(pressures[at])}, rated {unit.brief(best[at])})"
            for at in unmet
        ]
        raise InputError(
            f"No class on offer is rated for the pressure at rest in these pipes: {listed(pipes)}. "
            "Add a higher class to the price list, or a pressure-reducing valve to the model."
        )


def is_rated_enough(problem: Problem) -> np.ndarray:
    """Return, as (pipes, indices), whether an option bears its whole group's pressure at rest at the largest sizes.

    It is all true for a pipe with no such option. It guides searches, and proves nothing: with several sources, other
    sizes give other pressures.
    """
    too_weak = problem.tables.ratings_m < pressures_at_rest(problem)[1][:, None]
    is_enough = np.ones(problem.pipe_costs.shape, bool)
    np.logical_and.at(is_enough, problem.columns, ~too_weak)
    is_enough[~is_enough.any(axis=1)] = True
    return is_enough[problem.pipes.leaders]
