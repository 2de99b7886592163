"""Test one lane's rule-based controls, and take their actions, as EPANET does at each rule time step."""

from typing import Any

import numpy as np

from hpsots.hydraulics.epanet.codes import Relation, Status, Variable
from hpsots.hydraulics.nodal.arrays import (
    ACTIVE,
    CLOSED,
    FCV,
    FIXED,
    NONE,
    OPEN,
    PBV,
    PRV,
    PSV,
    PUMP,
    SHUT_FOR_GOOD,
    Lane,
    Model,
)
from hpsots.hydraulics.nodal.controls import NO_FLOW_M3_S, set_link
from hpsots.hydraulics.nodal.curves import curve_at
from hpsots.model.units import DAY_S, FOOT_M
from hpsots.native.compiled import inlined

_DEMAND, _HEAD, _GRADE, _LEVEL, _PRESSURE, _FLOW, _STATUS, _SETTING, _, _TIME, _CLOCKTIME, _FILLTIME, _DRAINTIME = map(
    int, Variable
)
_EQUAL, _UNEQUAL, _AT_MOST, _AT_LEAST, _BELOW, _ABOVE = map(int, Relation)
_IS_OPEN, _IS_CLOSED, _IS_ACTIVE = int(Status.OPEN), int(Status.CLOSED), int(Status.ACTIVE)
_TOLERANCE = 1e-3  # EPANET's: for a premise in the file's units, and for a setting in feet and ft³/s


@inlined
def apply_rules(model: Model, lane: Lane, elapsed: int, link_starts: np.ndarray, is_taken: np.ndarray) -> bool:
    """Test the rules, `elapsed` seconds after they were last tested. Return whether a link has changed.

    All premises are tested before any action is taken. A link follows the first rule that names it.
    """
    for at in range(len(model.actions)):
        is_taken[at] = False
    quiet = float(DAY_S)
    for at in range(len(model.rules)):
        rule = model.rules[at]
        has_one_action = rule.end_action == rule.first_action + 1
        if has_one_action and lane.statuses[model.actions[rule.first_action].link] == SHUT_FOR_GOOD:
            continue
        holds = True
        for place in range(rule.first_premise, rule.end_premise):
            premise = model.premises[place]
            if not (holds or premise.is_alternative):  # OR binds closer than AND
                break
            if not (holds and premise.is_alternative):
                holds = _is_met(model, lane, premise, elapsed, link_starts)
                quiet = min(quiet, _seconds_unchanged(model, lane, premise, elapsed))
        first, end = (rule.first_action, rule.first_else) if holds else (rule.first_else, rule.end_action)
        for action in range(first, end):
            is_taken[action] = True
    lane.clock.rules_due = lane.clock.seconds + int(max(quiet, 0))
    has_changed = False
    for at in range(len(model.actions)):
        is_first = is_taken[at]
        earlier = model.actions[at].earlier
        while is_first and earlier != NONE:
            is_first = not is_taken[earlier]
            earlier = model.actions[earlier].earlier
        if is_first:
            has_changed |= _take(model, lane, model.actions[at])
    return has_changed


@inlined
def _is_met(model: Model, lane: Lane, premise: Any, elapsed: int, link_starts: np.ndarray) -> bool:
    relation = premise.relation
    if premise.variable == _TIME or premise.variable == _CLOCKTIME:
        past = since = lane.clock.seconds - int(premise.value)
        if premise.variable == _CLOCKTIME:
            past = (lane.clock.seconds + model.options[0].clock_start) % DAY_S - int(premise.value)
            since = past % DAY_S
        if relation in (_EQUAL, _UNEQUAL):  # it has come since the rules were last tested
            return (0 <= since < elapsed) == (relation == _EQUAL)
        if past == 0:
            return relation in (_AT_MOST, _AT_LEAST)
        return (past < 0) == (relation in (_AT_MOST, _BELOW))
    excess = (_variable(model, lane, premise, link_starts) - premise.datum) / premise.unit - premise.value
    if relation == _EQUAL:
        return abs(excess) <= _TOLERANCE
    if relation == _UNEQUAL:
        return abs(excess) >= _TOLERANCE
    # Within the tolerance, EPANET takes "below" and "above" as met, and "at most" and "at least" as not.
    beyond = -excess if relation in (_AT_MOST, _BELOW) else excess
    return beyond >= (_TOLERANCE if relation in (_AT_MOST, _AT_LEAST) else -_TOLERANCE)


