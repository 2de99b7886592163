"""Compute each link's head loss at its present flow, and its conductance, which is 1 / the gradient of that loss.

Pipes and outlets are taken sixteen numbers at a time, whichever lanes those belong to, and in single precision.
A closed link stays in the equations with a huge resistance, as in EPANET, so that lanes can share one factorisation.
"""

from typing import Any

import numpy as np

from hpsots.hydraulics.head_loss import lane_loss, lane_power
from hpsots.hydraulics.nodal.arrays import (
    ACTIVE,
    CLOSED,
    FCV,
    GPV,
    OPEN,
    PBV,
    PCV,
    PRV,
    PSV,
    PUMP,
    TCV,
    Equations,
    Lanes,
    Variants,
)
from hpsots.hydraulics.nodal.curves import curve_at
from hpsots.hydraulics.nodal.star_mesh import FIXED_HEAD, SHUT
from hpsots.native.compiled import inlined
from hpsots.native.lanes import LANES, larger, load_run, magnitude, splat, store_run, where

LEAST_GRADIENT = 1e-4  # m per m³/s. With no flow the tangent is flat, and the conductance would be infinite
_SHUT_RESISTANCE = 1 / SHUT
_REGULATING_RESISTANCE = (
    1e4 * _SHUT_RESISTANCE
)  # an active valve leaks nothing in EPANET, so far less than a closed one
_STALLED_CONDUCTANCE = 1.0001 * SHUT  # a closed link's, but for rounding
_LEAST_OUTFLOW_M3_S = 1e-9  # keeps an outlet's gradient finite
_LEAST_OPENING = 1e-6  # as a share of a valve's flow coefficient when wide open


@inlined
def pipe_losses(formula: int, laws: np.ndarray, statuses: np.ndarray, equations: Equations) -> None:
    """Fill in the pipes. This runs over into the next few links, so it must come first."""
    entries = laws.shape[2] * laws.shape[3]
    for at in range(0, entries, LANES):
        flow = load_run(equations.flows, at)
        loss = gradient = splat(0)
        for part in range(len(laws)):
            first = 4 * part * entries + at
            part_loss, part_gradient = lane_loss(
                formula,
                flow,
                load_run(laws, first),
                load_run(laws, first + entries),
                load_run(laws, first + 2 * entries),
                load_run(laws, first + 3 * entries),
            )
            loss += part_loss
            gradient += part_gradient
        is_closed = load_run(statuses, at) < OPEN
        store_run(equations.losses, at, where(is_closed, _SHUT_RESISTANCE * flow, loss))
        store_run(equations.conductances, at, where(is_closed, SHUT, 1 / larger(gradient, LEAST_GRADIENT)))


@inlined
def outlet_losses(laws: np.ndarray, backflow: float, equations: Equations) -> None:
    """Fill in the outlets. One that gives q = C·pressure^γ loses elevation + (q / C)^(1/γ) on the way to head 0.

    The rows of `laws` are 1/C, 1/γ and the elevation. It is closed below the flow `backflow`, which is 0 or −inf.
    """
    entries = laws.shape[1] * laws.shape[2]
    first = equations.flows.size - entries
    for at in range(0, entries, LANES):
        flow = load_run(equations.flows, first + at)
        size = larger(magnitude(flow), _LEAST_OUTFLOW_M3_S)
        power = load_run(laws, entries + at)
        secant = where(flow < backflow, _SHUT_RESISTANCE, lane_power(size * load_run(laws, at), power) / size)
        gradient = where(flow < backflow, secant, power * secant)
        store_run(equations.losses, first + at, load_run(laws, 2 * entries + at) + secant * flow)
        store_run(equations.conductances, first + at, 1 / larger(gradient, LEAST_GRADIENT))


@inlined
def device_losses(pipes: int, variants: Variants, lanes: Lanes, equations: Equations) -> None:
    """Fill in the pumps and valves.

    An active PRV or PSV fixes the head at its node, and keeps its flow through a trial, whatever the heads.
    """
    heads = equations.heads
    for at in range(pipes, variants.links.shape[1]):
        for lane in range(len(lanes.clocks)):
            link = variants.links[lanes.clocks[lane].variant, at]
            status, setting = lanes.statuses[at, lane], lanes.settings[at, lane]
            loss, gradient = _device_loss(link, variants.pieces, status, setting, equations.flows[at, lane])
            if link.kind == PRV or link.kind == PSV:
                node = link.end if link.kind == PRV else link.start
                equations.grounds[node, lane] = FIXED_HEAD if status == ACTIVE else 0.0
                if status == ACTIVE:
                    heads[node, lane] = setting
                    loss, gradient = heads[link.start, lane] - heads[link.end, lane], _REGULATING_RESISTANCE
            conductance = 1 / max(gradient, LEAST_GRADIENT)
            if is_stalled(link, status, conductance):
                loss = heads[link.start, lane] - heads[link.end, lane]
            equations.losses[at, lane] = loss
            equations.conductances[at, lane] = conductance


@inlined
def has_constant_power(link: Any) -> bool:
    """Return whether a link is a pump without a curve, which could lift any head."""
    return link.highest_lift == np.inf


@inlined
def is_stalled(link: Any, status: float, conductance: float) -> bool:
    """Return whether a pump of constant power runs against a dead end. It then bears any head, as if closed."""
    return has_constant_power(link) and status > CLOSED and conductance < _STALLED_CONDUCTANCE


@inlined
def _device_loss(link: Any, pieces: np.ndarray, status: float, setting: float, flow: float) -> tuple[float, float]:
    """Return the loss of a pump or a valve, and its gradient. At a speed s, a pump loses s² times its curve at q/s."""
    if status <= CLOSED:
        return _SHUT_RESISTANCE * flow, _SHUT_RESISTANCE
    if link.kind == PUMP:
        loss, gradient = curve_at(pieces, link.curve, flow / setting)
        return setting * setting * loss, setting * gradient
    if link.kind == GPV:
        loss, gradient = curve_at(pieces, link.curve, abs(flow))
        return (-loss if flow < 0 else loss), gradient
    if link.kind == FCV and status == ACTIVE:
        return _SHUT_RESISTANCE * (flow - setting), _SHUT_RESISTANCE
    resistance = link.resistance
    if link.kind == PBV and setting > resistance * flow * flow:
        return setting, 0.0
    if link.kind == TCV and setting >= 0:
        resistance = link.per_coefficient * setting
    if link.kind == PCV and setting < 100:
        opening = max(curve_at(pieces, link.curve, setting)[0], _LEAST_OPENING)
        resistance = min(resistance / (opening * opening), _SHUT_RESISTANCE) if setting > 0 else _SHUT_RESISTANCE
    return resistance * abs(flow) * flow, 2 * resistance * abs(flow)
