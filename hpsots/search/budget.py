"""What a run may spend."""

from dataclasses import dataclass

from hpsots.search.parameters import require


@dataclass(frozen=True)
class Budget:
    seconds: float | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        require(self, "seconds", 0, above=True, optional=True)
        require(self, "evaluations", 1, whole=True, optional=True)


class BudgetSpent(Exception):
    """Ends a search, wherever it is. The message is the stop reason."""
