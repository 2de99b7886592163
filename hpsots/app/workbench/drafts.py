"""Keep what the user has set, step by step, so that it can be undone and outlasts the server."""

import json
from typing import Any, NamedTuple

from hpsots.app.workbench.folder import OWN, PROBLEM, WorkFolder, kind_of

_FILE = f"{OWN}/drafts.json"
_MOST_STEPS = 200
_MOST_CHARACTERS = 5_000_000  # in the texts and edits of all steps, which are written at each change
_CHARACTERS_PER_EDIT = 30


class Draft(NamedTuple):
    """A Draft is the work at one moment."""

    file: str  # the problem file, which need not exist yet
    text: str  # of that file
    variant: str  # the key of the variant that is shown; empty for the model as it stands
    edits: dict[str, str]  # the pipes that the user has changed since, each in the words of a lock

    @property
    def size(self) -> int:
        """Return about how many characters it takes to store."""
        return len(self.text) + _CHARACTERS_PER_EDIT * len(self.edits)


class Drafts:
    """Drafts hold the present draft, and those to go back and forward to. The problem file is kept in step with it.

    Attributes:
        made_from: By the key of each variant that was run here, the problem file and its text of that time.
        last_run: The ID of the last run whose outcome has been taken up.
    """

    def __init__(self, folder: WorkFolder, first_file: str) -> None:
        self._folder = folder
        try:
            stored: Any = json.loads(folder.read(_FILE))
            self._steps = [Draft(*step) for step in stored["steps"]]
            self._at = range(len(self._steps))[stored["at"]]  # which raises if there is no such step
            self.made_from: dict[str, list[str]] = dict(stored["made_from"])
            self.last_run = str(stored["last_run"])
        except (OSError, ValueError, TypeError, LookupError):  # the problem file and the results are still there
            self._steps = [Draft(first_file, self._folder.text(first_file), "", {})]
            self._at, self.made_from, self.last_run = 0, {}, ""

    def neighbour(self, steps: int) -> Draft | None:
        """Return the draft one step back, for −1, or forward; None if there is none."""
        return self._steps[self._at + steps] if 0 <= self._at + steps < len(self._steps) else None

    def present(self) -> Draft:
        """Return the present draft. If another program has changed its file, that counts as a step."""
        draft = self._steps[self._at]
        if (text := self._folder.text(draft.file)) != draft.text:
            self._add(draft._replace(text=text))
        return self._steps[self._at]

    def change(self, **changes: Any) -> None:
        """Take a step that changes these fields of the draft."""
        before = self.present()
        if (draft := before._replace(**changes)) != before:
            self._write_file(draft)
            self._add(draft)

    def move(self, steps: int) -> None:
        """Go one step back, for −1, or forward. Going to another problem file only opens that, as it now is."""
        before = self.present()
        if draft := self.neighbour(steps):
            if draft.file != before.file:
                draft = self._steps[self._at + steps] = draft._replace(text=self._folder.text(draft.file))
            self._write_file(draft)
            self._at += steps
            self.store()

    def store(self) -> None:
        """Write all to the folder."""
        stored = {"steps": self._steps, "at": self._at, "made_from": self.made_from, "last_run": self.last_run}
        self._folder.write(_FILE, json.dumps(stored).encode())

    def _write_file(self, draft: Draft) -> None:
        if kind_of(draft.file) == PROBLEM and draft.text != self._folder.text(draft.file):
            self._folder.write(draft.file, draft.text.encode())

    def _add(self, draft: Draft) -> None:
        steps = [*self._steps[: self._at + 1], draft][-_MOST_STEPS:]
        while len(steps) > 2 and sum(step.size for step in steps) > _MOST_CHARACTERS:
            del steps[0]
        self._steps, self._at = steps, len(steps) - 1
        self.store()
