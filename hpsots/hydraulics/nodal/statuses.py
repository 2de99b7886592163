"""Give pumps, valves and the pipes at tanks the statuses that one lane's heads and flows call for.

The conditions and their tolerances are EPANET's (Rossman et al. 2020, chapter 12). Where 2.2 has a fault that
docs/confirmation.md lists, they are those of 2.3.
"""

from typing import Any

import numpy as np

from hpsots.hydraulics.epanet.attempt import CUT_OFF_M
from hpsots.hydraulics.nodal.arrays import (
    ACTIVE,
    CANNOT_LIFT,
    CANNOT_PASS_FLOW,
    CHECK_VALVE,
    CLOSED,
    CLOSED_FOR_NOW,
    FCV,
    OPEN,
    PRV,
    PSV,
    PUMP,
    SHUT_FOR_GOOD,
    Equations,
    Lane,
    Lanes,
    Model,
    Variants,
)
from hpsots.hydraulics.nodal.losses import has_constant_power, is_stalled
from hpsots.hydraulics.nodal.star_mesh import FIXED_HEAD, SHUT
from hpsots.model.units import FOOT_M
from hpsots.native.compiled import inlined

HEAD_TOLERANCE_M = 0.0005 * FOOT_M
_FLOW_TOLERANCE_M3_S = 0.0001 * FOOT_M**3
# A smaller correction of a valve's flow moves no head by more than a fraction of a millimetre.
_SETTLED_M3_S = 1e-7
_SETTLED_SHARE = 2e-5


@inlined
def prepare_devices(pipes: int, variants: Variants, lanes: Lanes, equations: Equations) -> None:
    """Note the flow in each pump and valve before a trial, and set it where EPANET would.

    An active PRV or PSV passes nothing backwards. A stalled pump doubles its flow, and so may start again.
    """
    for at in range(pipes, variants.links.shape[1]):
        for lane in range(len(lanes.clocks)):
            link = variants.links[lanes.clocks[lane].variant, at]
            flow = lanes.last_flows[at, lane] = equations.flows[at, lane]
            status = lanes.statuses[at, lane]
            if status == ACTIVE and (link.kind == PRV or link.kind == PSV):
                equations.flows[at, lane] = max(flow, 0.0)
            elif is_stalled(link, status, equations.conductances[at, lane]):
                equations.flows[at, lane] = 2 * flow + SHUT * equations.losses[at, lane]


@inlined
def check_pressure_valves(model: Model, lane: Lane, changes: np.ndarray) -> tuple[bool, bool]:
    """Update each PRV and PSV after a trial. Return whether any status has changed, and whether any flow has.

    An active valve gets the flow that its node was left with. The change of head at such a node is next to nothing, but
    times FIXED_HEAD it is that flow. As in EPANET, the status goes by the flow before that.

    A PSV that starves the network behind it has no true solution. Such a lane never settles, and so EPANET decides.
    """
    has_switched = is_moving = False
    for at in range(model.options[0].pipes, len(model.links)):
        link, old, setting = model.links[at], lane.statuses[at], lane.settings[at]
        if (link.kind == PRV or link.kind == PSV) and old >= CLOSED and not np.isnan(setting):
            start, end = lane.heads[link.start], lane.heads[link.end]
            flow = lane.last_flows[at] if old == ACTIVE else lane.flows[at]
            # A PSV is a PRV seen upside down and from the other end.
            free, kept = (start - setting, end - setting) if link.kind == PRV else (setting - end, setting - start)
            lane.statuses[at] = _pressure_valve_status(old, flow, free, kept, link.resistance * flow * flow)
            has_switched |= lane.statuses[at] != old
            is_moving |= link.kind == PSV and end < CUT_OFF_M
            if old == ACTIVE:
                more = FIXED_HEAD * (-changes[link.end] if link.kind == PRV else changes[link.start])
                lane.flows[at] += more
                is_moving |= abs(more) > _SETTLED_M3_S + _SETTLED_SHARE * abs(flow)
    return has_switched, is_moving


