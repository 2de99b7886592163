"""Decide which problem file a workbench starts with, and what the files that a user opens are for."""

import posixpath
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from hpsots.app.workbench.changes import Changes
from hpsots.app.workbench.fields import form, stated_values
from hpsots.app.workbench.folder import MODEL, PROBLEM, TABLE, WorkFolder, kind_of, without_number
from hpsots.files.prices.reader import read_catalog
from hpsots.files.problem_file import EXAMPLE
from hpsots.files.yaml.reader import keys_in
from hpsots.model.errors import InputError

SAMPLES = {  # by the name of each one's problem file
    "riverside.yaml": "An existing town to reinforce for fires, in US units",
    "problem.yaml": "A new network to size, in metric units",
}
SAMPLE_FOLDER = "samples"
_FIRST_FILE = "problem.yaml"


def first_problem(folder: WorkFolder) -> str:
    """Return a problem file at the top of the folder, or else the name for a new one."""
    files = [name for name, kind in folder.inputs().items() if kind == PROBLEM and "/" not in name]
    for name in sorted(files, key=lambda name: name != _FIRST_FILE):
        with suppress(InputError):
            if "inp" in keys_in(folder.text(name), name):
                return name
    return folder.free_name(_FIRST_FILE)


def copied_sample(folder: WorkFolder, name: str) -> str:
    """Copy the samples into the folder, but for those that it has already, and return this one's problem file."""
    if name not in SAMPLES:
        raise InputError(f"There is no sample {name}.")
    for source in EXAMPLE.iterdir():
        if not folder.stamp(copy := f"{SAMPLE_FOLDER}/{source.name}"):
            folder.write(copy, source.read_bytes())
    return f"{SAMPLE_FOLDER}/{name}"


def named_in(problem_file: str, file: str) -> str:
    """Return how a problem file names a file of the folder."""
    return posixpath.relpath(f"/{file}", f"/{posixpath.dirname(problem_file)}")


def as_revisions(problem_file: str, values: Mapping[str, Any], opened: Mapping[str, str]) -> tuple[Changes, list[str]]:
    """Return the changes that put opened files in the place of their namesakes, and the files that have none.

    `opened` has each file's name in the folder, by its name on the user's computer.
    """
    changes, used = [], set()
    for path, field, value in stated_values(form(None), values):
        if field.get("file") and isinstance(value, str):
            name = posixpath.basename(value.replace("\\", "/"))
            for own in (own for own in opened if own in (name, without_number(name))):
                changes.append((path, named_in(problem_file, opened[own])))
                used.add(own)
    return changes, [file for own, file in opened.items() if own not in used]


def main_files(folder: WorkFolder, files: list[str], has_prices: bool) -> dict[str, str]:
    """Return the `inp` and the `catalog` among these files. A table that is no price list takes no other's place."""
    models, tables = ([file for file in files if kind_of(file) == kind] for kind in (MODEL, TABLE))
    price_lists = [file for file in tables if _is_a_price_list(folder, file)] or ([] if has_prices else tables)
    if tables and not (models or price_lists):
        raise InputError(
            f"{tables[0]} is in the folder now, but is not read as a price list of pipes. "
            "Choose it in the field that it is for; under “Price list”, that says what is wrong with it."
        )
    return {key: own[0] for key, own in (("inp", models), ("catalog", price_lists)) if own}


def _is_a_price_list(folder: WorkFolder, file: str) -> bool:
    with suppress(InputError):
        return bool(len(read_catalog(folder.path(file))))
    return False
