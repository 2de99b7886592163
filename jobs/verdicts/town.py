"""A small town and its limits, as plain data in SI units. Nothing here comes from hpsots."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Flow(float):
    """In L/s."""


class Pressure(float):
    """In metres of head."""


class Length(float):
    """In metres."""


class Diameter(float):
    """In mm."""


class Volume(float):
    """In m³."""


class Wall(float):
    """A Darcy-Weisbach roughness, in mm."""


class Power(float):
    """In kW."""


class Emitter(float):
    """In L/s at a pressure of 1 m, with an exponent of 0.5."""


class LeakArea(float):
    """In mm² per 100 m of pipe."""


Row = list[Any]  # words, and numbers whose type says how they are converted


class Choice(NamedTuple):
    """What a design does to one pipe. A diameter of 0 lays none; with `is_duplicate`, the pipe itself stays."""

    diameter_mm: float
    cost_per_m: float
    rating_m: float = float("inf")
    is_duplicate: bool = False


class Timer(NamedTuple):
    """What the clock does to a link, by a simple control or by a rule."""

    link: str
    hour: int
    value: Any  # a status, or a setting


class Fire(NamedTuple):
    """A steady fire at each of some junctions in turn."""

    hydrants: list[str]
    flow: Flow
    min_pressure_m: float
    hour: int
    is_at_peak: bool  # whether the hour is left for hpsots to find


@dataclass
class Town:
    """`rows` are those of an EPANET input file, by section. `choices` are by the ID of each pipe that has any."""

    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    hours: int = 0
    timers: list[Timer] = field(default_factory=list)
    choices: dict[str, list[Choice]] = field(default_factory=dict)
    min_pressure_m: float = 15
    own_minimums_m: dict[str, float] = field(default_factory=dict)
    max_velocity_m_s: float | None = None
    max_static_pressure_m: float | None = None
    refills_tanks: bool = False
    fire: Fire | None = None
    features: set[str] = field(default_factory=set)  # for the tally

    def row(self, section: str, name: str) -> Row:
        """The first of that section with this ID."""
        return next(row for row in self.rows[section] if row[0] == name)

    def ids(self, section: str) -> list[str]:
        """Those of that section's rows."""
        return [row[0] for row in self.rows[section]]

    @property
    def needs_newer(self) -> bool:
        """Whether only EPANET 2.3 can simulate it."""
        return bool(self.features & {"leakage", "PCV"})
