"""What follows the runs of any command: designs, the report, and a reason if there is no design."""

from typing import NamedTuple

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Column, Table

from hpsots import terminal
from hpsots.experiment.designs import export_designs
from hpsots.experiment.folder import Folder
from hpsots.experiment.plan import Plan, problem_id
from hpsots.experiment.store import Store
from hpsots.hydraulics.breaches import TOO_LOW, find_breaches, prospects, why_unsolved
from hpsots.problem.description import counted
from hpsots.problem.problem import Problem
from hpsots.report import answer
from hpsots.report.groups import Row, comparisons
from hpsots.report.page import write_report
from hpsots.report.tables import sizes_table

MOST_LISTED = 12


class Conclusion(NamedTuple):
    store: Store
    rows: list[Row]  # everything in the folder
    planned: list[Row]
    design_files: list[str]


def conclude(plan: Plan, folder: Folder) -> Conclusion:
    store, planned = Store(folder), {run.id for run in plan}
    with folder.locked():  # or a slower command could replace a newer design by an older one
        rows = store.runs()
        design_files = export_designs(store, plan.problems, rows)
    write_report(store, rows)
    return Conclusion(store, rows, [row for row in rows if row["run_id"] in planned], design_files)


def print_design(console: Console, problem: Problem, conclusion: Conclusion) -> None:
    key = problem_id(problem)
    (comparison,) = comparisons(conclusion.store, [row for row in conclusion.rows if row["problem_id"] == key])
    if comparison.best is None:
        return
    sizes = sizes_table(comparison, conclusion.store.design(comparison.best)["diameters_mm"])
    table = Table(*(Column(heading, justify="right") for heading in sizes.columns), box=box.SIMPLE_HEAD)
    for cells in sizes.cells:
        table.add_row(*cells)
    console.print(table)
    console.print(f"Cost: {answer.headline(comparison)}, confirmed by EPANET")
    for term, value in answer.facts(comparison).items():
        if term in ("Pressure margin", "Optimality"):
            console.print(f"{term}: {value}")
    console.print()


def print_files(console: Console, conclusion: Conclusion) -> None:
    folder, designs = conclusion.store.folder, conclusion.design_files
    console.print(f"Report:  {folder.shown('report.html')}")
    if designs:
        console.print(
            f"Designs: {', '.join(map(folder.shown, designs)) if len(designs) == 3 else folder.shown('designs/')}"
        )
    console.print(f"Runs:    {folder.shown('runs/')} and {folder.shown('traces/')} (Parquet)")


def exit_status(plan: Plan, conclusion: Conclusion) -> int:
    """Also tells standard error of anything that went wrong."""
    complaints = []
    if failed := [row for row in conclusion.planned if row["status"] != "ok"]:
        complaints.append(
            f"{counted(len(failed), 'run')} failed; the same command tries again. "
            f"{failed[0]['network']} seed {failed[0]['seed']}: {failed[0]['error']}"
        )
    for problem in plan.problems:
        key = problem_id(problem)
        rows = [row for row in conclusion.planned if row["problem_id"] == key and row["status"] == "ok"]
        if rows and not any(row["feasible"] for row in rows):
            complaints += _why_no_design(problem, conclusion.store, rows)
    for line in complaints:
        terminal.console(True).print(line)
    return terminal.FAILED if complaints else terminal.DONE


def _why_no_design(problem: Problem, store: Store, rows: list[Row]) -> list[str]:
    closest = max(rows, key=lambda row: np.nan_to_num(row["pressure_margin_m"], nan=-np.inf))
    design = problem.design_of(np.array(store.design(closest)["diameters_mm"]))
    sizes = problem.diameters_mm(design), problem.roughness(design)
    proven = closest["stop_reason"] == "infeasible"
    opening = f"No feasible design {'exists' if proven else 'was found'} for {problem.name}."
    if unsolved := why_unsolved(problem, *sizes):
        return [f"{opening} No design tried could be solved. {unsolved}"]
    breaches = find_breaches(problem, *sizes)
    shown = breaches[:MOST_LISTED]
    lines = [f"{opening} The closest breaks {counted(len(breaches), 'limit')}:"]
    lines += [
        f"  {breach.describe(problem)} {verdict}"
        for breach, verdict in zip(shown, prospects(problem, shown), strict=True)
    ]
    lines += [f"  ... and {len(breaches) - len(shown):,} more."] * (len(breaches) > len(shown))
    if any(breach.kind == TOO_LOW and not problem.network.has_demand[breach.element] for breach in breaches):
        lines.append("Some of these junctions have no demand; --exempt-no-demand lifts their limits.")
    return lines
