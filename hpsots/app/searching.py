"""Run one search per core as a team, tell the caller how it is going, and store the runs."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hpsots.analysis.inputs import short_hash
from hpsots.app.nearby import problem_near
from hpsots.app.time_limit import TimeLimit, seconds_to_confirm
from hpsots.experiment.cores import usable_cores
from hpsots.experiment.invocation import this_command
from hpsots.experiment.plan import Outcome, Plan, Run, Setup, problem_id
from hpsots.experiment.records import run_record
from hpsots.experiment.runner import open_store
from hpsots.experiment.team.hub import Hub
from hpsots.experiment.team.member import Assignment, Ended
from hpsots.files.problem_file import ProblemInputs
from hpsots.files.works.built import as_built
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.hydraulics.diagnosis.verification import Finding, Verification
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.model.stop_reasons import StopReason
from hpsots.model.wording import deficiencies
from hpsots.search.budget import Budget
from hpsots.search.exact.exhaustive import few_designs
from hpsots.search.exact.plans import few_plans
from hpsots.search.flow.flow_search import FlowSearch
from hpsots.search.front.front_search import FrontSearch
from hpsots.search.parameters import require
from hpsots.search.solve import Algorithm, check_algorithm, check_seed, warm_up
from hpsots.store.commands import write_command
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from hpsots.store.schema import Row, RunRecord

_TICK_SECONDS = 0.05  # between two looks at whether the caller wants to stop
# The callback hears of a better design this soon, and is called this often in any case.
_SECONDS_TO_REPORT_NEWS = 0.2
_SECONDS_BETWEEN_REPORTS = 1.0


class Progress(NamedTuple):
    """A Progress says how a search is going. The callback of `Study.design` and `Study.front` gets one.

    Attributes:
        seconds: Since the searches began.
        best_cost: Of the cheapest design so far, before EPANET's last confirmation; None until one is feasible.
            In a search for a plan, that of the best plan.
        searches: How many are being made, one per core.
        finished: How many of those have ended.
        stored: How many more were found in the results folder, and are not made again.
        seconds_to_search: How long the searches may take, of the time limit.
        seconds_to_confirm: About how long EPANET will then take. If that is more than the limit, it is overrun.
        deficiencies: Those of the best plan so far; None unless the search is for a plan, and has one.
        indices: Those of the design or plan that `best_cost` is of, as in `Result.design`.

    Examples:
        >>> import hpsots
        >>> print(hpsots.Progress(seconds=2.5, best_cost=656840.0, searches=1, finished=0, stored=0))
        2.5 s: best cost 656,840.00
    """

    seconds: float
    best_cost: float | None
    searches: int
    finished: int
    stored: int
    seconds_to_search: float = 0.0
    seconds_to_confirm: float = 0.0
    deficiencies: float | None = None
    indices: tuple[int, ...] | None = None

    def __str__(self) -> str:
        best = "no feasible design yet" if self.best_cost is None else f"best cost {self.best_cost:,.2f}"
        left = "" if self.deficiencies is None else f", leaving {deficiencies(self.deficiencies)}"
        return f"{self.seconds:.1f} s: {best}{left}"


@dataclass(frozen=True)
class SearchOptions:
    """SearchOptions are the checked arguments of `Study.design` and `Study.front`."""

    time_limit: float
    evaluations: int | None
    seed: int
    cpus: int | None
    initial: np.ndarray | None
    callback: Callable[[Progress], object] | None
    stop: threading.Event | None
    stays_near: bool = False  # to `initial`

    def __post_init__(self) -> None:
        require(self, "time_limit", 0, above=True)
        require(self, "evaluations", 1, whole=True, optional=True)
        require(self, "cpus", 1, whole=True, optional=True)
        check_seed(self.seed)
        if not (self.callback is None or callable(self.callback)):
            raise InputError(f"callback must be a function, such as print, not {self.callback!r}.")
        if not (self.stop is None or hasattr(self.stop, "is_set")):
            raise InputError(f"stop must be a threading.Event, not {self.stop!r}.")


class Searches:
    """Searches are the runs of one call of a Study. Making the object starts none of them.

    Attributes:
        searched: The problem that they search, which differs from `problem` if they stay near a design.
        is_near: Whether they do. Their runs are then not for a results folder, since their costs are not the problem's.
        failures: The cause of each run that failed.
        was_stopped: Whether the caller ended them before their time.
        interruption: The KeyboardInterrupt, or the callback's error, that did so. The Study must raise it again.
    """

    def __init__(
        self,
        problem: Problem,
        inputs: ProblemInputs,
        algorithm: Algorithm,
        name: str,
        options: SearchOptions,
        time_limit: TimeLimit,
    ) -> None:
        self.problem = problem
        self.is_near = options.stays_near
        if self.is_near:
            assert options.initial is not None
            problem = problem_near(problem, options.initial, inputs)
        self.searched = problem
        self.options = options
        self.time_limit = time_limit
        check_algorithm(algorithm, problem)
        own = problem.copy()
        evaluator = choose_evaluator(own)
        warm_up(own, algorithm, evaluator)  # once, here, rather than in every process
        # One search settles a tiny problem, before another process could start.
        most = FlowSearch.exhaustive_solves
        is_tiny = few_plans(own, most) if own.stages else few_designs(own, evaluator.traits, most)
        count = 1 if is_tiny else usable_cores(options.cpus)
        circumstances: dict[str, Any] = {"team_size": count} if count > 1 else {}
        initial = None if options.initial is None else options.initial.tolist()
        if initial is not None:
            circumstances["initial"] = short_hash(initial)
        budget = Budget(options.time_limit, options.evaluations)
        setup = Setup(
            problem, inputs.record, algorithm, name, {}, evaluator.traits, budget, circumstances=circumstances
        )
        command = this_command(inputs.copies, shows_baseline=True, initial=initial)
        self._plan = Plan([setup], range(options.seed, options.seed + count), command)
        # A run's ID has the stated limit, and its search what is left of that.
        self._seconds_to_confirm = seconds_to_confirm(own)
        self._seconds_to_search = time_limit.seconds_to_search(own, isinstance(algorithm, FrontSearch))
        self._findings: dict[tuple[bytes, float], list[Finding]] = {}  # by design and demand multiplier
        self._records: list[RunRecord] = []
        self.failures: list[str] = []
        self.was_stopped = False
        self.interruption: BaseException | None = None

    def run(self, folder: Folder) -> None:
        """Make and store the runs that the folder does not hold yet."""
        folder.prepare()
        writer = open_store(self._plan, folder)
        runs = [run for run in self._plan if run.id not in writer.stored]
        outcomes = self._as_a_team(runs)
        self.failures = [f"{self.problem.name} seed {run.seed}: {error}" for run, _, error, _ in outcomes if error]
        self._records = [run_record(outcome, self._plan.command.id) for outcome in outcomes]
        writer.add(self._records)
        writer.write()

    def store_in(self, folder: Folder) -> None:
        """Add the runs that were made to another folder, unless it has them."""
        if self.is_near:
            write_command(folder, self._plan.command)
            return
        writer = open_store(self._plan, folder)
        writer.add(self._records)
        writer.write()

    def verification_of(
        self, problem: Problem, design: np.ndarray, demand_multiplier: float = 1.0
    ) -> Verification | None:
        """Return what EPANET found of a design, if one of these searches has ended with it. `problem` is a copy."""
        if self.searched.full_network.pipe_count != self.problem.full_network.pipe_count:
            return None  # a plan near another is offered fewer duplicates, so its findings number the pipes otherwise
        findings = self._findings.get(self._key(design, demand_multiplier))
        built = as_built(problem, design)
        return Verification(built.problem, built.sizes, findings) if findings else None

    def _key(self, design: np.ndarray, demand_multiplier: float) -> tuple[bytes, float]:
        return design[self.problem.decisions.leaders].astype(np.int8).tobytes(), demand_multiplier

    def is_stopped(self) -> bool:
        """Return whether the caller's `stop` is set."""
        return self.options.stop is not None and self.options.stop.is_set()

    def _as_a_team(self, runs: list[Run]) -> list[Outcome]:
        if not runs:
            self._report(Progress(0.0, None, 0, 0, len(self._plan), 0.0, self._seconds_to_confirm))
            return []
        setup = runs[0].setup
        budget = replace(setup.budget, seconds=self._seconds_to_search)
        shared = setup.evaluator.name, budget, self.options.initial, time.time() + self._seconds_to_search
        assignments = [Assignment(self.searched, setup.algorithm, run.seed, *shared) for run in runs]
        with closing(Hub(assignments)) as hub:
            began = time.monotonic()
            try:
                self._watch(hub, len(runs), began)
            except BaseException as error:  # the first one stops the searches in order, and a second abandons them
                self.interruption = error
                self.was_stopped = True
                hub.stop()
                self._watch(hub, len(runs), began)
        self._findings = {self._key(one.design, one.demand_multiplier): one.findings for one in hub.verified}
        return [_outcome(run, hub.ended[at]) for at, run in enumerate(runs)]

    def _watch(self, hub: Hub, count: int, began: float) -> None:
        """Relay the team's messages until all its searches have ended. The callback is called first and last."""
        last = None
        while last is None or last.finished < count:
            plan = hub.best.plan
            cost, design = hub.best.design if plan.designs is None else (plan.cost, plan.designs[-1])
            if self.is_near and design is not None:
                cost += float(self.problem.cost(design) - self.searched.cost(design))
            counts = count, len(hub.ended), len(self._plan) - count
            now = Progress(
                time.monotonic() - began,
                cost if math.isfinite(cost) else None,
                *counts,
                self._seconds_to_search,
                self._seconds_to_confirm,
                None if plan.designs is None else plan.deficiencies,
                None if design is None else tuple(design.tolist()),
            )
            wants_to_stop = self.is_stopped()
            if last is None or _is_due(now, last):
                last = now
                wants_to_stop |= self._report(now)
            if wants_to_stop and not self.was_stopped and now.finished < count:
                self.was_stopped = True
                hub.stop()
            hub.relay(_TICK_SECONDS if now.finished < count else 0)

    def _report(self, progress: Progress) -> bool:
        """Return whether the callback asks to stop. Only True does, since `stream.write` returns a number."""
        answer = not self.interruption and self.options.callback and self.options.callback(progress)
        return answer is True or answer is np.True_


def _is_due(now: Progress, last: Progress) -> bool:
    pause = _SECONDS_BETWEEN_REPORTS if now.best_cost == last.best_cost else _SECONDS_TO_REPORT_NEWS
    return now.finished > last.finished or now.seconds - last.seconds >= pause


def _outcome(run: Run, ended: Ended) -> Outcome:
    """A run that was stopped gets an ID of its own, so that the same command searches again."""
    if ended.result and ended.result.stop_reason == StopReason.STOPPED:
        circumstances = {**run.setup.circumstances, "stopped_after_evaluations": ended.result.evaluations}
        run = Run(replace(run.setup, circumstances=circumstances), run.seed)
    return Outcome(run, *ended)


def rows_of(problem: Problem, store: Store) -> list[Row]:
    """Return all of a problem's stored runs."""
    key = problem_id(problem)
    return [row for row in store.runs() if row["problem_id"] == key]
