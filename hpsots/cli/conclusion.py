"""What follows the runs of a sweep: the best designs, and the researcher's page."""

from typing import NamedTuple

from rich.console import Console

from hpsots.cli import terminal
from hpsots.experiment.designs import export_designs
from hpsots.experiment.plan import Plan
from hpsots.report.researcher.groups import Row
from hpsots.report.researcher.page import write_report
from hpsots.store.folder import Folder
from hpsots.store.handover import Handover
from hpsots.store.reader import Store


class Conclusion(NamedTuple):
    """The state of a results folder after a command's runs."""

    store: Store
    rows: list[Row]  # everything in the folder
    planned: list[Row]
    design_files: list[str]
    notices: list[str]


def conclude(plan: Plan, folder: Folder) -> Conclusion:
    """Export the best design of each of the plan's problems, and rewrite the report of the whole folder."""
    store = Store(folder)
    planned = {run.id for run in plan}
    with folder.locked():  # or a slower command could replace a newer design by an older one
        rows = store.runs()
        handover = Handover(folder)
        design_files, notices = export_designs(store, handover, plan.problems, rows)
    write_report(store, rows)
    if handover.replaced:
        notices.append(f"Earlier files in {folder.shown('designs/')} are replaced.")
    return Conclusion(
        store, rows, [row for row in rows if row["run_id"] in planned], design_files, notices + handover.notices
    )


def print_files(console: Console, conclusion: Conclusion) -> None:
    """Where the results are."""
    folder = conclusion.store.folder
    designs = conclusion.design_files
    terminal.note(console, [*conclusion.notices, *folder.notices])
    console.print(f"Report:  {folder.shown('report.html')}")
    if designs:
        console.print(
            f"Designs: {', '.join(map(folder.shown, designs)) if len(designs) == 3 else folder.shown('designs/')}"
        )
    console.print(f"Runs:    {folder.shown('runs/')} and {folder.shown('traces/')} (Parquet)")
