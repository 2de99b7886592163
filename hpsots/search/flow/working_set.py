"""The few scenarios that the search works on. There may be thousands, and most never bind.

This is constraint generation: a design that holds in the working set is screened in all scenarios, and the worst that
it breaks join the set. Only a design that passes the screening can become the ledger's best.
"""

import numpy as np

from hpsots.model.limits import TOLERANCE
from hpsots.model.problem import Problem


class WorkingSet:
    """It starts with every case that is a single scenario, and no hydrant or burst.

    Attributes:
        scenarios: Their indices, in the order in which they joined.
    """

    def __init__(self, problem: Problem, added_at_once: int) -> None:
        self.scenarios = [at for at, scenario in enumerate(problem.scenarios) if not scenario.detail]
        self._total = len(problem.scenarios)
        self._added_at_once = added_at_once

    @property
    def subset(self) -> list[int] | None:
        """The scenarios, or None if they are all of the problem's."""
        return self.scenarios if len(self.scenarios) < self._total else None

    @property
    def others(self) -> list[int]:
        """Those that are not in it."""
        return sorted(set(range(self._total)) - set(self.scenarios))

    def admit(self, least_slacks: np.ndarray) -> bool:
        """Add the most broken, by a design's least slack in every scenario. Return whether any were added."""
        broken = [at for at in self.others if least_slacks[at] < -TOLERANCE]
        self.scenarios = self.scenarios + sorted(broken, key=least_slacks.__getitem__)[: self._added_at_once]
        return bool(broken)
