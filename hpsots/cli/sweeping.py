"""Run the sweeps of `python -m hpsots.run`, and print their results."""

from contextlib import closing

from rich.console import Console

from hpsots.cli import ray_job, ray_session, terminal
from hpsots.cli.compilation import compilation_shown
from hpsots.cli.progress import ProgressDisplay
from hpsots.experiment.building import build
from hpsots.experiment.configs import make_plan
from hpsots.experiment.plan import Placement, Plan
from hpsots.experiment.runner import Runner
from hpsots.experiment.sweep.expansion import Sweep
from hpsots.store.folder import Folder


def run_sweeps(sweeps: list[Sweep], console: Console) -> int:
    """Check all the sweeps, and then run one after another. Return the worst exit status."""
    folders = [folder_of(sweep) for sweep in sweeps]
    placements = [placement_of(sweep) for sweep in sweeps]
    ray_session.configure(placements[0])
    with compilation_shown(console):
        plans = [make_plan(*sweep) for sweep in sweeps]
        return max(_run(*parts, console) for parts in zip(plans, folders, placements, strict=True))


def folder_of(sweep: Sweep) -> Folder:
    """Return the sweep's results folder."""
    return Folder(ray_job.lasting(str(sweep.configs[0]["output"] or "")))


def placement_of(sweep: Sweep) -> Placement:
    """Return where the sweep's runs are to be made."""
    return build(Placement, sweep.configs[0]["ray"], "ray")


def _run(plan: Plan, folder: Folder, placement: Placement, console: Console) -> int:
    folder.prepare()
    for line in dict.fromkeys(line for setup in plan.setups for line in setup.notes()):
        console.print(line)
    with closing(Runner(folder, placement, ray_session.connected)) as runner:
        runner.run(plan, ProgressDisplay(console))
    return print_conclusion(plan, folder, console)


def print_conclusion(plan: Plan, folder: Folder, console: Console) -> int:
    """Write the exports and the report of a plan that has been run, print its results, and return the exit status."""
    # Matplotlib takes a second to load, which the runs need not wait for.
    from hpsots.app.sweep import complaints, conclude
    from hpsots.cli.summary import print_files, print_summary, print_warnings
    from hpsots.report.researcher.groups import comparisons

    conclusion = conclude(plan, folder)
    found = comparisons(conclusion.store, conclusion.planned)
    print_summary(console, found)
    print_warnings(console, found)
    print_files(console, conclusion)
    wrong = complaints(plan, conclusion)
    for complaint in wrong:
        terminal.complain(complaint)
    return terminal.FAILED if wrong else terminal.DONE
