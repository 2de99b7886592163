"""Do what a user of the workbench asks for. Each change is one step to undo, and is on disk when it returns."""

import os
import posixpath
from collections.abc import Sequence
from typing import Any

import numpy as np

from hpsots.app.publication import rename_variant
from hpsots.app.workbench.changes import Changes, with_changes
from hpsots.app.workbench.drafts import Drafts
from hpsots.app.workbench.folder import PROBLEM, WorkFolder, kind_of
from hpsots.app.workbench.job import CHECK, CHOOSE, DESIGN, ENDED, FRONT, Job
from hpsots.app.workbench.opening import SAMPLE_FOLDER, as_revisions, copied_sample, first_problem, main_files, named_in
from hpsots.app.workbench.overrules import Overrules
from hpsots.app.workbench.partial_problem import Faults, PartialProblem
from hpsots.app.workbench.read_draft import ReadDraft
from hpsots.app.workbench.results import ResultsFolders
from hpsots.app.workbench.runs import Runs
from hpsots.files.yaml.reader import keys_in
from hpsots.files.yaml.rewriting import rewritten
from hpsots.model import units
from hpsots.model.errors import InputError, SettingsError
from hpsots.model.portable import portable
from hpsots.model.settings.locks import UNLOCKED
from hpsots.model.settings.schema import locks_in
from hpsots.model.wording import listed, money
from hpsots.store.reader import Store

_FEW_LOCKS = 2  # in the name of a variant
_LONGEST_USUAL_NAME = 70  # long IDs of locked pipes must not make a name that is refused


