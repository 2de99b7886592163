"""Change a problem's values by their paths of keys."""

import copy
from collections.abc import Sequence
from typing import Any

from hpsots.app.workbench.fields import Field, form, inner_field
from hpsots.model.errors import InputError
from hpsots.model.settings.schema import locks_in

Changes = Sequence[tuple[Sequence[str], Any]]


def with_changes(values: dict[str, Any], changes: Changes) -> dict[str, Any]:
    """Return a problem's values with a new one at each of these paths. None removes one, and what that leaves empty."""
    values, top = copy.deepcopy(values), form(None)
    if "lock" in values and any(path[0] == "lock" for path, _ in changes):
        values["lock"] = locks_in(values["lock"])
    for path, value in changes:
        _put(values, top, path, value)
    return values


def _put(values: dict[str, Any], field: Field, path: Sequence[str], value: Any) -> None:
    name, *further = path
    inner = inner_field(field, name)
    if further:
        if inner is None:
            raise InputError(f"A problem has no key {name}.")
        within = values.get(name, {})
        if not isinstance(within, dict):
            if "short" not in inner:
                raise InputError(f"{name} is given as {within}. Change that table, or choose none in its place.")
            within = {inner["short"]: within}
        _put(within, inner, further, value)
        is_named_by_choice = field["kind"] == "entries" and "of" not in field  # a case stays, though it says nothing
        value = within if within or (is_named_by_choice and name in values) else None
    if value is None:
        values.pop(name, None)
    else:
        values[name] = value
