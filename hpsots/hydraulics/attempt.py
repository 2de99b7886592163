"""One pass through a simulation, which stops where EPANET's heads cannot be believed.

docs/confirmation.md describes each fault that is guarded against.
"""

import ctypes
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.deadline import check_time
from hpsots.hydraulics.engine import Engine, Sizes
from hpsots.hydraulics.toolkit import FIRST_ERROR, OLDER, Link, LinkState, Node, Time, ToolkitError
from hpsots.problem.limits import DemandCase
from hpsots.problem.units import clock

_FRESH_FLOWS = 10  # without it, a result depends on the design solved before
_LEAST_OUTFLOW_M3_S = 1e-6  # less is the solver's noise
_ROUNDS_TO_ZERO_S = 0.5  # EPANET's clock counts whole seconds
_HEAD_NOISE_M = 1e-4


class Convergence(NamedTuple):
    accuracy: float  # EPANET's: the last change of all flows, as a share of their sum
    trials: int


class Unsolved(Exception):
    """The heads mean nothing. The message says why, with EPANET as its unspoken subject."""


class Unbalanced(Unsolved):
    """Flows or the states of links were still changing; a coarser accuracy may help."""


class Unphysical(Unsolved):
    """EPANET settled on flows that no real network has."""


class Attempt:
    """Iterating simulates from a fresh start, pausing at each step that limits apply to, and giving its time."""

    def __init__(self, engine: Engine, case: DemandCase, end: int, sizes: Sizes, convergence: Convergence) -> None:
        self.engine, self.case, self.sizes, self.convergence = engine, case, sizes, convergence
        self.drained: dict[int, int] = {}  # the tanks that had to be emptied for EPANET, and when first
        self._end = end
        self._now = ctypes.c_long()

    def __iter__(self) -> Iterator[int]:
        engine, only = self.engine, self.case.at_seconds
        engine.load(self.case, self.sizes)
        engine.set_convergence(*self.convergence)
        engine.set_time(Time.DURATION, self._end)
        engine.project.library.EN_initH(engine.project.handle, _FRESH_FLOWS)
        step = 1
        while step:
            check_time()
            self._balance()
            lasts = self._shut_empty_tanks() if engine.tanks.size else None
            if engine.version == OLDER and engine.flow_valves[0].size:
                self._check_flow_valves()
            if only is None or self._now.value >= only:
                yield self._now.value
            step = self._advance()
            if lasts is not None and step > lasts.min() + 1:
                raise self._overdrawn(int(lasts.argmin()))

    def heads_m(self) -> np.ndarray:
        return self.engine.project.read(Node.HEAD, self.engine.nodes) * self.engine.metres

    def flows_m3_s(self) -> np.ndarray:
        return self.engine.project.read(Link.FLOW, self.engine.links) * self.engine.m3_s

    def link_states(self) -> np.ndarray:
        return self.engine.project.read(Link.STATE, self.engine.links)

    def _balance(self) -> None:
        project, (accuracy, trials) = self.engine.project, self.convergence
        code = project.library.EN_runH(project.handle, ctypes.byref(self._now))
        # EPANET returns only one warning, and any other hides the one for an unstable solution.
        if code >= FIRST_ERROR or (code and project.trials_taken() > trials):
            raise Unbalanced(f"finds no stable flows at {clock(self._now.value)}, even at an accuracy of {accuracy:g}")

    def _advance(self) -> int:
        """Return the length of the step, which is cut short where it would pass the case's one moment."""
        engine, step = self.engine, ctypes.c_long()
        usual = engine.times[Time.HYDRAULIC_STEP]
        is_cut = self.case.at_seconds is not None and 0 < self._end - self._now.value < usual
        if is_cut:
            engine.set_time(Time.HYDRAULIC_STEP, self._end - self._now.value)
        engine.project.library.EN_nextH(engine.project.handle, ctypes.byref(step))
        if is_cut:
            engine.set_time(Time.HYDRAULIC_STEP, usual)
        return step.value

    def _shut_empty_tanks(self) -> np.ndarray:
        """Return the seconds that each tank's water then lasts.

        EPANET ends a step when a tank runs empty, unless that time rounds to zero: then the tank supplies the
        whole step. Such a tank is put at its lowest level, where EPANET should shut its outlets.
        """
        drained_now = set()
        while (lasts := self._seconds_to_empty()).min() < _ROUNDS_TO_ZERO_S:
            at = int(lasts.argmin())
            if at in drained_now or lasts[at] <= 0:
                raise self._overdrawn(at)
            drained_now.add(at)
            tank = int(self.engine.tanks[at])
            self.drained.setdefault(tank, self._now.value)
            try:
                self.engine.drain(tank)
            except ToolkitError:  # rounding put the level just out of the tank's range
                raise self._overdrawn(at) from None
            self._balance()
        return lasts

    def _seconds_to_empty(self) -> np.ndarray:
        engine = self.engine
        tanks = engine.nodes[engine.tanks]
        stored = (engine.project.read(Node.VOLUME, tanks) - engine.least_volumes) * engine.metres**3
        outflows = -engine.project.read(Node.DEMAND, tanks) * engine.m3_s
        return np.divide(stored, outflows, out=np.full(len(tanks), np.inf), where=outflows > _LEAST_OUTFLOW_M3_S)

    def _overdrawn(self, at: int) -> Unphysical:
        name = self.engine.network.node_ids[self.engine.tanks[at]]
        return Unphysical(f"draws water from tank {name} at {clock(self._now.value)}, when it is empty")

    def _check_flow_valves(self) -> None:
        """A valve that throttles cannot lose less head than it does when wide open."""
        engine = self.engine
        valves, resistances = engine.flow_valves
        start_heads, end_heads = self.heads_m()[engine.network.link_nodes[valves].T]
        open_losses = resistances * self.flows_m3_s()[valves] ** 2
        too_easy = start_heads - end_heads < open_losses - _HEAD_NOISE_M
        for valve in valves[too_easy & (self.link_states()[valves] == LinkState.ACTIVE)]:
            name = engine.network.link_ids[valve]
            raise Unphysical(f"lets valve {name} pass more at {clock(self._now.value)} than it can when wide open")