class Workbench:
    """A Workbench serves one folder, and one thread at a time. Only its `runs` may be asked from any."""

    def __init__(self, root: str | os.PathLike) -> None:
        self.folder = WorkFolder(root)
        self.drafts = Drafts(self.folder, first_problem(self.folder))
        self.runs = Runs(self.folder)
        self._last_read: tuple[PartialProblem, Overrules | None] | None = None
        self._results = ResultsFolders(self.folder)

    def catch_up(self) -> ReadDraft:
        """Take up the outcome of any run that has ended, which may be a step, and return the present draft."""
        present = self._read()
        if (status := self.runs.status()) and status["stage"] == ENDED and status["id"] != self.drafts.last_run:
            self._take_up(status, present)
            return self._read()
        return present

    def _read(self) -> ReadDraft:
        draft = self.drafts.present()
        values, faults = {}, Faults()
        try:
            values = keys_in(draft.text, draft.file)
            values |= {"lock": locks_in(values["lock"])} if "lock" in values else {}
        except InputError as error:
            faults[()] = str(error)
        if not (self._last_read and self._last_read[0].is_of(draft.file, values)):
            partial = PartialProblem(self.folder, draft.file, values)
            self._last_read = partial, Overrules(partial.problem) if partial.problem and partial.is_whole else None
        partial, overrules = self._last_read
        locks = None
        if overrules and partial.problem:
            try:
                locks = overrules.locks_of(values.get("lock", {}))
                locks.allowed_in(partial.problem.pipes)  # for its errors
            except InputError as error:
                faults |= error.by_path if isinstance(error, SettingsError) else {("lock",): str(error)}
        faults = faults if () in faults else partial.faults | faults
        return ReadDraft(draft, values, partial, overrules, locks, faults, self._results.of(draft.file, values))

    def _take_up(self, status: dict[str, Any], present: ReadDraft) -> None:
        """Show a run's design. Of one that was cut short, the best so far becomes edits to the model."""
        self.drafts.last_run = status["id"]
        if key := status.get("variant"):
            self.drafts.made_from[key] = [status["file"], status["text"]]
        if status["file"] == present.draft.file:
            if key and status["kind"] != CHECK:
                self.drafts.change(variant=key, edits={})
            elif status.get("is_cut_short") and present.overrules and (best := self.runs.best()):
                self.drafts.change(variant="", edits=present.overrules.words_of(present.overrules.design(best, {})))
        self.drafts.store()

    # Files

    def open_problem(self, file: str) -> None:
        """Go on with another of the folder's problem files."""
        if kind_of(file) != PROBLEM or not self.folder.path(file).is_file():
            raise InputError(f"{file} is no problem file of this folder.")
        self.drafts.change(file=file, text=self.folder.text(file), variant="", edits={})

    def open_sample(self, name: str) -> None:
        """Go on with one of the samples."""
        self.open_problem(copied_sample(self.folder, name))

    def open_files(self, opened: dict[str, str]) -> None:
        """Put files to their likely use, given each one's name in the folder by its name on the user's computer.

        One with the name of a file in use is a revision of that. Any other model starts a new problem.
        """
        if problems := [file for file in opened.values() if kind_of(file) == PROBLEM]:
            self.open_problem(problems[0])
        draft = self.drafts.present()
        values = keys_in(draft.text, draft.file)
        is_a_sample = draft.file.startswith(f"{SAMPLE_FOLDER}/")
        changes, others = ([], list(opened.values())) if is_a_sample else as_revisions(draft.file, values, opened)
        given = {} if problems else main_files(self.folder, others, "catalog" in values)
        if "inp" in given and "inp" in values:
            values = with_changes(values, changes)
            if "catalog" in values and not is_a_sample:
                given.setdefault(
                    "catalog", posixpath.normpath(posixpath.join(posixpath.dirname(draft.file), values["catalog"]))
                )
            file = self.folder.free_name(f"{posixpath.splitext(given['inp'])[0]}.yaml")
            self.drafts.change(file=file, text=rewritten("", given), variant="", edits={})
        else:
            self.set_values([*changes, *(([key], named_in(draft.file, file)) for key, file in given.items())])

    # Settings

    def set_values(self, changes: Changes, **of_draft: Any) -> None:
        """Give these keys new values, as `with_changes` takes them. A wrong one is kept too, and shown as a fault."""
        draft = self.drafts.present()
        values = with_changes(keys_in(draft.text, draft.file), changes)
        self.drafts.change(text=rewritten(draft.text, values) if changes else draft.text, **of_draft)

    def set_text(self, text: str) -> None:
        """Give the problem file a new text."""
        self.drafts.change(text=text)

    # Overrules

    def resize(self, pipes: Sequence[str], words: str) -> None:
        """Give these pipes, and their groups, another option. Any of them that is locked stays so, at the new one."""
        present, overrules = self._with_overrules()
        names = overrules.with_groups(pipes)
        overrules.refuse_unless_offered(names, words)
        changes = [(["lock", name], words) for name in set(names).intersection(present.locked)]
        self.set_values(sorted(changes), edits=present.draft.edits | dict.fromkeys(names, words))

    def set_locked(self, pipes: Sequence[str], is_locked: bool) -> None:
        """Lock these pipes as they are shown, unless they are locked already; or unlock them and their groups."""
        present, overrules = self._with_overrules()
        names = overrules.with_groups(pipes)
        if is_locked:
            words = overrules.words_of(overrules.design(present.base, present.draft.edits))
            locked = set(overrules.with_groups(present.locked))
            self.set_values([(["lock", name], words[name]) for name in pipes if name not in locked])
            return
        freed = set(names)
        others = {name: own for name, own in present.values.get("lock", {}).items() if name not in freed}
        by_pattern = set(overrules.locks_of(others).ids)
        self.set_values([(["lock", name], UNLOCKED if name in by_pattern else None) for name in names])

    def _with_overrules(self) -> tuple[ReadDraft, Overrules]:
        present = self.catch_up()
        if present.overrules is None:
            raise InputError(next(iter(present.faults.values())))
        return present, present.overrules

    # Runs and variants

    def run(self, kind: str, name: str, time_limit: str, stays_near: bool = False, max_cost: str = "") -> None:
        """Start a run. Its result becomes a variant with this name, or with one that says what it is."""
        present = self.catch_up()
        faults = {path: text for path, text in present.faults.items() if kind != CHECK or path != ("catalog",)}
        if faults or kind not in (DESIGN, CHECK, FRONT, CHOOSE):
            raise InputError(next(iter(faults.values()), f"There is no run of the kind {kind}."))
        present.results.refuse_unless_free(name)
        name = name or present.results.free_name(_usual_name(kind, present, stays_near))
        seconds = units.quantity(time_limit, {"": 1.0, "s": 1.0, "min": 60.0, "h": 3600.0}, "The time limit", True)
        draft, design = present.draft, present.design if stays_near else None
        # The model as it stands has none of the works that the locks ask for.
        text = rewritten(draft.text, with_changes(present.values, [(["lock"], None)])) if kind == CHECK else draft.text
        job = Job(
            kind,
            draft.file,
            dict(present.partial.copies) | {draft.file: text.encode()},
            present.results.name,
            name,
            seconds,
        )
        if design is not None and present.partial.problem:
            job = job._replace(near=portable(present.partial.problem, design))
        self.runs.start(job._replace(max_cost=units.amount(max_cost, "The budget")) if kind == CHOOSE else job)

    def show(self, key: str) -> None:
        """Show a variant's design, or for an empty key the model as it stands."""
        self.drafts.change(variant=key and self.catch_up().results.variant(key).key, edits={})

    def restore(self, key: str) -> None:
        """Go back to the settings that a variant was made with, and show it."""
        if key not in self.drafts.made_from:
            raise InputError("This variant was not made in the workbench, so its settings are not known here.")
        file, text = self.drafts.made_from[key]
        if file != self.drafts.present().file:  # in a step of its own, so that its present text can be had back
            self.drafts.change(file=file, text=self.folder.text(file), variant="", edits={})
        self.drafts.change(text=text, variant=key, edits={})

    def has_other_settings(self, key: str, present: ReadDraft) -> bool:
        """Return whether `restore` would change the problem."""
        file, text = self.drafts.made_from.get(key, present.draft[:2])
        return (file, text) != present.draft[:2]

    def rename(self, key: str, name: str) -> None:
        """Give a variant another name."""
        results = self.catch_up().results
        if name != results.variant(key).variant:
            results.refuse_unless_free(name)
            rename_variant(Store(self.folder.results(results.name)), key, name)


def _usual_name(kind: str, present: ReadDraft, stays_near: bool) -> str:
    if kind != DESIGN:
        return "As it stands" if kind == CHECK else "From the trade-off"
    problem = present.partial.problem
    assert problem
    if stays_near:
        name = f"From {present.variant.number}" if present.variant else "From the model"
    elif problem.stages:
        budget = sum(stage.max_cost for stage in problem.stages)
        name = f"Plan for {money(budget, problem.prices.currency)}" if np.isfinite(budget) else "Best plan"
    else:
        name = "Design"
    locks = f", with {listed(present.locked, _FEW_LOCKS)} locked" if present.locked else ""
    return (name + locks)[:_LONGEST_USUAL_NAME]
