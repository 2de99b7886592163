"""Hold a draft together with all that has been read of it."""

from typing import Any, NamedTuple

import numpy as np

from hpsots.app.workbench.drafts import Draft
from hpsots.app.workbench.overrules import Overrules
from hpsots.app.workbench.partial_problem import Faults, PartialProblem
from hpsots.app.workbench.results import Results
from hpsots.model.portable import PortableDesign
from hpsots.model.settings.locks import Locks
from hpsots.store.analyses import Analysis


class ReadDraft(NamedTuple):
    """A ReadDraft is a draft, with all that can be read of its problem."""

    draft: Draft
    values: dict[str, Any]  # with any `lock` by name
    partial: PartialProblem
    overrules: Overrules | None  # if that is whole
    locks: Locks | None  # likewise, if they can be read
    faults: Faults
    results: Results

    @property
    def locked(self) -> list[str]:
        """Return the IDs of the pipes that a lock names."""
        return self.locks.ids if self.locks else []

    @property
    def variant(self) -> Analysis | None:
        """Return the variant that is shown, if one is."""
        return self.results.find(self.draft.variant)

    @property
    def base(self) -> PortableDesign | None:
        """Return that variant's design, without the user's edits."""
        return self.variant.design if self.variant else None

    @property
    def design(self) -> np.ndarray | None:
        """Return the design that is shown, or None for the model as it stands."""
        is_designed = self.base or self.draft.edits
        return self.overrules.design(self.base, self.draft.edits) if self.overrules and is_designed else None

    @property
    def problem_id(self) -> str:
        """Return the ID that the problem's results have; nothing if it cannot be run."""
        return "" if self.faults else self.partial.problem_id(self.values.get("lock", {}))
