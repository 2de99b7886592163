"""The pressure that each size is rated for, where the list has a column for that."""

import re

from hpsots.files.prices import words
from hpsots.files.prices.blocks import Row
from hpsots.files.prices.figures import figure
from hpsots.files.prices.headings import NotUnderstood
from hpsots.files.prices.table import Table
from hpsots.files.prices.words import Phrase, plain
from hpsots.model.units import FOOT_M

_PASCALS_PER_M = 9806.65  # of fresh water. EPANET's own factors are rounded, and would rate a pipe 0.05% higher
_HEADS_M = {r"m|mca|mwc|mws|mh2o|metres?|meters?": 1.0, r"ft|feet": FOOT_M}
_PASCALS = {r"bars?|pn": 1e5, r"psi|psig": 6894.757, r"k ?pa": 1e3, r"mpa": 1e6, r"kgf? ?/ ?cm2": 98066.5}
_HEADING = r"pn|pfa|mop|rating|rated|pressures?|pressao|presion|pression|\w*druck\w*|class|classe|clase|klasse"
_FILLER = rf"{words.FILLER}|{words.NOMINAL}|max|maximum|working|operating|allowable|head|water|at 20 ?°? ?c"
_PLAUSIBLE_M = 10, 1200


class Ratings:
    """A column is a rating only if it, or its cells, name a unit of pressure. "Class 150" alone could be anything."""

    def __init__(self, table: Table, specific_gravity: float) -> None:
        self._table = table
        self._specific_gravity = specific_gravity
        self.warnings: list[str] = []
        named = [
            at for at, title in enumerate(table.titles) if not table.block.roles[at] and Phrase(title).has(_HEADING)
        ]
        filled = [at for at in named if any(figure(row.cell(at)) for row in table.sizes)]
        columns = [at for at in filled if self._names_a_unit(at)]
        self._column = table.only(columns, "pressure rating") if columns else None
        if filled and not columns:
            self.warnings.append(
                f"The column {table.named(filled)} may be a pressure rating, but has no unit, and is not enforced. "
                "Add (bar), (psi) or (m) to its heading."
            )

    def rating_m(self, row: Row, size: float) -> float | None:
        """None if the list has no ratings. A cell's own unit goes before the heading's."""
        table = self._table
        if self._column is None:
            return None
        heading_unit = table.heading(self._column, self._unit_m, "Head it 'PN', or 'rating (psi)'.")
        value, unit = table.value(row, self._column, f"pressure rating of size {size:g}", self._unit_m)
        metres = value * (unit or heading_unit or 0)
        if not _PLAUSIBLE_M[0] <= metres <= _PLAUSIBLE_M[1]:
            raise table.error(row, f"the pressure rating comes to {metres:.4g} m. Check its unit.")
        return metres

    def _names_a_unit(self, column: int) -> bool:
        units = "|".join([*_HEADS_M, *_PASCALS])
        texts = [self._table.titles[column], *(str(row.cell(column)) for row in self._table.sizes)]
        return any(Phrase(re.sub(r"(?<=pn)(?=\d)", " ", plain(text))).has(units) for text in texts)

    def _unit_m(self, text: str) -> float | None:
        """PN is in bar, unless another unit is named beside it."""
        phrase = Phrase(text)
        is_nominal = phrase.take("pn")
        per_pascal = 1 / (_PASCALS_PER_M * self._specific_gravity)
        found = {pascals * per_pascal for pascals in phrase.take_values(_PASCALS)} | phrase.take_values(_HEADS_M)
        phrase.take(f"{_FILLER}|{_HEADING}")
        if phrase.rest or len(found) > 1:
            raise NotUnderstood(phrase.rest or "more than one unit")
        return min(found, default=1e5 * per_pascal if is_nominal else None)
