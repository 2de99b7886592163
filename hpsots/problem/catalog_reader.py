"""From a price list, as a spreadsheet saved it, to a Catalog."""

import os
from dataclasses import dataclass

import numpy as np

from hpsots.problem import catalog_headings as headings
from hpsots.problem.catalog import Catalog
from hpsots.problem.errors import InputError
from hpsots.problem.sheets import Amount, Cell, Sheet, amount, decimal_mark, read_sheets, to_float
from hpsots.problem.text import read_bytes
from hpsots.problem.units import FOOT_M, INCH_MM

MAX_SIZES = 120
MAX_CATALOG_MB = 20
_NO_PIPE, _NO_PIPE_BELOW = 1e-4, 2e-3  # in any unit; EPANET refuses a diameter of 0
_DIAMETERS_MM = (5.0, 10_000.0)  # outside these, the unit is surely wrong


def read_catalog(path: str | os.PathLike, us_network: bool = False) -> Catalog:
    """`us_network` says that missing units cannot be taken for metric."""
    return parse_catalog(read_bytes(path, MAX_CATALOG_MB), str(path), us_network)


def parse_catalog(data: bytes, label: str, us_network: bool = False) -> Catalog:
    tables = [table for sheet in read_sheets(data, label) if (table := _find_table(sheet, label))]
    if not tables:
        raise InputError(
            f"{label}: no row of headings names a diameter and a price, with sizes below it. "
            "Head the columns like this: diameter_mm,cost_per_m"
        )
    if len(tables) > 1 and tables[0].sheet.name:
        names = ", ".join(table.sheet.name for table in tables)
        raise InputError(f"{label} has price lists on several sheets ({names}). Keep one.")
    return tables[0].catalog(us_network)


def _find_table(sheet: Sheet, label: str) -> "_Table | None":
    for at, row in enumerate(sheet.rows):
        roles = [headings.role(cell) if isinstance(cell, str) else None for cell in row]
        if "diameter" not in roles or "price" not in roles:
            continue
        titles = [str(cell) for cell in row]
        body = [(n, cells) for n, cells in enumerate(sheet.rows[at + 1 :], at + 2) if any(c != "" for c in cells)]
        if body and not any(amount(cell) for cell in body[0][1]):
            below = [str(cell) for cell in body[0][1]]
            if {"diameter", "price"} <= set(map(headings.role, below)):
                continue  # this row was only a title
            titles = [" ".join([title, *below[n : n + 1]]).strip() for n, title in enumerate(titles)]
            body = body[1:]  # a row of units
        if any(amount(cell) for _, cells in body for cell in cells):
            return _Table(sheet, label, titles, roles, body)
    return None


