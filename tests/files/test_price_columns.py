"""The user may say which column is which, and a refusal shows how."""

import re

import pytest

from hpsots import InputError
from hpsots.files.prices.reader import parse_catalog
from tests.files.test_price_classes import PN6, PN10, ratings

ROWS = "90;8,2;9,1\n110;10,0;13,4"
RUSSIAN = f"Наружный диаметр, мм;Толщина стенки, мм;Цена, руб./м\n{ROWS}"
MEANINGS = ["outside diameter (mm)", "wall (mm)", "price (RUB/m)"]
LETTERS = dict(zip("ABC", MEANINGS, strict=True))
HEADINGS = dict(zip(["наружный  диаметр,мм", "Толщина стенки, мм", "ЦЕНА, руб./м"], MEANINGS, strict=True))


def read(text, columns=None, is_main=True):
    return parse_catalog(text if isinstance(text, bytes) else text.encode(), "x.csv", columns=columns, is_main=is_main)


@pytest.mark.parametrize(
    ("text", "columns", "first_row"),
    [
        (RUSSIAN, HEADINGS, 2),
        (RUSSIAN, LETTERS, 2),
        (RUSSIAN.encode("cp1251"), LETTERS, 2),
        (f"Прайс;январь\nДата:;2026\n{RUSSIAN}", LETTERS, 4),
        (f"Диаметр;Стенка;Цена\nмм;мм;руб./м\n{ROWS}", LETTERS, 3),
        (
            f"Диаметр;Стенка;Цена\nмм;мм;руб./м\n{ROWS}",
            dict(zip(["Диаметр", "Стенка", "Цена"], MEANINGS, strict=True)),
            3,
        ),
        (ROWS, LETTERS, 1),
        (f"Трубы\n{ROWS}", LETTERS, 2),
        (f"OD (mm);Стенка;RUB/m\n{ROWS}", {"b": "wall (mm)"}, 2),
        (f"D;S;C\n{ROWS}", dict(zip("DSC", MEANINGS, strict=True)), 2),  # headings go before letters
    ],
)
@pytest.mark.parametrize("is_main", [True, False])
def test_columns_are_read_as_they_are_named(text, columns, first_row, is_main):
    catalog = read(text, columns, is_main)
    assert (catalog.diameters_mm, catalog.costs_per_m) == (pytest.approx([73.6, 90]), pytest.approx([9.1, 13.4]))
    assert (catalog.rows, catalog.currency, catalog.warnings) == ((first_row, first_row + 1), "RUB", ())
    assert "as 'wall (mm)'" in catalog.notes[0]


def test_a_class_outlives_its_heading():
    catalog = read("Диаметр;Цена;\n;PN 6;PN 10\n100;9;13", {"Диаметр": "bore (mm)", "Цена": "price per m"})
    assert ratings(catalog) == pytest.approx([PN6, PN10])


def test_an_ignored_column_is_not_read_at_all():
    catalog = read("Bore (mm),Net EUR/m,List EUR/m,Class\n100,9,13,PN 6", {"List EUR/m": "ignore", "D": "Ignore"})
    assert (catalog.costs_per_m.tolist(), catalog.ratings_m, len(catalog.notes)) == ([9], None, 1)


@pytest.mark.parametrize("columns", [LETTERS, HEADINGS])
def test_a_further_list_is_not_spoilt(columns):
    catalog = read("cost_per_m,weight,diameter_mm\n90,8,100", columns, is_main=False)
    assert (catalog.diameters_mm.tolist(), catalog.costs_per_m.tolist(), len(catalog.notes)) == ([100], [90], 1)
    with pytest.raises(InputError, match="size 100 is also in row 2"):
        read("cost_per_m,weight,diameter_mm\n90,8,100\n110,9,100", columns, is_main=False)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (RUSSIAN, HEADINGS | {"Вес": "ignore"}, "no column 'Вес'.*'Наружный диаметр, мм'"),
        (RUSSIAN, {"Диаметр": "bore (mm)", "C": "price per m"}, "no column 'Диаметр'.*'Наружный диаметр, мм'"),
        (RUSSIAN, LETTERS | {"F": "PN"}, "no column 'F'"),
        (RUSSIAN, {"A": "girth"}, "'girth', which is no known heading"),
        (f"75;6,8;ask\n{ROWS}", LETTERS, "row 1: the price of size 75 is 'ask'"),
    ],
)
def test_a_wrong_name_is_refused(text, columns, message):
    with pytest.raises(InputError, match=message):
        read(text, columns)


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        (RUSSIAN, "'Наружный диаметр, мм', 'Толщина стенки, мм', 'Цена, руб./м'"),
        ("80,19.5\n110,28", ""),
        ("Ulkohalkaisija size (mm),EUR/m\n90,9", "'Ulkohalkaisija size (mm)', 'EUR/m'"),
        ("Bore (mm),Net ($/m),List ($/m)\n90,9,13", "'Bore (mm)', 'Net ($/m)', 'List ($/m)'"),
        ("Bore (mm),Price,Price\n90,9,13", "'Bore (mm)', 'Price'"),
    ],
)
def test_a_refusal_shows_flags_that_mend_it(text, quoted):
    with pytest.raises(InputError, match="'columns'") as refusal:
        read(text)
    assert quoted in str(refusal.value)
    flags = re.findall(r'--column "([^"]+)"', str(refusal.value))
    assert len(read(text, dict(flag.rsplit("=", 1) for flag in flags)))
