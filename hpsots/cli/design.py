"""`hpsots design`: size the pipes of a model."""

from argparse import Namespace

from hpsots.cli import terminal
from hpsots.cli.compilation import compilation_explained
from hpsots.cli.searching import Job
from hpsots.search.flow.flow_search import FlowSearch


def run(arguments: Namespace) -> int:
    """Make one flow search per core, as a team, and report on the best design. Return the exit status."""
    console = terminal.console()
    job = Job(arguments, console)
    with compilation_explained(console):
        if (problem := job.load()) is None:
            return terminal.FAILED
        plan = job.search(problem, FlowSearch(), "flow_search")
        FlowSearch().warm_up()  # the review needs it, even where every search was stored already

    # Matplotlib is slow to import, and no search should wait for it.
    from hpsots.cli.outcome import report_outcome

    return report_outcome(plan, job.folder, console, arguments.time_limit)
