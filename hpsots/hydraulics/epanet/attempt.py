"""Make one pass through a simulation, and stop where EPANET's heads cannot be believed.

docs/confirmation.md describes each fault that is guarded against.
"""

import ctypes
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.codes import Link, LinkState, Node, Time
from hpsots.hydraulics.epanet.deadline import check_time
from hpsots.hydraulics.epanet.engine import Engine
from hpsots.hydraulics.epanet.toolkit import FIRST_ERROR, ToolkitError
from hpsots.model.network import OLDER
from hpsots.model.scenario import Scenario
from hpsots.model.sizes import Sizes
from hpsots.model.units import clock

FRESH_FLOWS = 10  # without it, a result depends on the design solved before
NO_FLOW_M3_S = 1e-6  # less is the solver's noise, or what it lets through closed links
_ROUNDS_TO_ZERO_S = 0.5  # EPANET's clock counts whole seconds
_HEAD_NOISE_M = 1e-4
CUT_OFF_M = -1e4  # EPANET forces a demand through closed links, at absurd pressures


class Convergence(NamedTuple):
    """A Convergence says when EPANET may stop iterating, and when it must."""

    accuracy: float  # EPANET's: the last change of all flows, as a share of their sum
    trials: int
    starts_afresh: bool = True  # or else from the flows of the engine's last solution


class TimeStep(NamedTuple):
    """A TimeStep is EPANET's whole solution at one time."""

    seconds: int
    heads_m: np.ndarray
    first_heads_m: np.ndarray  # see `Attempt.first_heads_m`; only the first time step's mean anything
    demands_m3_s: np.ndarray  # per node
    flows_m3_s: np.ndarray
    states: np.ndarray  # per link, a LinkState

    @property
    def is_open(self) -> np.ndarray:
        """Return whether each link can carry flow."""
        return self.states > LinkState.CLOSED


class _FirstEmpty(NamedTuple):
    """A _FirstEmpty names the tank that would run empty first at the present flows, and how soon."""

    seconds: float
    tank: int


_NEVER = _FirstEmpty(math.inf, -1)


class Unsolved(Exception):
    """EPANET's heads mean nothing. The message says why, with EPANET as its unspoken subject."""


class Unbalanced(Unsolved):
    """Flows or the states of links were still changing; a coarser accuracy may help."""


class Unphysical(Unsolved):
    """EPANET shows one of its known faults, such as flows that no real network has."""


