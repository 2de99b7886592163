"""The cheapest confirmed design of each problem, as files to open and to tender."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from hpsots.experiment.plan import problem_id
from hpsots.files.names import safe_name
from hpsots.files.schedule import pipe_schedule, quantities, spreadsheet_csv
from hpsots.hydraulics.diagnosis.confirmation import confirmed_model
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.store.folder import Folder
from hpsots.store.reader import Store, cheapest


def design_files(problems: Sequence[Problem]) -> list[tuple[str, str, str]]:
    """Per problem: its model, pipe schedule and quantities. Of problems with one name, the last gets that name."""
    stems = [safe_name(problem.name) for problem in problems]
    for at, problem in enumerate(problems):
        if stems[at].lower() in (stem.lower() for stem in stems[at + 1 :]):
            stems[at] += f"-{problem_id(problem)[:8]}"
    return [(f"designs/{stem}.inp", f"designs/{stem}.csv", f"designs/{stem}-quantities.csv") for stem in stems]


def protect_inputs(folder: Folder, problems: Sequence[Problem]) -> None:
    """Raise InputError if the report or an exported design would replace one of the problems' own files."""
    inputs = {path for problem in problems for path in problem.input_files if path.exists()}
    for name in ["report.html", *(name for names in design_files(problems) for name in names)]:
        target = folder.local_path / name if folder.local_path else None
        if target and os.path.exists(target) and any(target.samefile(path) for path in inputs):
            raise InputError(
                f"{folder.shown(name)} is an input, and the results would replace it. Choose another output folder."
            )


def stored_design(problem: Problem, store: Store, row: dict[str, Any]) -> np.ndarray:
    """That of a run. Formats 1 and 2 have only diameters, which in their problems decide the option."""
    stored = store.design(row)
    return np.array(stored["options"]) if stored["options"] else problem.design_of(np.array(stored["diameters_mm"]))


def export_designs(store: Store, problems: Sequence[Problem], rows: Sequence[dict[str, Any]]) -> list[str]:
    """Return the files written."""
    written: list[str] = []
    for problem, names in zip(problems, design_files(problems), strict=True):
        key = problem_id(problem)
        best = cheapest([row for row in rows if row["problem_id"] == key])
        if best is None:  # what is there belongs to an earlier problem of this name, and the store still has it
            for name in names:
                store.folder.delete(name)
            continue
        design = stored_design(problem, store, best)
        tables = [spreadsheet_csv(table(problem, design)) for table in (pipe_schedule, quantities)]
        for name, content in zip(names, [confirmed_model(problem, design), *tables], strict=True):
            store.folder.write(name, content)
        written += names
    return written
