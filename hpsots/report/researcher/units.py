"""Give the units in which a stored problem's limits and warnings are worded, so that its figures can match them."""

from typing import Any, NamedTuple

from hpsots.model.display import Unit


class StoredUnits(NamedTuple):
    """StoredUnits are those of a problem's `Units` that the researcher's page needs. By default, they are metric."""

    pressure: Unit = Unit("m")
    size: Unit = Unit("mm")
    priced_length: Unit = Unit("m")


def units_of(problem: dict[str, Any]) -> StoredUnits:
    """Return the units in a problem's record. Before format 12 it has none."""
    return StoredUnits(**{name: Unit(*unit) for name, unit in problem.get("units", {}).items()})
