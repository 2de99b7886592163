"""This module cuts a sheet into blocks: a row of headings, with the sizes and the rows of text below it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

from hpsots.files.prices import words
from hpsots.files.prices.classes import read_class
from hpsots.files.prices.dimensions import read_dimensions
from hpsots.files.prices.figures import figure
from hpsots.files.prices.headings import NotUnderstood, Role, is_description, read_price, role, try_diameter
from hpsots.files.prices.sheets import Cell, PriceSheet, Row
from hpsots.files.prices.words import Phrase, plain
from hpsots.model.errors import InputError

# Weighing every word takes time, so these keep a wrong file from taking minutes.
MAX_ROWS_ABOVE = 200
MAX_ROWS_BELOW = 1000
LONGEST_HEADING = 200  # characters
_MOST_HEADING_ROWS = 4  # the SDR, the rating, what each column holds, and its unit

_HINTS_OF_HEADINGS = f"{words.PRICE}|{words.CURRENCY}|{words.CLASS}"  # a heading of prices has one of these

# From the cells that make up each heading, and their rows, to the user's key and new heading by column.
Rename = Callable[[list[list[str]], Sequence[Row]], Mapping[int, tuple[str, str]]]


@dataclass
class Block:
    """A Block holds a row of headings, the role of each column, and the rows below the headings."""

    number: int  # of its row of headings
    titles: list[str]
    roles: list[Role | None]
    own_titles: list[str]  # as the list has them, before any is renamed or added
    renamed: dict[str, str]  # the column that each of the user's keys stood for, in words
    label: str = ""  # names the file in messages
    rows: list[Row] = field(default_factory=list)  # all below the headings that are not empty
    description: int | None = None  # the column that names the sizes, in a schedule of rates
    class_title: str = ""  # the heading of its price column, where each class has one
    left_out: list[Row] = field(default_factory=list)  # priced, but no pipes

    def columns(self, wanted: Role) -> list[int]:
        """Return the positions of all columns that have this role, filled or not."""
        return [at for at, found in enumerate(self.roles) if found is wanted]

    def filled(self, wanted: Role) -> list[int]:
        """Return the columns of this role in which some row holds a number with at most a unit."""
        return [at for at in self.columns(wanted) if any(is_figure(row.cell(at)) for row in self.rows)]

    def has_figure(self, row: Row, wanted: Role) -> bool:
        """Return whether any column of this role holds a number in this row."""
        return any(is_figure(row.cell(column)) for column in self.columns(wanted))

    def is_priced(self, row: Row) -> bool:
        """Return whether the row has a number for a price, be that number understood or not."""
        return any(figure(row.cell(at)) and not _names_a_product(row.cell(at)) for at in self.columns(Role.PRICE))

    def is_a_size(self, row: Row) -> bool:
        """Return whether the row is a size, or is meant as one: a faulty size must be refused, not passed over."""
        cells = [row.text(at) for at in self.columns(Role.DIAMETER)]
        starts_with_a_digit = any(text[:1].isdigit() and not _names_a_product(text) for text in cells)
        has_both = self.is_priced(row) and (any(map(figure, cells)) or self.description is not None)
        return starts_with_a_digit or has_both or any(self.has_figure(row, at) for at in (Role.DIAMETER, Role.PRICE))

    def name(self, row: Row) -> str:
        """Return all that the row's item and description say."""
        named = [
            at
            for at, title in enumerate(self.titles)
            if at == self.description or (not self.roles[at] and Phrase(title).has(words.NAME))
        ]
        return " | ".join(filter(None, map(row.text, named)))

    @property
    def lists_a_size(self) -> bool:
        """Return whether some row has both a diameter and a price."""
        columns = self.columns(Role.DIAMETER) if self.description is None else [self.description]
        return any(
            self.has_figure(row, Role.DIAMETER)
            or any(read_dimensions(row.text(at), at != self.description).size for at in columns)
            for row in self.rows
            if self.has_figure(row, Role.PRICE)
        )

    def ignoring(self, columns: set[int]) -> "Block":
        """Return a copy of the block, as if the user had said to ignore these columns."""
        titles = [words.IGNORE if at in columns else title for at, title in enumerate(self.titles)]
        return replace(
            self, titles=titles, roles=[None if at in columns else found for at, found in enumerate(self.roles)]
        )

    def with_column(self, title: str, cells: Mapping[int, Cell], wanted: Role | None = None) -> "Block":
        """Return a copy with a further column, whose cells are given by row. Values that lack a heading stay last."""
        at = len(self.titles)
        rows = [
            Row(row.number, [*map(row.cell, range(at)), cells.get(row.number, ""), *row.cells[at:]])
            for row in self.rows
        ]
        return replace(self, titles=[*self.titles, title], roles=[*self.roles, wanted], rows=rows)

    def error(self, row: Row, cause: str) -> InputError:
        """Return an InputError that names the file and the row."""
        return InputError(f"{self.label}, row {row.number}: {cause}")


