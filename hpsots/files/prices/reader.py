"""From a price list, as a spreadsheet saved it, to a Catalog."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpsots.files.prices.blocks import MAX_ROWS_ABOVE, Block, Layout, Row, is_figure, layout
from hpsots.files.prices.bores import NO_PIPE_BELOW, Bores
from hpsots.files.prices.headings import NotUnderstood, Role, read_roughness
from hpsots.files.prices.items import Items
from hpsots.files.prices.rates import Rates
from hpsots.files.prices.ratings import Ratings
from hpsots.files.prices.sheets import read_sheets
from hpsots.files.prices.table import Table
from hpsots.files.prices.words import ROUGHNESS_UNITS_MM, Phrase, same_currency
from hpsots.files.text import read_bytes
from hpsots.model.catalog import Catalog, Item
from hpsots.model.errors import InputError
from hpsots.model.network import SMOOTH
from hpsots.model.units import FOOT_M, INCH_MM
from hpsots.model.wording import listed

MAX_SIZES = 120
MAX_CATALOG_MB = 20
_MOST_COLUMNS_NAMED = 30


class _Offer(NamedTuple):
    price_per_m: float
    roughness: float | None


def read_catalog(
    path: str | os.PathLike,
    us_network: bool = False,
    specific_gravity: float = 1.0,
    *,
    columns: Mapping[str, str] | None = None,
    is_main: bool = True,
) -> Catalog:
    """`us_network` says that missing units cannot be taken for metric; `specific_gravity` turns ratings to heads.

    `columns` gives new headings, each by the list's own heading or by a column's letter. All lists of a problem get the
    same ones, so only the list that `is_main` must have every such column.
    """
    data = read_bytes(path, MAX_CATALOG_MB)
    return parse_catalog(data, str(path), us_network, specific_gravity, columns=columns, is_main=is_main)


def parse_catalog(
    data: bytes,
    label: str,
    us_network: bool = False,
    specific_gravity: float = 1.0,
    *,
    columns: Mapping[str, str] | None = None,
    is_main: bool = True,
) -> Catalog:
    """As `read_catalog`, from the file's bytes; `label` names it in messages."""
    found = _find_list(data, label)
    tables = [Table(block, label, found.sheet.delimiter) for block in found.blocks]
    remarks = found.preamble + [row for table in tables for row in table.remarks]
    collected = _Collected(label)
    for table in tables:
        if table.sizes:
            collected.add(table, remarks, us_network, specific_gravity)
    return collected.catalog()


def _find_list(data: bytes, label: str) -> Layout:
    """The worksheet, or the way to split a text file, that shows a price list."""
    lists = []
    faulty = []
    for sheet in read_sheets(data, label):
        found = layout(sheet, label)
        if sheet.delimiter == " " and not all(map(_lines_up, found.blocks)):
            continue
        if sheet.excess and (found.blocks or not sheet.delimiter):
            raise InputError(f"{label}: {sheet.excess}.")
        if any(block.lists_a_size for block in found.blocks):
            lists.append(found)
            if sheet.delimiter:
                break
        elif any(is_figure(cell) for block in found.blocks for row in block.rows for cell in row.cells):
            faulty.append(found)  # reading it will name the fault
    if len(lists) > 1:
        names = ", ".join(found.sheet.name for found in lists)
        raise InputError(f"{label} has price lists on several sheets ({names}). Keep one.")
    if not lists and not faulty:
        raise InputError(
            f"{label}: no row of headings names a diameter and a price, with sizes below it. "
            f"Head the columns like this, within the first {MAX_ROWS_ABOVE} rows: diameter_mm,cost_per_m"
        )
    return (lists or faulty)[0]


def _lines_up(block: Block) -> bool:
    """Headings with spaces in them do not, where only spaces separate the cells."""
    return all(sum(cell != "" for cell in row.cells) == sum(map(bool, block.titles)) for row in block.rows[:1])


