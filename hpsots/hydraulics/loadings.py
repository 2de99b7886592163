"""Turn a simulation into a list of independent steady states, where it is one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.attempt import Attempt, Convergence, Unsolved
from hpsots.hydraulics.epanet.codes import Node
from hpsots.hydraulics.epanet.simulation import ACCURACIES, MOST_TRIALS, Simulation, further_simulation, simulations
from hpsots.model.network import unsupplied
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.model.workspace import in_workspace

MAX_LOADINGS = 400
_TOO_MANY = f"more than {MAX_LOADINGS} different time steps"
_ANY_ACCURACY = [Convergence(0.1, MOST_TRIALS)]  # where only the demands are wanted
_State = tuple[np.ndarray, np.ndarray, int]  # as in a Loading


class Unsupported(Exception):
    """The model needs the nodal solver. The message completes "the model has ..."."""


class Loading(NamedTuple):
    """A Loading is one steady state: a demand per junction and a head per source, in the scenario with this index."""

    scenario: int
    demands_m3_s: np.ndarray
    source_heads_m: np.ndarray
    seconds: int  # when it first occurs in that scenario's simulation


class SteadyStates(NamedTuple):
    """SteadyStates hold all that the batch solver and the exact methods need of a model, besides its pipes."""

    loadings: list[Loading]  # the distinct ones of all scenarios, as EPANET itself reads demands and patterns
    is_open: np.ndarray  # per pipe of the full network, before any scenario closes it
    accuracy: float  # at which EPANET balanced them all with the largest sizes


def steady_states(problem: Problem) -> SteadyStates:
    """Return the problem's steady states. Raise Unsupported for a model that is more than pipes between fixed heads."""
    found = _states_or_reason(problem)
    if isinstance(found, str):
        raise Unsupported(found)
    return found


@in_workspace
def _states_or_reason(problem: Problem) -> SteadyStates | str:
    try:
        return _find(problem)
    except Unsupported as reason:
        return str(reason)


def is_elementary(problem: Problem) -> bool:
    """Return whether the model has only steady states of plain pipes, which balance at the finest accuracy."""
    try:
        return steady_states(problem).accuracy == ACCURACIES[0]
    except Unsupported:
        return False


def _find(problem: Problem) -> SteadyStates:
    opened = simulations(problem)
    network = problem.full_network
    if problem.system_keys:
        raise Unsupported(", ".join(problem.system_keys))
    if features := [name for simulation in opened for name in simulation.beyond_plain_pipes]:
        raise Unsupported(", ".join(dict.fromkeys(features)))
    is_open = ~network.is_closed
    # Bursts are known to cut nothing off.
    for closed in {scenario.closed for scenario in problem.scenarios if scenario.burst is None}:
        if unsupplied(network.junction_count, network.link_nodes[is_open & ~np.isin(range(len(is_open)), closed)]):
            raise Unsupported("junctions behind closed pipes")
    largest = problem.sizes(problem.uniform_design(-1))
    loadings: list[Loading] = []
    coarsest = 0.0
    time_steps = 0
    cases: dict[tuple, tuple[list[_State], float]] = {}
    for scenario, simulation in enumerate(opened):
        try:
            states, accuracy = _states_of(problem, simulation, largest, cases)
        except Unsolved:
            raise Unsupported("flows that EPANET cannot balance with the largest sizes") from None
        loadings += [Loading(scenario, *state) for state in states]
        coarsest = coarsest if simulation.scenario.fills_tanks else max(coarsest, accuracy)
        time_steps += 0 if simulation.scenario.is_steady else len(states)
        if time_steps > MAX_LOADINGS:
            raise Unsupported(_TOO_MANY)
    return SteadyStates(loadings, is_open, coarsest)


def _states_of(
    problem: Problem, simulation: Simulation, sizes: Sizes, cases: dict[tuple, tuple[list[_State], float]]
) -> tuple[list[_State], float]:
    """Do as `_distinct_states` does. Of a case's fires or bursts EPANET solves only the first, which `cases` keeps."""
    scenario = simulation.scenario
    if not (scenario.detail and scenario.is_steady):
        return simulation.run(sizes, _distinct_states)
    case = scenario.name, scenario.at_seconds, scenario.demand_multiplier
    if case not in cases:
        _, accuracy = simulation.run(sizes, _distinct_states)
        bare = further_simulation(problem, replace(scenario, extra_demands_m3_s={}))
        cases[case] = bare.run_in(bare.engine, sizes, _distinct_states, _ANY_ACCURACY)[0], accuracy
    ((usual, heads, seconds),), accuracy = cases[case]
    demands = usual.copy()
    demands[list(scenario.extra_demands_m3_s)] += list(scenario.extra_demands_m3_s.values())
    return [(demands, heads, seconds)], accuracy


def _distinct_states(attempt: Attempt) -> tuple[list[_State], float]:
    """Run an attempt. Return the demands, source heads and time of each distinct time step, and the accuracy."""
    engine = attempt.engine
    states: dict[tuple[bytes, bytes], _State] = {}
    for seconds in attempt:
        demands = engine.project.read(Node.DEMAND, engine.junctions) * engine.m3_s
        heads = attempt.heads_m()[len(engine.junctions) :]
        states.setdefault((demands.tobytes(), heads.tobytes()), (demands, heads, seconds))
        if len(states) > MAX_LOADINGS:
            raise Unsupported(_TOO_MANY)
    return list(states.values()), attempt.convergence.accuracy
