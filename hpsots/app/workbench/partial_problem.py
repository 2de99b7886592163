"""Read a problem that is still being set up: as much of it as can be read, and what is wrong at which key."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from hpsots.app.workbench.fields import KeyPath, form, stated_values
from hpsots.app.workbench.folder import FolderCopies, WorkFolder
from hpsots.app.workbench.wording import for_the_form
from hpsots.experiment.plan import problem_id
from hpsots.files.problem_file import ProblemInputs
from hpsots.files.yaml.rewriting import rewritten
from hpsots.hydraulics.epanet.reading import refuse_misreading
from hpsots.hydraulics.problems import problem_to_design, settled
from hpsots.model.errors import InputError, SettingsError
from hpsots.model.naming import Names
from hpsots.model.problem import Problem
from hpsots.model.values import as_list

Faults = dict[KeyPath, str]  # the empty path holds one that belongs to no key
_STAND_IN = {"min_pressure": "0 m"}  # until one is given, since no problem can be made without
_TO_BUY = ("new", "existing", "upgrade", "upgrades", "groups", "pumps", "tanks", "split_pipes")
_OF_FILES = ("inp", "catalog", "columns", "units")
_EVERYDAY_WORDS = ("at", "new", "pipes", "junctions")  # keys that a message may use without meaning them
_MISSING = {
    "inp": "Open your EPANET model, or try a sample.",
    "catalog": "Open a price list, with a row for each diameter and its price per length.",
    "min_pressure": "Give the least pressure that every junction must have.",
}


class PartialProblem:
    """A PartialProblem is made of a problem file's values, less their locks, so that a locked pipe can be changed.

    Attributes:
        problem: The problem, or the most of it that can be read; None if not even the model can.
        is_whole: Whether that has all the prices and keys that are stated, so that it can show a design.
        has_limits: Whether it has the limits that are stated, so that it can tell which are broken.
        faults: What keeps it from being run.
        missing: The keys that it needs and lacks. Their faults are only requests.
        copies: The files that were read.
    """

    def __init__(self, folder: WorkFolder, file: str, values: Mapping[str, Any]) -> None:
        self._folder, self._file = folder, file
        self._values = values = _without(values, "lock")
        self.copies = FolderCopies(folder, {})
        self.problem: Problem | None = None
        self.is_whole = False
        self._ids: dict[str, str] = {}
        self.has_limits = "min_pressure" in values
        self.missing = [key for key in ("inp", "min_pressure") if key not in values]
        faults: Faults = {}
        if "inp" in values:
            try:
                self._whole = self._inputs(values)
                self.problem = problem_to_design(self._whole)
                self.is_whole = True
            except InputError as error:
                self.problem = self._as_it_stands()
                faults = self._faults_of(error)
        if "catalog" not in values and ("inp" not in values or ("catalog",) in faults):
            self.missing.append("catalog")
        requests: Faults = {(key,): text for key, text in _MISSING.items() if key in self.missing}
        self.faults = requests | {path: text for path, text in faults.items() if path not in requests}

    def is_of(self, file: str, values: Mapping[str, Any]) -> bool:
        """Return whether reading these values now would give the same."""
        is_unchanged = all(self._folder.stamp(name) == stamp for name, stamp in self.copies.stamps.items())
        return is_unchanged and (file, repr(_without(values, "lock"))) == (self._file, repr(self._values))

    def problem_id(self, locks: dict[str, Any]) -> str:
        """Return the ID that results of the problem with these locks have; nothing if it cannot be run."""
        if self.faults or self.problem is None:
            return ""
        if (key := repr(locks)) not in self._ids:
            self._ids[key] = ""
            with suppress(InputError):
                self._ids[key] = problem_id(problem_to_design(self._whole, locks) if locks else self.problem.copy())
        return self._ids[key]

    def _inputs(self, values: Mapping[str, Any]) -> ProblemInputs:
        self.copies[self._file] = rewritten("", {**values, **_without(_STAND_IN, *values)}).encode()
        return ProblemInputs(None, None, self._file, None, {}, self.copies)

    def _as_it_stands(self) -> Problem | None:
        """Return a problem in which nothing is bought, with the limits and the price list if those can be read."""
        of_files = {key: value for key, value in self._values.items() if key in _OF_FILES}
        for values in (
            _without(self._values, *_TO_BUY),
            of_files,
            _without(of_files, "units"),
            {"inp": of_files["inp"]},
        ):
            with suppress(InputError):
                inputs = self._inputs(values)
                refuse_misreading(inputs.network)
                return settled(inputs.to_check(inputs.network, inputs.network.pipe_ids))
            self.has_limits = False
        return None

    def _faults_of(self, error: InputError) -> Faults:
        if isinstance(error, SettingsError):
            return {path: for_the_form(text) for path, text in error.by_path.items()}
        if self.problem is None:
            return {("inp",): str(error)}
        if unknown := dict(self._unknown_ids(self.problem)):
            return unknown
        return {self._key_named_in(str(error)): for_the_form(str(error))}

    def _unknown_ids(self, problem: Problem) -> Iterator[tuple[KeyPath, str]]:
        for path, field, value in stated_values(form(None), self._values):
            if "of" in field and (field["kind"] == "ids" or isinstance(value, Mapping)):
                names = Names(problem.network, field["of"])
                for name in value if isinstance(value, Mapping) else as_list(value):
                    try:
                        names.select(name)
                    except InputError as error:
                        yield (*path, name) if isinstance(value, Mapping) else path, str(error)
                        break

    def _key_named_in(self, message: str) -> KeyPath:
        """Return the stated key that a message names first: by its file, or else by its own name. The model is last."""
        stated = [own for own in stated_values(form(None), self._values) if own[0]]
        files = [(path, value) for path, field, value in stated if field.get("file") and isinstance(value, str)]
        names = [(path, path[-1]) for path, *_ in stated if path[-1] not in _EVERYDAY_WORDS]
        for candidates in ([own for own in files if own[0] != ("inp",)], names, files):
            found = [
                (match.start(), path)
                for path, word in candidates
                if (match := re.search(rf"(?<![\w-]){re.escape(word.rpartition('/')[2])}(?![\w-])", message))
            ]
            if found:
                return min(found)[1]
        return ()


def _without(values: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key not in keys}
