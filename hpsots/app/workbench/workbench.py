"""Do what a user of the workbench asks for. Each change is one step to undo, and is on disk when it returns."""

import os
import posixpath
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from hpsots.app.publication import rename_variant
from hpsots.app.variants import check_variant_name
from hpsots.app.workbench.drafts import Draft, Drafts
from hpsots.app.workbench.fields import with_changes
from hpsots.app.workbench.folder import MODEL, PROBLEM, RESULTS, TABLE, WorkFolder, kind_of
from hpsots.app.workbench.overrules import Overrules
from hpsots.app.workbench.reading import Faults, Reading
from hpsots.app.workbench.runner import CHECK, CHOOSE, DESIGN, ENDED, FRONT, Job
from hpsots.app.workbench.runs import Runs
from hpsots.files.problem_file import EXAMPLE
from hpsots.files.yaml.reader import keys_in
from hpsots.files.yaml.rewriting import rewritten
from hpsots.model import units
from hpsots.model.errors import InputError, SettingsError
from hpsots.model.portable import PortableDesign, portable
from hpsots.model.settings.locks import UNLOCKED
from hpsots.model.settings.schema import locks_in
from hpsots.model.wording import listed
from hpsots.store.analyses import Analysis, read_analyses
from hpsots.store.folder import Folder
from hpsots.store.reader import Store

SAMPLES = {  # by the name of each one's problem file
    "riverside.yaml": "An existing town to reinforce for fires, in US units",
    "problem.yaml": "A new network to size, in metric units",
}
_SAMPLE_FOLDER = "samples"
_FIRST_FILE = "problem.yaml"
_FEW_LOCKS = 2  # in the name of a variant
_LONGEST_USUAL_NAME = 70


class Setup(NamedTuple):
    """A Setup is a draft as it was read."""

    draft: Draft
    values: dict[str, Any]
    reading: Reading
    overrules: Overrules | None  # if the reading is whole
    locked: list[str]  # the IDs of the pipes that a lock names
    faults: Faults


