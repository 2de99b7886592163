"""Define what every kind of constraint provides: its slack, its rows in a linear program, and its words."""

from abc import ABC, abstractmethod
from enum import Enum
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from hpsots.model.display import Unit, Units
from hpsots.model.network import Network
from hpsots.model.sizes import Sizes
from hpsots.model.units import quantity

MINIMUM = 1
MAXIMUM = -1
# The slack of a bound that the sizes lift. It is finite, so that a search can subtract one slack from another.
AMPLE = 100.0
Element = Literal["junction", "pipe", "tank", "pump"]


class State(NamedTuple):
    """A State is a solved network.

    The arrays may have leading axes, such as designs or time steps; write `[..., at]`.
    """

    network: Network  # the full network
    sizes: Sizes
    heads_m: np.ndarray  # per node
    first_heads_m: np.ndarray  # the same at the start of the simulation; in a steady model, a day earlier
    flows_m3_s: np.ndarray  # per pipe; read from EPANET only for a constraint that `needs_pipes`
    is_open: np.ndarray  # per pipe; read only when the flows are
    starts_per_day: np.ndarray = np.empty(0)  # per pump, so far; counted only for a constraint on pumps

    def at_snapshots(self, rows: int | np.ndarray) -> "State":
        """Return some rows of a state whose first axis is one of snapshots. Snapshots count no starts."""
        parts = self.heads_m, self.first_heads_m, self.flows_m3_s, self.is_open
        return State(self.network, self.sizes, *(part[rows] for part in parts))


class PipeFlow(NamedTuple):
    """A PipeFlow is a flow in each pipe on its own, apart from any network. The arrays end in an axis of pipes."""

    flows_m3_s: np.ndarray
    areas_m2: np.ndarray
    losses_m: np.ndarray
    lengths_m: np.ndarray


class Timing(Enum):
    """A Timing says when a constraint must be met."""

    ALWAYS = "at every time step"
    ONCE = "at some time step"
    AT_THE_START = "at the first time step"
    AT_THE_END = "at the last time step"


class Slopes(NamedTuple):
    """Slopes say how a measure answers small changes. Each array has an entry per element; leave out what is 0."""

    by_heads: tuple[tuple[np.ndarray, np.ndarray], ...] = ()  # pairs of a node, and the change per metre of its head
    by_flow: np.ndarray | None = None  # per m³/s in the pipe itself
    by_area: np.ndarray | None = None  # per m² of its cross-section
    by_last_level: np.ndarray | None = None  # per metre of the tank's own level at the end


