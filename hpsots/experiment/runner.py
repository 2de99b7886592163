"""Makes the runs of a plan that are not yet stored."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from rich.console import Console

from hpsots.experiment import interrupts
from hpsots.experiment.designs import protect_inputs
from hpsots.experiment.plan import Outcome, Placement, Plan, Run, problem_id
from hpsots.experiment.progress import Progress
from hpsots.experiment.ray import cluster
from hpsots.experiment.ray.private import RayFailed
from hpsots.experiment.records import problem_record, run_record
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.model.errors import InputError, cause_of
from hpsots.model.problem import Problem
from hpsots.model.wording import counted
from hpsots.search.flow.flow_search import FlowSearch
from hpsots.search.front.front_search import FrontSearch
from hpsots.search.solve import solve_in_team, warm_up
from hpsots.search.team import News, SharedFront
from hpsots.store.folder import Folder
from hpsots.store.fronts import write_reference
from hpsots.store.writer import StoreWriter


def run_plan(plan: Plan, folder: Folder, placement: Placement, console: Console, in_process: bool = False) -> None:
    """`in_process` is for runs that take less time than Ray takes to start. Others need `cluster.configure` first."""
    protect_inputs(folder, plan.problems)
    writer = StoreWriter(folder)
    for problem in plan.problems:
        writer.add_problem(problem_id(problem), problem_record(problem))
    for setup in plan.setups:
        if setup.reference:
            write_reference(folder, problem_id(setup.problem), setup.reference)
    count = sum(run.id not in writer.stored for run in plan)
    in_process = in_process or (count == 1 and _needs_no_worker(plan, placement))
    address = None if in_process else cluster.cluster_address(placement)
    where = f" on the cluster at {address}" if address and count else ""
    stored = f"; {len(plan) - count:,} already stored" if count < len(plan) else ""
    console.print(f"{counted(count, 'run')} to make{where}{stored}.")
    if not count:
        return
    # Asked as each run is due, since another command may have stored it meanwhile.
    runs = (run for run in plan if run.id not in writer.stored)
    if not in_process:
        try:
            _run_on_ray(runs, count, plan, placement, writer, console)
            return
        except RayFailed as error:
            interrupts.reclaim()
            _warn_or_refuse(error, plan, placement, console)
    progress = Progress(console, count, _expected_seconds(plan, count, cores=1))
    _store((_run_here(run, progress) for run in runs), writer, progress)


def _run_on_ray(
    runs: Iterator[Run], count: int, plan: Plan, placement: Placement, writer: StoreWriter, console: Console
) -> None:
    """Raises RayFailed, before it takes any run, if a private Ray does not start."""
    from hpsots.experiment.ray.scheduler import Scheduler

    expected = None  # a cluster's cores come and go
    if not cluster.cluster_address(placement):
        expected = _expected_seconds(plan, count, cluster.core_count(placement))
        # Compile once, here, rather than in every worker.
        for setup in {(type(setup.algorithm), setup.evaluator): setup for setup in plan.setups}.values():
            warm_up(setup.problem, setup.algorithm, choose_evaluator(setup.problem, setup.evaluator)[0])
    with cluster.connected(placement):
        interrupts.reclaim()
        progress = Progress(console, count, expected)
        _store(Scheduler(runs, count, placement, progress), writer, progress)


def _expected_seconds(plan: Plan, count: int, cores: int) -> float | None:
    """Known only under a time budget."""
    each = plan.setups[0].budget.seconds
    return each and each * math.ceil(count / cores)


def _warn_or_refuse(error: RayFailed, plan: Plan, placement: Placement, console: Console) -> None:
    """Runs can do without Ray, unless they work as a team or may have to be stopped by force."""
    failure = f"Ray, which spreads the work over the cores, did not start ({error})."
    if any(setup.team_size > 1 for setup in plan.setups):
        raise InputError(f"{failure} With --cpus 1 it is not needed.") from None
    if placement.timeout_seconds:
        raise InputError(f"{failure} Without ray.timeout_seconds it is not needed.") from None
    console.print(f"Warning: {failure} The runs are made one after another.")


def _needs_no_worker(plan: Plan, placement: Placement) -> bool:
    """Of a single run. Another algorithm may spread its evaluations over the cores, or have to be stopped by force."""
    works_alone = all(type(setup.algorithm) in (FlowSearch, FrontSearch) for setup in plan.setups)
    return works_alone and not (cluster.cluster_address(placement) or placement.timeout_seconds)


def _store(batches: Iterable[list[Outcome]], writer: StoreWriter, progress: Progress) -> None:
    with progress:
        try:
            for outcomes in batches:
                with interrupts.deferred():  # an upload that is cut short would leave an empty object
                    writer.add([run_record(outcome) for outcome in outcomes])
                    writer.write_if_due()
                progress.update(outcomes)
                interrupts.check()
        finally:
            writer.write()


class _Onlooker(NamedTuple):
    """As the `Team` of a run in this process: it finds nothing, and shows what the run finds."""

    problem: Problem
    progress: Progress

    def tell(self, news: News) -> None:
        self.progress.note_cost(self.problem, news.design.cost)
        self.progress.update([])
        interrupts.check()

    def latest(self) -> News:
        return News()

    def swap_fronts(self, own: Callable[[], SharedFront]) -> None:
        self.tell(News())


def _run_here(run: Run, progress: Progress) -> list[Outcome]:
    setup = run.setup
    try:
        team = _Onlooker(setup.problem, progress)
        result = solve_in_team(setup.problem, setup.algorithm, run.seed, setup.evaluator, setup.budget, team)
    except Exception as error:
        return [Outcome(run, None, cause_of(error))]
    return [Outcome(run, result)]
