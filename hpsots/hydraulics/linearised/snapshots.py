"""The heads and flows of a simulation at its critical moments, with every link linearised."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.attempt import Attempt, Unsolved
from hpsots.hydraulics.epanet.simulation import Simulation
from hpsots.hydraulics.epanet.toolkit import LinkState, LinkType, Node, Option
from hpsots.hydraulics.linearised.storage import Storage, Tanks, with_typical_moments
from hpsots.model.limits import LIMITS
from hpsots.model.limits.kind import MINIMUM, Limit, Slopes, State, Timing
from hpsots.model.sizes import Sizes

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


class LinearLimit(NamedTuple):
    """One kind of limit at one moment."""

    slacks: np.ndarray  # per element; infinite where it has no bound, or this moment does not stand for it
    slopes: Slopes
    # For a minimum in pipes, as (alternatives, pipes): whether it would hold, at the same flows, with those sizes.
    holds_with: np.ndarray | None


@dataclass(frozen=True)
class Snapshot:
    """One moment of one scenario: its flows, and how they and the heads would answer a small change."""

    flows: np.ndarray  # per link, m³/s
    losses: np.ndarray  # per link: the head at its start less that at its end
    roles: np.ndarray  # per link
    device_gradients: np.ndarray  # per pump and valve: loss by flow
    emitter_slopes: np.ndarray  # per junction: outflow by head
    # In the snapshot where a limit is tightest, it has the least slack that it has at any time.
    slack_below: np.ndarray  # per junction: m above its minimum pressure
    slack_above: np.ndarray  # per junction: m below its maximum
    other_limits: dict[str, LinearLimit]  # by key
    storage: Storage | None  # where tanks fill and empty


@dataclass(frozen=True)
class Linearisation:
    """One scenario under one set of sizes. It has no snapshots unless it was solved."""

    snapshots: list[Snapshot]
    peak_flows: np.ndarray  # per pipe, as far as the simulation got
    solved: bool


class Lineariser:
    """For one scenario. With working tanks, up to as many typical moments join the `most_snapshots` critical ones."""

    def __init__(self, simulation: Simulation, most_snapshots: int, alternatives: Sizes | None = None) -> None:
        self._alternatives = alternatives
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

    def linearise(self, sizes: Sizes) -> Linearisation:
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
            self._simulation.run(sizes, record)
        except Unsolved:
            flows_so_far = [flows for _, flows, _, _ in records] or [unbalanced_flows]
            return Linearisation([], np.abs(flows_so_far).max(axis=0)[: self._engine.network.pipe_count], False)
        heads, flows, states, times = map(np.array, zip(*records, strict=True))
        pipe_flows = np.abs(flows[:, : self._engine.network.pipe_count])
        snapshots = self._snapshots(times, heads, flows, states, sizes)
        return Linearisation(snapshots, pipe_flows.max(axis=0), True)

    def _snapshots(
        self, times: np.ndarray, heads: np.ndarray, flows: np.ndarray, states: np.ndarray, sizes: Sizes
    ) -> list[Snapshot]:
        network = self._engine.network
        limits = self._simulation.scenario.limits
        pipes = network.pipe_count
        over_time = State(network, sizes, heads, heads[0], flows[:, :pipes], states[:, :pipes] > LinkState.CLOSED)
        slacks = {
            key: LIMITS[key].slack(LIMITS[key].measure(over_time), stated, sizes) for key, stated in limits.items()
        }
        chosen = self._critical_moments([slacks[key] for key in limits if LIMITS[key].timing is Timing.ALWAYS], flows)
        storages = None
        if self._tanks and len(times) > 1:
            chosen = with_typical_moments(chosen, times, flows, _TANK_SNAPSHOT_FACTOR * self._most)
            storages = self._tanks.storage(times, heads, flows, chosen)
        at_chosen = {key: _at_moments(slack, chosen, LIMITS[key].timing) for key, slack in slacks.items()}
        below = at_chosen.pop("min_pressure")
        above = at_chosen.pop("max_pressure", np.full_like(below, np.inf))
        bounds = {key: np.nan_to_num(LIMITS[key].bounds(limits[key], sizes), posinf=0, neginf=0) for key in at_chosen}
        holds_with = {key: self._holds_with(LIMITS[key], over_time) for key in at_chosen}
        snapshots = []
        for at, moment in enumerate(chosen):
            losses = heads[moment, network.link_nodes[:, 0]] - heads[moment, network.link_nodes[:, 1]]
            state = State(network, sizes, heads[moment], heads[0], flows[moment, :pipes], over_time.is_open[moment])
            snapshots.append(
                Snapshot(
                    flows=flows[moment],
                    losses=losses,
                    roles=self._roles(states[moment]),
                    device_gradients=self._device_gradients(flows[moment], losses),
                    emitter_slopes=self._emitter_slopes(heads[moment, : network.junction_count] - network.elevations_m),
                    slack_below=below[at],
                    slack_above=above[at],
                    other_limits={
                        key: LinearLimit(slack[at], LIMITS[key].slopes(state, bounds[key]), holds_with[key])
                        for key, slack in at_chosen.items()
                    },
                    storage=storages[at] if storages else None,
                )
            )
        return snapshots

    def _holds_with(self, limit: Limit, over_time: State) -> np.ndarray | None:
        """Enlarging a pipe can break such a limit at a stroke, where it lifts an excuse. No slope shows that."""
        if self._alternatives is None or (limit.element, limit.sign) != ("pipe", MINIMUM):
            return None
        stated = self._simulation.scenario.limits[limit.key]
        holds = []
        for row in zip(*self._alternatives, strict=True):
            sizes = Sizes(*row)
            deciding = limit.deciding.reduce(limit.measure(over_time._replace(sizes=sizes)))
            holds.append(limit.slack(deciding, stated, sizes) >= 0)
        return np.array(holds)

    def _critical_moments(self, slacks: list[np.ndarray], flows: np.ndarray) -> list[int]:
        """Greedily, those at which most limits come closest to their worst."""
        if len(flows) == 1:
            return [0]
        slack = np.concatenate(slacks, axis=1)
        slack = slack[:, np.isfinite(slack[0])]
        if not slack.size:
            return [0]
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


def _at_moments(slacks: np.ndarray, chosen: list[int], timing: Timing) -> np.ndarray:
    """From (moments, elements) to (chosen moments, elements).

    The slack that decides a limit, whenever it occurs, is given to the chosen moment that comes closest to it.
    """
    places = np.arange(len(chosen))[:, None]
    if timing is Timing.ALWAYS:
        return np.where(places == slacks[chosen].argmin(axis=0), slacks.min(axis=0), slacks[chosen])
    if timing is Timing.ONCE:
        return np.where(places == slacks[chosen].argmax(axis=0), slacks.max(axis=0), np.inf)
    return np.where(places == len(chosen) - 1, slacks[-1], np.inf)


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
