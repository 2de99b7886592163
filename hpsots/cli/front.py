"""`hpsots front`: search for the trade-off between cost and resilience, or export a design from it."""

import math
import os
from argparse import Namespace

from hpsots.cli import terminal
from hpsots.cli.compilation import compilation_explained
from hpsots.cli.loading import problem_words
from hpsots.cli.searching import Job
from hpsots.cli.shell import command_line
from hpsots.experiment.designs import protect_inputs
from hpsots.experiment.plan import problem_id
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.search.front.front_search import FrontSearch
from hpsots.store.folder import Folder
from hpsots.store.fronts import PooledFront
from hpsots.store.reader import Store


def run(arguments: Namespace) -> int:
    """An export searches only if the folder has no front of this problem yet. Return the exit status."""
    _check_choice(arguments)
    console = terminal.console()
    job = Job(arguments, console)
    store = Store(job.folder)
    is_export = arguments.max_cost is not None or arguments.min_resilience is not None
    plan = None
    with compilation_explained(console):
        if (problem := job.load()) is None:
            return terminal.FAILED
        FrontSearch().check(problem)
        protect_inputs(job.folder, [problem])
        if not (is_export and len(_stored_front(store, problem))):
            plan = job.search(problem, FrontSearch(), "front_search")

    # Matplotlib is slow to import, and no search should wait for it.
    from hpsots.cli.failure import exit_status
    from hpsots.cli.front_outcome import export_choice, report_front
    from hpsots.cli.outcome import report_outcome

    front = _stored_front(store, problem)
    status = terminal.DONE
    if plan and not len(front):
        return report_outcome(plan, job.folder, console, arguments.time_limit) or _no_front(problem)
    if plan:
        report_front(problem, front, store, console, _command(arguments, job.folder), arguments.time_limit)
        status = exit_status(plan, store, store.runs())
    if is_export:
        choice = arguments.max_cost, arguments.min_resilience
        status = export_choice(problem, front, store, console, *choice, arguments.time_limit) or status
    return status


def _check_choice(arguments: Namespace) -> None:
    if arguments.max_cost is not None and not 0 <= arguments.max_cost <= math.inf:
        raise InputError(f"--max-cost must be a number of at least 0, not {arguments.max_cost}.")
    if arguments.min_resilience is not None and not arguments.min_resilience <= 1:
        raise InputError(
            f"--min-resilience must be a number of at most 1, such as 0.6, not {arguments.min_resilience:g}."
        )


def _stored_front(store: Store, problem: Problem) -> PooledFront:
    return PooledFront(store, [row for row in store.runs() if row["problem_id"] == problem_id(problem)])


def _no_front(problem: Problem) -> int:
    terminal.console(True).print(
        f"There is no front for {problem.name}, although this design is feasible: it has no resilience, "
        "or it holds only with our help against a fault of EPANET."
    )
    return terminal.FAILED


def _command(arguments: Namespace, folder: Folder) -> str:
    """For the shell of this system. The folder is named without any password."""
    words = ["hpsots", "front", *problem_words(arguments, output=folder.label)]
    return command_line(words, for_windows=os.name == "nt")
