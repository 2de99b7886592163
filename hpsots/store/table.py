"""Define the table that every page, workbook and file of tables is laid out from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Cell = float | str | None  # None is a figure that does not apply, or was not reached


def is_missing(value: Cell) -> bool:
    """Return whether a cell is None, or a number that is not finite."""
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def fixed_point(decimals: int) -> str:
    """Return the format of a number with thousands separators and so many decimals, which never shows −0."""
    return f"z,.{decimals}f"


@dataclass
class Column:
    """A Column holds numbers if it has a `number_format`, and else text. Words may stand in for a number."""

    key: str
    title: str
    values: list[Cell]
    unit: str = ""
    number_format: str = ""  # as `format` takes it
    has_total: bool = False
    is_detail: bool = False  # left out of the page's table, but not of an item's details or of the files
    by_case: dict[str, list[Cell]] = field(default_factory=dict)  # `values` are then the worst of all cases

    @property
    def heading(self) -> str:
        """Return the title with the unit, as "Velocity (ft/s)"."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def decimals(self) -> int | None:
        """Return the decimals of a fixed-point format, or None for text and for any other format."""
        return int(self.number_format[:-1].partition(".")[2]) if self.number_format.endswith("f") else None

    @property
    def plain_values(self) -> list[Cell]:
        """Return the values as a program wants them, with None where words stand in for a number."""
        return [None if self.number_format and isinstance(value, str) else value for value in self.values]

    @property
    def total(self) -> float | None:
        """Return the sum of the numbers, or None if a sum makes no sense for this column."""
        return sum(value for value in self.values if isinstance(value, int | float)) if self.has_total else None

    def shown(self, value: Cell) -> str:
        """Return a value as a person reads it, or a dash if it is missing."""
        if is_missing(value):
            return "–"
        return value if isinstance(value, str) else format(value, self.number_format)


@dataclass
class Table:
    """A Table is a list of columns of equal length, with a title."""

    title: str
    columns: list[Column]
    # Each row's item on the map: a node's position, or the number of nodes plus a link's position.
    places: list[int | None] = field(default_factory=list)
    note: str = ""

    @classmethod
    def of_rows(cls, title: str, formats: Mapping[str, str], rows: Sequence[Sequence[Any]]) -> "Table":
        """Return a table of these rows. `formats` gives each column's title and number format."""
        columns = [
            Column(name, name, [row[at] for row in rows], number_format=number_format)
            for at, (name, number_format) in enumerate(formats.items())
        ]
        return cls(title, columns)

    @property
    def caption(self) -> str:
        """Return the title and the note, as sentences."""
        return f"{self.title}. {self.note}".strip()

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def __getitem__(self, key: str) -> Column:
        return next(column for column in self.columns if column.key == key)

    def __contains__(self, key: str) -> bool:
        return any(column.key == key for column in self.columns)

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        """Return the values, row by row."""
        return list(zip(*(column.values for column in self.columns), strict=True))

    @property
    def shown_rows(self) -> list[tuple[str, ...]]:
        """Return the values as a person reads them, row by row."""
        return list(zip(*(map(column.shown, column.values) for column in self.columns), strict=True))

    @property
    def records(self) -> list[dict[str, Any]]:
        """Return each row as a mapping from the columns' keys to its values."""
        keys = [column.key for column in self.columns]
        return [dict(zip(keys, row, strict=True)) for row in self.rows]