class Constraint(ABC):
    """A Constraint is a bound on one measure of each junction, pipe, tank or pump."""

    key: ClassVar[str]  # in a problem file; with hyphens, its flag
    summary: ClassVar[str]  # a sentence, for --help, the reference page and editors
    element: ClassVar[Element]
    sign: ClassVar[int]  # MINIMUM or MAXIMUM
    noun: ClassVar[str]  # the measure, as in "velocity at most 2 m/s"
    unit: ClassVar[str]  # of `measure`
    units: ClassVar[dict[str, float]] = {}  # that it may be given in; none for a switch
    is_setting: ClassVar[bool] = True  # false if it has no key, but follows from the price list
    timing: ClassVar[Timing] = Timing.ALWAYS
    is_inherited: ClassVar[bool] = True  # by other cases from the base case
    needs_pipes: ClassVar[bool] = False
    # Whether a simulation's lowest heads, highest heads, largest flows or last levels give the deciding value. The
    # nodal solver keeps those as it goes, which is quicker than measuring every time step.
    is_decided_by_extremes: ClassVar[bool] = False
    # False if the measure moves in jumps. No linear program can follow it, so the search for a system takes over.
    has_slopes: ClassVar[bool] = True
    size_step: ClassVar[float] = 1.0  # roughly what one size of one pipe changes the measure by; it scales penalties

    @abstractmethod
    def measure(self, state: State) -> np.ndarray:
        """Return the value that is bounded, per element."""

    @abstractmethod
    def slopes(self, state: State, bounds: np.ndarray) -> Slopes:
        """Return the measure's slopes in a snapshot of one design. `bounds` are 0 where there is none."""

    def measure_of_flow(self, pipes: PipeFlow) -> np.ndarray | None:
        """Return the measure, if this is a maximum that a pipe's own flow and size decide. It gives a *capacity*."""
        return None

    def parse(self, value: Any, network: Network, meaning: str) -> float:
        """Return a bound that a user has given. Raise InputError for a bad one, with `meaning` as the key's name."""
        return quantity(value, self.units, meaning, positive=True)

    def bounds(self, stated: np.ndarray, sizes: Sizes) -> np.ndarray:
        """Return the bounds in force, which are the stated ones. Override this where they depend on what is laid."""
        return stated

    def shown_in(self, units: Units) -> Unit:
        """Return the unit in which the measure is shown. Override this where it differs from user to user."""
        return Unit(self.unit)

    @property
    def title(self) -> str:
        """Return a heading for a table, such as "Maximum velocity"."""
        return f"{'Minimum' if self.sign == MINIMUM else 'Maximum'} {self.noun}"

    def describe(self, stated: np.ndarray, unit: Unit) -> str:
        """Put the finite bounds into words, such as "velocity at most 2 m/s"."""
        span = " to ".join(dict.fromkeys(map(unit.number, (stated.min(), stated.max()))))
        return f"{self.noun} at {'least' if self.sign == MINIMUM else 'most'} {span} {unit.name}"

    def is_impossible(self, value: float) -> bool:
        """Return whether a value of the measure cannot exist, and so must not be shown as a figure."""
        return False

    def describe_violation(self, value: float, bound: float, unit: Unit) -> str:
        """Return the words that follow an element's name, such as "2.40 m/s, 0.4 above its maximum of 2 m/s"."""
        miss = unit.of(abs(value - bound))
        amount = f"{miss:.3g}" if miss < 1 else f"{miss:,.2f}"
        side = "below its minimum" if self.sign == MINIMUM else "above its maximum"
        return f"{unit.text(value)}, {amount} {side} of {unit.brief(bound)}"

    @property
    def none(self) -> float:
        """Return the infinite bound that stands for no bound."""
        return -self.sign * np.inf

    def slack(self, values: np.ndarray, stated: np.ndarray, sizes: Sizes) -> np.ndarray:
        """Return the distance from each value to its bound, which is negative where the bound is violated."""
        bounds = self.bounds(stated, sizes)
        slack = self.sign * (values - bounds)
        return slack if bounds is stated else np.where(np.isfinite(stated), np.minimum(slack, AMPLE), slack)

    @property
    def worse(self) -> np.ufunc:
        """Return the function that picks, of two values, the one that is nearer to missing its bound."""
        return np.minimum if self.sign == MINIMUM else np.maximum

    @cached_property
    def deciding(self) -> np.ufunc:
        """Return the function that picks the deciding value of two time steps. It serves ALWAYS and ONCE."""
        wants_least = (self.sign == MINIMUM) == (self.timing is Timing.ALWAYS)
        return np.minimum if wants_least else np.maximum

    def element_ids(self, network: Network) -> tuple[str, ...]:
        """Return the IDs of the elements, in the order of `measure`."""
        if self.element == "pump":
            return tuple(network.link_ids[pump] for pump in network.pumps)
        if self.element == "tank":
            return tuple(network.node_ids[tank] for tank in network.tanks)
        return network.junction_ids if self.element == "junction" else network.pipe_ids


class JumpingConstraint(Constraint):
    """A JumpingConstraint is a maximum on a count or a choice, in the base case alone. Its measure has no slopes."""

    sign = MAXIMUM
    is_inherited = False
    has_slopes = False

    def slopes(self, state: State, bounds: np.ndarray) -> Slopes:
        """Return no slopes."""
        return Slopes()
