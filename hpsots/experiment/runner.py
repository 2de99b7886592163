"""Make the runs of a plan that are not yet stored."""

import math
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from typing import TYPE_CHECKING

from hpsots.experiment.designs import protect_inputs
from hpsots.experiment.plan import Outcome, Placement, Plan, Run, problem_id
from hpsots.experiment.ray.private import RayFailed
from hpsots.experiment.records import problem_record, run_record
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.model.errors import InputError, cause_of
from hpsots.model.problem import Problem
from hpsots.search.solve import run_search, warm_up
from hpsots.search.team import News, SharedFront, Team
from hpsots.store.commands import write_command
from hpsots.store.folder import Folder
from hpsots.store.references import write_best_known, write_reference
from hpsots.store.writer import StoreWriter

if TYPE_CHECKING:
    from hpsots.experiment.ray.scheduler import Scheduler

# Within the block that it returns, Ray can be used. It raises RayFailed if a private Ray does not start.
Connect = Callable[[Placement], AbstractContextManager]


class Watcher:
    """A Watcher hears how a plan's runs are going. This base class ignores it all."""

    def begin(self, count: int, stored: int, address: str | None) -> None:
        """Hear that `count` runs are to be made, on the cluster at this address if there is one."""

    def running(self, expected_seconds: float | None) -> AbstractContextManager:
        """Return a context that lasts from the start of the first run to the end of the last."""
        return nullcontext()

    def storing(self) -> AbstractContextManager:
        """Return a context that should not be interrupted, since an upload that is cut short leaves an empty object."""
        return nullcontext()

    def say(self, message: str) -> None:
        """Hear of trouble that does not end the runs."""

    def note_cost(self, problem: Problem, cost: float) -> None:
        """Hear of a feasible design, from a run that is still going."""

    def update(self, outcomes: list[Outcome]) -> None:
        """Hear of the runs that have just ended, which may be none. An exception from here ends the others."""


def open_store(plan: Plan, folder: Folder) -> StoreWriter:
    """Record the plan's problems, and its command if that has runs to make. Return a writer for the runs."""
    protect_inputs(folder, plan.problems)
    writer = StoreWriter(folder)
    if any(run.id not in writer.stored for run in plan):
        write_command(folder, plan.command)
    for problem in plan.problems:
        writer.add_problem(problem_id(problem), problem_record(problem))
    for key, reference in {problem_id(own.problem): own.reference for own in plan.setups if own.reference}.items():
        write_reference(folder, key, reference)
    for key, best_known in {problem_id(own.problem): own.best_known for own in plan.setups if own.best_known}.items():
        write_best_known(folder, key, best_known)
    return writer


class Runner:
    """A Runner makes and stores the runs of plans: on Ray or, without `connect`, one after another in this process.

    Ray starts when it is first needed, and stays until `close`. For `keeps_workers`, see `Scheduler`.
    """

    def __init__(
        self, folder: Folder, placement: Placement, connect: Connect | None, keeps_workers: bool = False
    ) -> None:
        self.folder = folder
        self._placement = placement
        self._connect = connect
        self._keeps_workers = keeps_workers
        self._connection = ExitStack()
        self._scheduler: Scheduler | None = None

    def run(self, plan: Plan, watcher: Watcher) -> None:
        """Make the plan's runs that are not yet stored."""
        writer = open_store(plan, self.folder)
        count = sum(run.id not in writer.stored for run in plan)
        placement = self._placement
        uses_ray = self._connect is not None and not (count == 1 and _needs_no_worker(plan, placement))
        watcher.begin(count, len(plan) - count, placement.cluster_address if uses_ray else None)
        if not count:
            return
        # Asked as each run is due, since another command may have stored it meanwhile.
        runs = (run for run in plan if run.id not in writer.stored)
        if uses_ray and (scheduler := self._scheduler or self._start_ray(plan, watcher)):
            batches = scheduler.make(runs, count)
            # A cluster's cores come and go.
            expected = None if placement.cluster_address else _expected_seconds(plan, count, placement.core_count)
        else:
            batches = (_run_here(run, watcher) for run in runs)
            expected = _expected_seconds(plan, count, cores=1)
        with watcher.running(expected):
            _store(batches, writer, plan.command.id, watcher)

    def close(self) -> None:
        """Stop a private Ray, or leave the cluster."""
        self._connection.close()

    def _start_ray(self, plan: Plan, watcher: Watcher) -> "Scheduler | None":
        """Return a scheduler, or None with a warning if a private Ray does not start."""
        from hpsots.experiment.ray.scheduler import Scheduler

        assert self._connect
        if not self._placement.cluster_address:
            # Compile once, here, rather than in every worker.
            for setup in {(type(setup.algorithm), setup.evaluator): setup for setup in plan.setups}.values():
                problem = setup.problem.copy()
                warm_up(problem, setup.algorithm, choose_evaluator(problem, setup.evaluator.name))
        try:
            self._connection.enter_context(self._connect(self._placement))
        except RayFailed as error:
            failure = f"Ray, which spreads the work over the cores, did not start ({error})."
            if self._placement.timeout_seconds:  # only a worker can be stopped by force
                raise InputError(f"{failure} Without ray.timeout_seconds it is not needed.") from None
            watcher.say(f"Warning: {failure} The runs are made one after another.")
            self._connect = None
            return None
        self._scheduler = Scheduler(self._placement, plan.code, watcher.say, self._keeps_workers)
        self._connection.callback(self._scheduler.close)
        return self._scheduler


def _expected_seconds(plan: Plan, count: int, cores: int) -> float | None:
    """Return how long the runs will take, which is known only under a time budget."""
    each = plan.setups[0].budget.seconds
    return each and each * math.ceil(count / cores)


def _needs_no_worker(plan: Plan, placement: Placement) -> bool:
    """Return whether a single run neither spreads its evaluations over the cores, nor may be stopped by force."""
    uses_pool = any(getattr(setup.algorithm, "uses_evaluator_pool", True) for setup in plan.setups)
    return not (uses_pool or placement.cluster_address or placement.timeout_seconds)


def _store(batches: Iterable[list[Outcome]], writer: StoreWriter, command_id: str, watcher: Watcher) -> None:
    try:
        for outcomes in batches:
            with watcher.storing():
                writer.add([run_record(outcome, command_id) for outcome in outcomes])
                writer.write_if_due()
            watcher.update(outcomes)
    finally:
        writer.write()


class _Onlooker(Team):
    """An _Onlooker is the team of a run in this process. It finds nothing, and shows what the run finds."""

    def __init__(self, problem: Problem, watcher: Watcher) -> None:
        self._problem = problem
        self._watcher = watcher

    def tell(self, news: News) -> None:
        self._watcher.note_cost(self._problem, news.design.cost)
        self._watcher.update([])

    def swap_fronts(self, own: Callable[[], SharedFront]) -> None:
        self.tell(News())


def _run_here(run: Run, watcher: Watcher) -> list[Outcome]:
    setup = run.setup
    try:
        team = _Onlooker(setup.problem, watcher)
        result = run_search(setup.problem.copy(), setup.algorithm, run.seed, setup.evaluator.name, setup.budget, team)
    except Exception as error:
        return [Outcome(run, None, cause_of(error))]
    return [Outcome(run, result)]
