"""This module finds the price of each size, per metre."""

import math
from collections.abc import Sequence
from functools import partial

from hpsots.files.prices import words
from hpsots.files.prices.bores import ListedSize
from hpsots.files.prices.headings import NotUnderstood, PriceWords, Role, read_length, read_price, stated_lengths_m
from hpsots.files.prices.sheets import Row
from hpsots.files.prices.table import PriceTable
from hpsots.files.prices.words import Phrase
from hpsots.model.units import FOOT_M, INCH_MM

_SAY_PER = "Add 'per m', 'per ft' or 'per 6 m' to its heading."
_read_cell = partial(read_price, is_heading=False)


class Rates:
    """Rates chooses a table's column of prices, and works out each price per metre.

    `text_rows` are all rows of the sheet that are neither headings nor sizes.
    """

    def __init__(self, table: PriceTable, text_rows: Sequence[Row], us_network: bool) -> None:
        self._table = table
        self._us_network = us_network
        self.notes: list[str] = []
        self.is_per_foot = False  # or per some whole number of feet, as the last price was
        self._column = table.only(self._candidates(), "price")
        self._title = table.titles[self._column]
        self._heading = table.heading(self._column, read_price, "price (EUR/m)", "price per 6 m")
        self.currencies = [self._heading.currency]
        self._text_rows = text_rows
        if self._heading.label:
            self.notes.append(f"In the heading '{self._title}', '{self._heading.label}' is taken as a mere name.")
        if self._heading.length_m:
            last = table.sizes[-1].number
            self._check_text_rows([row for row in table.text_rows if row.number < last], self._heading.length_m)
        if self._heading.scale == 1:
            self._check_scale()

    def per_metre(self, row: Row, size: ListedSize) -> float:
        """Return a row's price per metre, or raise InputError if the length that it buys cannot be known for sure."""
        price, said = self._table.value(row, self._column, f"price of size {size.given:g}", _read_cell)
        self.currencies.append(said.currency)
        if not price:
            return 0.0
        length_m = self._length_m(row, size, said)
        feet = length_m / FOOT_M
        self.is_per_foot = math.isclose(feet, round(feet))
        return price * self._heading.scale / length_m

    def _candidates(self) -> list[int]:
        """Return the columns that may hold the price. A price per piece or a total is no rival to one per length."""
        table = self._table
        columns = table.filled(Role.PRICE) or table.block.columns(Role.PRICE)
        lengths = {at: stated_lengths_m(table.titles[at]) for at in columns}
        rivals = [
            at
            for at in columns
            if lengths[at] != {None} and (lengths[at] or not Phrase(table.titles[at]).has(f"{words.TOTAL}|each"))
        ]
        return rivals or columns

    def _length_m(self, row: Row, size: ListedSize, in_cell: PriceWords) -> float:
        """Return the length that a row's price buys. What the row itself says goes before the heading."""
        table = self._table
        for said in (in_cell, self._in_unit_column(row), self._heading):
            if said and said.length_m:
                return said.length_m
            if said and said.per_piece:
                return self._piece_m(row, size)
        if others := table.filled(Role.LENGTH) + table.filled(Role.QUANTITY):
            raise table.unclear(
                f"{table.label}: beside {table.named(others)}, '{self._title}' may be for a metre or for the whole. "
                "Add 'per m', 'per ft' or 'per piece' to its heading.",
                {self._column: "price per m"},
            )
        if self._us_network or size.unit_mm == INCH_MM:
            raise table.error(row, f"the price is for no stated length. {_SAY_PER}")
        self._check_text_rows(self._text_rows, 1.0)
        self._text_rows = ()  # checking them once is enough
        self.notes.append("The price list gives no length for its prices; they are taken as per metre.")
        return 1.0

    def _in_unit_column(self, row: Row) -> PriceWords | None:
        table = self._table
        columns = table.block.columns(Role.UNIT)
        cell = str(row.cell(table.only(columns, "unit"))) if columns else ""
        try:
            said = _read_cell(cell if Phrase(cell).has("per|/") else f"per {cell}") if cell else None
        except NotUnderstood:
            if self._heading.length_m:  # then it may be the unit of anything
                return None
            raise table.error(row, f"the unit '{cell}' is not a length. Give m, ft or the like.") from None
        if said and self._heading.length_m and said.length_m != self._heading.length_m:
            if said.per_piece:  # sold by the piece, priced by the length
                return None
            raise table.error(row, f"the unit '{cell}' is not that of the heading '{self._title}'. Correct one.")
        return said

    def _piece_m(self, row: Row, size: ListedSize) -> float:
        table = self._table
        if not (columns := table.filled(Role.LENGTH)):
            raise table.error(row, f"the price is for no stated length. {_SAY_PER}")
        column = table.only(columns, "length of a piece")
        heading_unit = table.heading(column, read_length, "length (m)")
        length, unit = table.value(row, column, f"length of size {size.given:g}", read_length)
        if not (length and (unit := unit or heading_unit)):
            raise table.error(row, f"the length under '{table.titles[column]}' needs a unit, and must be above zero.")
        self.notes.append(f"Prices are per piece, and are divided by '{table.titles[column]}'.")
        return length * unit

    def _check_text_rows(self, text_rows: Sequence[Row], length_m: float) -> None:
        """Refuse a row of text that says prices are for another length, since such rows are not read."""
        for row in text_rows:
            stated = stated_lengths_m(" ".join(row.texts))
            if any(said is None or not math.isclose(said, length_m) for said in stated):
                raise self._table.error(
                    row,
                    "this seems to say what the prices are for. Say it in a row of headings, or delete the row.",
                )

    def _check_scale(self) -> None:
        for row in self._text_rows:
            phrase = Phrase(" ".join(row.texts))
            if phrase.has(words.IN_A_SCALE):
                raise self._table.error(
                    row, "this seems to scale the prices. Say it in their heading, or delete the row."
                )
