"""This module reads the cells of a headed table as quantities, in whatever unit and notation they come."""

import re

from hpsots.files.prices import words
from hpsots.files.prices.figures import LARGEST, UNCLEAR_MARK, Figure, decimal_mark, figure, settled_mark, to_float
from hpsots.files.prices.layouts import Column, Headings, Unit, read_unit
from hpsots.files.prices.sheets import Cell, Row
from hpsots.files.prices.words import plain

_FEET_AND_INCHES = re.compile(r"(\d+) ?(?:['’′]|ft) ?-? ?(\d\d?) ?(?:[\"”″]|''|in)")
_CURRENCY_TITLE = r"currency|curr|ccy|moneda|moeda|devise|wahrung"


class BadCell(Exception):
    """BadCell is raised for a cell that cannot be read. Its message goes on from "the cost is '...'"."""


def split(cell: Cell, column: Column) -> tuple[Figure, Unit] | None:
    """Return a cell's number and the unit beside it, or None unless it holds just those."""
    if isinstance(cell, str) and (match := _FEET_AND_INCHES.fullmatch(cell)):
        cell = f"{12 * int(match[1]) + int(match[2])} inch"
    found = figure(cell)
    unit = read_unit(column, found.words, False) if found else None
    return (found, unit) if found and unit else None


class Cells:
    """Cells reads the numbers of a table. It needs all the rows, since one may show how another is meant."""

    def __init__(self, headings: Headings, rows: list[Row], delimiter: str) -> None:
        self._headings = headings
        self._rows = rows
        self._delimiter = delimiter
        self.unit_columns: set[int] = set()  # those that have given some number its unit
        self.notes: list[str] = []
        self._marks = {at: self._proven_marks(at) for places in headings.places.values() for at in places}
        self._all_marks = set().union(*self._marks.values()) or self._likely_marks()

    def read(self, row: Row, column: Column, at: int) -> tuple[float, Unit]:
        """Return a cell's number, and the unit that it or its row states. Raise BadCell if it cannot be read."""
        parts = split(row.cell(at), column)
        if not parts:
            raise BadCell(", not a number with a known unit. Correct it, or delete the row.")
        found, unit = parts
        mark = settled_mark(found.digits, self._marks[at] or self._all_marks, found.words, self._delimiter)
        if not mark:
            raise BadCell(f", {UNCLEAR_MARK}")
        number = to_float(found.digits, mark)
        if number is None or abs(number) >= LARGEST:
            raise BadCell(", which is not understood. Write it as a plain number.")
        if number < 0 and not column.is_signed:
            raise BadCell(". Give a number that is not negative.")
        return number, unit if found.words else self._unit_in_row(row, column, at) or unit

    def _unit_in_row(self, row: Row, column: Column, at: int) -> Unit | None:
        """Return the unit in a column of currencies, or in a column of units just right of this one."""
        for place, title in enumerate(map(plain, self._headings.titles)):
            is_beside = place == at + 1 and re.fullmatch(words.UNIT, title)
            if not is_beside and not (column.is_money and re.fullmatch(_CURRENCY_TITLE, title)):
                continue
            so_far = [above.text(place) for above in self._rows if above.number <= row.number and above.text(place)]
            if so_far and (unit := read_unit(column, so_far[-1], False)):
                self.unit_columns.add(place)
                return unit
        return None

    def _proven_marks(self, at: int) -> set[str]:
        figures = (figure(cell) for row in self._rows if isinstance(cell := row.cell(at), str))
        return {mark for found in figures if found and (mark := decimal_mark(found.digits))}

    def _likely_marks(self) -> set[str]:
        """Return the decimal marks that follow from 5,000 litres or 5.200 € being thousands, and note that."""
        thousands = {
            self._thousands_mark(row.cell(at), column, heading)
            for column, places in self._headings.places.items()
            for at, heading in places.items()
            for row in self._rows
        } - {""}
        self.notes += [f"A number such as 5{mark}200 is taken as 5200." for mark in sorted(thousands)]
        return {"." if mark == "," else "," for mark in thousands}

    def _thousands_mark(self, cell: Cell, column: Column, heading: Unit) -> str:
        """Return the mark in a number whose unit is too small for three decimals, or else an empty string."""
        parts = split(cell, column)
        if not parts:
            return ""
        found, unit = parts
        match = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", found.digits)
        size = unit_size(column, heading, unit)
        if not match or not size or size > column.whole_up_to:
            return ""
        # Programs do write three decimals, but with points between commas, and with no currency.
        is_computed = match[1] == "." and self._delimiter == "," and not unit.currency
        return "" if is_computed else match[1]


def unit_size(column: Column, heading: Unit, cell: Unit) -> float | None:
    """Return what a number is to be multiplied by, or None if nothing says. Only a heading can scale a cost."""
    return heading.size if column.is_money else cell.size or heading.size or column.bare
