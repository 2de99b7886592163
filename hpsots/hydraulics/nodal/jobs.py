"""Put a job into a lane, and take its results out."""

import numpy as np

from hpsots.hydraulics.nodal.arrays import (
    ACTIVE,
    CHECK_VALVE,
    CLOSED,
    FCV,
    NONE,
    OPEN,
    PRV,
    PSV,
    PUMP,
    SHUT_FOR_GOOD,
    Jobs,
    Lane,
    Model,
    Results,
    Steps,
)
from hpsots.hydraulics.nodal.curves import curve_at
from hpsots.model.units import FOOT_M
from hpsots.native.compiled import inlined

_FIRST_VELOCITY_M_S = FOOT_M  # as in EPANET
_FIRST_OUTFLOW_M3_S = 1e-3


@inlined
def load_job(model: Model, jobs: Jobs, lane: Lane, laws: np.ndarray) -> None:
    """Set a lane to the start of its job. `laws` is its part of `Lanes.laws`."""
    job = jobs.jobs[lane.clock.job]
    pipes = model.options[0].pipes
    if lane.clock.design != job.design:
        lane.clock.design = job.design
        for part in range(laws.shape[0]):
            for coefficient in range(laws.shape[1]):
                for pipe in range(pipes):
                    laws[part, coefficient, pipe] = jobs.laws[job.design, part, coefficient, pipe]
    for pipe in range(pipes):
        area = jobs.areas[job.design, pipe]
        lane.statuses[pipe] = model.links[pipe].status if area else SHUT_FOR_GOOD
        lane.flows[pipe] = _FIRST_VELOCITY_M_S * area
    for at in range(pipes, len(model.links)):
        link = model.links[at]
        lane.statuses[at] = link.status
        lane.settings[at] = link.setting
        lane.flows[at] = link.design_flow * (link.setting if link.kind == PUMP else 1.0)
    for outlet in range(len(model.links), len(lane.flows)):
        lane.flows[outlet] = _FIRST_OUTFLOW_M3_S
    for at in range(job.first_closed, job.end_closed):
        lane.statuses[jobs.closed[at]] = SHUT_FOR_GOOD
    for node in range(len(lane.heads)):
        lane.heads[node] = 0.0
    for at in range(len(model.sources)):
        source = model.sources[at]
        lane.heads[model.options[0].junctions + at] = source.head
        lane.volumes[at] = curve_at(model.pieces, source.volume_curve, source.head)[0]
        lane.inflows[at] = 0.0
    lane.clock.seconds = lane.clock.steps = 0
    lane.clock.period = NONE


@inlined
def start_valves(model: Model, lane: Lane) -> None:
    """Give each active PRV and PSV the flow that balances its node, as EPANET does before its first trial."""
    for at in range(model.options[0].pipes, len(model.links)):
        valve = model.links[at]
        if lane.statuses[at] == ACTIVE and (valve.kind == PRV or valve.kind == PSV):
            node = valve.end if valve.kind == PRV else valve.start
            surplus = -lane.demands[node]
            for other in range(len(model.links)):
                link = model.links[other]
                if lane.statuses[other] > CLOSED:
                    surplus += lane.flows[other] * ((link.end == node) - (link.start == node))
            lane.flows[at] += -surplus if valve.kind == PRV else surplus


@inlined
def start_from(model: Model, lane: Lane, flows: np.ndarray, statuses: np.ndarray) -> None:
    """Take over another solution's flows, and the statuses that the water gave it. Controls keep the last word."""
    for at in range(len(flows)):
        if statuses[at] > CLOSED:
            lane.flows[at] = flows[at]
    for at in model.switches:
        kind, own, theirs = model.links[at].kind, lane.statuses[at], statuses[at]
        regulates = own == ACTIVE and kind in (PRV, PSV, FCV)
        is_waters = kind == CHECK_VALVE or (regulates and (kind != FCV or theirs > CLOSED)) or theirs < CLOSED
        if is_waters and own >= OPEN and theirs != SHUT_FOR_GOOD:
            lane.statuses[at] = theirs


@inlined
def copy_step(lane: Lane, steps: Steps, row: int) -> None:
    """Copy a lane's solution into a row of `steps`."""
    steps.jobs[row] = lane.clock.job
    steps.seconds[row] = lane.clock.seconds
    for node in range(steps.heads.shape[1]):
        steps.heads[row, node] = lane.heads[node]
    for link in range(steps.flows.shape[1]):
        steps.flows[row, link] = lane.flows[link]
        steps.statuses[row, link] = lane.statuses[link]


@inlined
def add_to_extremes(lane: Lane, results: Results) -> None:
    """Take a lane's solution into its job's extremes."""
    job = lane.clock.job
    lowest, highest, largest = results.lowest_heads[job], results.highest_heads[job], results.largest_flows[job]
    for node in range(len(lowest)):
        lowest[node] = min(lowest[node], lane.heads[node])
    for node in range(len(highest)):
        highest[node] = max(highest[node], lane.heads[node])
    for pipe in range(len(largest)):
        largest[pipe] = max(largest[pipe], abs(lane.flows[pipe]) if lane.statuses[pipe] > CLOSED else 0.0)


@inlined
def add_energy(model: Model, lane: Lane, kilowatts: np.ndarray, seconds: int, results: Results) -> None:
    """Charge a job for its pumps' power over so long, at the prices of the lane's period."""
    for at in range(len(kilowatts)):
        use = model.energy_uses[at]
        energy = kilowatts[at] * seconds / 3600
        results.energy_kwh[lane.clock.job, at] += energy
        results.energy_costs[lane.clock.job, at] += energy * use.price * lane.factors[use.price_pattern]


@inlined
def count_switches(model: Model, lane: Lane, results: Results) -> None:
    """Count each pump that has been switched since the last time step. One that the water has shut is still on."""
    for at in range(results.switches.shape[1]):
        status = lane.statuses[model.energy_uses[at].link]
        is_on = status != CLOSED and status != SHUT_FOR_GOOD
        results.switches[lane.clock.job, at] += lane.clock.seconds > 0 and is_on != lane.was_on[at]
        lane.was_on[at] = is_on
