"""Makes the runs of a plan that are not yet stored."""

import math
from collections.abc import Iterable

from rich.console import Console

from hpsots.experiment import interrupts
from hpsots.experiment.designs import protect_inputs
from hpsots.experiment.plan import Outcome, Placement, Plan, Run, problem_id
from hpsots.experiment.progress import Progress
from hpsots.experiment.ray import cluster
from hpsots.experiment.records import problem_record, run_record
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.model.errors import cause_of
from hpsots.model.wording import counted
from hpsots.search.solve import solve, warm_up
from hpsots.store.folder import Folder
from hpsots.store.writer import StoreWriter


def run_plan(plan: Plan, folder: Folder, placement: Placement, console: Console, in_process: bool = False) -> None:
    """`in_process` is for runs that take less time than Ray takes to start. Others need `cluster.configure` first."""
    protect_inputs(folder, plan.problems)
    writer = StoreWriter(folder)
    for problem in plan.problems:
        writer.add_problem(problem_id(problem), problem_record(problem))
    count = sum(run.id not in writer.stored for run in plan)
    address = None if in_process else cluster.cluster_address(placement)
    where = f" on the cluster at {address}" if address and count else ""
    stored = f"; {len(plan) - count:,} already stored" if count < len(plan) else ""
    console.print(f"{counted(count, 'run')} to make{where}{stored}.")
    if not count:
        return
    # Asked as each run is due, since another command may have stored it meanwhile.
    runs = (run for run in plan if run.id not in writer.stored)
    if in_process:
        _store(map(_run_here, runs), writer, Progress(console, count, None))
        return
    if not address:  # compile once, here, rather than in every worker
        for setup in {(type(setup.algorithm), setup.evaluator): setup for setup in plan.setups}.values():
            warm_up(setup.problem, setup.algorithm, choose_evaluator(setup.problem, setup.evaluator)[0])

    from hpsots.experiment.ray.scheduler import Scheduler

    each = None if address else plan.setups[0].budget.seconds
    progress = Progress(console, count, each and each * math.ceil(count / cluster.core_count(placement)))
    with cluster.connected(placement):
        interrupts.reclaim()
        _store(Scheduler(runs, count, placement, progress.say), writer, progress)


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


def _run_here(run: Run) -> list[Outcome]:
    setup = run.setup
    try:
        result = solve(setup.problem, setup.algorithm, run.seed, evaluator=setup.evaluator, budget=setup.budget)
    except Exception as error:
        return [Outcome(run, None, cause_of(error))]
    return [Outcome(run, result)]
