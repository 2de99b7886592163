"""Offer the engineer's whole job as one class."""

import os
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hpsots.app.check import Check, model_to_check
from hpsots.app.design import Design, Origin, best_design, design_without_search
from hpsots.app.explanation import why_hopeless
from hpsots.app.plan import plan_found
from hpsots.app.searching import Progress, Searches, SearchOptions
from hpsots.app.time_limit import TimeLimit
from hpsots.app.trade_off import TradeOff
from hpsots.app.variants import check_variant_name, design_of_variant
from hpsots.files.objects import model_source
from hpsots.files.problem_file import FilePath, ProblemInputs
from hpsots.hydraulics.diagnosis.reach import looking_out_of_reach
from hpsots.hydraulics.epanet.deadline import OutOfTime, time_allowed
from hpsots.hydraulics.nodal.evaluator import NodalEvaluator
from hpsots.hydraulics.problems import problem_to_design
from hpsots.model.assets.pipes import PIPE
from hpsots.model.errors import InputError
from hpsots.model.portable import PortableDesign, design_in
from hpsots.model.problem import Problem
from hpsots.search.flow.flow_search import FlowSearch
from hpsots.search.front.front_search import FrontSearch
from hpsots.store.folder import Folder, MemoryFolder
from hpsots.store.reader import Store

if TYPE_CHECKING:
    from pandas import DataFrame
    from wntr.network import WaterNetworkModel

Found = TypeVar("Found", Design, TradeOff)


