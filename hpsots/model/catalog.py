"""Hold the pipe sizes, pumps and tanks on offer, and their prices."""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np


class Item(NamedTuple):
    """An Item is what one would order, in the price list's own words. A field is empty where the list does not say."""

    name: str = ""
    outside_mm: float | None = None
    pressure_class: str = ""
    material: str = ""


@dataclass(frozen=True, eq=False)
class Catalog:
    """A Catalog lists the sizes on offer, in ascending order of diameter and then of rating."""

    diameters_mm: np.ndarray
    costs_per_m: np.ndarray
    roughness: np.ndarray | None = None  # in the units of Network.roughness; None keeps each pipe's own
    currency: str = ""
    ratings_m: np.ndarray | None = None  # the highest pressure that each may bear
    label: str = ""  # the file's name
    rows: tuple[int, ...] = ()  # each size's row in that file
    items: tuple[Item, ...] = ()  # and what that row says of it
    is_in_inches: bool = False  # the file's own units
    is_per_foot: bool = False
    notes: tuple[str, ...] = ()  # what the user should know about how the file was read
    warnings: tuple[str, ...] = ()  # where that reading may not be what the user meant

    def __len__(self) -> int:
        return len(self.diameters_mm)


class PumpOffer(NamedTuple):
    """A PumpOffer is one pump of a list. Its curve's points are in order of rising flow."""

    name: str
    cost: float
    flows_m3_s: tuple[float, ...]
    heads_m: tuple[float, ...]
    efficiencies: tuple[float, ...]  # in per cent, at those flows; empty if the list gives none
    row: int = 0  # its first in the file


class TankOffer(NamedTuple):
    """A TankOffer is one tank of a list. A figure is None where the list does not give it."""

    name: str
    cost: float
    diameter_m: float | None = None
    volume_m3: float | None = None
    floor_m: float | None = None  # the elevation of its floor
    height_m: float | None = None  # of its floor above the ground
    row: int = 0


OfferT = TypeVar("OfferT", PumpOffer, TankOffer)


@dataclass(frozen=True)
class OfferList(Generic[OfferT]):
    """An OfferList holds the pumps or the tanks on offer, in the file's order."""

    label: str  # the file's name
    offers: tuple[OfferT, ...]
    currency: str = ""
    notes: tuple[str, ...] = ()  # what the user should know about how the file was read
    warnings: tuple[str, ...] = ()  # where that reading may not be what the user meant
