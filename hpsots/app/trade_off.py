"""Give a front of cost against resilience, and the designs that are chosen from it."""

import math
import os
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hpsots.analysis.front import make_front_analysis
from hpsots.analysis.inputs import short_hash
from hpsots.app.assessment import write_or_return
from hpsots.app.design import NOT_CONFIRMED_HERE, Design, Origin
from hpsots.app.searching import Searches, rows_of
from hpsots.app.time_limit import TimeLimit
from hpsots.experiment.designs import protect_inputs
from hpsots.experiment.plan import problem_id
from hpsots.hydraulics.diagnosis.verification import verify_design
from hpsots.model.errors import InputError, NoDesign
from hpsots.model.fronts import SAME_COST, Points
from hpsots.model.problem import Problem
from hpsots.model.wording import counted, money
from hpsots.store.analyses import Analysis
from hpsots.store.folder import Folder
from hpsots.store.front_analyses import FrontAnalysis, write_front_analysis
from hpsots.store.fronts import PooledFront
from hpsots.store.reader import Store

if TYPE_CHECKING:
    from pandas import DataFrame


class TradeOff:
    """A TradeOff is a front: designs that EPANET confirmed, each dearer and more resilient than the one before.

    `Study.front` makes one. It is empty if no design is feasible.

    Attributes:
        closest: If it is empty, the best design that was found, whose `explanation` says why; else None.
        was_stopped: Whether you ended the search before its time.
        failures: The cause of each search that ended with an error.

    Examples:
        >>> import hpsots
        >>> front = hpsots.Study("town.inp", "sizes.csv", min_pressure=20).front(time_limit=2)
        >>> design = front.choose(max_cost=1.1 * front.points["cost"].min())
        >>> design.feasible, bool(design.resilience >= front.points["resilience"].min())
        (True, True)
    """

    def __init__(
        self, problem: Problem, store: Store, time_limit: TimeLimit, searches: Searches | None = None, command: str = ""
    ) -> None:
        self._problem = problem
        self._front = PooledFront(store, rows_of(problem, store))
        self._origin = Origin(time_limit, self._front.rows, searches)
        self._command = command
        self.closest: Design | None = None
        self.notices: list[str] = []  # on the files that the last `save` found in use
        self.was_stopped = bool(searches and searches.was_stopped)
        self.failures = tuple(searches.failures if searches else ())

    def __len__(self) -> int:
        return len(self._front)

    def __repr__(self) -> str:
        return f"<TradeOff of {self._problem.name}: {counted(len(self), 'design')}>"

    @property
    def points(self) -> "DataFrame":
        """Return the `cost` and the `resilience` of each design, the cheapest first."""
        import pandas

        costs, resiliences = self._front.points
        return pandas.DataFrame({"cost": costs, "resilience": resiliences})

    def choose(self, *, max_cost: float | None = None, min_resilience: float | None = None) -> Design:
        """Return the cheapest design that is resilient enough or, given only a cost, the most resilient for that.

        Raises:
            NoDesign: If none on the front is so cheap, or so resilient.
        """
        check_choice(max_cost, min_resilience)
        if max_cost is None and min_resilience is None:
            raise InputError("Give max_cost, min_resilience or both, to choose a design.")
        self._refuse_if_empty()
        costs, resiliences = points = self._front.points
        is_affordable = costs <= (np.inf if max_cost is None else max_cost) * (1 + SAME_COST)
        is_resilient = resiliences >= (-np.inf if min_resilience is None else min_resilience)
        fitting = np.flatnonzero(is_affordable & is_resilient)
        if not fitting.size:
            raise NoDesign(_why_none(points, is_affordable, self._problem.prices.currency))
        return _Chosen(
            self._problem.copy(), self._front, int(fitting[-1 if min_resilience is None else 0]), self._origin
        )

    @cached_property
    def analysis(self) -> FrontAnalysis:
        """Return all that the front's page says, as plain data."""
        self._refuse_if_empty()
        seconds = self._origin.time_limit.seconds_to_analyse(self._problem, self.was_stopped)
        return make_front_analysis(self._problem.copy(), self._front, problem_id(self._problem), self._command, seconds)

    def report(self, path: str | os.PathLike | None = None) -> str | None:
        """Write the front's page to `path`, as HTML that needs no other file. Without a path, return it."""
        from hpsots.report.engineer.front_page import front_page

        return write_or_return(path, front_page(self.analysis), self._problem)

    def save(self, folder: str | os.PathLike) -> None:
        """Write the results folder that `hpsots front` writes."""
        self.save_in(Folder(folder))

    def save_in(self, folder: Folder, variant: str = "") -> None:
        """Do as `save` does, in a folder that may be locked already. Only a closest design is a `variant`."""
        from hpsots.app.publication import now, write_front_pages

        if self.closest:
            self.closest.save_in(folder, variant)
            return
        protect_inputs(folder, [self._problem])
        folder.prepare()
        if self._origin.searches:
            self._origin.searches.store_in(folder)
        analysis = replace(self.analysis, made_at=now())
        with folder.together():
            write_front_analysis(folder, analysis)
            write_front_pages(Store(folder), analysis)
        self.notices = folder.notices

    @property
    def explanation(self) -> str:
        """Return why the front is empty; nothing if it is not."""
        if len(self):
            return ""
        return (self.closest and self.closest.explanation) or (
            f"There is no front for {self._problem.name}, although this design is feasible: it has no resilience, "
            "or it holds only with our help against a fault of EPANET."
        )

    def _refuse_if_empty(self) -> None:
        if not len(self):
            raise NoDesign(self.explanation)


class _Chosen(Design):
    """A design from a front is dearer on purpose, and its report stands beside those of the problem's others."""

    def __init__(self, problem: Problem, front: PooledFront, place: int, origin: Origin) -> None:
        (indices,) = front.designs(np.array([place]))
        verification = verify_design(problem, indices)
        if not verification.feasible:
            raise InputError(NOT_CONFIRMED_HERE)
        super().__init__(problem, indices, verification, origin)
        self._place = f"Design {place + 1:,} of a front of {len(front):,}, by cost."

    def _analyse(self) -> Analysis:
        key = f"{problem_id(self._problem)}-{short_hash(self.indices.tolist())}"
        analysis = self._analysis_under(key, seeks_savings=False)
        analysis.settings["resilience"] = f"{self.resilience:.4f}"
        analysis.assumptions.append(["Chosen", self._place])
        return analysis


def check_choice(max_cost: float | None, min_resilience: float | None) -> None:
    """Raise InputError for a value that no front could meet."""
    if max_cost is not None and not 0 <= max_cost <= math.inf:
        raise InputError(f"max_cost (--max-cost) must be a number of at least 0, not {max_cost}.")
    if min_resilience is not None and not min_resilience <= 1:
        raise InputError(
            f"min_resilience (--min-resilience) must be a number of at most 1, such as 0.6, not {min_resilience:g}."
        )


def _why_none(points: Points, is_affordable: np.ndarray, currency: str) -> str:
    if not is_affordable.any():
        return f"No design on the front is so cheap. The cheapest costs {money(points.costs[0], currency, 2)}."
    best = np.flatnonzero(is_affordable)[-1]
    within = "" if is_affordable.all() else " for that cost"
    reached = np.floor(points.resiliences[best] * 1e6) / 1e6
    return (
        f"No design on the front is so resilient{within}. "
        f"The best has {reached:.6f}, at {money(points.costs[best], currency, 2)}."
    )
