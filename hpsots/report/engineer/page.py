"""The engineer's page: one file that needs nothing else."""

import base64
import hashlib
import json
import posixpath
from collections.abc import Sequence
from functools import cached_property
from importlib.resources import files
from typing import Any
from urllib.parse import quote

from hpsots.model.wording import counted
from hpsots.report.engineer import variants
from hpsots.report.engineer.charts import draw
from hpsots.report.engineer.plane import plane
from hpsots.report.templates import render
from hpsots.store.reviews import Cell, Column, Review, Table
from hpsots.version import __version__

SEARCHES_PAGE = "searches.html"
_STYLES = ("leaflet/leaflet.css", "page.css")
_SCRIPTS = ("leaflet/leaflet.js", "common.js", "colours.js", "map.js", "tables.js", "main.js")
_STATIC_TABLES = ("changes", "limits")  # the first screen stands without any script


class Page:
    """What is slow to make is made once, however often it is rendered."""

    def __init__(self, review: Review) -> None:
        self._review = review
        self._pictures = draw(review.charts)

    def render(self, name: str, links: dict[str, str], all_reviews: Sequence[Review] = (), others: int = 0) -> bytes:
        """For the file `name` in the results folder. It links to these files, and compares these reviews.

        `others` counts the folder's problems that have runs, but no review.
        """
        review = self._review
        script = "\n".join(map(_asset, _SCRIPTS)).replace("//# sourceMappingURL=leaflet.js.map", "")
        compared = variants.in_order(all_reviews) if len(all_reviews) > 1 else []
        return render(
            "engineer/page.html",
            review=review,
            tables=review.tables,
            pictures=self._pictures,
            links=links,
            variants=compared,
            differences=variants.differences(compared),
            number=variants.number,
            other_problems=counted(others, "other problem") if others else "",
            searches_page=SEARCHES_PAGE,
            href=lambda target: quote(posixpath.relpath(target, posixpath.dirname(name) or ".")),
            style="\n".join(map(_asset, _STYLES)),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            data=self._data,
            version=__version__,
        ).encode(errors="replace")

    @cached_property
    def _data(self) -> str:
        """As JSON that cannot end the element that holds it."""
        review = self._review
        tables = {name: _table(table) for name, table in review.tables.items() if name not in _STATIC_TABLES}
        critical = review.tables["profile"].places[-1] if "profile" in review.tables else None
        data = {"plane": plane(review.geometry), "tables": tables, "critical": critical}
        return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _asset(name: str) -> str:
    return (files("hpsots.report.engineer") / "assets" / name).read_text("utf-8")


def _table(table: Table) -> dict[str, Any]:
    return {"title": table.title, "places": table.places, "columns": list(map(_column, table.columns))}


def _column(column: Column) -> dict[str, Any]:
    def shown(values: list[Cell]) -> list[Cell]:
        """Totals are summed in the page, and so keep every digit."""
        if column.decimals is None or column.has_total:
            return values
        return [round(value, column.decimals) if isinstance(value, float) else value for value in values]

    return {
        "key": column.key,
        "title": column.title,
        "unit": column.unit,
        "decimals": column.decimals,
        "hasTotal": column.has_total,
        "isDetail": column.is_detail,
        "values": shown(column.values),
        "byCase": {case: shown(values) for case, values in column.by_case.items()},
    }
