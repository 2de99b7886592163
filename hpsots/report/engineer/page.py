"""Lay out the engineer's page, as one file that needs nothing else."""

import posixpath
from collections.abc import Sequence
from functools import cached_property
from typing import Any
from urllib.parse import quote

from hpsots.model.wording import counted
from hpsots.report.engineer import variants
from hpsots.report.engineer.charts import draw
from hpsots.report.engineer.comparison import comparison_data
from hpsots.report.engineer.embedding import assets, inert_json, map_data, mapped_table_data, table_data
from hpsots.report.templates import render
from hpsots.store.analyses import SUMMARY_TABLES, Analysis
from hpsots.version import __version__

SEARCHES_PAGE = "searches.html"
_MAPPED = ("pipes", "junctions", "hydrants", "outlets")  # the tables that have columns to colour the map by
_APPENDICES = ("deficiencies", "outlets", "pipes", "junctions", "hydrants", "why", "breaks")
_ROWS_WORTH_PRINTING = 400  # in all appendices, some eight pages; with more, they are printed only if asked for
_FEW_FAULTS = 5  # on the first screen
_FEW_HYDRANTS = 15


class Page:
    """A Page lays out one analysis. What is slow to make is made once, however often it is rendered."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._pictures = draw(analysis.charts)

    def render(
        self, name: str, links: dict[str, str], all_analyses: Sequence[Analysis] = (), others: int = 0, label: str = ""
    ) -> bytes:
        """Return the page for the file `name` in the results folder, with these links and these analyses compared.

        A page without `links` stands alone, outside any results folder, and refers to no other file.
        `others` counts the folder's problems that have runs, but no analysis. `label` heads a variant's own page.
        """
        analysis = self._analysis
        compared = variants.in_order(all_analyses) if len(all_analyses) > 1 else []
        return render(
            "engineer/page.html",
            analysis=analysis,
            title=label or ": ".join(filter(None, (analysis.name, analysis.variant))),
            is_variant=bool(label),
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
            data=inert_json(self._data | {"comparison": self._comparison(compared)}),
            version=__version__,
            **assets(["main.js"]),
        ).encode(errors="replace")

    def _comparison(self, compared: list[Analysis]) -> dict[str, Any] | None:
        """Return the variants' data. At first, this page's variant is compared with the design before it."""
        if not compared:
            return None
        own = [analysis.key for analysis in compared].index(self._analysis.key)
        designs = [at for at in range(own) if not compared[at].is_check]
        return comparison_data(compared) | {"chosen": [designs[-1] if designs else abs(own - 1), own]}

    @cached_property
    def _data(self) -> dict[str, Any]:
        analysis = self._analysis
        tables = {
            name: (mapped_table_data if name in _MAPPED else table_data)(table)
            for name, table in analysis.tables.items()
            if name not in SUMMARY_TABLES  # the template writes those, so that the first screen needs no script
        }
        critical = analysis.tables["profile"].places[-1] if "profile" in analysis.tables else None
        return {"plane": map_data(analysis.geometry), "tables": tables, "critical": critical}
