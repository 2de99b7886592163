"""This module separates the number in a cell from the words round it."""

import re
import unicodedata
from typing import NamedTuple

from hpsots.files.prices.sheets import Cell
from hpsots.files.prices.words import Phrase

LARGEST = 1e15  # a spreadsheet keeps 15 digits
UNCLEAR_MARK = (
    "which may have three decimals or a thousands mark. Write it without the mark, or with another number of decimals."
)
TOO_MANY_VALUES = "there are more values than headings. Put numbers with commas in quotes."
_POINT_CURRENCIES = "rs|inr|₹|£|gbp|usd"  # always written with a decimal point
_FULL_WIDTH = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_PLAIN_SIGNS = {ord("−"): "-", ord("⁄"): "/"} | _FULL_WIDTH
_FRACTION_SIGNS = {ord(sign): " " + unicodedata.normalize("NFKD", sign) for sign in "¼½¾⅛⅜⅝⅞"}
_FRACTION = r"(?:(?P<whole>\d+) ?[ .-] ?)?(?P<over>\d\d?)/(?P<under>2|4|8|16)(?!\d)"
_DECIMAL = r"[+-]?(?:\d+(?:[ '’]\d{3}(?!\d)|[.,]\d+)*[.,]?|[.,]\d+)(?:[eE][+-]?\d{1,2})?"
# A full stop after letters ends an abbreviation, as in Rs.1950; it is no decimal mark.
# Possessive repeats (*+) will not do here: Python before 3.11.5 matches them wrongly.
_BEFORE = r"(?P<before>(?:[^\d(#<>.,+-]|(?<=[A-Za-z])\.)*)"
_CELL = re.compile(rf"{_BEFORE}(?:{_FRACTION}|(?P<digits>{_DECIMAL}))(?P<after>.*)", re.ASCII)
_NO_CENTS = re.compile(r"^/[-=]|^[-–—]{1,2}(?=\s|$)")  # as in 1950/- and 19,-
_LONGEST = 60  # characters; the patterns are not meant for prose


class Figure(NamedTuple):
    """A Figure is a cell's number and words. The digits stay text, as only the whole list shows the decimal mark."""

    digits: str
    words: str


def figure(cell: Cell) -> Figure | None:
    """Split a cell into its number and its words, or return None if it has no number. Callers must read the words."""
    if isinstance(cell, float):
        return Figure(f"{cell:.15e}", "")
    text = with_plain_signs(cell)
    match = _CELL.fullmatch(text) if len(text) <= _LONGEST else None
    if not match:
        return None
    digits = match["digits"]
    after = match["after"]
    if digits is None:
        if int(match["over"]) >= int(match["under"]):  # 11/2 may be 1 1/2 without its space
            return None
        digits = f"{int(match['whole'] or 0) + int(match['over']) / int(match['under']):.15e}"
    if digits[-1] in ".," or after.startswith("/"):
        after = _NO_CENTS.sub("", after)
    if re.match(r"\s*[-–—+*.,]|\s*\d", after):  # a range, a sum, a footnote or a second number
        return None
    return Figure(re.sub("[ '’]", "", digits), f"{match['before']} {after}".strip())


def with_plain_signs(text: str) -> str:
    """Return the text with 2½ as 2 1/2, and with full-width digits as ordinary ones."""
    return " ".join(text.translate(_FRACTION_SIGNS).translate(_PLAIN_SIGNS).split())


def decimal_mark(digits: str) -> str | None:
    """Return the decimal mark that a number proves, or None where it proves nothing, as 1,250 and 80 do."""
    marks = re.findall("[.,]", digits)
    if not marks or re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", digits):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1]


def settled_mark(digits: str, marks: set[str], beside: str, delimiter: str) -> str | None:
    """Return the decimal mark to read a number with, or None if nothing settles it.

    For one such as 1,250, the `marks` that other numbers prove decide, or else a currency `beside` it or the delimiter.
    """
    if mark := decimal_mark(digits) or ("." if digits.lstrip("+-").isdigit() else None):
        return mark
    if not marks and (Phrase(beside).has(_POINT_CURRENCIES) if "," in digits else delimiter == ","):
        return "."
    return min(marks) if len(marks) == 1 else None


def to_float(digits: str, mark: str) -> float | None:
    """Return the number under this decimal mark, or None unless its thousands are grouped in threes or as in India."""
    group = re.escape("." if mark == "," else ",")
    whole = rf"\d*|\d{{1,3}}({group}\d{{3}})+|\d{{1,2}}(,\d\d)+{group}\d{{3}}"
    if not re.fullmatch(rf"[+-]?({whole})([{mark}]\d*)?([eE].*)?", digits) or digits.count(mark) > 1:
        return None
    return float(re.sub(group, "", digits).replace(",", "."))
