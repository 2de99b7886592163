"""Hold what decisions on pumps, tanks and valves must know of a model. Figures are metric, and times are seconds."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hpsots.model.catalog import PumpOffer

MOST_TARIFF_PERIODS = 3  # off-peak, shoulder and peak; an operator would not keep more sets of levels


class Times(NamedTuple):
    """Times are those of [TIMES]. A *step* is a pattern step, counted from the one in which the simulation starts."""

    duration: int = 0
    pattern_step: int = 3600
    pattern_start: int = 0
    clock_start: int = 0

    @property
    def step_count(self) -> int:
        """Return the number of steps that the simulation passes through. A steady model has one."""
        return max(1, math.ceil((self.duration + self.pattern_start % self.pattern_step) / self.pattern_step))

    def start_of(self, step: int) -> int:
        """Return when a step begins, since the start of the simulation."""
        return max(0, step * self.pattern_step - self.pattern_start % self.pattern_step)

    def place_of(self, step: int | np.ndarray, length: int) -> int | np.ndarray:
        """Return the position of a step's factor in a pattern of this length."""
        return (step + self.pattern_start // self.pattern_step) % length


class LevelControl(NamedTuple):
    """A LevelControl starts a pump when a tank is low, and stops it when that is high. Either level may be unknown."""

    tank: str
    start_m: float | None = None
    stop_m: float | None = None


class Pump(NamedTuple):
    """A Pump is one that the model has."""

    curve: PumpOffer  # without points if it has a constant power
    prices: tuple[float, ...]  # per kWh, over one cycle of its price pattern
    level_control: LevelControl | None

    def tariff_periods(self, times: Times) -> np.ndarray:
        """Return the tariff period of each step, from 0 for the cheapest. Many prices are gathered into a few."""
        prices = np.array(self.prices)[times.place_of(np.arange(times.step_count), len(self.prices))]
        if len(np.unique(prices)) > MOST_TARIFF_PERIODS:
            edges = np.quantile(prices, np.arange(1, MOST_TARIFF_PERIODS) / MOST_TARIFF_PERIODS)
            prices = np.searchsorted(edges, prices)
        return np.unique(prices, return_inverse=True)[1]


class Tank(NamedTuple):
    """A Tank is one that the model has. Its levels are above its floor."""

    floor_m: float
    first_level_m: float
    lowest_level_m: float
    highest_level_m: float
    diameter_m: float
    has_volume_curve: bool

    def volume_m3(self, diameter_m: float) -> float:
        """Return what a cylinder of this diameter holds between the tank's lowest and highest levels."""
        return math.pi / 4 * diameter_m**2 * (self.highest_level_m - self.lowest_level_m)


class Equipment(NamedTuple):
    """Equipment holds a model's pumps, tanks, valves and reservoirs by their IDs."""

    times: Times
    pumps: Mapping[str, Pump]
    tanks: Mapping[str, Tank]
    valve_settings: Mapping[str, float]  # a pressure in m, a flow in m³/s, or a coefficient
    reservoir_heads_m: Mapping[str, float]
    efficiency: float  # in per cent, of a pump without an efficiency curve
    demand_charge: float
