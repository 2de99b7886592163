"""Put styles, scripts and data into the form in which a page of one file holds them."""

import base64
import hashlib
import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from hpsots.report.colours import ACTION_COLOURS, DASHES, MAP_COLOURS, SCALES
from hpsots.report.plane import plane_of
from hpsots.store.analyses import Geometry
from hpsots.store.table import Cell, Column, Table

_STYLES = ("leaflet/leaflet.css", "page.css")
_SHARED_SCRIPTS = (
    "leaflet/leaflet.js",
    "common.js",
    "colours.js",
    "map.js",
    "filters.js",
    "tables.js",
    "items.js",
    "comparison.js",
)
_ON_THE_MAP = ("node_ids", "node_kinds", "link_ids", "link_kinds", "link_nodes")  # the plane has the positions


def assets(scripts: Sequence[str], styles: Sequence[str] = ()) -> dict[str, str]:
    """Return `style`, `script` and `script_hash` for a template: what every page has, and then these files."""
    script = "\n".join(map(_asset, [*_SHARED_SCRIPTS, *scripts])).replace("//# sourceMappingURL=leaflet.js.map", "")
    return {
        "style": "\n".join(map(_asset, [*_STYLES, *styles])),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }


def _asset(name: str) -> str:
    return (files("hpsots.report.engineer") / "assets" / name).read_text("utf-8")


def inert_json(data: dict[str, Any]) -> str:
    """Return JSON that cannot end the element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def map_data(geometry: Geometry) -> dict[str, Any]:
    """Return a network's plane and the map's fixed colours, as the scripts take them."""
    items = {name: getattr(geometry, name) for name in _ON_THE_MAP}
    return (
        items
        | plane_of(geometry)._asdict()
        | {"colours": MAP_COLOURS, "action_colours": ACTION_COLOURS, "dashes": DASHES}
    )


def table_data(table: Table) -> dict[str, Any]:
    """Return a table as the scripts take it."""
    return vars(table) | {"columns": list(map(_column, table.columns))}


def mapped_table_data(table: Table) -> dict[str, Any]:
    """Do as `table_data` does, and add the classes and colours of each column that can colour the map."""
    data = table_data(table)
    for column in data["columns"]:
        if scale_of := SCALES.get(column["key"]):
            column["scale"] = scale_of(column["values"])._asdict()
            column["scale_by_case"] = {case: scale_of(own)._asdict() for case, own in column["by_case"].items()}
    return data


def _column(column: Column) -> dict[str, Any]:
    def shown(values: list[Cell]) -> list[Cell]:
        """Round the values to the decimals shown, unless the page sums them for a total."""
        if column.decimals is None or column.has_total:
            return values
        return [round(value, column.decimals) if isinstance(value, float) else value for value in values]

    by_case = {case: shown(values) for case, values in column.by_case.items()}
    return vars(column) | {"decimals": column.decimals, "values": shown(column.values), "by_case": by_case}