class Workbench:
    """A Workbench serves one folder, and one thread at a time. Only its `runs` may be asked from any."""

    def __init__(self, root: str | os.PathLike) -> None:
        self.folder = WorkFolder(root)
        self.drafts = Drafts(self.folder)
        self.runs = Runs(self.folder)
        self._read: tuple[Reading, Overrules | None] | None = None
        self._reviews: object = None
        if not self.drafts.present().file:
            self._open_any_problem()

    def _open_any_problem(self) -> None:
        files = [name for name, kind in self.folder.inputs().items() if kind == PROBLEM and "/" not in name]
        for name in sorted(files, key=lambda name: name != _FIRST_FILE):
            try:
                if "inp" in keys_in(self.drafts.text_of(name), name):
                    return self.open_problem(name)
            except InputError:
                continue
        return None

    def setup(self) -> Setup:
        """Return the present draft as it is read, after taking up the outcome of any run that has ended."""
        setup = self._setup()
        if (status := self.runs.status()) and status["stage"] == ENDED and status["id"] != self.drafts.last_run:
            self._take_up(status, setup)
            return self._setup()
        return setup

    def _setup(self) -> Setup:
        draft = self.drafts.present()
        values, faults = {}, Faults()
        try:
            values = keys_in(draft.text, draft.file)
        except InputError as error:
            faults[()] = str(error)
        if not (self._read and self._read[0].is_of(draft.file, values)):
            reading = Reading(self.folder, draft.file, values)
            self._read = reading, Overrules(reading.problem) if reading.problem and reading.is_whole else None
        reading, overrules = self._read
        locked: list[str] = []
        if overrules and reading.problem and "lock" in values:
            try:
                locks = overrules.locks_of(locks_in(values["lock"]))
                locked = [reading.problem.pipes.ids[pipe] for pipe in locks.words]
                locks.applied_to(reading.problem.pipes)
            except InputError as error:
                faults |= error.by_path if isinstance(error, SettingsError) else {("lock",): str(error)}
        return Setup(draft, values, reading, overrules, locked, faults if () in faults else reading.faults | faults)

    def _take_up(self, status: dict[str, Any], setup: Setup) -> None:
        """Show a run's design. Of one that was cut short, the best so far becomes edits to the model."""
        self.drafts.last_run = status["id"]
        if key := status.get("variant"):
            self.drafts.made_from[key] = [status["file"], status["text"]]
        if status["file"] == setup.draft.file:
            if key and status["kind"] != CHECK:
                self.drafts.change(variant=key, edits={})
            elif status.get("is_cut_short") and setup.overrules and (best := self.runs.best()):
                self.drafts.change(variant="", edits=setup.overrules.words_of(setup.overrules.design(best, {})))
        self.drafts.store()

    # Files

    def open_problem(self, file: str) -> None:
        """Go on with another of the folder's problem files."""
        if kind_of(file) != PROBLEM or not self.folder.path(file).is_file():
            raise InputError(f"{file} is no problem file of this folder.")
        self.drafts.change(file=file, text=self.drafts.text_of(file), variant="", edits={})

    def open_sample(self, name: str) -> None:
        """Copy the samples into the folder, but for those that it has already, and open one."""
        if name not in SAMPLES:
            raise InputError(f"There is no sample {name}.")
        for source in EXAMPLE.iterdir():
            if not self.folder.stamp(copy := f"{_SAMPLE_FOLDER}/{source.name}"):
                self.folder.write(copy, source.read_bytes())
        self.open_problem(f"{_SAMPLE_FOLDER}/{name}")

    def open_files(self, files: Sequence[str]) -> None:
        """Put files of the folder to their likely use. A further model starts a new problem, and leaves this one."""
        by_kind = {kind_of(file): file for file in reversed(files)}
        if not by_kind:
            raise InputError("No file is given.")
        if PROBLEM in by_kind:
            self.open_problem(by_kind[PROBLEM])
            return
        draft, values = self.setup()[:2]
        given = {key: by_kind[kind] for key, kind in (("inp", MODEL), ("catalog", TABLE)) if kind in by_kind}
        if "inp" in given and "inp" in values:
            file = self.folder.free_name(f"{posixpath.splitext(given['inp'])[0]}.yaml")
            if "catalog" in values and "/" not in draft.file:  # but never a sample's
                given.setdefault("catalog", values["catalog"])
            self.drafts.change(file=file, text=rewritten("", given), variant="", edits={})
        else:
            self.set_values([([key], self.as_named(file)) for key, file in given.items()])

    def as_named(self, file: str) -> str:
        """Return how the problem file names a file of the folder."""
        return posixpath.relpath(f"/{file}", f"/{posixpath.dirname(self.drafts.present().file)}")

    # Settings

    def set_values(self, changes: Sequence[tuple[Sequence[str], Any]], **of_draft: Any) -> None:
        """Give these keys new values, as `with_changes` takes them. A wrong one is kept too, and shown as a fault."""
        draft = self.drafts.present()
        values = with_changes(keys_in(draft.text, draft.file), changes)
        self.set_text(rewritten(draft.text, values) if changes else draft.text, **of_draft)

    def set_text(self, text: str, **of_draft: Any) -> None:
        """Give the problem file a new text."""
        self.drafts.change(file=self.drafts.present().file or self.folder.free_name(_FIRST_FILE), text=text, **of_draft)

    # Overrules

    def design(self, setup: Setup) -> np.ndarray | None:
        """Return the design that is shown, or None for the model as it stands."""
        base = self.base_design(setup)
        return (
            setup.overrules.design(base, setup.draft.edits) if setup.overrules and (base or setup.draft.edits) else None
        )

    def base_design(self, setup: Setup) -> PortableDesign | None:
        """Return the design of the variant that is shown, without the user's edits."""
        return next((own.design for own in self.variants() if own.key == setup.draft.variant), None)

    def resize(self, pipes: Sequence[str], words: str) -> None:
        """Give these pipes, and their groups, another option. Any of them that is locked stays so, at the new one."""
        setup, overrules = self._with_overrules()
        names = overrules.with_groups(pipes)
        overrules.refuse_unless_offered(names, words)
        changes = [(["lock", name], words) for name in set(names).intersection(setup.locked)]
        self.set_values(sorted(changes), edits=setup.draft.edits | dict.fromkeys(names, words))

    def lock(self, pipes: Sequence[str], is_locked: bool) -> None:
        """Lock these pipes as they are shown, or unlock them and their groups."""
        setup, overrules = self._with_overrules()
        names = overrules.with_groups(pipes)
        if is_locked:
            words = overrules.words_of(overrules.design(self.base_design(setup), setup.draft.edits))
            self.set_values([(["lock", name], words[name]) for name in pipes])
            return
        stated = locks_in(setup.values.get("lock", {}))
        others = {name: stated[name] for name in stated.keys() - names}
        assert setup.reading.problem
        by_pattern = {setup.reading.problem.pipes.ids[pipe] for pipe in overrules.locks_of(others).words}
        self.set_values([(["lock", name], UNLOCKED if name in by_pattern else None) for name in names])

    def _with_overrules(self) -> tuple[Setup, Overrules]:
        setup = self.setup()
        if setup.overrules is None:
            raise InputError(next(iter(setup.faults.values())))
        return setup, setup.overrules

    # Runs and variants

    def run(self, kind: str, name: str, time_limit: str, stays_near: bool = False, max_cost: str = "") -> None:
        """Start a run. Its result becomes a variant with this name, or with one that says what it is."""
        setup = self.setup()
        faults = {path: text for path, text in setup.faults.items() if kind != CHECK or path != ("catalog",)}
        if faults or kind not in (DESIGN, CHECK, FRONT, CHOOSE):
            raise InputError(next(iter(faults.values()), f"There is no run of the kind {kind}."))
        name = self._new_name(name or self._usual_name(kind, setup))
        seconds = units.quantity(time_limit, {"": 1.0, "s": 1.0, "min": 60.0, "h": 3600.0}, "The time limit", True)
        draft, design = setup.draft, self.design(setup) if stays_near else None
        # The model as it stands has none of the works that the locks ask for.
        text = rewritten(draft.text, with_changes(setup.values, [(["lock"], None)])) if kind == CHECK else draft.text
        job = Job(kind, draft.file, dict(setup.reading.copies) | {draft.file: text.encode()}, name, seconds)
        if design is not None and setup.reading.problem:
            job = job._replace(near=portable(setup.reading.problem, design))
        self.runs.start(job._replace(max_cost=units.amount(max_cost, "The budget")) if kind == CHOOSE else job)

    def variants(self) -> list[Analysis]:
        """Return the folder's variants, in order."""
        if (reviews := Folder(self.folder.path(RESULTS)).files("reviews", ".json")) != self._reviews:
            vars(self).pop("_variants", None)
            self._reviews = reviews
        return self._variants

    @cached_property
    def _variants(self) -> list[Analysis]:
        return sorted(read_analyses(Store(self.folder.results())), key=lambda analysis: analysis.number)

    def show(self, key: str) -> None:
        """Show a variant's design, or for an empty key the model as it stands."""
        self.drafts.change(variant=key and self._variant(key).key, edits={})

    def restore(self, key: str) -> None:
        """Go back to the settings that a variant was made with, and show it."""
        if key not in self.drafts.made_from:
            raise InputError("This variant was not made in the workbench, so its settings are not known here.")
        file, text = self.drafts.made_from[key]
        if file != self.drafts.present().file:  # in a step of its own, so that its present text can be had back
            self.drafts.change(file=file, text=self.drafts.text_of(file), variant="", edits={})
        self.drafts.change(text=text, variant=key, edits={})

    def rename(self, key: str, name: str) -> None:
        """Give a variant another name."""
        if name != self._variant(key).variant:
            rename_variant(Store(self.folder.results()), key, self._new_name(name))

    def _variant(self, key: str) -> Analysis:
        if not (found := [own for own in self.variants() if own.key == key]):
            raise InputError("That variant is no longer in the results folder.")
        return found[0]

    def _usual_name(self, kind: str, setup: Setup) -> str:
        is_plan = setup.reading.problem and setup.reading.problem.stages
        name = {CHECK: "As it stands", CHOOSE: "From the trade-off"}.get(kind, "Best plan" if is_plan else "Cheapest")
        if kind == DESIGN and setup.locked:
            name = f"Locked: {listed(setup.locked, _FEW_LOCKS)}"[:_LONGEST_USUAL_NAME]
        taken = {own.variant for own in self.variants()}
        return next(own for number in count(1) if (own := f"{name} ({number})" if number > 1 else name) not in taken)

    def _new_name(self, name: str) -> str:
        check_variant_name(name)
        if name and name in (own.variant for own in self.variants()):
            raise InputError(f"There is a variant called {name} already. Choose another name.")
        return name
