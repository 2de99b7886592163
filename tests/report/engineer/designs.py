"""Results folders as `hpsots design` leaves them, made in this process."""

import io

import pandas
from rich.console import Console

from hpsots import Budget, FlowSearch, load_problem
from hpsots.cli.outcome import report_outcome
from hpsots.experiment.plan import Placement, Plan, Setup
from hpsots.experiment.runner import run_plan
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.store.folder import Folder

AMPLE_SECONDS = 3000  # so that no analysis depends on the machine's speed


def design(path, *files, evaluations=300, **settings):
    """Return the exit status, and what was printed."""
    problem = load_problem(*files, **settings)
    evaluator = choose_evaluator(problem)[0].traits.name
    plan = Plan([Setup(problem, {}, FlowSearch(), "flow_search", {}, evaluator, Budget(evaluations=evaluations))], [0])
    folder = Folder(path)
    folder.prepare()
    console = Console(file=io.StringIO(), width=400, markup=False)
    run_plan(plan, folder, Placement(), console, in_process=True)
    return report_outcome(plan, folder, console, AMPLE_SECONDS), console.file.getvalue()


def sheet(path, name):
    """By its first column, without the total."""
    (workbook,) = (path / "designs").glob("*.xlsx")
    table = pandas.read_excel(workbook, name, index_col=0)
    return table[table.index.notna() & (table.index != "Total")]
