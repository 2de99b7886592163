"""What each row calls its pipe. These words are only passed on, so none of them is ever refused."""

import re

from hpsots.files.prices.blocks import Row
from hpsots.files.prices.figures import figure
from hpsots.files.prices.headings import Role
from hpsots.files.prices.table import Table
from hpsots.files.prices.words import Phrase
from hpsots.model.catalog import Item

_MATERIAL = r"materi[ae]l[es]?|materiau|materiaal|werkstoff"
_CLASS = r"pn|s?dr|class|classe|clase|klasse|schedule|sch|series|rating|rated|pressures?|\w*druck\w*"
_NAME = (
    r"items?|descri\w+|produ[ck]?t\w*|arti[ck]\w+|code|codigo|sku|part|ref|reference|name|nome|nombre|designation"
    r"|bezeichnung|omschrijving|type|pipe|id"
)
_RATING_UNIT = r"bar|psi|kpa|mpa|ft|m"


class Items:
    """Make it once the bores and prices have taken their columns.

    Attributes:
        columns: Those that it reads.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        roles = table.block.roles
        filled = [at for at in range(len(roles)) if any(row.cell(at) != "" for row in table.sizes)]
        plain = [at for at in filled if roles[at] is None]

        def headed(columns: list[int], pattern: str) -> list[int]:
            return [at for at in columns if Phrase(table.titles[at]).has(pattern)]

        self._materials = [at for at in headed(plain, _MATERIAL) if self._is_text(at)]
        self._classes = headed([at for at in filled if roles[at] in (None, Role.SDR)], _CLASS)
        others = [at for at in filled if at not in {*self._materials, *self._classes, *table.used}]
        names = headed([at for at in others if roles[at] is None or table.titles[at].lower() == "id"], _NAME)
        # A trade size, such as DN 150 beside its bore, is what an unnamed pipe is ordered by.
        self._names = names or [at for at in others if roles[at] is Role.DIAMETER and self._is_trade_size(at)][:1]
        self.columns = {*self._materials, *self._classes, *self._names}

    def item(self, row: Row, outside_mm: float | None) -> Item:
        """Several columns of one kind are joined, as a code and a description are."""

        def joined(columns: list[int], mark: str = " ") -> str:
            return mark.join(filter(None, (self._text(row, at) for at in columns)))

        return Item(joined(self._names), outside_mm, joined(self._classes, ", "), joined(self._materials))

    def _is_text(self, column: int) -> bool:
        cells = (row.cell(column) for row in self._table.sizes)
        return any(isinstance(cell, str) and re.search(r"[^\W\d]{2}", cell) for cell in cells)

    def _is_trade_size(self, column: int) -> bool:
        return Phrase(self._table.titles[column]).has("nominal|dn|nps|nb|size")

    def _text(self, row: Row, column: int) -> str:
        """A bare class or size means nothing without its heading, and so gets a word of that: "PN 10", "200 psi"."""
        cell = row.cell(column)
        text = " ".join((f"{cell:.15g}" if isinstance(cell, float) else cell).split())
        is_bare = (found := figure(cell)) and not found.words
        title = self._table.titles[column]
        is_trade_size = self._table.block.roles[column] is Role.DIAMETER and self._is_trade_size(column)
        if not is_bare or not (column in self._classes or is_trade_size):
            return text
        phrase = Phrase(title)
        if prefix := phrase.take("pn|s?dr|dn|nps"):
            return f"{prefix[0][0].upper()} {text}"
        if unit := phrase.take(f"{_RATING_UNIT}|mm|in"):
            return f"{text} {unit[0][0].replace('pa', 'Pa').replace('mPa', 'MPa')}"
        return f"{title} {text}"
