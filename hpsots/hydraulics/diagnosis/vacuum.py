"""Lower the floor of 0 m at those junctions without demand where no sizes can keep it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from hpsots.files.works.built import as_built
from hpsots.hydraulics.diagnosis.second_opinion import MANY_SNAPSHOTS, nodal_values
from hpsots.hydraulics.epanet.attempt import Attempt, Unsolved
from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.linearised.records import record_in_nodal_solver
from hpsots.model.constraints.pressure import BOILING_M
from hpsots.model.network import Network
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.model.wording import listed

_CLEARANCE_M = 1e-3  # a pump's inlet at the water level has 0 m only while nothing flows, which does not count
_MOST_LINK_STEPS = 1_000_000  # per trial, a few seconds; what a junction does later leaves its floor in place
_MOST_FAVOURED = 12  # junctions that get a trial design of their own
_LEAST_FLOW_M3_S = 1e-7  # closed links and dead ends carry less


class _LowestPressures(NamedTuple):
    lowest_m: np.ndarray  # per junction
    flows_at_lowest: dict[int, np.ndarray]  # for each junction watched that fell below its floor


def with_reachable_floors(problem: Problem) -> Problem:
    """Return the problem with each floor that no trial design keeps lowered to boiling, or else removed."""
    if not any(scenario.exempt.any() for scenario in problem.scenarios):
        return problem
    scenarios = []
    lowered: dict[int, float] = {}
    strongest = as_built(problem, problem.uniform_design(-1)).problem  # no junction that it adds has a floor
    clear = _clear_with_largest_sizes(strongest)
    for position, scenario in enumerate(problem.scenarios):
        out_of_reach = {} if position in clear else _out_of_reach(strongest, position)
        if out_of_reach and strongest is not problem:  # a stronger pump draws its suction down
            least = _out_of_reach(as_built(problem, problem.least_design).problem, position)
            out_of_reach = {at: max(best, least[at]) for at, best in out_of_reach.items() if at in least}
        floors = scenario.min_pressure_m.copy() if out_of_reach else scenario.min_pressure_m
        for junction, best in out_of_reach.items():
            floors[junction] = BOILING_M if best >= BOILING_M else -np.inf
            lowered.setdefault(junction, floors[junction])
        scenarios.append(replace(scenario, constraints=scenario.constraints | {"min_pressure": floors}))
    notes = []
    boiling = problem.units.pressure.brief(BOILING_M)
    for floor, outcome in ((BOILING_M, f"so they may fall to {boiling}"), (-np.inf, "so they have no floor")):
        if names := [problem.network.node_ids[junction] for junction in lowered if lowered[junction] == floor]:
            notes.append(
                f"No sizes tried keep these junctions without demand out of a vacuum, {outcome}: {listed(names)}."
            )
    return replace(problem, scenarios=tuple(scenarios), notes=(*problem.notes, *notes))


def _is_for_nodal_solver(problem: Problem, position: int) -> bool:
    return len(problem.scenarios) >= MANY_SNAPSHOTS and not simulations(problem)[position].end


def _clear_with_largest_sizes(problem: Problem) -> set[int]:
    """Return those of many snapshots in which the first trial design keeps every floor, as it does in most."""
    snapshots = [at for at in range(len(problem.scenarios)) if _is_for_nodal_solver(problem, at)]
    found = nodal_values(problem, problem.sizes(np.full(problem.pipe_count, len(problem.catalog) - 1)), snapshots)
    scenarios = (problem.scenarios[at] for at in snapshots)
    return {
        at
        for at, scenario, values in zip(snapshots, scenarios, found, strict=True)
        if np.all((values["min_pressure"] >= scenario.min_pressure_m + _CLEARANCE_M)[scenario.exempt])
    }


def _trial(problem: Problem, position: int, sizes: Sizes, watched: np.ndarray) -> _LowestPressures:
    """Solve one scenario. Raise Unsolved if not even EPANET can."""
    if _is_for_nodal_solver(problem, position) and (
        recorded := record_in_nodal_solver(problem, position, sizes, np.inf)
    ):
        network = problem.full_network
        (heads,), (flows,), *_ = recorded[0]
        pressures = heads[: network.junction_count] - network.elevations_m
        is_low = watched & (pressures < problem.scenarios[position].min_pressure_m + _CLEARANCE_M)
        return _LowestPressures(pressures, {int(junction): flows for junction in np.flatnonzero(is_low)})
    return simulations(problem)[position].run(sizes, partial(_watch, watched))


def _out_of_reach(problem: Problem, position: int) -> dict[int, float]:
    """Return the exempt junctions that every solved trial leaves below their floor, each with its best pressure."""
    scenario = problem.scenarios[position]
    failing = scenario.exempt & (scenario.min_pressure_m > BOILING_M)
    best = np.full(len(failing), -np.inf)
    flows: dict[int, np.ndarray] = {}
    for design in _trial_designs(problem, failing, flows):
        if not failing.any():
            break
        try:
            trial = _trial(problem, position, problem.sizes(design), failing.copy())
        except Unsolved:
            continue
        best = np.maximum(best, trial.lowest_m)
        failing &= trial.lowest_m < scenario.min_pressure_m + _CLEARANCE_M
        flows.update(trial.flows_at_lowest | flows)
    return {int(junction): float(best[junction]) for junction in np.flatnonzero(failing & np.isfinite(best))}


def _trial_designs(problem: Problem, failing: np.ndarray, flows: dict[int, np.ndarray]) -> Iterator[np.ndarray]:
    """Yield the designs to try. The caller updates `failing` and `flows` after each.

    The largest sizes are not always best: past a high point, they draw it down. So a junction that they fail
    is also tried with the largest sizes only on the way to it, and the smallest elsewhere.
    """
    top = len(problem.catalog) - 1
    yield np.full(problem.pipe_count, top)
    if problem.network.diameters_mm.all():
        yield problem.design_of(problem.network.diameters_mm)
    yield np.zeros(problem.pipe_count, int)
    for junction in islice((junction for junction in list(flows) if failing[junction]), _MOST_FAVOURED):
        yield top * _feeders(problem.full_network, flows[junction], junction)[: problem.pipe_count]


def _watch(watched: np.ndarray, attempt: Attempt) -> _LowestPressures:
    """Run an attempt for its lowest pressures. Stop once every watched junction has boiled, as nothing is worse."""
    network = attempt.engine.network
    floors = attempt.scenario.min_pressure_m + _CLEARANCE_M
    lowest = np.full(network.junction_count, np.inf)
    flows = {}
    for _ in islice(attempt, 1 + _MOST_LINK_STEPS // len(network.link_ids)):
        pressures = attempt.heads_m()[: len(lowest)] - network.elevations_m
        if (worse := np.flatnonzero(watched & (pressures < np.minimum(lowest, floors)))).size:
            flows.update(dict.fromkeys(worse.tolist(), attempt.flows_m3_s()))
        lowest = np.minimum(lowest, pressures)
        if np.all(lowest[watched] < BOILING_M):
            break
    return _LowestPressures(lowest, flows)


def _feeders(network: Network, flows: np.ndarray, junction: int) -> np.ndarray:
    """Return, per link, whether its water goes on to this junction, or to the live main that it hangs from."""
    upstream, downstream = np.where(flows[:, None] > 0, network.link_nodes, network.link_nodes[:, ::-1]).T
    is_still = np.abs(flows) < _LEAST_FLOW_M3_S
    reached = np.zeros(len(network.node_ids), bool)
    reached[junction] = True
    while True:
        feeds = reached[downstream] | (is_still & reached[upstream])
        ends = network.link_nodes[feeds].ravel()
        fresh = ends[~reached[ends] & (ends < network.junction_count)]  # what fills a source does not feed it
        if not fresh.size:
            return feeds
        reached[fresh] = True
