"""Lay out the engineer's page, as one file that needs nothing else."""

import posixpath
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any
from urllib.parse import quote

from hpsots.model.wording import counted
from hpsots.report.colours import Scale, band_scale, deficit_scale, margin_scale, reliability_scale, size_scale
from hpsots.report.engineer import variants
from hpsots.report.engineer.charts import draw
from hpsots.report.engineer.embedding import assets, inert_json, map_data, table_data
from hpsots.report.templates import render
from hpsots.store.analyses import SUMMARY_TABLES, Analysis
from hpsots.version import __version__

SEARCHES_PAGE = "searches.html"
_SCALES: dict[str, Callable[[Any], Scale]] = {  # by the key of each column that can colour the map
    "new_size": size_scale,
    "velocity": band_scale,
    "gradient": band_scale,
    "lowest_pressure": partial(band_scale, is_low_worse=True),
    "margin": margin_scale,
    "flow_available": partial(band_scale, is_low_worse=True),
    "project": partial(band_scale, is_low_worse=True),
    "reliability": reliability_scale,
    "deficit": deficit_scale,
    "largest_deficit": deficit_scale,
}
_MAPPED = ("pipes", "junctions", "hydrants", "outlets")  # the tables that have such columns
_APPENDICES = ("deficiencies", "outlets", "pipes", "junctions", "hydrants", "why", "breaks")
_ROWS_WORTH_PRINTING = 400  # in all appendices, some eight pages; with more, they are printed only if asked for
_FEW_FAULTS = 5  # on the first screen
_FEW_HYDRANTS = 15


class Page:
    """A Page lays out one analysis. What is slow to make is made once, however often it is rendered."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._pictures = draw(analysis.charts)

    def render(self, name: str, links: dict[str, str], all_analyses: Sequence[Analysis] = (), others: int = 0) -> bytes:
        """Return the page for the file `name` in the results folder, with these links and these analyses compared.

        A page without `links` stands alone, outside any results folder, and refers to no other file.
        `others` counts the folder's problems that have runs, but no analysis.
        """
        analysis = self._analysis
        compared = variants.in_order(all_analyses) if len(all_analyses) > 1 else []
        return render(
            "engineer/page.html",
            analysis=analysis,
            tables=analysis.tables,
            prints_appendices=sum(len(analysis.tables.get(name, ())) for name in _APPENDICES) <= _ROWS_WORTH_PRINTING,
            few_faults=_FEW_FAULTS,
            few_hydrants=_FEW_HYDRANTS,
            pictures=self._pictures,
            links=links,
            variants=compared,
            differences=variants.differences(compared),
            other_problems=counted(others, "other problem") if others else "",
            searches_page=SEARCHES_PAGE,
            href=lambda target: quote(posixpath.relpath(target, posixpath.dirname(name) or ".")),
            data=self._data,
            version=__version__,
            **assets(["main.js"]),
        ).encode(errors="replace")

    @cached_property
    def _data(self) -> str:
        analysis = self._analysis
        # The template writes the summary's tables itself, so that the first screen stands without any script.
        tables = {name: table_data(table) for name, table in analysis.tables.items() if name not in SUMMARY_TABLES}
        for column in (column for name in _MAPPED if name in tables for column in tables[name]["columns"]):
            if scale_of := _SCALES.get(column["key"]):
                column["scale"] = scale_of(column["values"])._asdict()
                column["scale_by_case"] = {case: scale_of(own)._asdict() for case, own in column["by_case"].items()}
        critical = analysis.tables["profile"].places[-1] if "profile" in analysis.tables else None
        return inert_json({"plane": map_data(analysis.geometry), "tables": tables, "critical": critical})
