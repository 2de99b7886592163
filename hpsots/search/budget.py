"""What a run may spend."""

import math
from dataclasses import dataclass

from hpsots.search.parameters import require

# Between simulations a budget is kept exactly. One that is under way may go on for a moment, since it may be the last.
_GRACE_SHARE, _LEAST_GRACE_S = 0.1, 2.0
_SPARE_TO_EXAMINE_S = 10.0  # so that a small budget is not lost to opening the model


@dataclass(frozen=True)
class Budget:
    seconds: float | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        require(self, "seconds", 0, above=True, optional=True)
        require(self, "evaluations", 1, whole=True, optional=True)

    @property
    def seconds_to_simulate(self) -> float:
        """From the start of a run until a simulation is given up."""
        return self.seconds + max(_GRACE_SHARE * self.seconds, _LEAST_GRACE_S) if self.seconds else math.inf

    @property
    def seconds_to_examine(self) -> float:
        """For solving, in both versions of EPANET, a design that one of them solved within the budget."""
        return 2 * self.seconds + _SPARE_TO_EXAMINE_S if self.seconds else math.inf


class BudgetSpent(Exception):
    """Ends a search, wherever it is. The message is the stop reason."""