class Attempt:
    """An Attempt simulates from a fresh start as it is iterated over.

    It pauses at each time step that the constraints apply to, and yields its time.
    """

    def __init__(self, engine: Engine, scenario: Scenario, end: int, sizes: Sizes, convergence: Convergence) -> None:
        self.engine = engine
        self.scenario = scenario
        self.sizes = sizes
        self.convergence = convergence
        self.drained: dict[int, int] = {}  # the tanks that had to be emptied for EPANET, and when first
        self.is_steady_model = not (end or engine.times[Time.DURATION] or scenario.is_steady)
        self._end = end
        self._now = ctypes.c_long()

    def prepare(self) -> None:
        """Set the engine up.

        A steady scenario has one time step, and reaches its time by starting the patterns there.
        """
        engine = self.engine
        shift = (self.scenario.at_seconds or 0) if self.scenario.is_steady else 0
        engine.load(self.scenario, self.sizes)
        engine.set_convergence(self.convergence.accuracy, self.convergence.trials)
        engine.set_time(Time.DURATION, self._end)
        engine.set_time(Time.PATTERN_START, engine.times[Time.PATTERN_START] + shift)

    def __iter__(self) -> Iterator[int]:
        engine = self.engine
        only = None if self.scenario.is_steady else self.scenario.at_seconds
        self.prepare()
        engine.project.library.EN_initH(engine.project.handle, FRESH_FLOWS if self.convergence.starts_afresh else 0)
        step = 1
        while step:
            check_time()
            self._balance()
            first_empty = self._shut_empty_tanks()
            if engine.version == OLDER and engine.flow_valves[0].size:
                self._check_flow_valves()
            if engine.version == OLDER and engine.sustaining_valves.size:
                self._check_sustaining_valves()
            if only is None or self._now.value >= only:
                yield self._now.value
            step = self._advance()
            if step > first_empty.seconds + 1:
                raise self._overdrawn(first_empty.tank)

    @property
    def share_done(self) -> float:
        """Return how much of the simulated time has passed."""
        return self._now.value / self._end if self._end else 1.0

    def time_step(self) -> TimeStep:
        """Return all of the present time step."""
        demands = self.engine.project.read(Node.DEMAND, self.engine.nodes) * self.engine.m3_s
        heads = self.heads_m()
        first_heads = self.first_heads_m() if "refill_tanks" in self.scenario.constraints else heads
        return TimeStep(self._now.value, heads, first_heads, demands, self.flows_m3_s(), self.link_states())

    def heads_m(self) -> np.ndarray:
        """Return each node's head at the present time step."""
        return self.engine.project.read(Node.HEAD, self.engine.nodes) * self.engine.metres

    def first_heads_m(self) -> np.ndarray:
        """Return, at the first time step, the heads that tanks rise from.

        A steady model has no earlier step, so its heads are those of a day before.
        """
        heads = self.heads_m()
        is_projected = self.is_steady_model and self.engine.tanks.size
        return self.engine.heads_a_day_before(heads, self.flows_m3_s()) if is_projected else heads

    def flows_m3_s(self) -> np.ndarray:
        """Return each link's flow at the present time step, positive from its start to its end."""
        return self.engine.project.read(Link.FLOW, self.engine.links) * self.engine.m3_s

    def link_states(self) -> np.ndarray:
        """Return each link's LinkState at the present time step, as a number."""
        return self.engine.project.read(Link.STATE, self.engine.links)

    def is_open(self) -> np.ndarray:
        """Return whether each link can carry flow at the present time step."""
        return self.link_states() > LinkState.CLOSED

    def _balance(self) -> None:
        project = self.engine.project
        accuracy, trials, _ = self.convergence
        code = project.library.EN_runH(project.handle, ctypes.byref(self._now))
        # EPANET returns only one warning, and any other hides the one for an unstable solution.
        if code >= FIRST_ERROR or (code and project.trials_taken() > trials):
            raise Unbalanced(f"finds no stable flows at {clock(self._now.value)}, even at an accuracy of {accuracy:g}")

    def _advance(self) -> int:
        """Go to the next time step and return its length, which is cut short so as not to pass the scenario's time."""
        engine = self.engine
        step = ctypes.c_long()
        usual = engine.times[Time.HYDRAULIC_STEP]
        is_cut = self.scenario.at_seconds is not None and 0 < self._end - self._now.value < usual
        if is_cut:
            engine.set_time(Time.HYDRAULIC_STEP, self._end - self._now.value)
        engine.project.library.EN_nextH(engine.project.handle, ctypes.byref(step))
        if is_cut:
            engine.set_time(Time.HYDRAULIC_STEP, usual)
        return step.value

    def _shut_empty_tanks(self) -> _FirstEmpty:
        """Drain each tank that is about to run empty, and return the tank that will run empty next.

        EPANET ends a step when a tank runs empty, unless that time rounds to zero: then it supplies the whole step.
        Such a tank is put at its lowest level, where EPANET should shut its outlets.
        """
        drained_now = set()
        while (first := self._first_empty()).seconds < _ROUNDS_TO_ZERO_S:
            if first.seconds <= 0 or first.tank in drained_now:
                raise self._overdrawn(first.tank)
            drained_now.add(first.tank)
            self.drained.setdefault(first.tank, self._now.value)
            try:
                self.engine.drain(first.tank)
            except ToolkitError:  # rounding put the level just out of the tank's range
                raise self._overdrawn(first.tank) from None
            self._balance()
        return first

    def _first_empty(self) -> _FirstEmpty:
        engine = self.engine
        first = _NEVER
        if engine.tanks.size:
            spare_volumes = engine.project.read(Node.VOLUME, engine.tank_nodes) - engine.least_volumes
            inflows = engine.project.read(Node.DEMAND, engine.tank_nodes)
            for tank, spare, inflow in zip(
                engine.tanks.tolist(), spare_volumes.tolist(), inflows.tolist(), strict=True
            ):
                if (outflow := -inflow * engine.m3_s) > NO_FLOW_M3_S:
                    first = min(first, _FirstEmpty(spare * engine.metres**3 / outflow, tank))
        return first

    def _overdrawn(self, tank: int) -> Unphysical:
        name = self.engine.network.node_ids[tank]
        return Unphysical(f"draws water from tank {name} at {clock(self._now.value)}, when it is empty")

    def _check_sustaining_valves(self) -> None:
        """Raise Unphysical if 2.2 takes the network behind a working valve for cut off, though it gets all it needs."""
        engine = self.engine
        valves = engine.sustaining_valves
        is_lost = self.heads_m()[engine.network.link_nodes[valves, 1]] < CUT_OFF_M
        for valve in valves[is_lost & (self.link_states()[valves] == LinkState.ACTIVE)]:
            name = engine.network.link_ids[valve]
            raise Unphysical(f"loses the network behind valve {name} at {clock(self._now.value)}")

    def _check_flow_valves(self) -> None:
        """Raise Unphysical if a valve that throttles loses less head than it would when wide open."""
        engine = self.engine
        valves, resistances = engine.flow_valves
        start_heads, end_heads = self.heads_m()[engine.network.link_nodes[valves].T]
        open_losses = resistances * self.flows_m3_s()[valves] ** 2
        too_easy = start_heads - end_heads < open_losses - _HEAD_NOISE_M
        for valve in valves[too_easy & (self.link_states()[valves] == LinkState.ACTIVE)]:
            name = engine.network.link_ids[valve]
            raise Unphysical(f"lets valve {name} pass more at {clock(self._now.value)} than it can when wide open")
