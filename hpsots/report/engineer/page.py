"""The engineer's page: one file that needs nothing else."""

import posixpath
from collections.abc import Sequence
from functools import cached_property
from urllib.parse import quote

from hpsots.model.wording import counted
from hpsots.report.engineer import variants
from hpsots.report.engineer.charts import draw
from hpsots.report.engineer.embedding import assets, inert_json, table_data
from hpsots.report.engineer.plane import plane
from hpsots.report.templates import render
from hpsots.store.reviews import Review
from hpsots.version import __version__

SEARCHES_PAGE = "searches.html"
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
            data=self._data,
            version=__version__,
            **assets(["tables.js", "main.js"]),
        ).encode(errors="replace")

    @cached_property
    def _data(self) -> str:
        review = self._review
        tables = {name: table_data(table) for name, table in review.tables.items() if name not in _STATIC_TABLES}
        critical = review.tables["profile"].places[-1] if "profile" in review.tables else None
        return inert_json({"plane": plane(review.geometry), "tables": tables, "critical": critical})
