"""Export the cheapest confirmed design of each problem, as files to open and to tender."""

import os
import posixpath
from collections.abc import Sequence
from typing import Any

import numpy as np

from hpsots.experiment.plan import problem_id
from hpsots.files.names import safe_name
from hpsots.files.schedule import pipe_schedule, quantities, spreadsheet_csv
from hpsots.files.works.built import as_built
from hpsots.hydraulics.diagnosis.confirmation import Export, confirmed_export
from hpsots.hydraulics.diagnosis.second_opinion import verify_as_it_stands
from hpsots.hydraulics.diagnosis.verification import Verification
from hpsots.model.errors import InputError
from hpsots.model.plans import by_stage, stage_designs
from hpsots.model.problem import Problem
from hpsots.store.best_run import best_plan, cheapest
from hpsots.store.folder import Folder
from hpsots.store.handover import Handover
from hpsots.store.reader import Store

# The ends of the names of a design's files, by what each is.
MODEL = "EPANET model"
EXPORTS = {MODEL: ".inp", "Schedule (CSV)": ".csv", "Quantities (CSV)": "-quantities.csv"}
ANALYSIS_FILES = {"Workbook": ".xlsx", "GeoJSON": ".geojson"}  # which a sweep does not write
CLOSEST = "Closest model, which fails"
_ENDS = EXPORTS | ANALYSIS_FILES | {CLOSEST: "-NOT-FEASIBLE.inp"}
STAGE_MODEL = "Model of stage "  # and then its name, which is that of its file in stages/


def design_stems(problems: Sequence[Problem]) -> list[str]:
    """Return how the names of each problem's files start. Of problems with one name, the last gets that name."""
    stems = [safe_name(problem.name) for problem in problems]
    for at, problem in enumerate(problems):
        if stems[at].lower() in (stem.lower() for stem in stems[at + 1 :]):
            stems[at] += f"-{problem_id(problem)[:8]}"
    return [f"designs/{stem}" for stem in stems]


def protect_inputs(
    folder: Folder, problems: Sequence[Problem], files: dict[str, str] = EXPORTS | ANALYSIS_FILES
) -> None:
    """Raise InputError if the report or one of these files of a design would replace one of the problems' own."""
    inputs = {path for problem in problems for path in problem.input_files if path.exists()}
    for name in [
        "report.html",
        "front.html",
        *(stem + end for stem in design_stems(problems) for end in files.values()),
        *(f"designs/stages/{stage.name}.inp" for problem in problems for stage in problem.stages if stage.name),
    ]:
        target = folder.local_path / name if folder.local_path else None
        if target and os.path.exists(target) and any(target.samefile(path) for path in inputs):
            raise InputError(
                f"{folder.shown(name)} is an input, and the results would replace it. Choose another output folder."
            )


def stored_design(problem: Problem, store: Store, row: dict[str, Any]) -> np.ndarray:
    """Return a stored run's design. Formats 1 and 2 have only diameters, which in their problems decide the option."""
    stored = store.design(row)
    return np.array(stored["options"]) if stored["options"] else problem.design_of(np.array(stored["diameters_mm"]))


def exports(problem: Problem, design: np.ndarray, export: Export) -> dict[str, bytes]:
    """Return the contents of a feasible design's files, by the keys of EXPORTS."""
    tables = [spreadsheet_csv(table(problem, design)) for table in (pipe_schedule, quantities)]
    return dict(zip(EXPORTS, [export.model, *tables], strict=True))


def stored_plan(problem: Problem, store: Store, row: dict[str, Any]) -> np.ndarray:
    """Return a stored run's design for each stage."""
    stored = store.design(row)
    return stage_designs(problem, np.array(stored["options"]), np.array(stored["work_stages"]))


def plan_exports(
    problem: Problem, designs: np.ndarray, verifications: Sequence[Verification]
) -> tuple[Export, dict[str, bytes]]:
    """Return the confirmed export of a plan's last stage, and the contents of all its files."""
    made = [
        confirmed_export(own.problem, as_built(problem, design).design, own)
        for design, own in zip(designs, verifications, strict=True)
    ]
    models = {
        STAGE_MODEL + stage.name: own.model for stage, own in zip(problem.stages, made, strict=True) if stage.name
    }
    return made[-1], exports(problem, designs[-1], made[-1]) | models


def hand_over(handover: Handover, stem: str, contents: dict[str, bytes]) -> dict[str, str]:
    """Write a design's files, and return their names. If the design has changed, remove the stem's other files.

    stages/, beside them, holds the stages of one plan: the last that had any.
    """
    stages = posixpath.join(posixpath.dirname(stem), "stages")
    earlier_stages = {name: handover.unedited(name) for name in handover.names_in(stages)}
    owns_stages = (handover.unedited(stem + EXPORTS[MODEL]) or b"") in earlier_stages.values()
    targets = {
        purpose: stem + _ENDS[purpose] if purpose in _ENDS else f"{stages}/{purpose.removeprefix(STAGE_MODEL)}.inp"
        for purpose in contents
    }
    names = {purpose: handover.put(targets[purpose], content) for purpose, content in contents.items()}
    has_changed = MODEL not in names or names[MODEL] in handover.replaced
    outdated = {stem + end for end in _ENDS.values()} if has_changed else set()
    if (has_changed and owns_stages) or contents.keys() - _ENDS.keys():
        outdated |= earlier_stages.keys()
    for name in sorted(outdated - {*targets.values(), *names.values()}):
        handover.remove(name)
    return names


def export_designs(
    store: Store, handover: Handover, problems: Sequence[Problem], rows: Sequence[dict[str, Any]]
) -> tuple[list[str], list[str]]:
    """Export the best design of each problem. Return the files written, and the notices for the user."""
    written: list[str] = []
    notices = []
    for problem, stem in zip(problems, design_stems(problems), strict=True):
        key = problem_id(problem)
        own = [row for row in rows if row["problem_id"] == key]
        # With no design, any files belong to an earlier problem of this name, which the store still has.
        contents: dict[str, bytes] = {}
        if best := best_plan(own) or cheapest(own):
            export, contents = _confirmed_files(problem.copy(), store, best)
            notices += [f"{problem.name}: {warning}" for warning in export.warnings]
        written += hand_over(handover, stem, contents).values()
    return written, notices


def _confirmed_files(problem: Problem, store: Store, row: dict[str, Any]) -> tuple[Export, dict[str, bytes]]:
    if problem.stages:
        designs = stored_plan(problem, store, row)
        built = map(as_built, by_stage(problem), designs)
        return plan_exports(problem, designs, [verify_as_it_stands(own.problem, own.sizes) for own in built])
    design = stored_design(problem, store, row)
    export = confirmed_export(problem, design)
    return export, exports(problem, design, export)
