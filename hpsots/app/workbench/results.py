"""Find the results folder of a problem's model, and the variants in it."""

import posixpath
from collections.abc import Mapping
from typing import Any, NamedTuple

from hpsots.app.variants import check_variant_name
from hpsots.app.workbench.folder import RESULTS, WorkFolder, numbered, without_number
from hpsots.files.names import safe_name
from hpsots.model.errors import InputError
from hpsots.report.engineer.variants import in_order
from hpsots.store.analyses import Analysis, read_analyses
from hpsots.store.folder import Folder
from hpsots.store.reader import Store


class Results(NamedTuple):
    """Results are the name of a results folder, and its variants in order."""

    name: str
    variants: list[Analysis]

    def find(self, key: str) -> Analysis | None:
        """Return the variant with this key, if there is one."""
        return next((own for own in self.variants if own.key == key), None)

    def variant(self, key: str) -> Analysis:
        """Return the variant with this key, or raise InputError."""
        if not (found := self.find(key)):
            raise InputError("That variant is not among this model's results.")
        return found

    def free_name(self, name: str) -> str:
        """Return this name for a variant, with a number if it is taken."""
        taken = {own.variant for own in self.variants}
        return next(own for own in numbered(name) if own not in taken)

    def refuse_unless_free(self, name: str) -> None:
        """Raise InputError unless a further variant may have this name."""
        check_variant_name(name)
        if name and self.free_name(name) != name:
            raise InputError(f"There is a variant called {name} already. Choose another name.")


class ResultsFolders:
    """ResultsFolders read each folder again only when it has changed."""

    def __init__(self, folder: WorkFolder) -> None:
        self._folder = folder
        self._read: dict[str, tuple[object, Results]] = {}

    def of(self, problem_file: str, values: Mapping[str, Any]) -> Results:
        """Return `results` beside the problem file or, if that is another model's, a folder of its own within it.

        Designs of different towns must not be compared, or laid over each other.
        """
        model = _model_name(str(values.get("inp", "")))
        usual = self._results(posixpath.join(posixpath.dirname(problem_file), RESULTS))
        owners = {_model_name(own.inputs["model"][0]) for own in usual.variants if "model" in own.inputs}
        return usual if model in owners or not owners else self._results(f"{usual.name}/of-{safe_name(model)}")

    def _results(self, name: str) -> Results:
        stamps = Folder(self._folder.path(name)).files("reviews", ".json")
        if name not in self._read or self._read[name][0] != stamps:
            analyses = read_analyses(Store(self._folder.results(name)))
            self._read[name] = stamps, Results(name, in_order(analyses))
        return self._read[name][1]


def _model_name(file: str) -> str:
    """Return what a model and its revisions have in common."""
    return posixpath.splitext(without_number(posixpath.basename(file.replace("\\", "/"))))[0]
