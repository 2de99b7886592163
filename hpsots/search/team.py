"""How searches that work on one design at the same time share what they find."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np


class Find(NamedTuple):
    """The best of its kind so far."""

    cost: float = math.inf
    values: np.ndarray | None = None


class News(NamedTuple):
    """What one search has found, or all of them."""

    design: Find = Find()  # feasible
    split: Find = Find()  # the flow search's positions, with their merit

    def joined(self, other: "News") -> "News":
        """The cheaper of each kind."""
        return News(*(min(pair, key=lambda find: find.cost) for pair in zip(self, other, strict=True)))


class SharedFront(NamedTuple):
    """What a search takes to be feasible, before EPANET has confirmed it."""

    designs: np.ndarray
    costs: np.ndarray
    resiliences: np.ndarray


class Team(Protocol):
    """The other searches, and whoever watches them. No method waits for more than a moment."""

    def tell(self, news: News) -> None:
        """Of an improvement."""
        ...

    def latest(self) -> News:
        """The best that has been heard of."""
        ...

    def swap_fronts(self, own: Callable[[], SharedFront]) -> SharedFront | None:
        """Now and then, post its own front. Return another search's, if one has come."""
        ...
