"""Describe the options of a pipe, which is the first kind of asset.

Every problem has pipes, and the solvers resize them in an open model. So they have more than this file:
settings/options.py offers the options, tables.py says what then lies in the ground, and files/inp/writer.py exports it.
"""

import math
from typing import NamedTuple

from hpsots.model.catalog import Catalog, Item
from hpsots.model.display import Unit
from hpsots.model.network import LEAST_PIPE_MM

PIPE = "pipe"
# With KEEP, these are the actions on a pipe.
NEW = "new"
RELINE = "reline"
REPLACE = "replace"
DUPLICATE = "duplicate"


class Option(NamedTuple):
    """An Option is what is done to a pipe. For a duplicate, the figures are the second pipe's, and the first stays."""

    action: str
    cost_per_m: float = 0.0
    diameter_mm: float | None = None  # None keeps the existing one
    roughness: float | None = None  # likewise
    rating_m: float = math.inf
    price_list: str = ""  # the name of the file that it is from
    row: int = 0  # and its row there
    item: Item = Item()

    @property
    def unit_price(self) -> float:
        """Return the price per metre, since a pipe's amount is its length."""
        return self.cost_per_m

    @property
    def is_bought(self) -> bool:
        """Return whether it lays a pipe."""
        return (self.diameter_mm or 0) >= LEAST_PIPE_MM

    def item_name(self, size: Unit) -> str:
        """Return the price list's name for the item, or else its size and class; nothing if no pipe is bought."""
        item = self.item
        if item.name or not self.is_bought:
            return item.name
        named = f"OD {size.bore(item.outside_mm)}" if item.outside_mm else size.bore(self.diameter_mm or 0)
        return " ".join(filter(None, (named, item.material, item.pressure_class)))

    def in_words(self, size: Unit) -> str:
        """Return the action and the item, as "duplicate 8 in"."""
        if self.action == NEW:
            return self.item_name(size) if self.is_bought else "not laid"
        return f"{self.action} {self.item_name(size)}".strip()

    def distance_from(self, other: "Option") -> tuple[bool, float, bool]:
        """Return a key that sorts options by how like the other they are: by action, then bore, then rating."""
        bores = abs((self.diameter_mm or 0) - (other.diameter_mm or 0))
        return self.action != other.action, bores, self.rating_m != other.rating_m


def offers(catalog: Catalog, action: str) -> tuple[Option, ...]:
    """Return one option for each size of a price list."""
    return tuple(
        Option(
            action,
            float(catalog.costs_per_m[size]),
            float(catalog.diameters_mm[size]),
            None if catalog.roughness is None else float(catalog.roughness[size]),
            math.inf if catalog.ratings_m is None else float(catalog.ratings_m[size]),
            catalog.label,
            catalog.rows[size] if catalog.rows else 0,
            catalog.items[size] if catalog.items else Item(),
        )
        for size in range(len(catalog))
    )
