"""All that an engineer would want to know of one simulation, gathered step by step."""

from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.attempt import Attempt
from hpsots.hydraulics.epanet.evaluator import Envelope
from hpsots.hydraulics.epanet.supply import has_reached_peak, present_supply
from hpsots.hydraulics.epanet.toolkit import LinkState
from hpsots.model.network import unsupplied
from hpsots.model.resilience import Supply
from hpsots.model.scenario import BASE_CASE

LEVEL_TOLERANCE_M = 1e-3  # a tank's level within this of another is the same
_TROUBLED = (
    LinkState.CANNOT_LIFT,
    LinkState.PAST_ITS_CURVE,
    LinkState.CANNOT_PASS_FLOW,
    LinkState.CANNOT_HOLD_PRESSURE,
)


class CutOff(NamedTuple):
    """When a junction first had no open path to a source."""

    seconds: int
    empty_tanks: list[int]  # at that time, as nodes


class Observation:
    """Runs the attempt. Each dictionary holds the first time that something was seen."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._engine = attempt.engine
        self.version = attempt.engine.version
        self.accuracy = attempt.convergence.accuracy
        self.drained = attempt.drained
        self.empty_tanks: dict[int, int] = {}
        self.troubled_links: dict[tuple[int, LinkState], int] = {}
        self.cut_off: dict[int, CutOff] = {}
        self.peak: Supply | None = None  # only of the base case
        self._closures_seen: set[bytes] = set()
        envelope = Envelope(attempt)
        tanks = attempt.engine.tanks
        first_heads = None
        for seconds in attempt:
            heads = envelope.add_step()
            first_heads = heads if first_heads is None else first_heads
            self._add_step(seconds, heads)
            if self.peak is None and attempt.scenario.name == BASE_CASE and has_reached_peak(attempt, seconds):
                self.peak = present_supply(attempt)
        assert first_heads is not None  # every simulation has a step
        self.values = envelope.values  # of each limit
        self.lowest_pressure_m = envelope.values["min_pressure"]
        self.tank_falls_m = dict(zip(tanks.tolist(), (first_heads - heads)[tanks].tolist(), strict=True))

    def _add_step(self, seconds: int, heads: np.ndarray) -> None:
        engine = self._engine
        network = self._engine.network
        empty = engine.tanks[heads[engine.tanks] < engine.empty_heads_m + LEVEL_TOLERANCE_M].tolist()
        for tank in empty:
            self.empty_tanks.setdefault(tank, seconds)
        states = self._attempt.link_states()
        device_states = states[network.pipe_count :]
        for link in network.pipe_count + np.flatnonzero(np.isin(device_states, _TROUBLED)):
            self.troubled_links.setdefault((int(link), LinkState(int(states[link]))), seconds)
        # EPANET forces a demand through closed links, at an absurd pressure.
        is_open = states > LinkState.CLOSED
        is_short = np.any(
            heads[: network.junction_count] - network.elevations_m < self._attempt.scenario.min_pressure_m
        )
        if is_short and not is_open.all() and is_open.tobytes() not in self._closures_seen:
            self._closures_seen.add(is_open.tobytes())
            for junction in unsupplied(network.junction_count, network.link_nodes[is_open]):
                self.cut_off.setdefault(junction, CutOff(seconds, empty))
