import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpsots import InputError
from hpsots.files.prices.reader import parse_catalog


def read(text, us_network=False):
    return parse_catalog(text if isinstance(text, bytes) else text.encode(), "prices.csv", us_network)


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


TABLE = [["Supplier's prices"], [], [None, "Price (EUR/m)", "Diameter (mm)"], [None, 19.5, 80], [None, "1250.5", "110"]]


@pytest.mark.parametrize(
    "text",
    [
        "cost_per_m,diameter_mm\n1250.5,110\n19.5,80\n19.5,80",
        'Diameter (mm),Cost per m\n80,"19,50"\n110,"1.250,50"',
        'Diameter (mm),Cost per m\n80,$19.50\n110,"$1,250.50"',
        "sep=;\nDurchmesser in mm;Preis je m\n80;19,50 €\n110;1 250,50 €",
        "Diameter\tPrice\nmm\t€/m\n80\t19.5\n110\t1250.5\nPrices exclude tax",
        "Size,Unit cost per 100 m\n8 cm,1950\n11 cm,125050",
        "Diameter (m)|Cost (per km)\n0.08|19500\n0.11|1250500",
        "Code,Outer diameter (mm),Inner diameter (mm),EUR/m\nA,90,80,19.5\nB,125,110,1250.5\nTotal,,,1270",
        "diameter_mm cost_per_m\n 80   19.5\n110 1250.5",
        "Sizes, prices\ndiameter_mm,cost_per_m\nDN80,19.5\nDN110,1250.5",
        "diameter_mm;cost_per_m\r80;19,5\r110;1250,500".encode("utf-16"),
        "diameter_mm,cost_per_m\n８０,１９．５\n110,1250.5",
        workbook([["Notes"]], TABLE),
    ],
)
def test_every_form_gives_the_same_sizes_and_prices(text):
    catalog = read(text)
    assert catalog.diameters_mm == pytest.approx([80, 110])
    assert catalog.costs_per_m == pytest.approx([19.5, 1250.5])


def test_inches_feet_and_roughness():
    catalog = read('Size,Cost ($/ft),Roughness\n"1 1/2""",3.048,140\n4 in,6.096,120')
    assert catalog.diameters_mm == pytest.approx([38.1, 101.6])
    assert catalog.costs_per_m == pytest.approx([10, 20])
    assert (catalog.roughness.tolist(), catalog.currency) == ([140, 120], "$")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("diameter_mm;cost_per_m\n80;1.250\n110;2.500", "three decimals or a thousands mark"),
        ("diameter_mm,cost_per_m\n80,19,5\n110,28,0", "row 2: there are more values than headings"),
        ("Diameter,Cost\n4,10\n6,15", "no unit"),
        ("Diameter (in),Cost\n4,10", "no stated length"),
        ("diameter_mm,price per piece\n80,10", "no stated length"),
        ("diameter_mm,PVC price,Iron price\n80,1,2", "'PVC price' and 'Iron price'"),
        ("diameter_mm,cost_per_m\n80,-4", "above zero"),
        ("diameter_mm,cost_per_m\n80,on request", "price of size 80 is 'on request'"),
        ("diameter_mm,cost_per_m\n80,5\n,7", "row 3: the diameter is missing"),
        ("diameter_mm,cost_per_m\n80,$5\n110,€7", "mixes currencies"),
        ("diameter_mm,cost_per_m\n0.08,5", "Check the unit"),
        ("diameter_mm,cost_per_m\n80,1.2k", "'1.2k', not a number"),
        ("diameter_mm,cost_per_m\n80,#DIV/0!", "'#DIV/0!', not a number"),
        ("diameter_mm,cost_per_m\n80,0", "the price is 0"),
        ("80,19.5\n110,28", "no row of headings"),
        ("diameter_mm,cost_per_m\n" + "".join(f"{size},5\n" for size in range(50, 171)), "the limit is 120"),
        ("diameter_mm,cost_per_m\n" + "80,5\n" * 1500, "1,500 rows below its headings; the limit is 1,000"),
        ("a remark\n" * 300 + "diameter_mm,cost_per_m\n80,5", "within the first 200 rows"),
        (workbook(TABLE, TABLE), "several sheets"),
        (workbook(TABLE)[:900], "cannot be read as an .xlsx"),
    ],
)
def test_an_ambiguous_or_faulty_list_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_missing_units_are_metric_only_beside_a_metric_model():
    assert len(read("Diameter,Cost\n80,19.5").notes) == 2
    with pytest.raises(InputError, match="no unit"):
        read("Diameter,Cost\n24,19.5", us_network=True)


@given(
    st.dictionaries(st.integers(20, 3000), st.integers(1, 10**7), min_size=1),
    st.sampled_from([",.", ";,", "\t,", ";."]),
)
def test_prices_survive_any_delimiter_and_decimal_mark(cents, marks):
    rows = [f"{size}{marks[0]}" + f"{price / 100:.2f}".replace(".", marks[1]) for size, price in cents.items()]
    catalog = read("\n".join([f"diameter_mm{marks[0]}cost_per_m", *rows]))
    assert dict(zip(catalog.diameters_mm, (catalog.costs_per_m * 100).round(), strict=True)) == cents


@given(st.text('0123456789,.;\n"-e $€/\0', max_size=30))
def test_damaged_rows_give_positive_prices_or_our_error(rows):
    try:
        catalog = read("diameter_mm,cost_per_m\n80,19.5\n" + rows)
    except InputError as error:
        assert "prices.csv" in str(error)
    else:
        assert catalog.costs_per_m[catalog.diameters_mm > 1].min() > 0