class SheetBlocks(NamedTuple):
    """SheetBlocks holds a sheet without its empty rows, cut at each row of headings."""

    sheet: PriceSheet
    preamble: list[Row]  # above the first headings
    blocks: list[Block]


def find_blocks(sheet: PriceSheet, label: str, rename: Rename) -> SheetBlocks:
    """Cut a sheet into blocks, or none if no headings are found. Raise InputError if too many rows follow them."""
    rows = sheet.rows
    found = SheetBlocks(sheet, [], [])
    speaks_of_prices = Phrase(sheet.name).has(words.PRICE)
    at = 0
    while at < len(rows) and (found.blocks or at < MAX_ROWS_ABOVE):
        row = rows[at]
        is_size = bool(found.blocks) and found.blocks[-1].has_figure(row, Role.DIAMETER)
        block, taken = (None, 1) if is_size else _headings(rows[at : at + _MOST_HEADING_ROWS], rename, speaks_of_prices)
        if block and _may_be_a_schedule(block):
            block = _as_a_schedule(block, rows[at + taken :], rename)
            taken = taken if block else 1
        if block and not sheet.has_more_rows and (left := len(rows) - at - taken) > MAX_ROWS_BELOW:
            raise InputError(f"{label} has {left:,} rows below its headings; the limit is {MAX_ROWS_BELOW:,}.")
        if block:
            found.blocks.append(replace(block, label=label))
            if sheet.has_more_rows:  # it will be refused
                break
        else:
            (found.blocks[-1].rows if found.blocks else found.preamble).append(row)
            speaks_of_prices = speaks_of_prices or _hints(row, words.PRICE)
        at += taken
    return found


def is_figure(cell: Cell) -> bool:
    """Return whether a cell is a number with at most a unit, as opposed to words with a number in them."""
    found = figure(cell)
    return found is not None and (not found.words or (_is_unit(found.words) and not _names_a_product(cell)))


def is_total(row: Row) -> bool:
    """Return whether some cell of the row starts with "Total", in any of the languages read."""
    return any(re.match(words.whole(words.TOTAL), plain(text)) for text in row.texts)


def _names_a_product(cell: Cell) -> bool:
    """Return whether a cell's first number is a class or a standard, as in "PE100 SDR 17" or "2. Pipes, 10 bar"."""
    text = plain(re.sub(r"^\d\d?[.)] (?=[A-Z])", "", str(cell)))
    is_one = re.fullmatch(rf"(?=\D)(?:{words.PRODUCT})", text)
    return bool(is_one) or not re.match(r"[^\d|]*\d", re.sub(words.CLASS_OR_STANDARD, "|", text))


def _is_unit(text: str) -> bool:
    try:
        return bool(try_diameter(text) or read_price(text, is_heading=False))
    except NotUnderstood:
        return False


def _short(texts: list[str]) -> list[str]:
    return [text for text in texts if len(text) <= LONGEST_HEADING]


def _hints(row: Row, pattern: str) -> bool:
    """Return whether some cell that could be a heading has a word that matches the pattern."""
    return Phrase(" | ".join(_short(row.texts))).has(pattern)


def _headings(rows: Sequence[Row], rename: Rename, speaks_of_prices: bool) -> tuple[Block | None, int]:
    """Return the block that the first row opens, if it opens one, and how many rows its headings take."""
    first = rows[0]
    if not any(_hints(row, _HINTS_OF_HEADINGS) for row in rows) and not rename(heading_parts(rows), rows):
        return None, 1  # as most rows do, which spares weighing each of their cells
    run = _run_of_headings(rows, rename)
    if len(rows) > 1 and not _heads_classes(first) and not any(map(is_figure, rows[1].cells)):
        below = _run_of_headings(rows[1:], rename)
        if _block(below[:1], rename) or (len(run) > 2 and _block(below, rename)):
            return None, 1  # this row is only a title
    for count in range(len(run), 0, -1):
        if block := _block(run[:count], rename, speaks_of_prices):
            return block, count
    return None, 1