@inlined
def restrain_pumps(model: Model, lane: Lane) -> tuple[bool, bool]:
    """Halve the flow in each pump of constant power that a trial has reversed, as EPANET does.

    Return whether there was one, and whether any such flow still matters.
    """
    has_changed = is_moving = False
    for at in range(model.options[0].pipes, len(model.links)):
        if has_constant_power(model.links[at]) and lane.statuses[at] > CLOSED and lane.flows[at] < 0:
            lane.flows[at] = lane.last_flows[at] / 2
            has_changed = True
            is_moving |= abs(lane.flows[at]) > _SETTLED_M3_S
    return has_changed, is_moving


@inlined
def _pressure_valve_status(status: float, flow: float, upstream: float, downstream: float, open_loss: float) -> int:
    """Return a PRV's status, from the heads above its setting at both ends."""
    if status == CLOSED:
        if upstream >= HEAD_TOLERANCE_M and downstream < -HEAD_TOLERANCE_M:
            return ACTIVE
        return OPEN if downstream + HEAD_TOLERANCE_M < upstream < -HEAD_TOLERANCE_M else CLOSED
    if flow < -_FLOW_TOLERANCE_M3_S:
        return CLOSED
    if status == ACTIVE:
        return OPEN if upstream - open_loss < -HEAD_TOLERANCE_M else ACTIVE
    return ACTIVE if downstream >= HEAD_TOLERANCE_M else OPEN


@inlined
def check_switches(model: Model, lane: Lane) -> bool:
    """Update the check valves, the pumps, the FCVs and the links at tanks. Return whether any has changed."""
    has_changed = False
    junctions = model.options[0].junctions
    for at in model.switches:
        link = model.links[at]
        old = lane.statuses[at]
        if old == SHUT_FOR_GOOD:
            continue
        flow = lane.flows[at]
        fall = lane.heads[link.start] - lane.heads[link.end]
        status = _own_status(link, old, lane.settings[at], flow, fall)
        for node, sign in ((link.start, 1.0), (link.end, -1.0)):
            if node >= junctions and status > CLOSED:
                outflow, push = (sign, 0.0) if link.kind == PUMP else (sign * flow, sign * fall)
                if _is_barred(model.sources[node - junctions], lane.heads[node], outflow, push):
                    status = CLOSED_FOR_NOW
        has_changed |= status != old
        lane.statuses[at] = status
    return has_changed


@inlined
def _own_status(link: Any, status: float, setting: float, flow: float, fall: float) -> float:
    """Return a link's status, whatever the tanks. One that the water has closed is tried as open again."""
    if status < CLOSED:
        status = OPEN
    is_reversed = fall < -HEAD_TOLERANCE_M or flow < -_FLOW_TOLERANCE_M3_S
    if link.kind == CHECK_VALVE:
        return CLOSED if is_reversed else OPEN if fall > HEAD_TOLERANCE_M else status
    if link.kind == PUMP and status > CLOSED:
        return CANNOT_LIFT if -fall > setting * setting * link.highest_lift + HEAD_TOLERANCE_M else OPEN
    if link.kind == FCV and not np.isnan(setting):
        if is_reversed or (status == ACTIVE and fall < link.resistance * flow * flow - HEAD_TOLERANCE_M):
            return CANNOT_PASS_FLOW
        return ACTIVE if status == CANNOT_PASS_FLOW and flow >= setting else status
    return status


@inlined
def _is_barred(source: Any, head: float, outflow: float, push: float) -> bool:
    """Return whether a link would fill a full tank or draw on an empty one. `push` is the fall from the tank."""
    if not source.is_tank:
        return False
    fills = push < -HEAD_TOLERANCE_M or outflow < -_FLOW_TOLERANCE_M3_S
    draws = push > HEAD_TOLERANCE_M or outflow > _FLOW_TOLERANCE_M3_S
    is_full = head >= source.highest_head - HEAD_TOLERANCE_M and not source.overflows
    return (fills and is_full) or (draws and head <= source.lowest_head + HEAD_TOLERANCE_M)
