"""This module reads the cells of one block as numbers, with errors that name their row."""

from collections.abc import Callable
from typing import TypeVar

from hpsots.files.prices.blocks import Block, is_figure, is_total
from hpsots.files.prices.columns import UnclearHeadings
from hpsots.files.prices.figures import (
    LARGEST,
    TOO_MANY_VALUES,
    UNCLEAR_MARK,
    decimal_mark,
    figure,
    settled_mark,
    to_float,
)
from hpsots.files.prices.headings import NotUnderstood, Role
from hpsots.files.prices.sheets import Row
from hpsots.files.prices.words import IGNORE
from hpsots.model.errors import InputError

T = TypeVar("T")


class PriceTable:
    """A PriceTable sorts a block's rows into `sizes`, `totals` and `text_rows`, and notes which columns are `used`."""

    def __init__(self, block: Block, delimiter: str) -> None:
        self.block = block
        self.label = block.label
        self.error = block.error
        self.titles = block.titles
        self._delimiter = delimiter
        self.sizes: list[Row] = []
        self.totals: list[Row] = []
        self.text_rows: list[Row] = []
        for row in block.rows:
            if is_total(row) and any(map(is_figure, row.cells)):
                self.totals.append(row)
            else:
                (self.sizes if block.is_a_size(row) else self.text_rows).append(row)
        self.used: set[int] = set()
        self._marks = [self._marks_in(column) for column in range(len(self.titles))]
        for row in self.sizes:
            if delimiter and any(map(is_figure, row.cells[len(self.titles) :])):
                raise self.error(row, TOO_MANY_VALUES)

    def _marks_in(self, column: int) -> set[str]:
        figures = (figure(row.cell(column)) for row in self.sizes) if self.block.roles[column] else ()
        return {mark for found in figures if found and (mark := decimal_mark(found.digits))}

    def filled(self, wanted: Role) -> list[int]:
        """Return the columns of this role in which some size has a number, whatever words stand beside it."""
        return [at for at in self.block.columns(wanted) if any(figure(row.cell(at)) for row in self.sizes)]

    def only(self, columns: list[int], meaning: str, remedy: str = "Keep one") -> int:
        """Return the only one of these columns, and mark it as used. Raise InputError if there are several."""
        if len(columns) > 1:
            cause = f"{self.label}: the {meaning} could be in the columns {self.named(columns)}. {remedy}."
            raise self.unclear(cause, dict.fromkeys(columns[1:], IGNORE))
        self.used.add(columns[0])
        return columns[0]

    def named(self, columns: list[int]) -> str:
        """Return the headings of these columns, quoted for a message."""
        return " and ".join(f"'{self.titles[at]}'" for at in columns)

    def heading(self, column: int, read: Callable[[str], T], *examples: str) -> T:
        """Return what `read` makes of a column's heading, or raise an InputError that offers the examples instead."""
        try:
            return read(self.titles[column])
        except NotUnderstood as part:
            remedy = " or ".join(f"'{example}'" for example in examples)
            cause = f"the heading '{self.titles[column]}' is not wholly understood ({part}). Head it like {remedy}."
            raise self.unclear(f"{self.label}, row {self.block.number}: {cause}", {column: examples[0]}) from None

    def unclear(self, cause: str, example: dict[int, str]) -> InputError:
        """Return an InputError that shows how to give the columns in `example` new headings."""
        if max(example) >= len(self.block.own_titles):  # an added column, which the user cannot rename
            return InputError(cause)
        return UnclearHeadings(cause, self.block.own_titles, example)

    def value(self, row: Row, column: int, meaning: str, read: Callable[[str], T]) -> tuple[float, T]:
        """Return a cell's number, and what `read` makes of the words beside it."""
        cell = row.cell(column)
        found = figure(cell)
        try:
            if found:
                said = read(found.words)
                return self._number(row, column, meaning, found.digits, found.words), said
        except NotUnderstood:
            pass
        fault = f"is '{cell}', not a number with a known unit" if cell != "" else "is missing"
        raise self.error(row, f"the {meaning} {fault}. Give it, or delete the row.")

    def _number(self, row: Row, column: int, meaning: str, digits: str, beside: str) -> float:
        marks = self._marks[column] or set().union(*self._marks)
        mark = settled_mark(digits, marks, f"{self.titles[column]} {beside}", self._delimiter)
        if not mark:
            raise self.error(row, f"the {meaning} is {digits}, {UNCLEAR_MARK}")
        value = to_float(digits, mark)
        if value is None or not 0 <= value < LARGEST:
            shown = digits if value is None else f"{value:g}"
            raise self.error(row, f"the {meaning} is {shown}; it must be a number above zero.")
        return value
