"""A cell or a heading is read wholly, or refused."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpsots import InputError
from tests.files.test_catalog import read, workbook

BORES = [73.6, 90]  # of 90 and 110 mm pipe with walls of 8.2 and 10 mm


def lines(*rows):
    return "\n".join(rows)


@pytest.mark.parametrize(
    "inner",
    [
        "Average ID (mm)",
        "I.D. (mm)",
        "ID",
        "Mean I/D mm",
        "Int. dia. (mm)",
        "Internal diameter",
        "Inside Diameter [mm]",
        "InnerDiameter_mm",
        "Bore",
        "Di (mm)",
        "Innendurchmesser",
        "Innen-Ø mm",
        "Ø int. (mm)",
        "Diámetro interior (mm)",
        "Diâmetro interno do tubo (mm)",
        "Diamètre intérieur en mm",
        "Binnendiameter (mm)",
        "Średnica wewnętrzna [mm]",
        "Calculated waterway ID (mm)",
    ],
)
@pytest.mark.parametrize("other", ["Nominal Size DN (mm)", "OD (mm)", "Size (mm)", "Nominal bore (mm)"])
def test_the_inner_diameter_is_taken_however_it_is_headed(inner, other):
    catalog = read(lines(f"{other};{inner};Price (EUR/m)", "90;73,6;9", "110;90;13"))
    assert catalog.diameters_mm == pytest.approx(BORES)
    note = f"These columns of the price list are not used, except to name its items: '{other}'."
    assert (catalog.notes, catalog.warnings) == ((note,), ())
    named = {"Nominal Size DN (mm)": "DN 90", "OD (mm)": ""}.get(other, "90 mm")
    assert catalog.items[0][:2] == (named, None if named else 90)


@pytest.mark.parametrize(
    "text",
    [
        "Outside diameter (mm),Wall thickness (mm),SDR,Price (EUR/m)\n90,8.2,11,9\n110,10.0,11,13",
        "O.D. (mm),Min. wall,EUR/m\n90,8.2,9\n110,10,13",
        "OD mm,WT mm,EUR/m\n90,8.2,9\n110,10,13",
        "DN/OD,e (mm),EUR/m\n90,8.2,9\n110,10,13",
        "DN (mm),Wall (cm),EUR/m\n90,0.82,9\n110,1,13",
        "Diameter (mm),Thickness (mm),EUR/m\n90,8.2,9\n110,10,13",
        "Außendurchmesser (mm);Wanddicke (mm);Preis €/lfm\n90;8,2;9\n110;10;13",
        "da (mm);s (mm);€/m\n90;8,2;9\n110;10;13",
        "DE (mm);Espessura (mm);R$/m\n90;8,2;9\n110;10;13",
        "Ø ext. (mm);Épaisseur (mm);Prix HT/ml\n90;8,2;9\n110;10;13",
        "Size (in),OD (mm),Wall (mm),EUR/m\n3,90,8.2,9\n4,110,10,13",
        "Size,Wall,EUR/m\nOD 90,8.2 mm,9\n110 mm OD,10 mm,13",
        "ID,OD (mm),Wall (mm),EUR/m\n1,90,8.2,9\n2,110,10,13",
        "ID,OD (mm),Wall (mm),EUR/m\n101,90,8.2,9\n102,110,10,13",
        "Diameter (mm),,Price\nOuter,Inner,EUR/m\n90,73.6,9\n110,90,13",
        "Outside,Wall,Price\ndiameter (mm),(mm),per m\n90,8.2,9\n110,10,13",
    ],
)
def test_the_bore_is_the_outside_diameter_less_two_walls(text):
    catalog = read(text)
    assert catalog.diameters_mm == pytest.approx(BORES)
    assert (catalog.costs_per_m.tolist(), catalog.warnings) == ([9, 13], ())


@pytest.mark.parametrize(
    "text",
    [
        "OD (mm),SDR,EUR/m\n110,11,13\n170,17,20",
        "OD (mm),DR,EUR/m\n110,DR11,13\n170,DR 17,20",
        "Item,OD (mm),EUR/m\nPE100 SDR11,110,13\nPE100 SDR 17 blue,170,20",
        "PE100 SDR 11\nOD (mm),EUR/m\n110,13\nSDR 17,\n170,20",
        "OD (mm),Price SDR11 (EUR/m)\n110,13\nOD (mm),Price SDR17 (EUR/m)\n170,20",
    ],
)
def test_an_sdr_gives_the_wall(text):
    catalog = read(text)
    assert catalog.diameters_mm == pytest.approx([90, 150])
    assert "SDR" in catalog.notes[0] or "DR" in catalog.notes[0]


@pytest.mark.parametrize(
    ("heading", "sizes", "warning"),
    [
        ("DN (mm)", (100, 150), "are nominal"),
        ("Diameter (mm)", (110, 160), "look like outside diameters"),
        ("Diameter (mm)", (100, 150), None),
        ("Inner diameter (mm)", (110, 160), None),
    ],
)
def test_sizes_that_may_not_be_bores_come_with_a_warning(heading, sizes, warning):
    catalog = read(lines(f"{heading},EUR/m", *(f"{size},{size}" for size in sizes)))
    assert tuple(catalog.diameters_mm) == sizes
    assert [warning in text for text in catalog.warnings] == ([True] if warning else [])


@pytest.mark.parametrize("cell", ['2½"', '2 ½"', "2½ in", '2-1/2"', "2 1/2''", '2.1/2"', "2½″", "2,5”", "2 1⁄2 inch"])
def test_two_and_a_half_inches(cell):
    assert read(workbook([["Size", "Price per m"], [cell, 14]])).diameters_mm == pytest.approx([63.5])


@pytest.mark.parametrize(
    ("cell", "price"),
    [
        ("Rs.1950", 1950),
        ("Rs. 1,950", 1950),
        ("Rs.1950/-", 1950),
        ("Rs.19.50", 19.5),
        ("₹1,05,250", 105250),
        ("12,05,250.50", 1205250.5),
        ("kr. 19,50", 19.5),
        ("Fr. 19.–", 19),
        ("19,- €", 19),
        ("US$ 19.50", 19.5),
        ("$.50", 0.5),
        ("1 950 zł", 1950),
        ("CHF 1'950.00", 1950),
        ("19.5 EUR/m", 19.5),
        ("117 per 6 m", 19.5),
        ("$3.048/ft", 10),
    ],
)
def test_a_price_with_words_round_it(cell, price):
    assert read(workbook([["Dia (mm)", "Rate per m"], [80, cell]])).costs_per_m == pytest.approx([price])


@pytest.mark.parametrize(
    ("heading", "price"),
    [
        ("Rate per 6 mtr (Rs)", 120),
        ("Rate/6mtr", 120),
        ("Price per stick (6 m)", 120),
        ("Price per 6m length", 120),
        ("Preis je 5,8 m", 116),
        ("Price per 20 ft joint", 121.92),
        ("Price per 20' stick", 121.92),
        ("Price per 100 m coil", 2000),
        ("Cost per 1,000 ft", 6096),
        ("Cost ($/LF)", 6.096),
        ("Rate per Rmt", 20),
        ("Rate per running metre", 20),
        ("Price per m (6 m sticks)", 20),
        ("Price 2026 €/m excl. VAT 20%", 20),
        ("PE100 PN16 price/m", 20),
        ("Supply/lay cost per m", 20),
        ("Cost per unit length ($/m)", 20),
        ("Cost (k€/km)", 20),
        ("Cost (M€/km)", 0.02),
        ("Cost per m ('000)", 0.02),
        ("Meterpreis", 20),
        ("Einheitspreis", 20),
        ("Unit cost", 20),
        ("Acme price per m", 20),
        ("cost_eur_per_m", 20),
        ("CostPerMeter", 20),
    ],
)
def test_a_heading_says_what_length_a_price_buys(heading, price):
    assert read(workbook([["Size (mm)", heading], [80, price]])).costs_per_m == pytest.approx([20])


@pytest.mark.parametrize(
    "text",
    [
        "Diameter (mm),Length (m),Price per piece\n80,6,117\n150,12,534",
        "Diameter (mm),Stick length,Price each\n80,6 m,117\n150,12 m,534",
        "Diameter (mm),Unit,Rate\n80,m,19.5\n150,100 m,4450",
        "Diameter (mm),Unit,Length (m),Rate\n80,m,6,19.5\n150,each,6,267",
        "Diameter (mm),Length (m),Price per m,Total cost\n80,200,19.5,3900\n150,100,44.5,4450",
        "Diameter (mm),Flow rate (L/s),Price per m,Price per piece\n80,5,19.5,117\n150,18,44.5,267",
        "Diameter (mm),Price per m\n80,19.5\nPVC sticks,\nDiameter (mm),Price per 6 m\n150,267",
        "Diameter (mm),Price per m\n80,19.5\n\nPrice,Size\nper km,cm\n44500,15",
        "Diameter (mm),Price per m\nSmall sizes\n80,19.5\nLarge sizes\n150,44.5\nDelivery is 2 EUR per km",
        "Diameter (mm),Price per m\n80,19.5\n150,44.5\nTotal 2,64",
        "Item,Diameter (mm),Price per m\nA,80,19.5\nB,150,44.5\nTotal,230,64",
        "Diameter (mm),Price per m,\n80,19.5,\n150,44.5,\n230,64,Grand total",
        "Pos;Durchmesser (mm);Preis je m\n1;80;19,5\nSumme;80;19,5\n2;150;44,5",
        "Diameter (mm),Price per m\n80,19.5\n15 cm,44.5",
    ],
)
def test_other_columns_and_rows_are_read_for_what_they_are(text):
    catalog = read(text)
    assert (catalog.diameters_mm, catalog.costs_per_m) == (pytest.approx([80, 150]), pytest.approx([19.5, 44.5]))


@pytest.mark.parametrize(
    ("heading", "value", "millimetres"),
    [
        ("k (mm)", 0.3048, 0.3048),
        ("Roughness (millifeet)", 1, 0.3048),
        ("Roughness (ft)", 0.001, 0.3048),
        ("ks (µm)", 7, 0.007),
        ("Roughness", 0, 1e-6),
    ],
)
def test_roughness_units(heading, value, millimetres):
    assert read(f"diameter_mm,cost_per_m,{heading}\n80,1,{value}").roughness == pytest.approx([millimetres])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Outside diameter (mm),EUR/m\n90,9", "outside diameter.*wall"),
        ("DN,OD (mm),EUR/m\n100,118,9", "outside diameter.*wall"),
        ("Ø ext (mm),PN,EUR/m\n90,10,9", "outside diameter.*wall"),
        ("Size,EUR/m\nOD 90,9", "outside diameter.*wall"),
        ("SDR 11 and 17\nOD (mm),EUR/m\n90,9", "outside diameter.*wall"),
        ("All sizes are outside diameters\nSize (mm),EUR/m\n100,9", "row 1: this speaks of outside diameters"),
        ("Ulkohalkaisija size (mm),EUR/m\n90,9", r"not wholly understood \(ulkohalkaisija\)"),
        ("Size (in),Wall (in),$/ft\n4,0.4,9", "may be the bore or the outside"),
        ("OD (mm),Wall (in),EUR/m\n90,8.2,9", "does not fit"),
        ("OD (mm),Lining thickness,EUR/m\n90,3,9", r"not wholly understood \(lining\)"),
        ("OD (mm),Wall (mm),EUR/m\n90,8.2,9\n110,,13", "row 3: the wall of size 110 is missing"),
        ("Size (mm/in),EUR/m\n90,9", "more than one unit"),
        ("Size (mm),EUR/m\n110 x 90,9", "'110 x 90', not a number"),
        ("Size (mm),EUR/m\n80,5\n90-110,9", "'90-110', not a number"),
        ("Size (mm),EUR/m\n80,5\nTee 90,9", "'Tee 90', not a number"),
        ("Size (in),EUR/m\n11/2,9", "'11/2', not a number"),
        ("Size (mm),EUR/m\n80,2 lakh", "'2 lakh', not a number"),
        ("Size (mm),EUR/m\n80,from 19", "'from 19', not a number"),
        ("Size (mm),EUR/m\n80,19*", r"'19\*', not a number"),
        ("Size (mm),EUR/m\n80,19/kg", "'19/kg', not a number"),
        ("Size (mm),EUR/m\n80,117 each", "no stated length"),
        ("Size (mm),EUR/m\n80,$19", "mixes currencies"),
        ("Size (mm),Price per bundle\n80,19", "not wholly understood"),
        ("Size (mm),Price per kg\n80,19", "not wholly understood"),
        ("Size (mm),Price per m²\n80,19", "not wholly understood"),
        ("Size (mm),Price per m per year\n80,19", "not wholly understood"),
        ("Size (mm),Cost ($/m/mm)\n80,19", "not wholly understood"),
        ("Size (mm),Price per hundred feet\n80,19", "not wholly understood"),
        ("Size (mm),Price (pence/m)\n80,19", "not wholly understood"),
        ("Size (mm),Stangenpreis\n80,19", "not wholly understood"),
        ("Size (mm),Length (m),Price\n80,6,117", r"beside 'Length \(m\)'"),
        ("Size (mm),Qty,Total cost\n80,200,3900", "beside 'Qty'"),
        ("Size (mm),Unit,Price\n80,kg,4", "the unit 'kg' is not a length"),
        ("Size (mm),Unit,Price per m\n80,ft,4", "not that of the heading"),
        ("Prices per 6 m length\nSize (mm),Price\n80,117", "row 1: this seems to say what the prices are for"),
        ("Size (mm),Price\n80,117\nAll per stick", "row 3: this seems to say what the prices are for"),
        ("Size (mm),Price per m\n80,19.5\n,per 6 m\n150,267", "row 3"),
        ("Size (mm),Price per m\n80,19.5\ninches,\n12,267", "row 3: this seems to change the unit"),
        ("Prices in thousands\nSize (mm),Price per m\n80,19.5", "row 1: this seems to scale"),
        ("Size (mm),Price,\n,PE100,Other\n80,19.5,25", "'Price PE100' and 'Price Other'"),
        ("Size (mm),EUR/m,Roughness (10^-3 ft)\n80,19,1", "not wholly understood"),
        ("Size (mm),EUR/m,C\n80,19,140\nSize (mm),EUR/m\n150,40", "some of its headings, but not all"),
    ],
)
def test_what_is_not_wholly_understood_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_columns_and_rows_that_go_unused_are_named():
    catalog = read("Code,Size (mm),Weight,EUR/m,\nA,80,10,19.5,in stock\nTotal,,,19.5,")
    assert catalog.notes == (
        "Row 3 of the price list is a total, and is left out.",
        "These columns of the price list are not used: 'Weight', column 5.",
        "These columns of the price list are not used, except to name its items: 'Code'.",
    )


@given(st.text("abcdefghijklmnopqrstuvwxyz", min_size=5, max_size=9).map(lambda word: f"zq{word}"), st.integers(0, 3))
def test_an_unknown_word_is_never_passed_over_in_silence(word, place):
    cells = [["Size (mm)", "Price"], ["80", "19.5"]]
    cells[place // 2][place % 2] += f" {word}"
    with pytest.raises(InputError, match=re.escape(word)):
        read(lines(*map(",".join, cells)))
