"""How searches that work on one design at the same time share what they find."""

import math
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


class Team(Protocol):
    """The other searches, and whoever watches them. Neither method waits for more than a moment."""

    def tell(self, news: News) -> None:
        """Of an improvement."""
        ...

    def latest(self) -> News:
        """The best that has been heard of."""
        ...