class Study:
    """A Study checks and designs one network, under one set of constraints.

    It prints nothing, works from any thread, and leaves your signal handlers, environment and Ray as they are.
    The model and the price list are read at once, so later changes to them do not reach it.

    Args:
        inp: The path of an EPANET model, in any units; or a WNTR model.
        catalog: The path of a price list, as CSV or xlsx; or a DataFrame with the same columns. `check` needs none.
        file: The path of a problem file. The other arguments take precedence.
        name: For results and exported files; by default, that of the model's file.
        **settings: The keys of a problem file (docs/problem-file.md). `min_pressure` is needed, here or there.
            Bare numbers are metres and m/s; text may have a unit, as in "40psi".

    Attributes:
        latest: What the last `check`, `design` or `front` gave, even if an exception then ended that call.

    Raises:
        InputError: If a file or a setting cannot be used. An ID that the model lacks is found at the first use.

    Examples:
        With the files that `hpsots example` writes:

        >>> import hpsots
        >>> study = hpsots.Study("town.inp", "sizes.csv", min_pressure=20)
        >>> design = study.design(time_limit=2)
        >>> study.design(time_limit=1, initial=design).cost <= design.cost
        True
    """

    def __init__(
        self,
        inp: "FilePath | WaterNetworkModel | None" = None,
        catalog: "FilePath | DataFrame | None" = None,
        *,
        file: FilePath | None = None,
        name: str | None = None,
        **settings: Any,
    ) -> None:
        self._inputs = ProblemInputs(inp, catalog, file, name, settings)
        self.latest: Check | Design | TradeOff | None = None

    @classmethod
    def from_file(cls, file: FilePath, **settings: Any) -> "Study":
        """Return the study that a problem file states. Any keywords take precedence over its keys."""
        return cls(file=file, **settings)

    @classmethod
    def of_inputs(cls, inputs: ProblemInputs) -> "Study":
        """Return the study of files that have been read already. This is not public."""
        study = cls.__new__(cls)
        study._inputs, study.latest = inputs, None
        return study

    @cached_property
    def problem(self) -> Problem:
        """Return the problem that `design` and `front` solve, as `load_problem` gives it."""
        return problem_to_design(self._inputs)

    def out_of_reach(self, time_limit: float = 10.0) -> list[str]:
        """Return a sentence on each kind of limit that neither the least nor the most that can be built would meet.

        It takes a few simulations, and returns none if those take longer than `time_limit`, in seconds.
        """
        problem = self.problem.copy()
        NodalEvaluator(problem)  # now, since compiling must not take that time
        with suppress(OutOfTime), time_allowed(time_limit):
            return looking_out_of_reach(problem)
        return []

    def check(
        self,
        *,
        original: "FilePath | WaterNetworkModel | None" = None,
        time_limit: float = 60.0,
        callback: Callable[[Progress], object] | None = None,
        started: float | None = None,
    ) -> Check:
        """Verify the model as it stands, with no search, and price any design in it.

        Args:
            original: The model before its upgrades. By default, the problem file's own, or what an export says of it.
            time_limit: In seconds. The verdict takes what it needs, and the report's further analyses the rest.
            callback: It is called once, beforehand, with a `Progress` that has the `seconds_to_confirm`.
            started: See `design`.
        """
        limit = TimeLimit(time_limit, started)
        self.latest = check = Check(model_to_check(self._inputs, model_source(original)), limit, callback)
        return check

    def design(
        self,
        time_limit: float = 60.0,
        seed: int = 0,
        *,
        cpus: int | None = 1,
        evaluations: int | None = None,
        initial: Design | None = None,
        near: Design | str | int | PortableDesign | None = None,
        callback: Callable[[Progress], object] | None = None,
        stop: threading.Event | None = None,
        output: str | os.PathLike | None = None,
        variant: str = "",
        started: float | None = None,
    ) -> Design:
        """Search for the cheapest design, or the best plan. A stopped search confirms and returns its best so far.

        A KeyboardInterrupt, or an error in the callback, stops it too. That is then raised again, and `latest` holds
        the design. If it is plain that no design can be feasible, no search is made.

        Args:
            time_limit: Of the whole call, in seconds, the first compilation aside. It ends sooner if it has settled.
            seed: Of the first search; each further core takes the next.
            cpus: The cores to use, with a search on each; None for all.
            evaluations: A limit on each search's hydraulic solves. On one core it gives the same design every time.
            initial: A design to start from, of this study or of another with the same pipes. If it is feasible here,
                the result costs no more.
            near: A design to start from and to change little, as after a `lock`; or the name or number of a variant in
                `output`. The result may cost more than that of a fresh search.
            callback: It is called in your thread with a `Progress`, at least every second. Return True to stop.
            stop: Setting this event, from any thread, stops the search.
            output: A results folder to `save` in. Searches that it holds are not made again, and its best counts.
            variant: A name for the result among the variants in `output`.
            started: The `time.monotonic()` from which the time limit counts, if not from this call. The limit then
                also covers a report that you ask for afterwards.

        Returns:
            The cheapest design that EPANET confirmed or, with `feasible` false, the closest to feasible.
            With `best_effort`, `max_cost` or `stages`, the plan with the fewest deficiencies, and then the least cost.

        Raises:
            NoDesign: If not one simulation fits into the time limit, or every search ended with an error.
        """
        if initial is not None and near is not None:
            raise InputError("initial and near are both given. Keep one.")
        check_variant_name(variant)
        folder = None if output is None else Folder(output)
        start = self._start(initial) if near is None else self._indices_of(_portable(near, folder))
        options = SearchOptions(time_limit, evaluations, seed, cpus, start, callback, stop, near is not None)
        limit = TimeLimit(time_limit, started, saves=output is not None)
        problem = self.problem.copy()
        if not problem.stages and (reason := why_hopeless(problem)):
            self.latest = design = design_without_search(problem, Origin(limit, explanation=reason))
            if folder:
                design.save_in(folder, variant)
            return design
        searches = Searches(self.problem, self._inputs, FlowSearch(), "flow_search", options, limit)
        return self._search(searches, folder, plan_found if problem.stages else best_design, variant)

    def front(
        self,
        time_limit: float = 60.0,
        seed: int = 0,
        *,
        cpus: int | None = 1,
        evaluations: int | None = None,
        initial: Design | None = None,
        callback: Callable[[Progress], object] | None = None,
        stop: threading.Event | None = None,
        output: str | os.PathLike | None = None,
        command: str = "",
        started: float | None = None,
    ) -> TradeOff:
        """Search for the trade-off between cost and resilience. Its arguments mean what those of `design` do.

        The front's page says how to export each design: by `command` and a flag if that is given, or else in Python.
        """
        options = SearchOptions(time_limit, evaluations, seed, cpus, self._start(initial), callback, stop)
        limit = TimeLimit(time_limit, started, saves=output is not None)
        folder = None if output is None else Folder(output)

        def trade_off(searches: Searches, store: Store) -> TradeOff:
            front = TradeOff(self.problem, store, limit, searches, command)
            front.closest = None if len(front) else best_design(searches, store)
            return front

        searches = Searches(self.problem, self._inputs, FrontSearch(), "front_search", options, limit)
        return self._search(searches, folder, trade_off)

    def stored_front(self, folder: str | os.PathLike, time_limit: float = 60.0) -> TradeOff | None:
        """Return this problem's front from a results folder, with no search; None if the folder has none."""
        return TradeOff(self.problem, Store(Folder(folder)), TimeLimit(time_limit)) or None

    def report(self, path: str | os.PathLike | None = None) -> str | None:
        """Write the report of `latest`, or else of a new `check`, to `path`. Without a path, return its HTML."""
        return (self.check() if self.latest is None else self.latest).report(path)

    def _start(self, initial: Design | None) -> Any:
        if initial is not None and not isinstance(initial, Design):
            raise InputError(f"initial is a {type(initial).__name__}. Give a Design, from `design` or `choose`.")
        return None if initial is None else self._indices_of(initial.portable)

    def _indices_of(self, design: PortableDesign) -> np.ndarray:
        if design[PIPE].keys().isdisjoint(self.problem.pipes.ids):
            raise InputError(f"The design to start from has no pipe in common with {self.problem.name}.")
        return design_in(self.problem, design)

    def _search(
        self, searches: Searches, output: Folder | None, found_by: Callable[[Searches, Store], Found], variant: str = ""
    ) -> Found:
        folder = output if output and not searches.is_near else MemoryFolder()
        self.latest = None  # so that a search that is abandoned leaves no earlier result to be taken for its own
        searches.run(folder)
        with folder.locked():  # or a slower command could replace a newer design by an older one
            self.latest = found = found_by(searches, Store(folder))
            # A search that is stopped before it has any design must not take the place of an earlier one.
            if output and not (searches.was_stopped and found.explanation):
                found.save_in(output, variant)
        if searches.interruption:
            raise searches.interruption
        return found


def _portable(near: Design | str | int | PortableDesign, output: Folder | None) -> PortableDesign:
    if isinstance(near, Design):
        return near.portable
    if isinstance(near, Mapping) and PIPE in near:
        return near
    if not isinstance(near, str | int) or output is None:
        raise InputError("near takes a Design, or the name or number of a variant in the folder `output`.")
    return design_of_variant(output, str(near))
