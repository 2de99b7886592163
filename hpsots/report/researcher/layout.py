"""Lay a table out to fit a page, as parts that each repeat the columns which name a row."""

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from hpsots.store.table import Column, Table

# Widths are in em, and no less than those of LaTeX's Computer Modern.
_WIDTHS = (
    dict.fromkeys("iljtfrsI.,:;!|'()[] ", 0.4)
    | dict.fromkeys(".,", 0.28)
    | dict.fromkeys("0123456789", 0.5)
    | dict.fromkeys("mw%+-=<>&#@", 0.84)
    | dict.fromkeys("MW", 1.03)
)
_CAPITAL_WIDTH = 0.79
_OTHER_WIDTH = 0.56
_UNKNOWN_WIDTH = 1.0  # of a sign outside ASCII
COLUMN_GAP = 0.8
_WIDEST_TEXT = 13.0  # a longer cell is broken into lines
_NARROWEST_HEADING = 4.5


@dataclass
class GroupTable(Table):
    """A GroupTable has a row per group of runs. Its first column is their labels.

    On a page, the algorithm and each parameter have a column of their own in place of that.
    """

    parameters: list[Column] = field(default_factory=list)


class LaidColumn(NamedTuple):
    """A LaidColumn has its heading and each of its cells as lines."""

    heading: list[str]
    cells: list[list[str]]
    is_numeric: bool
    is_detail: bool
    width: float  # with the gap beside it


def parts_of(table: Table, most_width: float, rows: int | None = None) -> list[list[LaidColumn]]:
    """Return the table, or its first `rows`, in as few parts as fit this width.

    If one is not enough, the details go last. If the names of the rows are too wide to repeat, the rows are numbered.
    """
    if isinstance(table, GroupTable):
        names, figures = table.parameters, table.columns[1:]
    else:
        count = max(1, next((at for at, column in enumerate(table.columns) if column.number_format), 1))
        names, figures = table.columns[:count], table.columns[count:]
    repeated, others = ([_laid(column, rows) for column in own] for own in (names, figures))
    if _width(repeated + others) <= most_width:
        return [repeated + others]
    if _width(repeated) + max((column.width for column in others), default=0) > most_width:
        numbers = Column("", "No.", list(range(1, len(table) + 1)), number_format="d")
        repeated, others = [_laid(numbers, rows)], repeated + others
    room = most_width - _width(repeated)
    details = [column for column in others if column.is_detail]
    groups = [column for column in others if not column.is_detail], details
    return [repeated + part for columns in groups for part in _evenly_packed(columns, room)]


def _evenly_packed(columns: list[LaidColumn], room: float) -> list[list[LaidColumn]]:
    parts = _packed(columns, room)
    for tighter in range(math.ceil(room), 0, -1):  # the least room that needs no further part evens them out
        if tighter < room and len(candidate := _packed(columns, tighter)) == len(parts):
            parts = candidate
    return parts


def _packed(columns: list[LaidColumn], room: float) -> list[list[LaidColumn]]:
    parts: list[list[LaidColumn]] = []
    for column in columns:
        if not parts or _width([*parts[-1], column]) > room:
            parts.append([])
        parts[-1].append(column)
    return parts


def _width(columns: list[LaidColumn]) -> float:
    return sum(column.width for column in columns)


def _laid(column: Column, rows: int | None) -> LaidColumn:
    cells = [_lines(column.shown(value), _WIDEST_TEXT) for value in column.values[:rows]]
    widest = max((_text_width(line) for cell in cells for line in cell), default=0)
    longest_word = max(map(_text_width, _words(column.heading)), default=0)
    heading = _lines(column.heading, min(max(widest, longest_word, _NARROWEST_HEADING), _WIDEST_TEXT))
    return LaidColumn(
        heading,
        cells,
        bool(column.number_format),
        column.is_detail,
        max(widest, *map(_text_width, heading)) + COLUMN_GAP,
    )


def _words(text: str) -> list[str]:
    """Split a text after each space or underscore, and after a dot between letters."""
    return re.split(r"(?<=[ _])|(?<=[a-z]\.)(?=[a-z])", re.sub(r"[\s\x00-\x1f]+", " ", text))


def _lines(text: str, most_width: float) -> list[str]:
    lines = [""]
    for word in _words(text):
        for piece in [word] if _text_width(word) <= most_width else word:
            if lines[-1] and _text_width(lines[-1] + piece) > most_width:
                lines.append("")
            lines[-1] += piece
    return lines


@lru_cache(maxsize=4096)  # a long table repeats its words
def _text_width(text: str) -> float:
    return sum(_WIDTHS.get(sign) or _usual_width(sign) for sign in text.rstrip())


def _usual_width(sign: str) -> float:
    if not sign.isascii():
        return _UNKNOWN_WIDTH
    return _CAPITAL_WIDTH if sign.isupper() else _OTHER_WIDTH
