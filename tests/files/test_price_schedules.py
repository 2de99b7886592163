"""Schedules of rates and suppliers' tables give the same sizes as a plain list."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpsots import InputError
from tests.files.test_catalog import read, workbook
from tests.files.test_price_classes import BAR_M, PN6, PN10, PN16, ratings


def described(*rows):
    return "Sr. No.;Description;Unit;Rate\n" + "\n".join(f"{at};{row}" for at, row in enumerate(rows, 1))


@pytest.mark.parametrize(
    ("text", "bore"),
    [
        ("80mm", 80),
        ("a) 80 mm dia.", 80),
        ("Providing and laying 110 mm dia HDPE pipe PN 6", 110),
        ("DI pipe DN 150 K9", 150),
        ("DI pipe K-9 150mm NB, IS 8329-2000, with 3 mm lining", 150),
        ("Socket and spigot pipe Ø150", 150),
        ('8" PVC C900 DR18', 203.2),
        ("8-inch ductile iron pipe, Class 52", 203.2),
        ("PVC Sch 40 1-1/2\" x 20'", 38.1),
        ('GI pipe 2½"', 63.5),
        ('100 mm (4") steel pipe', 100),
        ("HDPE pipe 110 mm OD SDR 11", 90),
        ("PE100 SDR11 PN16 110", 90),
        ("PE 110 mm SDR 11, 100 m coil", 90),
        ("Pipe 110 mm OD, 96.8 mm ID", 96.8),
        ("Pipe OD 110 mm, wall thickness 10 mm", 90),
        ("PE100 pipe 110x10 mm x 6 m", 90),
        ("Труба ПЭ Ø110х10,0 мм", 90),
        ("Pipe 150 x 6 m", 150),
        ("Steel pipe DN150 (168.3x4.5)", 159.3),
        (
            "Providing, lowering, laying and jointing 150 mm dia ductile iron pipes as per IS 8329 in trenches up to "
            "1.5 m deep on 100 mm thick sand, including all bends, tees and valves, and testing to 24 bar, complete",
            150,
        ),
    ],
)
def test_the_size_is_found_in_a_description(text, bore):
    catalog = read(workbook([["Item", "Description of work", "Unit", "Rate"], [1, text, "R.M.", 19.5]]))
    assert (catalog.diameters_mm, catalog.costs_per_m) == (pytest.approx([bore]), pytest.approx([19.5]))
    assert text in catalog.items[0].name


def test_parent_rows_carry_the_material_and_the_class():
    catalog = read(
        "Sr. No.,Description,Unit,Rate\n"
        "1,Providing HDPE pipes of the following outer diameters,,\n"
        "A,SDR 11 PN 16,,\na),110mm,Rmt,28.00\nb),110 mm OD,-do-,28.00\n"
        "B,SDR 20 PN 8,,\na),200mm,Rmt,41.00\n"
        "2,Sluice valves,,\nA,PN 10,,\na),80mm,Each,300\n"
        "3,Ductile iron pipe K-9,Rmt,\na),80mm,,19.50\nb),250mm,,71.00\n"
    )
    assert catalog.diameters_mm == pytest.approx([80, 90, 180, 250])
    assert ratings(catalog) == pytest.approx([float("inf"), PN16, 8 * BAR_M, float("inf")])
    assert (catalog.costs_per_m.tolist(), catalog.rows) == ([19.5, 28, 41, 71], (12, 4, 7, 13))
    assert catalog.items[0][:3] == ("Ductile iron pipe K-9: 80mm", None, "K9")
    assert catalog.items[1][1:3] == (110, "SDR 11, PN 16")
    assert len(catalog.warnings) == 1 and "left out: 10 (80mm)" in catalog.notes[-2]


def test_ditto_repeats_the_class():
    catalog = read(described("110 mm HDPE pipe SDR 11 PN 16;m;20", "-do- 200 mm;m;30"))
    assert (catalog.diameters_mm, ratings(catalog)) == (pytest.approx([90, 163.636364]), pytest.approx([PN16] * 2))


def test_a_pipe_after_a_fitting_is_a_pipe():
    assert read("Description,Price\nPVC elbow 100 mm,3\nPVC 150 mm,9").diameters_mm.tolist() == [150]


def test_an_id_before_a_description_only_numbers_the_items():
    assert read("ID,Description,Rate\n101,Pipe 80 mm,5\n102,Pipe 150 mm,9").diameters_mm.tolist() == [80, 150]


def test_a_parent_may_give_the_size():
    catalog = read(described("100 mm pipe;;", "PN 6;m;20", "PN 10;m;30"))
    assert (catalog.diameters_mm.tolist(), ratings(catalog)) == ([100, 100], pytest.approx([PN6, PN10]))


@pytest.mark.parametrize(
    "other",
    [
        "Sluice valve for 150 mm pipe;Each;300",
        "PVC pipe bend 150 mm PN 16;No.;12",
        "Reducer 110x90;pc;12",
        "Gizmo 150 mm;Nos;12",
        "Excavation for 150 mm pipe;m;4",
        "Concrete;cum;90",
        "Dismantling 150 mm pipe;m;2",
    ],
)
def test_what_is_no_pipe_is_left_out_and_named(other):
    catalog = read(described("100 mm pipe;m;20", other))
    assert (catalog.diameters_mm.tolist(), catalog.ratings_m) == ([100], None)
    assert any("left out: 3 (" in text for text in catalog.notes + catalog.warnings)


def test_fittings_are_left_out_beside_a_column_of_sizes_too():
    catalog = read("Item,Size (mm),Unit,Price per m\nPipe,100,m,20\nBend,150,each,12")
    assert catalog.diameters_mm.tolist() == [100]


def test_a_pipe_priced_each_needs_its_length():
    assert read(described("100 mm pipe, 6 m long;each;120")).costs_per_m == pytest.approx([20])
    assert read("Size (mm),Price each\n100 x 6 m,120").costs_per_m == pytest.approx([20])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("Size (mm)", cell) for cell in ("90x8.2", "90 x 8,2", "90×8.2 mm", "Ø90x8.2", "90х8,2", "90X8.2", "90*8.2")),
        *(("Size", cell) for cell in ("90 mm x 8.2 mm", "d90x8.2", "90x8.2x6m", "PE100 90x8.2 SDR 11", "OD 90 x 8.2")),
        *((heading, "90x8.2") for heading in ("OD x wall (mm)", "d x s", "ODxWT", "Ø × e (mm)", "DN", "Product")),
    ],
)
def test_outside_diameter_by_wall(heading, cell):
    catalog = read(f"{heading};Price per m\n{cell};9")
    assert (catalog.diameters_mm, catalog.items[0][:2], catalog.warnings) == (pytest.approx([73.6]), (cell, 90), ())


def test_a_wall_in_the_name_serves_the_size_beside_it():
    assert read("Item,OD (mm),EUR/m\nPE pipe 90x8.2,90,9").diameters_mm == pytest.approx([73.6])


def test_sizes_with_and_without_a_wall_may_be_mixed():
    assert read("Size (mm),EUR/m\n90x8.2,9\n150,40").diameters_mm == pytest.approx([73.6, 150])


@pytest.mark.parametrize(
    "headings",
    [
        "Size,Unit,Rate,\n,,Rs.,Rs.\n,,6 bar,10 bar",
        "Size,Unit,Rate,\n,,PN 6,PN 10",
        "Size,Unit,Rate,,\nPressure class,,PN 6,PN 10,PN 16",
        "Size,Unit,Price PN6,Price PN10",
        "Size,Unit,PN 6 (Rs),PN 10 (Rs)",
        "Size,Unit,,Rate\n,,Rs.,Rs.\n,,PN 6,PN 10",
        ",,PN 6,PN 10\nSize,Unit,Rate,Rate",
        "Rates for 2026\nSize,Unit,PN 6,PN 10",
        "Acme\nSize,Unit,0.6 MPa,1.0 MPa\n,,Rate,Rate",
        "Description,Unit,Rate,\n,,PN 6,PN 10",
    ],
)
def test_a_price_column_for_each_class(headings):
    catalog = read(f"{headings}\n80 mm dia,Metre,19.5,25.35\n100 mm dia,Metre,-,36.4\n150 mm dia,Metre,44.5,")
    first = headings.count("\n") + 2
    assert catalog.diameters_mm.tolist() == [80, 80, 100, 150]
    assert catalog.costs_per_m.tolist() == [19.5, 25.35, 36.4, 44.5]
    assert ratings(catalog) == pytest.approx([PN6, PN10, PN10, PN6])
    assert (catalog.rows, catalog.warnings) == ((first, first, first + 1, first + 2), ())
    assert catalog.items[0].pressure_class != catalog.items[1].pressure_class == catalog.items[2].pressure_class


@pytest.mark.parametrize(
    "text",
    [
        "OD (mm),Price per m,\n,SDR 22 PN 6,SDR 11 PN 16\n110,9,13",
        "OD (mm),PN 6,,PN 16,\n,Wall,EUR/m,Wall,EUR/m\n110,5,9,10,13",
        ",PN 6,,PN 16,,\nOD (mm),e (mm),Price,e (mm),Price,Unit\n110,5,900,10,1300,100 m",
        ",SDR 22,,SDR 11,\n,PN 6,,PN 16,\nOD,Weight,Price,Weight,Price\nmm,kg/m,EUR/m,kg/m,EUR/m\n110,2,9,3,13",
        "OD (mm),ID PN 6 (mm),EUR/m PN 6,ID PN 16 (mm),EUR/m PN 16\n110,100,9,90,13",
    ],
)
def test_each_class_has_its_own_wall(text):
    catalog = read(text)
    assert (catalog.diameters_mm, catalog.costs_per_m) == (pytest.approx([90, 100]), pytest.approx([13, 9]))
    assert (ratings(catalog), catalog.warnings) == (pytest.approx([PN16, PN6]), ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (described("80 mm pipe;m;20", "Pipe 100-150 mm;m;30"), "row 3: .* names several sizes"),
        (described("80 mm pipe;m;20", "Pipe DN 100/150;m;30"), "row 3: .* names several sizes"),
        (described("80 mm pipe;m;20", "Pipe 100 mm and 150 mm;m;30"), "row 3: .* names several sizes"),
        (described("80 mm pipe;m;20", "Pipe 110 mm ID 96.8;m;30"), "row 3: .* names several sizes"),
        (described("80 mm pipe;m;20", "Pipe 1 200 mm;m;30"), "row 3: .* names several sizes"),
        (described("80 mm pipe;m;20", "Large pipe;m;30"), "row 3: 'Large pipe' names no size"),
        (described("80 mm pipe;m;20", "100 mm pipe;m;"), "row 3: the price of size 100 is missing"),
        (described("80 mm pipe;m;20", "100 mm;m;on request"), "row 3: the price of size 100 is 'on request'"),
        (described("80 mm pipe;m;20", "100 mm pipe;each;120"), "row 3: the price is for no stated length"),
        (described("80 mm pipe;m;20", "100 mm;furlong;120"), "row 3: the unit 'furlong'"),
        (described("80 mm;m;20", "100 mm;m;", "Valves;;", "80 mm;each;9"), "row 3: the price of size 100 is missing"),
        ("Description,Price per m\nPipe 80 mm,ask\nPipe 100 mm,9", "row 2: the price of size 80 is 'ask'"),
        ("Size (mm),Price per m\n90x8.2,ask\n110x10,9", "row 2: the price of size 90 is 'ask'"),
        (described("110 mm OD pipe PN 6;m;20"), "row 2: .* outside diameter"),
        (described("80 mm valve;each;20"), "not taken for pipes"),
        ("Size (mm),EUR/m\n110 x 6,9\n160 x 6,19", "row 2: the 6 after the size may be a wall or a length"),
        ("Size,$/ft\n4 x 0.237 in,9", "may be the bore or the outside"),
        ("Size (mm),Price PN 6,Price PN 10\n80,9,13\n100,-,-", "row 3: the price of size 100"),
        ("Size (mm),Price PN 6,Price PN 10\n80,9,13\n,PN 16,PN 25\n100,20,30", "row 3: this seems to change"),
        ("Size (mm),Price PN 6,Price PN 10,Price\n80,9,13,15", "the price could be in"),
    ],
)
def test_a_schedule_is_never_half_read(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


SDR_OF_PN = {6: 26, 10: 17, 16: 11}


def in_blocks(offers, stated):
    rows = [["OD (mm)", "Price per m"]]
    for pn in SDR_OF_PN:
        rows += [[f"SDR {SDR_OF_PN[pn]} ({stated(pn)})"]] * any(own == pn for _, own in offers)
        rows += [[size, price] for (size, own), price in offers.items() if own == pn]
    return rows


def in_columns(offers, stated):
    headings = [["OD (mm)", "Price per m"], ["", *(f"SDR {sdr}" for sdr in SDR_OF_PN.values())]]
    headings.append(["", *map(stated, SDR_OF_PN)])
    sizes = {size for size, _ in offers}
    return headings + [[size, *(offers.get((size, pn), "-") for pn in SDR_OF_PN)] for size in sizes]


def in_descriptions(offers, stated):
    rows = [["No.", "Description", "Unit", "Rate"], [1, "Gate valve 100 mm PN 25", "each", 300]]
    for (size, pn), price in offers.items():
        rows.append([len(rows), f"Laying {size} mm dia PE100 pipe SDR {SDR_OF_PN[pn]}, {stated(pn)}", "Rmt", price])
    return rows


def by_wall(offers, stated):
    rows = [[f"{size}x{size / SDR_OF_PN[pn]:.6f} {stated(pn)}", price] for (size, pn), price in offers.items()]
    return [["Size (mm)", "Price per m"], *rows]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    offers=st.dictionaries(
        st.tuples(st.sampled_from([32, 63, 90, 110, 200, 250, 315, 1200]), st.sampled_from(list(SDR_OF_PN))),
        st.integers(100, 10**6).map(lambda cents: cents / 100),
        min_size=1,
    ),
    form=st.sampled_from([in_blocks, in_columns, in_descriptions, by_wall]),
    stated=st.sampled_from(["PN {}".format, "PN{}".format, "{} bar".format, lambda pn: f"{pn / 10} MPa"]),
    delimiter=st.sampled_from(",;\t"),
)
def test_a_true_list_reads_back_from_every_form(offers, form, stated, delimiter):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(form(offers, stated))
    catalog = read(stream.getvalue().replace(".", "," if delimiter == ";" else "."))
    true = sorted((size * (1 - 2 / SDR_OF_PN[pn]), pn * BAR_M, price, size) for (size, pn), price in offers.items())
    outside = [item.outside_mm for item in catalog.items]
    found = zip(catalog.diameters_mm, ratings(catalog), catalog.costs_per_m, outside, strict=True)
    assert (list(found), catalog.warnings) == ([pytest.approx(offer) for offer in true], ())
