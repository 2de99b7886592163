"""Nothing is cut off without a word, and empty cells count towards no limit."""

import io
import re
import tracemalloc
import zipfile

import openpyxl
import pytest

from hpsots import InputError
from tests.files.test_catalog import read

LIST = "diameter_mm,cost_per_m\n80,19.5\n110,28\n"


def workbook(change):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for line in LIST.splitlines():
        book.active.append(line.split(","))
    change(book.active)
    book.save(stream)
    return stream.getvalue()


def with_xml(pattern, replacement):
    source, stream = zipfile.ZipFile(io.BytesIO(workbook(id))), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            data = source.read(name)
            target.writestr(name, re.sub(pattern, replacement, data) if "worksheets/" in name else data)
    return stream.getvalue()


OVER = {
    "a far column": (lambda: LIST + "150,44" + "," * 199 + "PN 6", "row 4 is too wide; the limit is 200 columns"),
    "a far row": (lambda: LIST + "\n" * 20_000 + "150,44", "the limit is 20,000 rows"),
    "a far column in a workbook": (lambda: workbook(lambda sheet: sheet.cell(1, 201, "PN")), "limit is 200 columns"),
    "a far row in a workbook": (lambda: workbook(lambda sheet: sheet.cell(20_002, 1, 150)), "limit is 20,000 rows"),
    "many rows": (lambda: LIST + "80,19.5\n" * 500_000, "the limit is 1,000"),
    "one huge row": (lambda: "80," * 1_500_000, "the limit is 200 columns"),
    "one row of many lines": (lambda: LIST + '"x\n",' * 800_000, "the limit is 200 columns"),
}


@pytest.mark.parametrize("shape", OVER)
def test_input_past_a_limit_is_refused_in_little_memory(shape):
    make, message = OVER[shape]
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(data)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 30e6


ORDINARY = {
    "trailing delimiters": lambda: LIST.replace("\n", "," * 16_000 + "\n"),
    "empty rows": lambda: LIST + ",\n" * 50_000,
    "a remark of many words": lambda: "word; " * 300 + "\n" + LIST,
    "formatted cells": lambda: workbook(lambda sheet: setattr(sheet.cell(1_000_000, 9000), "number_format", "0.0")),
    "blank text": lambda: workbook(lambda sheet: sheet.cell(30_000, 300, " ")),
    "too small a dimension": lambda: with_xml(b'ref="A1:B3"', b'ref="A1:A1"'),
    "too large a dimension": lambda: with_xml(b'ref="A1:B3"', b'ref="A1:XFD1048576"'),
    "cells without addresses": lambda: with_xml(rb' r="[A-Z]*3"', b""),
}


@pytest.mark.parametrize("shape", ORDINARY)
def test_empty_cells_are_ordinary(shape):
    catalog = read(ORDINARY[shape]())
    assert (catalog.diameters_mm.tolist(), catalog.notes, catalog.warnings) == ([80, 110], (), ())


def test_other_worksheets_are_named():
    def add_sheets(sheet):
        sheet.parent.create_sheet("Old").sheet_state = "hidden"
        sheet.parent.create_sheet("Terms").append(["Net 30 days"])
        fittings = sheet.parent.create_sheet("Fittings")
        fittings.append(["Item", "Price"])
        fittings.append(["Bend 110 mm", 12])

    assert read(workbook(add_sheets)).notes == (
        "Only the worksheet 'Sheet' is read, and not 'Old' (hidden), 'Fittings'.",
    )


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"Size (mm),EUR/m,Bore {'and so on ' * 30}\n100,20,90", "column 3 is not read: the limit is 200 characters"),
        (f"Размер,Цена\n50,9\n{LIST}", "above the headings, and are not read: 2"),
    ],
)
def test_what_is_not_read_is_warned_of(text, warning):
    assert warning in read(text).warnings[0]
