"""Conclude a sweep: export its best designs, write the researcher's page, and say what went wrong."""

from collections import Counter
from typing import NamedTuple

from hpsots.app.explanation import closest_design, why_failed
from hpsots.experiment.designs import export_designs
from hpsots.experiment.plan import Plan, problem_id
from hpsots.model.errors import NoDesign
from hpsots.model.wording import counted
from hpsots.report.researcher.page import write_report
from hpsots.store.folder import Folder
from hpsots.store.handover import Handover
from hpsots.store.reader import Store
from hpsots.store.schema import Row


class Conclusion(NamedTuple):
    """A Conclusion is the state of a results folder after a sweep's runs."""

    store: Store
    rows: list[Row]  # all of the folder's runs, but those of tuning
    planned: list[Row]
    design_files: list[str]
    notices: list[str]


def conclude(plan: Plan, folder: Folder) -> Conclusion:
    """Export the best design of each of the plan's problems, and rewrite the report of the whole folder."""
    store = Store(folder)
    code_of = {run.id: run.setup.code_hash for run in plan}
    with folder.together():  # this locks it, or a slower command could replace a newer design by an older
        stored = store.runs()
        rows = [row for row in stored if not row["is_tuning"]]
        handover = Handover(folder)
        design_files, notices = export_designs(store, handover, plan.problems, rows)
    write_report(store, stored)
    if handover.replaced:
        notices.append(f"Earlier files in {folder.shown('designs/')} are replaced.")
    planned = [row for row in rows if row["run_id"] in code_of]
    stale = Counter(row["algorithm"] for row in planned if row["code_hash"] not in (None, code_of[row["run_id"]]))
    notices += [
        f"The code of {name} has changed since {count:,} of these runs were stored, and they were not made again. "
        "If the change bears on results, raise the algorithm's revision, or use another output folder."
        for name, count in stale.items()
    ]
    if len(rows) > len(planned):
        notices.append(f"The report also covers the folder's {counted(len(rows) - len(planned), 'other run')}.")
    return Conclusion(store, rows, planned, design_files, notices + handover.notices)


def complaints(plan: Plan, conclusion: Conclusion) -> list[str]:
    """Return a message on the runs that failed, and one on each problem that is left without a feasible design."""
    planned = conclusion.planned
    failures = [f"{row['network']} seed {row['seed']}: {row['error']}" for row in planned if row["status"] != "ok"]
    found = [why_failed(failures)] if failures else []
    for problem in plan.problems:
        key = problem_id(problem)
        rows = [row for row in planned if row["problem_id"] == key and row["status"] == "ok"]
        if rows and not problem.stages and not any(row["feasible"] for row in rows):
            try:
                *_, explanation = closest_design(problem.copy(), conclusion.store, rows)
            except NoDesign as error:
                explanation = str(error)
            found.append(explanation)
    return found