class _Collected:
    """The sizes of all blocks, and what is to be said of them."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._offers: dict[tuple[float, float], tuple[int, _Offer]] = {}  # by bore and rating, with its first row
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._currencies: list[str] = []
        self._items: dict[int, Item] = {}  # by row
        self._labels: list[str] = []  # the columns that those are from
        self._unused: list[str] = []
        self._is_in_inches = False
        self._is_per_foot = False

    def add(self, table: Table, remarks: list[Row], us_network: bool, specific_gravity: float) -> None:
        bores = Bores(table, remarks, us_network)
        rates = Rates(table, remarks, us_network)
        ratings = Ratings(table, specific_gravity)
        outside_mm = {}
        for row in table.sizes:
            size = bores.size(row)
            outside_mm[row.number] = bores.outside_mm(row, size)
            self._is_in_inches = size.unit_mm in (INCH_MM, 1000 * FOOT_M)
            offer = _Offer(rates.per_metre(row, size), _roughness(table, row, size.given))
            is_no_pipe = size.given < NO_PIPE_BELOW
            if is_no_pipe != (offer.price_per_m == 0):
                meaning, value = ("diameter", size.given) if is_no_pipe else ("price", 0)
                raise table.error(row, f"the {meaning} is {value:g}; it must be a number above zero.")
            if is_no_pipe:
                self._notes.append("A size of about zero at no cost stands for laying no pipe.")
                offer = offer._replace(roughness=1.0 if offer.roughness == SMOOTH else offer.roughness)
            rating = None if is_no_pipe else ratings.rating_m(row, size.given)
            earlier, known = self._offers.setdefault((round(size.bore_mm, 6), rating or np.inf), (row.number, offer))
            if known.roughness != offer.roughness or not np.isclose(known.price_per_m, offer.price_per_m, 1e-12, 0):
                raise table.error(row, f"size {size.given:g} is also in row {earlier}, with other values. Keep one.")
        items = Items(table)
        self._items |= {row.number: items.item(row, outside_mm[row.number]) for row in table.sizes}
        self._is_per_foot = rates.is_per_foot
        self._notes += bores.notes + rates.notes
        self._notes += [f"Row {row.number} of the price list is a total, and is left out." for row in table.totals]
        self._warnings += bores.warnings + ratings.warnings
        self._currencies += filter(None, rates.currencies)
        for column in range(max(len(row.cells) for row in table.sizes)):
            if column not in table.used and any(row.cell(column) != "" for row in table.sizes):
                title = "".join(table.titles[column : column + 1])
                is_label = column in items.columns | bores.shown_columns
                (self._labels if is_label else self._unused).append(f"'{title}'" if title else f"column {column + 1}")

    def catalog(self) -> Catalog:
        label = self._label
        notes = list(self._notes)
        if not self._offers:
            raise InputError(f"{label} lists no sizes below its headings.")
        if len(self._offers) > MAX_SIZES:
            raise InputError(f"{label} lists {len(self._offers):,} sizes; the limit is {MAX_SIZES}.")
        if len(set(map(same_currency, self._currencies))) > 1:
            raise InputError(f"{label} mixes currencies ({', '.join(sorted(set(self._currencies)))}). Use one.")
        sizes = sorted(self._offers)
        bores, ratings = np.array(sizes).T
        prices, roughness = zip(*(self._offers[size][1] for size in sizes), strict=True)
        if None in roughness and any(roughness):
            raise InputError(
                f"{label} gives a roughness under some of its headings, but not all. Give it for every size."
            )
        if any(np.any(np.diff(np.array(prices)[ratings == rating]) < 0) for rating in set(ratings)):
            notes.append("Some larger sizes cost less than smaller ones; check the price list.")
        for columns, fate in ((self._unused, "are not used"), (self._labels, "are not used, except to name its items")):
            if columns:
                names = listed(list(dict.fromkeys(columns)), _MOST_COLUMNS_NAMED)
                notes.append(f"These columns of the price list {fate}: {names}.")
        rows = tuple(self._offers[size][0] for size in sizes)
        return Catalog(
            diameters_mm=bores,
            costs_per_m=np.array(prices),
            roughness=None if None in roughness else np.array(roughness),
            currency=next(iter(self._currencies), ""),
            ratings_m=ratings if np.isfinite(ratings).any() else None,
            label=Path(label).name,
            rows=rows,
            items=tuple(self._items[row] for row in rows),
            is_in_inches=self._is_in_inches,
            is_per_foot=self._is_per_foot,
            notes=tuple(dict.fromkeys(notes)),
            warnings=tuple(dict.fromkeys(self._warnings)),
        )


def _roughness(table: Table, row: Row, size: float) -> float | None:
    if not (columns := table.block.columns(Role.ROUGHNESS)):
        return None
    column = table.only(columns, "roughness")
    heading_unit = table.heading(
        column, read_roughness, "Head it 'roughness', with (mm) or (millifeet) if it has a unit."
    )
    value, unit = table.value(row, column, f"roughness of size {size:g}", _read_roughness_cell)
    return value * (unit or heading_unit or 1.0) or SMOOTH


def _read_roughness_cell(text: str) -> float | None:
    phrase = Phrase(text)
    phrase.take("|".join([*ROUGHNESS_UNITS_MM, "c|n|ks?|in"]))
    if phrase.rest:
        raise NotUnderstood(phrase.rest)
    return read_roughness(text)
