"""Describe the keys of a problem file as the fields of a form.

A field has a `kind`:

- "section" has `fields`, each with its `key`. A plain value may stand for that of its key `short`.
- "entries" has values by name, and "list" in order, each as its `entry` says.
- "ids" lists items, "switch" is true or false, "choice" takes one of its `choices`, or `many`.
- "file" names a file, and "purchase" is a switch or a file.
- "text" is all else. A bare number is given its `unit`.

`of` is the kind of item that a field's IDs, or the names of its entries, belong to.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from hpsots.model.display import Units
from hpsots.model.settings.schema import json_schema

Field = dict[str, Any]
KeyPath = tuple[str, ...]
_TITLES = {  # where the key, put into words, would not do
    "inp": "EPANET model",
    "catalog": "Price list",
    "columns": "Columns of the price list",
    "crs": "Coordinate system",
    "at": "Only at this time",
    "exempt_no_demand": "Exempt junctions without demand",
    "fire_pressure": "Pressure during a fire",
    "upgrade": "Upgrade for all other pipes",
    "lock": "Locked pipes",
    "max_sizes": "Most different sizes",
    "max_cost": "Budget",
    "each_closed": "Closed in turn",
    "min_open": "Fewest open outlets",
}
_FIRST = ("closed", "demand_multiplier", "each_closed", "fire_flow", "hydrants")  # what a case is, before its limits
_WORDS = {"min": "minimum", "max": "maximum"}
_SPELLINGS = {"ft³/s": "cfs", "m³/h": "m3/h", "m³/d": "m3/d", "m³/s": "m3/s"}


def form(units: Units | None) -> Field:
    """Return the section of a whole problem file, with the units that a model's figures are shown in."""
    return _field(_schema(), units)


@cache
def _schema() -> dict[str, Any]:
    return json_schema()


def _field(key: dict[str, Any], units: Units | None) -> Field:
    if reference := key.get("$ref"):
        return _field(_schema()["$defs"][reference.rpartition("/")[2]], units)
    if forms := key.get("anyOf"):
        field = _field(forms[0], units)
        short = {"short": field["fields"][0]["key"]} if field["kind"] == "section" else {}
        return field | short | {"file": forms[1].get("file", False)}
    if "properties" in key:
        fields = [_keyed(name, own, name in key.get("required", ()), units) for name, own in key["properties"].items()]
        return {"kind": "section", "fields": sorted(fields, key=lambda own: own["key"] not in _FIRST)}
    if entry := key.get("additionalProperties") or key.get("items"):
        return {"kind": "list" if "items" in key else "entries", "entry": _field(entry, units)}
    return {name: key[name] for name in ("form", "choices", "file") if name in key} | {
        "kind": _kind(key),
        "many": "array" in key["type"],
        **_units(key.get("units", ()), units),
    }


def _keyed(name: str, key: dict[str, Any], is_needed: bool, units: Units | None) -> Field:
    title = _TITLES.get(name) or " ".join(_WORDS.get(word, word) for word in name.split("_")).capitalize()
    field: Field = _field(key, units) | {"key": name, "title": title, "help": key["description"], "needed": is_needed}
    if (kind := key.get("of")) and field.get("entry", {}).get("kind") == "ids":  # as in `groups`, with names of choice
        field["entry"]["of"] = kind
    elif kind:
        field["of"] = kind
    return field | ({"default": key["default"]} if "default" in key else {})


def _kind(key: dict[str, Any]) -> str:
    types = key["type"]
    if "choices" in key:
        return "choice"
    if key.get("file") and "units" not in key:
        return "purchase" if "boolean" in types else "file"
    if "boolean" in types and "number" not in types:
        return "switch"
    return "ids" if key.get("ids") else "text"


def _units(known: Sequence[str], units: Units | None) -> dict[str, str]:
    """Return the `unit` to show a quantity in, and the `bare` one that a problem file means if it names none."""
    if not known:
        return {}
    usual = "L/s" if "gpm" in known else known[0]
    shown = []
    if units:
        fallback = "gpm" if units.length.name == "ft" else "L/s"  # for a flow in a unit that no key takes
        in_order = units.size, units.pressure, units.length, units.velocity, units.gradient, units.flow
        names = [own.name for own in in_order if own is not units.pressure or "psi" in known]
        shown = [*(_SPELLINGS.get(name, name) for name in names), fallback, f"/{units.priced_length.name}"]
    return {
        "unit": next((name for name in shown if name.lower() in known), usual),
        "bare": "" if "gpm" in known else usual,
    }


def stated_values(field: Field, value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Field, Any]]:
    """Yield the path, the field and the value of everything that is stated, at any depth."""
    yield path, field, value
    if isinstance(value, Mapping):
        for name, own in value.items():
            if inner := inner_field(field, name):
                yield from stated_values(inner, own, (*path, name))


def inner_field(field: Field, name: str) -> Field | None:
    """Return the field of a section's key or of an entry, or None if there is none."""
    return field.get("entry") or next((own for own in field.get("fields", ()) if own["key"] == name), None)
