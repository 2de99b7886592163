"""Write an analysis as one GeoJSON layer: pipes, pumps and valves as lines, and nodes as points."""

import json
import re
from collections import defaultdict
from typing import Any

from hpsots.store.analyses import Analysis
from hpsots.store.table import Cell, Column, Table

_TABLES = ("pipes", "junctions", "tanks", "devices")  # those with one row per item
# Each of these has the start of its fields' names.
_FURTHER_TABLES = {"hydrants": "hydrant_", "deficiencies": "deficiency_", "pumps": "pump_", "other_works": "work_"}
_IN_A_NAME = {"³": "3", "/": "_per_", "$": "dollar", "€": "eur", "£": "gbp", "₹": "inr"}


def geojson(analysis: Analysis) -> bytes:
    """Return the layer in the model's own coordinates. An item that the model does not place has no geometry."""
    geometry = analysis.geometry
    properties: dict[int | None, dict[str, Any]] = defaultdict(dict)
    for table in filter(None, map(analysis.tables.get, _TABLES)):
        for place, fields in _fields(table, table.columns):
            properties[place] |= fields
    for name, prefix in _FURTHER_TABLES.items():
        if name in analysis.tables:
            table = analysis.tables[name]
            worst_last = reversed(_fields(table, table.columns[1:], prefix))  # so that a place's worst row stays
            for place, fields in worst_last:
                properties[place] |= fields

    def feature(place: int, known: dict[str, str], shape: str, coordinates: list | None) -> dict[str, Any]:
        located = {"type": shape, "coordinates": coordinates} if coordinates else None
        return {"type": "Feature", "properties": known | properties[place], "geometry": located}

    features = []
    for link, (start, end) in enumerate(geometry.link_nodes):
        points = [geometry.coordinates[start], *geometry.vertices[link], geometry.coordinates[end]]
        kind = geometry.link_kinds[link].replace("duplicate", "pipe")  # its action says which it is
        known = {
            "id": geometry.link_ids[link],
            "kind": kind,
            "from": geometry.node_ids[start],
            "to": geometry.node_ids[end],
        }
        features.append(feature(len(geometry.node_ids) + link, known, "LineString", points if all(points) else None))
    for node, name in enumerate(geometry.node_ids):
        features.append(
            feature(node, {"id": name, "kind": geometry.node_kinds[node]}, "Point", geometry.coordinates[node])
        )

    layer: dict[str, Any] = {"type": "FeatureCollection", "name": analysis.name}
    if geometry.crs:  # RFC 7946 dropped this member, but GDAL, and so QGIS, still reads it
        layer["crs"] = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{geometry.crs.replace(':', '::')}"}}
    return json.dumps(layer | {"features": features}, separators=(",", ":"), allow_nan=False).encode()


def _fields(table: Table, columns: list[Column], prefix: str = "") -> list[tuple[int | None, dict[str, Cell]]]:
    """Return each row's place and its fields. A field of numbers has no words, or a GIS would take all for text."""
    names = [prefix + _field_name(column) for column in columns]
    rows = zip(*(column.plain_values for column in columns), strict=True)
    return [(place, dict(zip(names, row, strict=True))) for place, row in zip(table.places, rows, strict=True)]


def _field_name(column: Column) -> str:
    """Return a column's key with its unit, in the letters that any GIS takes: velocity_ft_per_s."""
    unit = column.unit.translate(str.maketrans(_IN_A_NAME)).lower()
    return re.sub("[^a-z0-9]+", "_", f"{column.key} {unit}").strip("_")
