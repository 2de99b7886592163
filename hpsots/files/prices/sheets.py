"""The cells of a CSV file or an Excel workbook."""

import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass

from hpsots.files.text import decode
from hpsots.model.errors import InputError

MAX_ROWS = 20_000
_MAX_COLUMNS = 200
_MAX_UNPACKED_BYTES = 200 * 10**6
Cell = str | float


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or a text file as one `delimiter` splits it."""

    name: str  # of the worksheet; empty for text
    rows: list[list[Cell]]
    delimiter: str = ""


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
        sheets.append(Sheet("", [[_tidy(cell) for cell in row[:_MAX_COLUMNS]] for row in rows], delimiter))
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
