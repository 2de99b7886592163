"""The cells of a CSV file or an Excel workbook, and the numbers in them."""

import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from typing import NamedTuple

from hpsots.problem.errors import InputError
from hpsots.problem.text import decode

MAX_ROWS = 20_000
_MAX_COLUMNS = 200
_MAX_UNPACKED_BYTES = 200 * 10**6
_PLAIN_SIGNS = {ord("−"): "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
Cell = str | float


@dataclass(frozen=True)
class Sheet:
    name: str  # of the worksheet; empty for text
    rows: list[list[Cell]]
    delimiter: str = ""


class Amount(NamedTuple):
    """A cell that holds one number, perhaps between a currency and a unit."""

    digits: str
    words: str


def read_sheets(data: bytes, label: str) -> list[Sheet]:
    """The visible worksheets of a workbook, or a text file as each likely delimiter would split it."""
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(data, label)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{label} is an old or encrypted Excel file. Save it as .xlsx or .csv.")
    text, _ = decode(data, label)
    declared = re.match(r'"?sep=(.)"?\s', text)
    sheets = []
    for delimiter in declared[1] if declared else ";\t,| ":
        stream = io.StringIO(text, newline=None)
        try:
            rows = list(csv.reader(stream, delimiter=delimiter, skipinitialspace=True))
        except (csv.Error, ValueError) as error:
            raise InputError(f"{label} cannot be read as CSV: {error}.") from None
        _check_length(len(rows), label)
        sheets.append(Sheet("", [[_tidy(cell) for cell in row] for row in rows], delimiter))
    return sheets


def _worksheets(data: bytes, label: str) -> list[Sheet]:
    import openpyxl

    sheets = []
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > _MAX_UNPACKED_BYTES:
            raise ValueError("it is far too large for a price list")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no prices
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                if sheet.sheet_state == "visible":
                    cells = sheet.iter_rows(max_row=MAX_ROWS + 1, max_col=_MAX_COLUMNS, values_only=True)
                    sheets.append(Sheet(sheet.title, [[_tidy(cell) for cell in row] for row in cells]))
    except Exception as error:  # openpyxl lets through whatever its XML and zip layers raise
        raise InputError(f"{label} cannot be read as an .xlsx workbook: {error}.") from None
    return sheets


def _check_length(rows: int, label: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{label} has more than {MAX_ROWS:,} rows, which is too many for a price list.")


def _tidy(cell: object) -> Cell:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    text = " ".join(str("" if cell is None else cell).replace("\u200b", "").split())
    return text[2:-1] if re.fullmatch(r'=".*"', text) else text.removeprefix("'")


def amount(cell: Cell) -> Amount | None:
    if isinstance(cell, float):
        return Amount(f"{cell:.15e}", "")
    text = cell.translate(_PLAIN_SIGNS)
    if fraction := re.fullmatch(r'(?:(\d+)[ -])?(\d)/(2|4|8)\s*("|in|inch)?', text):  # 1 1/2"
        return Amount(f"{int(fraction[1] or 0) + int(fraction[2]) / int(fraction[3]):.15e}", fraction[4] or "")
    number = r"[+-]?(?:\d+(?:[ '’]\d{3}(?!\d)|[.,]\d+)*[.,]?|[.,]\d+)(?:[eE][+-]?\d{1,2})?"
    match = re.fullmatch(rf"([^\d(#<>-]{{0,5}}?)\s*({number})(?!\s*[kK]\b)\s*([^\d%]{{0,14}})", text, re.ASCII)
    return Amount(re.sub("[ '’]", "", match[2]), f"{match[1]} {match[3]}".strip()) if match else None


def decimal_mark(digits: str) -> str | None:
    """The decimal mark that a number proves, or None where it proves nothing, as 1,250 and 80 do."""
    marks = re.findall("[.,]", digits)
    if not marks or re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", digits):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1]


def to_float(digits: str, mark: str) -> float | None:
    """The number under this decimal mark; None if its thousands are not grouped in threes."""
    group = re.escape("." if mark == "," else ",")
    if not re.fullmatch(rf"[+-]?(\d*|\d{{1,3}}({group}\d{{3}})+)([{mark}]\d*)?([eE].*)?", digits):
        return None
    return float(re.sub(group, "", digits).replace(",", "."))
