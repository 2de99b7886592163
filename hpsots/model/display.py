"""Choose the units in which figures are shown to a person. Inside, all stay metric."""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from hpsots.model.catalog import Catalog
from hpsots.model.errors import InputError
from hpsots.model.network import Network
from hpsots.model.units import EPANET_FLOWS_M3_S, FOOT_M, GALLON_M3, INCH_MM, pressure_units

Figures = TypeVar("Figures", float, np.ndarray)


class Unit(NamedTuple):
    """A Unit converts and formats figures. `decimals` is as many as are worth reading in a table."""

    name: str
    factor: float = 1.0  # what one of it is in the unit that is used inside
    decimals: int = 2

    def of(self, values: Figures) -> Figures:
        """Convert values from the unit that is used inside to this one."""
        return values / self.factor

    def text(self, value: float) -> str:
        """Format a result, as "41.27 psi"."""
        return f"{self.of(value):z,.{self.decimals}f} {self.name}"

    def number(self, value: float, digits: int = 4) -> str:
        """Format a figure that someone has stated, with no zeros added and no exponent: "40", "1,000" or "152.4"."""
        shown = self.of(value)
        whole_digits = len(f"{abs(shown):.0f}")
        return f"{shown:z,.{max(digits, whole_digits)}g}"

    def brief(self, value: float, digits: int = 4) -> str:
        """Format a figure as `number` does, followed by its unit."""
        return f"{self.number(value, digits)} {self.name}"

    def bore(self, diameter_mm: float) -> str:
        """Format a diameter, with enough digits to find it in a price list."""
        return self.brief(diameter_mm, 6)


_METRE = Unit("m")
_FOOT = Unit("ft", FOOT_M)
_MILLIMETRE = Unit("mm", decimals=1)
_INCH = Unit("in", INCH_MM)
_FLOWS = {  # by EPANET's keyword: the name, and the decimals that show about a hundredth of a litre per second
    "CFS": ("ft³/s", 3),
    "GPM": ("gpm", 1),
    "MGD": ("MGD", 4),
    "IMGD": ("IMGD", 4),
    "AFD": ("acre-ft/d", 3),
    "LPS": ("L/s", 2),
    "LPM": ("L/min", 1),
    "MLD": ("ML/d", 3),
    "CMH": ("m³/h", 2),
    "CMD": ("m³/d", 1),
    "CMS": ("m³/s", 5),
}
_PRESSURE_DECIMALS = {"m": 2, "ft": 2, "psi": 2, "kPa": 1, "bar": 3}


@dataclass(frozen=True)
class Units:
    """Units hold one Unit for each kind of figure."""

    pressure: Unit
    length: Unit  # and elevation, head and level
    distance: Unit  # of a whole network
    velocity: Unit
    gradient: Unit
    flow: Unit
    volume: Unit
    size: Unit
    priced_length: Unit  # that a price buys


def display_units(network: Network, prices: Catalog, system: str | None = None) -> Units:
    """Return the units of `system`, "si" or "us"; or else the model's, with the price list's for sizes and prices."""
    if system not in (None, "si", "us"):
        raise InputError(f"units is '{system}'. Give si or us.")
    is_us = network.us_units if system is None else system == "us"
    flow, pressure = ("GPM", "psi") if is_us else ("LPS", "m")
    in_inches = per_foot = is_us
    if system is None:
        flow = network.flow_unit
        pressure = network.pressure_unit
        in_inches = prices.is_in_inches
        per_foot = prices.is_per_foot
    flow_name, flow_decimals = _FLOWS[flow]
    head_m = pressure_units(network.specific_gravity)[pressure.lower()]
    return Units(
        pressure=Unit(pressure, head_m, _PRESSURE_DECIMALS[pressure]),
        length=_FOOT if is_us else _METRE,
        distance=Unit("mi", 5280 * FOOT_M) if is_us else Unit("km", 1000),
        velocity=Unit("ft/s", FOOT_M) if is_us else Unit("m/s"),
        gradient=Unit("ft/1000ft" if is_us else "m/km"),
        flow=Unit(flow_name, EPANET_FLOWS_M3_S[flow], flow_decimals),
        volume=Unit("gal", GALLON_M3, 0) if is_us else Unit("m³", decimals=0),
        size=_INCH if in_inches else _MILLIMETRE,
        priced_length=_FOOT if per_foot else _METRE,
    )
