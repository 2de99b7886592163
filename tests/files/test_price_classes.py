"""A pressure class is enforced wherever the list states it, or else warned of."""

import io

import numpy as np
import openpyxl
import pytest

from tests.files.test_catalog import read

BAR_M = 1e5 / 9806.65
PSI_M = 6894.757 / 9806.65
PN6, PN10, PN16 = 6 * BAR_M, 10 * BAR_M, 16 * BAR_M


def ratings(catalog):
    return [np.inf] * len(catalog) if catalog.ratings_m is None else catalog.ratings_m.tolist()


def on_a_sheet(name, text):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.title = name
    for line in text.splitlines():
        book.active.append(line.split(";"))
    book.save(stream)
    return stream.getvalue()


SPELLINGS = [
    ("PN 10", PN10),
    ("PN10", PN10),
    ("pn-12,5", 12.5 * BAR_M),
    ("PE100 SDR 17 PN 10", PN10),
    ("SDR 26 (0,5 MPa)", 5 * BAR_M),
    ("10 bar", PN10),
    ("10bar", PN10),
    ("Class 160 psi", 160 * PSI_M),
    ("DR 18 (235 psi)", 235 * PSI_M),
    ("6 kg/cm2", 60),
    ("6 Kgf/cm²", 60),
    ("6 Kg./Sq.Cm", 60),
    ("10 atm", 103.323),
    ("PN 10 atm", 103.323),
    ("PN 6 ata", 60),
    ("1,0 МПа", PN10),
    ("1,600 kPa", PN16),
    ("60 m.c.a.", 60),
    ("Class 3 (6 kgf/cm2)", 60),
    ("PN 10 (1.0 MPa)", PN10),
]
PLACES = [
    "Bore (mm);Price per m\n{};\n100;20",
    "Bore (mm);Price per m\n;{}\n100;20",
    "{}\nBore (mm);Price per m\n100;20",
    "Acme pipes {}, 2026\n\nBore (mm);Price per m\n100;20",
    "Bore (mm);Price {}\n100;20",
    "Bore (mm);{} price per m\n100;20",
    "Bore (mm);Price per m\n100 {};20",
    "Size (mm);Price per m\n{} 100 mm;20",
    "Item;Bore (mm);Price per m\nBlue pipe {};100;20",
    "Description;Unit;Rate\nLaying 100 mm pipe, {}, in trenches;m;20",
]


@pytest.mark.parametrize(("stated", "metres"), SPELLINGS)
def test_a_class_is_enforced_wherever_it_stands(stated, metres):
    for place in PLACES:
        catalog = read(place.format(stated))
        assert (catalog.diameters_mm.tolist(), catalog.costs_per_m.tolist()) == ([100], [20]), place
        assert ratings(catalog) == pytest.approx([metres], 1e-5), place
        assert catalog.items[0].pressure_class and not any("enforced" in text for text in catalog.warnings), place


def test_a_worksheets_name_may_give_the_class():
    assert ratings(read(on_a_sheet("PE100 PN16", "Bore (mm);Price per m\n100;20"))) == pytest.approx([PN16])


def test_each_block_has_the_sdr_and_the_rating_of_its_heading():
    catalog = read(
        "Outside diameter (mm);Price per m\nSDR 26 (0,41 MPa);\n90;9,1\n110;13,4\nSDR 13,6 (1 MPa);\n90;13,65\n110;20,1"
    )
    assert catalog.diameters_mm == pytest.approx([76.76470588, 83.07692308, 93.82352941, 101.5384615])
    assert ratings(catalog) == pytest.approx([PN10, 4.1 * BAR_M] * 2)
    assert (catalog.rows, catalog.warnings) == ((6, 3, 7, 4), ())
    assert [item.pressure_class for item in catalog.items[:2]] == ["SDR 13.6, 1 MPa", "SDR 26, 0.41 MPa"]


def test_an_sdr_just_below_the_headings_is_not_one_of_them():
    assert read("OD (mm),EUR/m\nSDR 11,\n110,13\nSDR 17,\n170,20").diameters_mm == pytest.approx([90, 150])


