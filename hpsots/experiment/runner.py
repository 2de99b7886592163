"""Makes the runs of a plan that are not yet stored."""

from rich.console import Console

from hpsots.experiment import cluster, interrupts
from hpsots.experiment.designs import protect_inputs
from hpsots.experiment.folder import Folder
from hpsots.experiment.plan import Placement, Plan
from hpsots.experiment.progress import Progress
from hpsots.experiment.store_writer import StoreWriter
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.problem.description import counted
from hpsots.search.solve import warm_up


def run_plan(plan: Plan, folder: Folder, placement: Placement, console: Console) -> None:
    protect_inputs(folder, plan.problems)
    writer = StoreWriter(folder)
    for problem in plan.problems:
        writer.add_problem(problem)
    count = sum(run.id not in writer.stored for run in plan)
    stored = f"; {len(plan) - count:,} already stored" if count < len(plan) else ""
    where = cluster.cluster_address(placement)
    console.print(
        f"{counted(count, 'run')} to make{f' on the cluster at {where}' if where and count else ''}{stored}."
    )
    if not count:
        return
    cluster.configure(placement)
    if not where:  # compile once, here, rather than in every worker
        for setup in {(type(setup.algorithm), setup.evaluator): setup for setup in plan.setups}.values():
            warm_up(setup.problem, setup.algorithm, choose_evaluator(setup.problem, setup.evaluator)[0])

    from hpsots.experiment.scheduler import Scheduler

    # Asked as each run is due, since another command may have stored it meanwhile.
    runs = (run for run in plan if run.id not in writer.stored)
    with cluster.connected(placement), Progress(console, count, plan.setups[0].budget.seconds) as progress:
        interrupts.listen()
        try:
            for outcomes in Scheduler(runs, count, placement, progress.say):
                for outcome in outcomes:
                    writer.add(outcome)
                writer.write_if_due()
                progress.update(outcomes)
                interrupts.check()
        finally:
            writer.write()
