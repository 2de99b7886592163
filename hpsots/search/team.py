"""Let searches that work on one problem at the same time share what they find."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from hpsots.hydraulics.diagnosis.verification import Finding


class Find(NamedTuple):
    """A Find is the cheapest design, or the cheapest split design, so far."""

    cost: float = math.inf
    values: np.ndarray | None = None

    @property
    def rank(self) -> float:
        """Return what finds are sorted by."""
        return self.cost


class PlanFind(NamedTuple):
    """A PlanFind is a plan. Of two, the better has fewer deficiencies, and then the lower cost."""

    deficiencies: float = math.inf  # summed over the stages
    cost: float = math.inf
    designs: np.ndarray | None = None

    @property
    def rank(self) -> tuple[float, float]:
        """Return what plans are sorted by."""
        return self.deficiencies, self.cost


class News(NamedTuple):
    """News holds the best finds of one search, or of the whole team."""

    design: Find = Find()  # feasible
    split: Find = Find()  # the flow search's positions, with their merit
    plan: PlanFind = PlanFind()

    def joined(self, other: "News") -> "News":
        """Return the better find of each kind."""
        finds: Any = (min(pair, key=attrgetter("rank")) for pair in zip(self, other, strict=True))
        return News(*finds)

    def beats(self, other: "News") -> bool:
        """Return whether any of its finds is better than the other's of that kind."""
        rank = attrgetter("rank")
        return any(rank(own) < rank(theirs) for own, theirs in zip(self, other, strict=True))


class SharedFront(NamedTuple):
    """A SharedFront is a front that a search takes to be feasible, before EPANET has confirmed it."""

    designs: np.ndarray
    costs: np.ndarray
    resiliences: np.ndarray


class Stale(NamedTuple):
    """Stale says for how many rounds one search has found nothing below a cost."""

    seed: int
    cost: float
    rounds: int


class Verified(NamedTuple):
    """Verified is the design that a search ends with, and what EPANET has found of it."""

    design: np.ndarray
    findings: list[Finding]
    demand_multiplier: float = 1.0  # of a plan's stage


class Team:
    """A Team is the other searches, and whoever watches them. No method waits.

    This base class is the team of a search that works alone.
    """

    def tell(self, news: News) -> None:
        """Report an improvement."""

    def stale_rounds(self, cost: float, own: int) -> int:
        """Report the rounds without a design below this cost, and return those of the whole team."""
        return own

    def hand_in(self, confirmed: Verified) -> None:
        """Report the design that the search ends with, so that nobody need verify it again."""

    def latest(self) -> News:
        """Return the best that has been heard of."""
        return News()

    def swap_fronts(self, own: Callable[[], SharedFront]) -> SharedFront | None:
        """Post the search's own front now and then. Return another search's, if one has come."""
        return None

    def is_stopped(self) -> bool:
        """Return whether the user wants the search to end now."""
        return False


ALONE = Team()