HEAD = "Bore (mm);Price per m"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{HEAD}\nPN 6\n100;20\n10 bar\n150;30", [PN6, PN10]),
        (f"{HEAD}\nPE100;PN 6\n100;20\nPE100;PN 10\n150;30", [PN6, PN10]),
        (f"Working pressure (bar):;10\n{HEAD}\n100;20\n150;30", [PN10, PN10]),
        (f"{HEAD}\n1. Pipes PN 6\n100;20\nPE100 P.N. 10 (6 m lengths)\n150;30", [PN6, PN10]),
        (f"PN 6\n{HEAD}\n100;20\nPN 10\n{HEAD}\n150;30", [PN6, PN10]),
        (f"PN 6\n{HEAD}\n100;20\n{HEAD}\n150;30", [PN6, PN6]),
        (f"PN 6\n{HEAD}\nCoils\n100;20\nSticks\n150;30", [PN6, PN6]),
        (f"PN 10\n{HEAD}\nPE 80 SDR 13.6\n100;20\nPE 100 SDR 17\n150;30", [PN10, PN10]),
        (f"Acme Steel\nPE100 PN 10\nItem;{HEAD}\nHDPE;100;20\nPE coils\nHDPE;150;30", [PN10, PN10]),
        (f"Pipes PN 6 / PN 10\n{HEAD}\nPN 6\n100;20\nPN 10\n150;30", [PN6, PN10]),
        ("Bore (mm);Price PN 6\n100;20\nBore (mm);Price PN 10\n150;30", [PN6, PN10]),
        (f"PN 6\nItem;{HEAD}\nPipe;100;20\nPipe PN 16;150;30", [PN6, PN16]),
        (f"PN 16, tested to 24 bar (348 psi)\n{HEAD}\n100;20\n150;30", [PN16, PN16]),
        (f"Laying and testing 6 kg/cm2 pipes\n{HEAD}\n100;20\n150;30", [60, 60]),
        (f"PN 10 at 20 °C, 6 m lengths\n{HEAD}\n100;20\n150;30", [PN10, PN10]),
        (f"{HEAD};PN;Test pressure (bar)\n100;20;6;9\n150;30;10;15", [PN6, PN10]),
        (f"{HEAD};Max. bar\n100;20;6\n150;30;10", [PN6, PN10]),
    ],
)
def test_a_class_holds_until_the_next(text, expected):
    catalog = read(text)
    assert (ratings(catalog), catalog.warnings) == (pytest.approx(expected), ())


@pytest.mark.parametrize(
    "title",
    [
        "Tested to 24 bar",
        "Hydrostatically tested at works to a pressure of 24 bar",
        "Test pressure: 2.4 MPa",
        "24 bar test pressure",
        "PE100, MRS 10 MPa",
        "Pipe stiffness 46 psi",
        "Bundles of 10 bars",
        "Ductile iron K9",
        "Cover from 0 m",
    ],
)
def test_other_pressures_are_no_rating(title):
    catalog = read(f"{title}\n{HEAD}\n100;20")
    assert (catalog.ratings_m, catalog.warnings) == (None, ())


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"PN 6 / PN 10\n{HEAD}\n100;20", "PN 6 / PN 10 (row 1)"),
        (f"PN 6/10\n{HEAD}\n100;20", "PN 6 / PN 10"),
        (f"6 and 10 bar\n{HEAD}\n100;20", "6 bar / 10 bar"),
        (f"{HEAD}\nClass C\n100;20", "Class C (row 2)"),
        (f"Item;{HEAD}\nPVC Class 150;100;20", "Class 150"),
        (f"{HEAD};Class\n100;20;C", "'Class'"),
        (f"{HEAD}\n100;20\nAll pipes are PN 10", "PN 10 (row 3)"),
        (f"PN 16 on request\n{HEAD}\n100;20", "PN 16"),
        (f"Sizes up to 110 mm are PN 16\n{HEAD}\n100;20", "PN 16"),
        (f"Flanges are PN 16\n{HEAD}\n100;20", "PN 16"),
        (f"PN 1.0\n{HEAD}\n100;20", "PN 1"),
        (on_a_sheet("Class B", f"{HEAD}\n100;20"), "the worksheet's name"),
    ],
)
def test_a_class_that_cannot_be_enforced_is_warned_of(text, named):
    catalog = read(text)
    assert catalog.ratings_m is None and named in catalog.warnings[0] and "not enforced" in catalog.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD}\nPN 16\n100;20\nSDR 26\n150;30",
        f"{HEAD}\nSDR 11 PN 16\n100;20\nSDR 26\n150;30",
        f"{HEAD}\nPN 16\n100;20\nDuctile iron\n150;30",
        f"PE100 PN 16\n\nItem;{HEAD}\nBlue;100;20\nSteel;150;30",
        f"Bore (mm);Price PN 16\n100;20\n\n{HEAD}\n150;30",
    ],
)
def test_other_pipe_does_not_inherit_a_rating_and_that_is_said(text):
    catalog = read(text)
    assert ratings(catalog) == pytest.approx([PN16, np.inf])
    assert "Only some sizes" in catalog.warnings[-1] and catalog.warnings[-1].endswith(": 5.")


def test_a_name_that_is_below_the_rating_column_is_warned_of():
    catalog = read(f"Item;{HEAD};PN\nPipe PN 6;100;20;10")
    assert ratings(catalog) == pytest.approx([PN10]) and "PN 6 (row 2)" in catalog.warnings[0]
