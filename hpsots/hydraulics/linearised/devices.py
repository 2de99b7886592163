"""Pumps, valves and emitters as parts of a linear network, in the states that EPANET found them in."""

import math

import numpy as np

from hpsots.hydraulics.epanet.engine import Engine
from hpsots.hydraulics.epanet.toolkit import LinkState, LinkType, Node, Option
from hpsots.hydraulics.linearised.coupling import Regulators

_LEAST_EMITTER_PRESSURE_M = 1  # an emitter's slope is infinite at 0
_LEAST_FLOW_M3_S = 1e-9  # keeps a gradient finite
_REGULATING = (LinkType.PRV, LinkType.PSV, LinkType.FCV)


class Devices:
    """Those of one model. The arrays that its methods take have a row per moment."""

    def __init__(self, engine: Engine) -> None:
        self._network = network = engine.network
        project = engine.project
        pipes = network.pipe_count
        self._kinds = engine.link_types
        self._may_regulate = np.isin(self._kinds, _REGULATING)
        self._exponent = project.option(Option.EMITTER_EXPONENT)
        per_metre = 0.4333 / engine.metres if network.us_units else 1.0  # psi in US units
        self._emitted_at_1_m = project.read(Node.EMITTER, engine.junctions) * engine.m3_s * per_metre**self._exponent
        self._curves = {
            at: project.curve(curve) * [engine.m3_s, engine.metres]
            for at in np.flatnonzero(self._kinds[pipes:] == LinkType.PUMP)
            if (curve := project.integer("getheadcurveindex", int(engine.links[pipes + at]))) > 0
        }

    def resist(self, states: np.ndarray) -> np.ndarray:
        """Per link, whether its flow follows the heads at its ends: it is neither closed nor a valve at work."""
        return (states > LinkState.CLOSED) & ~((states == LinkState.ACTIVE) & self._may_regulate)

    def regulators(self, states: np.ndarray) -> list[Regulators]:
        """A reducing valve fixes the head at its end, and a sustaining valve that at its start."""
        is_reducing = self._kinds == LinkType.PRV
        valves = np.flatnonzero(is_reducing | (self._kinds == LinkType.PSV))
        nodes = self._network.link_nodes[valves, is_reducing[valves].astype(int)]
        return [Regulators(valves[works], nodes[works]) for works in states[:, valves] == LinkState.ACTIVE]

    def gradients(self, flows: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """Per pump and valve: head loss by flow."""
        pipes = self._network.pipe_count
        kinds = self._kinds[pipes:]
        starts, ends = self._network.link_nodes[pipes:].T
        flows = np.abs(flows[:, pipes:]) + _LEAST_FLOW_M3_S
        # A valve's loss goes with the square of its flow; the gain of a pump without a curve, with its inverse;
        # and a pressure breaker's loss is fixed.
        exponents = np.select([kinds == LinkType.PUMP, kinds == LinkType.PBV], [1, 0], 2)
        gradients = exponents * np.abs(heads[:, starts] - heads[:, ends]) / flows
        for at, curve in self._curves.items():
            gradients[:, at] = _pump_gradient(curve, flows[:, at])
        return gradients

    def emitter_slopes(self, heads: np.ndarray) -> np.ndarray:
        """Per junction: outflow by head."""
        network = self._network
        if not self._emitted_at_1_m.any():
            return np.zeros((len(heads), network.junction_count))
        pressures = np.maximum(heads[:, : network.junction_count] - network.elevations_m, _LEAST_EMITTER_PRESSURE_M)
        return self._exponent * self._emitted_at_1_m * pressures ** (self._exponent - 1)


def _pump_gradient(curve: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """At full speed. EPANET fits a power law to one point, or three from zero flow, and joins others by lines."""
    (q, h) = curve.T
    if len(curve) == 1:
        return 2 / 3 * h[0] * flow / q[0] ** 2
    if len(curve) == 3 and q[0] == 0:
        power = math.log((h[0] - h[2]) / (h[0] - h[1])) / math.log(q[2] / q[1])
        return power * (h[0] - h[1]) / q[1] * (flow / q[1]) ** (power - 1)
    at = np.clip(np.searchsorted(q, flow), 1, len(q) - 1)
    return (h[at - 1] - h[at]) / (q[at] - q[at - 1])
