"""What follows the runs of any command: designs, the report, and a reason if there is no design."""

from typing import NamedTuple

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Column, Table

from hpsots.cli import terminal
from hpsots.cli.summary import print_warnings
from hpsots.experiment.designs import export_designs, stored_design
from hpsots.experiment.plan import Plan, problem_id
from hpsots.hydraulics.diagnosis.breaches import Breach, find_breaches, prospects
from hpsots.hydraulics.diagnosis.examination import examine
from hpsots.hydraulics.epanet.deadline import OutOfTime, time_allowed
from hpsots.hydraulics.epanet.simulation import QUICK
from hpsots.model.problem import Problem
from hpsots.model.wording import counted
from hpsots.report import answer
from hpsots.report.groups import Row, comparisons
from hpsots.report.page import write_report
from hpsots.report.tables import sizes_table
from hpsots.store.folder import Folder
from hpsots.store.reader import Store

_SECONDS_TO_EXPLAIN = 30  # a few simulations of all but the longest models


class Conclusion(NamedTuple):
    """The state of a results folder after a command's runs."""

    store: Store
    rows: list[Row]  # everything in the folder
    planned: list[Row]
    design_files: list[str]


def conclude(plan: Plan, folder: Folder) -> Conclusion:
    """Export the best design of each of the plan's problems, and rewrite the report of the whole folder."""
    store = Store(folder)
    planned = {run.id for run in plan}
    with folder.locked():  # or a slower command could replace a newer design by an older one
        rows = store.runs()
        design_files = export_designs(store, plan.problems, rows)
    write_report(store, rows)
    return Conclusion(store, rows, [row for row in rows if row["run_id"] in planned], design_files)


def print_design(console: Console, problem: Problem, conclusion: Conclusion) -> None:
    """The quantities, cost and warnings of the problem's best stored design, from this command or an earlier one."""
    key = problem_id(problem)
    (comparison,) = comparisons(conclusion.store, [row for row in conclusion.rows if row["problem_id"] == key])
    if comparison.best is None:
        print_warnings(console, [comparison])
        return
    sizes = sizes_table(comparison, conclusion.store.design(comparison.best))
    table = Table(*(Column(heading, justify="right") for heading in sizes.columns), box=box.SIMPLE_HEAD)
    for cells in sizes.cells:
        table.add_row(*cells)
    console.print(table if sizes.rows else "\nNothing need be built: the network meets every limit as it is.\n")
    console.print(f"Cost: {answer.headline(comparison)}, confirmed by EPANET")
    for term, value in answer.facts(comparison).items():
        if term in ("Pressure margin", "Optimality"):
            console.print(f"{term}: {value}")
    print_warnings(console, [comparison])
    console.print()


def print_files(console: Console, conclusion: Conclusion) -> None:
    """Where the results are."""
    folder = conclusion.store.folder
    designs = conclusion.design_files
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
    proven = any(row["stop_reason"] == "infeasible" for row in rows)
    opening = f"No feasible design {'exists' if proven else 'was found'} for {problem.name}."
    too_long = "Raise the time limit, or shorten the model's duration."
    if all(row["stop_reason"] == "seconds" and not row["evaluations"] for row in rows):
        return [f"{opening} A single simulation takes longer than the time limit. {too_long}"]
    closest = max(rows, key=lambda row: np.nan_to_num(row["pressure_margin_m"], nan=-np.inf))
    try:
        with time_allowed(_SECONDS_TO_EXPLAIN):
            first, *rest = _faults_of(problem, stored_design(problem, store, closest))
    except OutOfTime:
        return [f"{opening} Simulations take too long to say why. {too_long}"]
    return [f"{opening} {first}", *rest]


def _faults_of(problem: Problem, design: np.ndarray) -> list[str]:
    examination = examine(problem, problem.sizes(design), QUICK)
    if unsolved := examination.why_unsolved():
        return [f"The closest could not be solved. {unsolved}"]
    breaches = find_breaches(examination)
    if not breaches:
        return ["The search ended before EPANET had confirmed one. Give it a larger budget."]
    shown = breaches[: terminal.MOST_LISTED]
    try:
        verdicts = prospects(problem, shown)
    except OutOfTime:
        verdicts = [""] * len(shown)
    described = [f"{breach.describe(problem)} {verdict}" for breach, verdict in zip(shown, verdicts, strict=True)]
    lines = [f"The closest breaks {counted(len(breaches), 'limit')}:", *terminal.itemised(described, len(breaches))]
    return lines + _hints(problem, [breach for breach in breaches if breach.key == "min_pressure"])


def _hints(problem: Problem, too_low: list[Breach]) -> list[str]:
    """Where the user may have asked for more than was meant."""
    hints = []
    for breach in too_low:
        scenario = problem.scenarios[breach.scenario]
        if breach.cut_off and breach.cut_off.seconds and scenario.closed:
            hints.append("What a case closes stays closed for the whole simulation; `at` ends that sooner.")
        elif breach.cut_off:
            continue
        elif scenario.exempt[breach.element]:
            hints.append("Junctions without demand are kept out of a vacuum; `min_pressure: none` lifts that by name.")
        elif problem.network.has_demand[breach.element]:
            continue
        elif scenario.fire and scenario.fire[0] == breach.element:
            hints.append("Every junction is taken for a hydrant, unless --hydrants names them.")
        else:
            hints.append("Some of these junctions have no demand; --exempt-no-demand lowers their minimum to 0 m.")
    return list(dict.fromkeys(hints))
