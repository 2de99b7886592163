"""What may be built: decisions, and their priced options."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpsots.model.catalog import Catalog, Item

NEW = "new"
KEEP = "keep"
RELINE = "reline"
REPLACE = "replace"
DUPLICATE = "duplicate"


class Option(NamedTuple):
    """What is done to a pipe. For a duplicate, the figures are those of the second pipe, and the first stays."""

    action: str
    cost_per_m: float = 0.0
    diameter_mm: float | None = None  # None keeps the drawn one
    roughness: float | None = None  # likewise
    rating_m: float = math.inf
    price_list: str = ""  # the name of the file that it is from
    row: int = 0  # and its row there
    item: Item = Item()


# A pipe's options, by index; the last carries most. None is an index that the pipe may not take.
Menu = tuple[Option | None, ...]


def offers(catalog: Catalog, action: str) -> tuple[Option, ...]:
    """One option for each size of a price list."""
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


@dataclass(frozen=True, eq=False)
class Decisions:
    """A decision covers one pipe, or a group, and takes one index.

    A group's first pipe *leads* it: a design's index for that pipe stands for all of them. The menus of a group's pipes
    line up, so that an index means the same action and size in each. Pipes with equal menus share one.
    """

    menus: tuple[Menu, ...]
    menu_of: np.ndarray  # per pipe
    leaders: np.ndarray  # per pipe; itself, unless it follows another
    option_count: int  # the indices that a design may use: as many as the price list's sizes, or the longest menu's

    @cached_property
    def _nearest(self) -> np.ndarray:
        """(menus, indices): the index on offer that each stands for."""
        indices = np.arange(self.option_count)
        distances = np.abs(indices[:, None] - indices)
        return np.array([np.where(offered, distances, len(indices)).argmin(axis=1) for offered in self._offered])

    @cached_property
    def _offered(self) -> np.ndarray:
        offered = np.zeros((len(self.menus), self.option_count), bool)
        for row, menu in zip(offered, self.menus, strict=True):
            row[: len(menu)] = [option is not None for option in menu]
        return offered

    @cached_property
    def allowed(self) -> np.ndarray:
        """(pipes, indices): which are on offer. An existing pipe, which can only be kept, has none."""
        only_kept = np.array([menu == (Option(KEEP),) for menu in self.menus])
        return (self._offered & ~only_kept[:, None])[self.menu_of]

    @cached_property
    def index_table(self) -> np.ndarray:
        """(pipes, indices): the index on offer that each stands for."""
        return self._nearest[self.menu_of]

    @cached_property
    def choosable(self) -> np.ndarray:
        """The pipes whose index makes a difference: those that lead, and have more than one option."""
        return np.flatnonzero((self.allowed.sum(axis=1) > 1) & (self.leaders == np.arange(len(self.leaders))))

    @cached_property
    def has_groups(self) -> bool:
        """Whether any pipe follows another."""
        return bool(np.any(self.leaders != np.arange(len(self.leaders))))

    @cached_property
    def resolved_menus(self) -> list[list[Option]]:
        """Each with the option that every index stands for."""
        return [
            [option for index in nearest if (option := menu[index])]
            for menu, nearest in zip(self.menus, self._nearest.tolist(), strict=True)
        ]

    def table(self, value_of: Callable[[Option], object], kind: type = float) -> np.ndarray:
        """(pipes, indices): a value of each option. As a float, None becomes NaN."""
        return np.array([[value_of(option) for option in menu] for menu in self.resolved_menus], kind)[self.menu_of]

    def options_of(self, pipe: int) -> list[Option]:
        """What each index stands for."""
        return self.resolved_menus[self.menu_of[pipe]]

    def chosen(self, design: np.ndarray) -> list[Option]:
        """Per pipe."""
        indices = np.asarray(design)[self.leaders].tolist()
        return [self.resolved_menus[menu][index] for menu, index in zip(self.menu_of.tolist(), indices, strict=True)]