def _run_of_headings(rows: Sequence[Row], rename: Rename) -> list[Row]:
    """Return the first row and those that continue its headings. Only columns of classes take more than two rows."""
    run = [rows[0]]
    for row in rows[1:]:
        if any(map(is_figure, row.cells)) or any(read_dimensions(text).sizes_named for text in _short(row.texts)):
            break
        if not (len(row.texts) > 1 or any(map(_is_unit, _short(row.texts)))):
            break
        block = None if _heads_classes(row) else _block(run, rename)
        if block and _is_a_subheading(row, block):
            break
        run.append(row)
    return run if any(map(_heads_classes, run)) else run[:2]


def _is_a_subheading(row: Row, block: Block) -> bool:
    """Return whether the row names a product, or is a schedule's parent row, and ends before the prices."""
    names_a_product = Role.DIAMETER not in block.roles or bool(read_class(" | ".join(row.texts)).marks)
    return names_a_product and not any(row.cells[min(block.columns(Role.PRICE)) :])


def _heads_classes(row: Row) -> bool:
    """Return whether the row names different classes side by side."""
    named = {read_class(text) for text in _short(row.texts) if re.search(r"[^\W\d]", text)}
    return any(one.contradicts(other) for one, other in combinations(named, 2))


def heading_parts(rows: Sequence[Row]) -> list[list[str]]:
    """Return, for each column, the cells that stand above one another in its heading.

    A merged cell is saved in its first column, and heads all the columns that have a subheading.
    """
    parts: list[list[str]] = [[] for _ in range(max(len(row.cells) for row in rows))]
    for row in reversed(rows):
        spanning = ""
        for at, below in enumerate(parts):
            spanning = (row.text(at) or spanning) if below else ""
            below[:0] = filter(None, [row.text(at) or spanning])
    if len(parts[0]) > 1 and any(map(_heads_classes, rows)):  # a row of classes may start with a label
        parts[0] = [cell for cell in parts[0] if not re.fullmatch(rf"(?:(?:{words.RATING}|s?dr) ?)+", plain(cell))]
    return parts


def _block(rows: Sequence[Row], rename: Rename, speaks_of_prices: bool = False) -> Block | None:
    """Return the block that these rows head, or None unless they name a price and a diameter or a description.

    Under a title that `speaks_of_prices`, a class alone may head a column of prices.
    """
    parts = heading_parts(rows)
    own_titles = [" ".join(cells) for cells in parts]
    new = rename(parts, rows)
    titles = [new[at][1] if at in new else title for at, title in enumerate(own_titles)]
    if sum(map(bool, titles)) < 2:
        return None
    roles = [role(title) if 0 < len(title) <= LONGEST_HEADING else None for title in titles]
    if Role.DIAMETER not in roles and not any(map(is_description, _short(titles))):
        return None
    is_price_unsaid = speaks_of_prices and Role.PRICE not in roles
    for at, title in enumerate(titles):
        if title and not roles[at] and _is_a_class_priced(title, is_price_unsaid):
            roles[at] = Role.PRICE
    if Role.PRICE not in roles:
        return None
    renamed = {key: f"'{own_titles[at]}'" if own_titles[at] else f"column {key}" for at, (key, _) in new.items()}
    return Block(rows[0].number, titles, roles, own_titles, renamed)


def _is_a_class_priced(title: str, needs_no_currency: bool) -> bool:
    """Return whether a heading is a class with nothing else but a currency, as "PN 10 (Rs)" is."""
    try:
        said = read_class(title[:LONGEST_HEADING])
        return bool(said.ratings or said.ratios) and bool(read_price(title).currency or needs_no_currency)
    except NotUnderstood:
        return False


def _may_be_a_schedule(block: Block) -> bool:
    """Return whether the block may lack a column of diameters. A first column headed ID may only number the items."""
    columns = block.columns(Role.DIAMETER)
    return not columns or (columns == [0] and plain(block.titles[0]) == "id")


def _as_a_schedule(block: Block, below: Sequence[Row], rename: Rename) -> Block | None:
    """Return the block as a schedule of rates, described by the column that names most sizes before the next headings.

    If no column names a size, return the block as it is, or None if it has no diameter either.
    """
    counts = {at: 0 for at, title in enumerate(block.titles) if is_description(title)}
    for row in below[:MAX_ROWS_BELOW]:
        if not block.is_priced(row) and _block([row], rename):
            break
        for at in counts:
            counts[at] += bool(read_dimensions(row.text(at)).size)
    if not any(counts.values()):
        return block if Role.DIAMETER in block.roles else None
    roles: list[Role | None] = [None if found is Role.DIAMETER else found for found in block.roles]
    return replace(block, roles=roles, description=max(counts, key=lambda at: counts[at]))
