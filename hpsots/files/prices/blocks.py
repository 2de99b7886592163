"""A sheet as blocks: a row of headings, the sizes below it, and the remarks round them."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from hpsots.files.prices import words
from hpsots.files.prices.figures import figure
from hpsots.files.prices.headings import NotUnderstood, Role, read_diameter, read_price, role
from hpsots.files.prices.sheets import Cell, Row, Sheet
from hpsots.files.prices.words import plain
from hpsots.model.errors import InputError

# Weighing every word takes time, so these keep a wrong file from taking minutes.
MAX_ROWS_ABOVE = 200
MAX_ROWS_BELOW = 1000
_LONGEST_HEADING = 200  # characters


@dataclass
class Block:
    """A row of headings, with what each column is taken for, and the rows below it."""

    number: int  # of its row of headings
    titles: list[str]
    roles: list[Role | None]
    rows: list[Row] = field(default_factory=list)  # all below the headings that are not empty

    def columns(self, wanted: Role) -> list[int]:
        """The positions of all that have this role, filled or not."""
        return [at for at, found in enumerate(self.roles) if found is wanted]

    def has_figure(self, row: Row, wanted: Role) -> bool:
        """Whether any column of this role holds a number in this row."""
        return any(is_figure(row.cell(column)) for column in self.columns(wanted))

    @property
    def lists_a_size(self) -> bool:
        """Whether some row has both a diameter and a price."""
        return any(self.has_figure(row, Role.DIAMETER) and self.has_figure(row, Role.PRICE) for row in self.rows)


class Layout(NamedTuple):
    """A sheet without its empty rows, cut at each row of headings."""

    sheet: Sheet
    preamble: list[Row]  # above the first headings
    blocks: list[Block]


def layout(sheet: Sheet, label: str) -> Layout:
    """It has no blocks if no headings are found. Raises InputError if too many rows follow them."""
    rows = sheet.rows
    found = Layout(sheet, [], [])
    at = 0
    while at < len(rows) and (found.blocks or at < MAX_ROWS_ABOVE):
        row = rows[at]
        below = rows[at + 1] if at + 1 < len(rows) else None
        is_size = bool(found.blocks) and found.blocks[-1].has_figure(row, Role.DIAMETER)
        block, taken = (None, 1) if is_size else _headings(row, below)
        if block and (left := len(rows) - at - taken) > MAX_ROWS_BELOW:
            count = f"more than {left:,}" if sheet.has_more_rows else f"{left:,}"
            raise InputError(f"{label} has {count} rows below its headings; the limit is {MAX_ROWS_BELOW:,}.")
        if block:
            found.blocks.append(block)
        else:
            (found.blocks[-1].rows if found.blocks else found.preamble).append(row)
        at += taken
    return found


def is_figure(cell: Cell) -> bool:
    """Whether this is a number with at most a unit, as opposed to words with a number in them."""
    found = figure(cell)
    return found is not None and (not found.words or _is_unit(found.words)) and not _names_a_product(cell)


def is_total(row: Row) -> bool:
    """Whether some cell starts with "Total", in any of the languages read."""
    return any(re.match(words.whole(words.TOTAL), plain(text)) for text in row.texts)


def _names_a_product(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(rf"(?=\D)(?:{words.PRODUCT})", plain(cell)))


def _is_unit(text: str) -> bool:
    for read in (read_diameter, lambda text: read_price(text, is_heading=False)):
        try:
            read(text)
        except NotUnderstood:
            continue
        return True
    return False


def _headings(row: Row, below: Row | None) -> tuple[Block | None, int]:
    """The block that this row opens, if it does, and how many rows its headings take."""
    if below and not any(map(is_figure, below.cells)):
        if _block(below.number, _titles(below)):
            return None, 1  # this row is only a title
        continues = len(below.texts) > 1 or _is_unit(below.texts[0])
        if continues and (block := _block(row.number, _merged(_titles(row), _titles(below)))):
            return block, 2
    return _block(row.number, _titles(row)), 1


def _titles(row: Row) -> list[str]:
    return [f"{cell:g}" if isinstance(cell, float) else cell for cell in row.cells]


def _merged(upper: list[str], lower: list[str]) -> list[str]:
    """A merged cell is saved in the first of its columns, and heads all those that have a subheading."""
    titles = []
    spanning = ""
    for at in range(max(len(upper), len(lower))):
        top, bottom = ("".join(cells[at : at + 1]) for cells in (upper, lower))
        spanning = (top or spanning) if bottom else ""
        titles.append(f"{top or spanning} {bottom}".strip())
    return titles


def _block(number: int, titles: list[str]) -> Block | None:
    if sum(map(bool, titles)) < 2:
        return None
    roles = [role(title) if 0 < len(title) <= _LONGEST_HEADING else None for title in titles]
    return Block(number, titles, roles) if Role.DIAMETER in roles and Role.PRICE in roles else None