@dataclass
class _Table:
    sheet: Sheet
    label: str
    titles: list[str]
    roles: list[str | None]
    body: list[tuple[int, list[Cell]]]

    def catalog(self, us_network: bool) -> Catalog:
        columns: dict[str, int] = {
            role: self._column(role) for role in ("diameter", "price", "roughness") if role in self.roles
        }
        rows = self._amounts(columns)
        notes: set[str] = set()
        sizes: dict[float, tuple[int, list[float]]] = {}
        for number, row in rows:
            values = {role: self._value(number, found, role, rows) for role, found in row.items()}
            words = {role: f"{self.titles[columns[role]]} {found.words}" for role, found in row.items()}
            diameter, *rest = self._metric(number, values, words, us_network, notes)
            earlier, known = sizes.setdefault(round(diameter, 6), (number, rest))
            if known != rest:
                raise self._error(
                    number, f"size {values['diameter']:g} is also in row {earlier}, with other values. Keep one."
                )
        if len(sizes) > MAX_SIZES:
            raise InputError(f"{self.label} lists {len(sizes):,} sizes; the limit is {MAX_SIZES}.")
        diameters = sorted(sizes)
        prices, *roughness = np.array([sizes[diameter][1] for diameter in diameters]).T
        currencies = {headings.currency(row["price"].words) for _, row in rows} - {""}
        if len(currencies) > 1:
            raise InputError(f"{self.label} mixes currencies ({', '.join(sorted(currencies))}). Use one.")
        if np.any(np.diff(prices) < 0):
            notes.add("Some larger sizes cost less than smaller ones; check the price list.")
        currency = headings.currency(self.titles[columns["price"]]) or "".join(currencies)
        return Catalog(np.array(diameters), prices, next(iter(roughness), None), currency, tuple(sorted(notes)))

    def _column(self, role: str) -> int:
        found = [at for at, name in enumerate(self.roles) if name == role]
        if len(found) > 1 and role == "diameter":
            found = [at for at in found if headings.is_inner(self.titles[at])] or found
        if len(found) > 1:
            names = " and ".join(f"'{self.titles[at]}'" for at in found)
            remedy = "Keep one, or call the right one 'inner diameter'" if role == "diameter" else "Keep one"
            raise InputError(f"{self.label}: the {role} could be in the columns {names}. {remedy}.")
        return found[0]

    def _amounts(self, columns: dict[str, int]) -> list[tuple[int, dict[str, Amount]]]:
        rows = []
        for number, cells in self.body:
            texts = {role: cells[at] if at < len(cells) else "" for role, at in columns.items()}
            found = {role: amount(cell) for role, cell in texts.items()}
            is_total = any(str(cell).lower().startswith(("total", "sum")) for cell in cells)
            is_remark = not found["diameter"] and (is_total or not found["price"])
            if is_remark and not str(texts["diameter"])[:1].isdigit():
                continue
            if self.sheet.delimiter and any(amount(cell) for cell in cells[len(self.titles) :]):
                raise self._error(number, "there are more values than headings. Put numbers with commas in quotes.")
            for role, value in found.items():
                if not value:
                    size = f" of size {_shown(texts['diameter'])}" if role != "diameter" else ""
                    fault = f"is '{texts[role]}', not a number" if texts[role] != "" else "is missing"
                    raise self._error(number, f"the {role}{size} {fault}. Give it, or delete the row.")
            rows.append((number, {role: value for role, value in found.items() if value}))
        if not rows:
            raise InputError(f"{self.label} lists no sizes below its headings.")
        return rows

    def _value(self, number: int, found: Amount, role: str, rows: list[tuple[int, dict[str, Amount]]]) -> float:
        mark = decimal_mark(found.digits) or ("." if found.digits.lstrip("+-").isdigit() else None)
        if not mark:  # as in 1,250: other numbers, in this column first, may show which mark is meant
            column = {decimal_mark(row[role].digits) for _, row in rows} - {None}
            marks = column or {decimal_mark(a.digits) for _, row in rows for a in row.values()} - {None}
            if not marks and self.sheet.delimiter == "," and "." in found.digits:
                marks = {"."}
            if len(marks) != 1:
                raise self._error(
                    number,
                    f"the {role} {found.digits} may have three decimals or a thousands mark. "
                    "Write it without the mark, or with another number of decimals.",
                )
            mark = str(marks.pop())
        value = to_float(found.digits, mark)
        if value is None or not 0 <= value < 1e15:
            shown = found.digits if value is None else f"{value:g}"
            raise self._error(number, f"the {role} is {shown}; it must be a number above zero.")
        return value

    def _metric(
        self, number: int, values: dict[str, float], words: dict[str, str], us_network: bool, notes: set[str]
    ) -> list[float]:
        unit_mm, length_m = headings.diameter_unit_mm(words["diameter"]), headings.priced_length_m(words["price"])
        if values["price"] == 0 and values["diameter"] < _NO_PIPE_BELOW:
            notes.add("A size of about zero at no cost stands for laying no pipe.")
            any_roughness = [values["roughness"] or 1.0] if "roughness" in values else []
            return [max(values["diameter"], _NO_PIPE) * (unit_mm or 1.0), 0.0, *any_roughness]
        for role, value in values.items():
            if value == 0:
                raise self._error(number, f"the {role} is 0; it must be a number above zero.")
        if unit_mm is None:
            if us_network or values["diameter"] < 20:
                raise self._error(number, "the diameter has no unit. Add (mm) or (in) to its heading.")
            notes.add("The price list gives no unit for diameters; they are taken as mm.")
        diameter = values["diameter"] * (unit_mm or 1.0)
        if not _DIAMETERS_MM[0] <= diameter <= _DIAMETERS_MM[1]:
            raise self._error(number, f"the diameter comes to {diameter:g} mm. Check the unit in its heading.")
        if length_m is None:
            if us_network or unit_mm == INCH_MM or headings.prices_something_else(words["price"]):
                raise self._error(number, "the price is for no stated length. Add 'per m' or 'per ft' to its heading.")
            notes.add("The price list gives no length for its prices; they are taken as per metre.")
        metric = [diameter, values["price"] / (length_m or 1.0)]
        if "roughness" in values:
            metric.append(values["roughness"] * (FOOT_M if headings.in_millifeet(words["roughness"]) else 1.0))
        return metric

    def _error(self, number: int, cause: str) -> InputError:
        return InputError(f"{self.label}, row {number}: {cause}")


def _shown(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else cell