@inlined
def _seconds_unchanged(model: Model, lane: Lane, premise: Any, elapsed: int) -> float:
    """Return for how long a premise is sure to stay as it is. Within a time step only the clock and the tanks move."""
    variable, source = premise.variable, premise.item - model.options[0].junctions
    if variable in (_TIME, _CLOCKTIME):
        now = lane.clock.seconds if variable == _TIME else (lane.clock.seconds + model.options[0].clock_start) % DAY_S
        since = now - int(premise.value)
        if 0 <= (since if variable == _TIME else since % DAY_S) < elapsed:
            return 0.0
        return -since if since < 0 else DAY_S - now * (variable == _CLOCKTIME)
    if variable in (_FILLTIME, _DRAINTIME):
        return 0.0
    if _HEAD <= variable <= _PRESSURE and source >= 0 and model.sources[source].is_tank and lane.inflows[source]:
        volume, area = curve_at(
            model.pieces, model.sources[source].volume_curve, premise.datum + premise.value * premise.unit
        )
        way = (
            abs(volume - lane.volumes[source]) - 4 * _TOLERANCE * premise.unit * area
        )  # with room for a bend in the curve
        return way / abs(lane.inflows[source]) - 2 if area else 0.0  # a tank is full a second early
    return DAY_S


@inlined
def _variable(model: Model, lane: Lane, premise: Any, link_starts: np.ndarray) -> float:
    """Return what a premise tests; or NaN, which meets none, if that has no value."""
    variable, item = premise.variable, premise.item
    source = item - model.options[0].junctions
    if _HEAD <= variable <= _PRESSURE:
        return lane.heads[item]
    if variable == _FLOW:
        return abs(lane.flows[item])
    if variable == _SETTING:
        return lane.settings[item]
    if variable == _STATUS:
        status = lane.statuses[item]
        return _IS_CLOSED if status <= CLOSED else _IS_ACTIVE if status == ACTIVE else _IS_OPEN
    if variable == _DEMAND:
        if item == NONE:
            return lane.clock.system_demand
        if source >= 0:
            return lane.inflows[source]
        demand = lane.demands[item]
        for outlet in range(len(model.links), len(link_starts)):
            demand += lane.flows[outlet] if link_starts[outlet] == item else 0.0
        return demand
    if source >= 0 and model.sources[source].is_tank:
        inflow = lane.inflows[source]
        if variable == _FILLTIME and inflow > NO_FLOW_M3_S:
            return (model.sources[source].most_volume - lane.volumes[source]) / inflow
        if variable == _DRAINTIME and inflow < -NO_FLOW_M3_S:
            return (model.sources[source].least_volume - lane.volumes[source]) / inflow
    return np.nan


@inlined
def _take(model: Model, lane: Lane, action: Any) -> bool:
    """Take an action, unless its link is as it says. Return whether it was taken."""
    kind = model.links[action.link].kind
    status, setting = action.status, action.setting
    is_closed = lane.statuses[action.link] <= CLOSED
    if status != NONE:
        if is_closed == (status == CLOSED):
            return False
        setting = (1.0 if status == OPEN else 0.0) if kind == PUMP else FIXED
    else:
        old = lane.settings[action.link]
        unit = FOOT_M**3 if kind == FCV else FOOT_M if kind in (PRV, PSV, PBV) else 1.0
        if np.isnan(setting) or abs(setting - old) <= _TOLERANCE * unit:
            return False
        status = int(lane.statuses[action.link])
        if kind == PUMP:
            status = OPEN if setting > 0 else CLOSED
        elif kind == FCV:
            status = ACTIVE
        elif is_closed and np.isnan(old):
            status = OPEN
    return set_link(model, lane, action.link, status, setting)
