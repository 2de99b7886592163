"""The heads and flows of a simulation at its critical moments, with every link linearised."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from hpsots.hydraulics.epanet.attempt import Attempt, Unsolved
from hpsots.hydraulics.epanet.engine import Sizes
from hpsots.hydraulics.epanet.simulation import Simulation
from hpsots.hydraulics.epanet.toolkit import LinkState, LinkType, Node, Option
from hpsots.hydraulics.linearised.storage import Storage, Tanks, with_typical_moments
from hpsots.model.network import pipe_areas_m2

_KEPT_VALUES = 20_000_000  # heads, flows and states of one simulation; beyond this, its moments are thinned
_TANK_SNAPSHOT_FACTOR = 2  # critical moments show tanks emptying; as many again are needed to show them filling
_TIGHT_SLACK_M = 1  # limits with less slack than about this count alike in choosing moments, and looser ones less
_LEAST_EMITTER_PRESSURE_M = 1  # an emitter's slope is infinite at 0
_SAME_SLACK_M = 1e-3  # a moment this near to a limit's worst stands for it
_FAR_SLACK_M = 5  # a moment farther than this from a limit's worst is no worse for being farther still
_LEAST_FLOW_M3_S = 1e-9  # keeps a gradient finite


class Role(IntEnum):
    """How a link answers a small change in the heads at its ends."""

    RESISTS = 0  # its head loss follows its flow
    FIXES_FLOW = 1  # closed, or a flow-control valve at work
    CAPS_END = 2  # a pressure-reducing valve at work
    HOLDS_START = 3  # a pressure-sustaining valve at work


@dataclass(frozen=True)
class Snapshot:
    """One moment of one case: its flows, and how they and the heads would answer a small change."""

    flows: np.ndarray  # per link, m³/s
    losses: np.ndarray  # per link: the head at its start less that at its end
    roles: np.ndarray  # per link
    device_gradients: np.ndarray  # per pump and valve: loss by flow
    emitter_slopes: np.ndarray  # per junction: outflow by head
    # In the snapshot where a limit is tightest, it has the least slack that it has at any time.
    slack_below: np.ndarray  # per junction: m above its minimum pressure
    slack_above: np.ndarray  # per junction: m below its maximum
    max_velocity: np.ndarray  # per pipe: the present speed plus its slack, in m/s
    storage: Storage | None  # where tanks fill and empty


@dataclass(frozen=True)
class Linearisation:
    """One case under one set of sizes. It has no snapshots unless it was solved."""

    snapshots: list[Snapshot]
    peak_flows: np.ndarray  # per pipe, as far as the simulation got
    solved: bool


class Lineariser:
    """For one case. With working tanks, up to as many typical moments join the `most_snapshots` critical ones."""

    def __init__(self, simulation: Simulation, most_snapshots: int) -> None:
        self._simulation = simulation
        self._most = most_snapshots
        self._engine = engine = simulation.engine
        project = engine.project
        pipes = engine.network.pipe_count
        self._emitters = project.read(Node.EMITTER, engine.junctions)
        self._emitter_exponent = project.option(Option.EMITTER_EXPONENT)
        self._curves = {
            at: project.curve(curve) * [engine.m3_s, engine.metres]
            for at in np.flatnonzero(engine.link_types[pipes:] == LinkType.PUMP)
            if (curve := project.integer("getheadcurveindex", int(engine.links[pipes + at]))) > 0
        }
        self._tanks = Tanks(engine) if simulation.stores_water else None

    def linearise(self, diameters_mm: np.ndarray, roughness: np.ndarray) -> Linearisation:
        """Simulate with these sizes per pipe. Snapshots come in the order of time."""
        records: list[tuple[np.ndarray, ...]] = []
        unbalanced_flows = np.empty(0)

        def record(attempt: Attempt) -> None:
            nonlocal unbalanced_flows
            records.clear()
            try:
                for seconds in attempt:
                    states = attempt.link_states()
                    records.append((attempt.heads_m(), attempt.flows_m3_s(), states, np.array(seconds)))
                    if 3 * len(records) * len(states) > _KEPT_VALUES:
                        records[:] = _thinned(records)
            except Unsolved:
                unbalanced_flows = attempt.flows_m3_s()
                raise

        try:
            self._simulation.run(Sizes(diameters_mm, roughness), record)
        except Unsolved:
            flows_so_far = [flows for _, flows, _, _ in records] or [unbalanced_flows]
            return Linearisation([], np.abs(flows_so_far).max(axis=0)[: len(roughness)], False)
        heads, flows, states, times = map(np.array, zip(*records, strict=True))
        pipe_flows = np.abs(flows[:, : len(roughness)])
        snapshots = self._snapshots(times, heads, flows, states, pipe_flows / pipe_areas_m2(diameters_mm))
        return Linearisation(snapshots, pipe_flows.max(axis=0), True)

    def _snapshots(
        self, times: np.ndarray, heads: np.ndarray, flows: np.ndarray, states: np.ndarray, speeds: np.ndarray
    ) -> list[Snapshot]:
        network = self._engine.network
        case = self._simulation.case
        pressures = heads[:, : network.junction_count] - network.elevations_m
        slacks = (pressures - case.min_pressure_m, case.max_pressure_m - pressures, case.max_velocity_m_s - speeds)
        chosen = self._critical_moments(slacks, flows)
        storages = None
        if self._tanks and len(times) > 1:
            chosen = with_typical_moments(chosen, times, flows, _TANK_SNAPSHOT_FACTOR * self._most)
            storages = self._tanks.storage(times, heads, flows, chosen)
        # Each limit's worst slack, at any moment, is given to the chosen moment that comes closest to it.
        owners = [slack[chosen].argmin(axis=0) for slack in slacks]
        least = [slack.min(axis=0) for slack in slacks]
        snapshots = []
        for at, moment in enumerate(chosen):
            below, above, speed = (
                np.where(owner == at, worst, slack[moment])
                for owner, worst, slack in zip(owners, least, slacks, strict=True)
            )
            losses = heads[moment, network.link_nodes[:, 0]] - heads[moment, network.link_nodes[:, 1]]
            snapshots.append(
                Snapshot(
                    flows=flows[moment],
                    losses=losses,
                    roles=self._roles(states[moment]),
                    device_gradients=self._device_gradients(flows[moment], losses),
                    emitter_slopes=self._emitter_slopes(pressures[moment]),
                    slack_below=below,
                    slack_above=above,
                    max_velocity=speeds[moment] + speed,
                    storage=storages[at] if storages else None,
                )
            )
        return snapshots

    def _critical_moments(self, slacks: tuple[np.ndarray, ...], flows: np.ndarray) -> list[int]:
        """Greedily, those at which most limits come closest to their worst."""
        if len(flows) == 1:
            return [0]
        slack = np.concatenate(slacks, axis=1)
        slack = slack[:, np.isfinite(slack[0])]
        least = slack.min(axis=0)
        weight = 1 / (_TIGHT_SLACK_M + np.maximum(least, 0))
        seen = np.full(len(least), np.inf)
        chosen: list[int] = []
        while len(chosen) < self._most and (not chosen or np.any(seen > least + _SAME_SLACK_M)):
            missed = np.minimum(np.minimum(slack, seen) - least, _FAR_SLACK_M) @ weight
            missed[chosen] = np.inf
            chosen.append(int(missed.argmin()))
            seen = np.minimum(seen, slack[chosen[-1]])
        return sorted(chosen)

    def _roles(self, states: np.ndarray) -> np.ndarray:
        kinds = self._engine.link_types
        active = states == LinkState.ACTIVE
        roles = np.where(states <= LinkState.CLOSED, Role.FIXES_FLOW, Role.RESISTS)
        for kind, role in (
            (LinkType.FCV, Role.FIXES_FLOW),
            (LinkType.PRV, Role.CAPS_END),
            (LinkType.PSV, Role.HOLDS_START),
        ):
            roles[active & (kinds == kind)] = role
        return roles

    def _device_gradients(self, flows: np.ndarray, losses: np.ndarray) -> np.ndarray:
        pipes = self._engine.network.pipe_count
        kinds = self._engine.link_types[pipes:]
        flows = np.abs(flows[pipes:]) + _LEAST_FLOW_M3_S
        losses = np.abs(losses[pipes:])
        # A valve's loss goes with the square of its flow; the gain of a pump without a curve, with its inverse;
        # and a pressure breaker's loss is fixed.
        exponents = np.select([kinds == LinkType.PUMP, kinds == LinkType.PBV], [1, 0], 2)
        gradients = exponents * losses / flows
        for at, curve in self._curves.items():
            gradients[at] = _pump_gradient(curve, flows[at])
        return gradients

    def _emitter_slopes(self, pressures: np.ndarray) -> np.ndarray:
        engine = self._engine
        exponent = self._emitter_exponent
        per_metre = 0.4333 / engine.metres if engine.network.us_units else 1.0  # psi in US units
        at_one_metre = self._emitters * engine.m3_s * per_metre**exponent
        return exponent * at_one_metre * np.maximum(pressures, _LEAST_EMITTER_PRESSURE_M) ** (exponent - 1)


def _thinned(records: list[tuple[np.ndarray, ...]]) -> list[tuple[np.ndarray, ...]]:
    """The half of the moments at which most heads are at their lowest."""
    votes = np.bincount(np.argmin([record[0] for record in records], axis=0), minlength=len(records))
    return [records[at] for at in sorted(np.argsort(-votes, kind="stable")[: max(1, len(records) // 2)])]


def _pump_gradient(curve: np.ndarray, flow: float) -> float:
    """At full speed. EPANET fits a power law to one point, or three from zero flow, and joins others by lines."""
    (q, h) = curve.T
    if len(curve) == 1:
        return 2 / 3 * h[0] * flow / q[0] ** 2
    if len(curve) == 3 and q[0] == 0:
        power = math.log((h[0] - h[2]) / (h[0] - h[1])) / math.log(q[2] / q[1])
        return power * (h[0] - h[1]) / q[1] * (flow / q[1]) ** (power - 1)
    at = int(np.clip(np.searchsorted(q, flow), 1, len(q) - 1))
    return (h[at - 1] - h[at]) / (q[at] - q[at - 1])
