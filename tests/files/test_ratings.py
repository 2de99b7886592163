import pytest

from hpsots import InputError
from hpsots.files.prices.reader import parse_catalog
from tests.files.test_catalog import read


@pytest.mark.parametrize(
    ("heading", "cell", "metres"),
    [
        ("max_pressure_m", "80", 80),
        ("PN", "10", 101.97),
        ("PN (bar)", "16", 163.15),
        ("Rating (psi)", "150", 105.46),
        ("Pressure class (psi)", "235", 165.22),
        ("Class", "PN10", 101.97),
        ("Pressure rating", "12.5 bar", 127.46),
        ("Max. working pressure [kPa]", "900", 91.77),
        ("Nenndruck (bar)", "6", 61.18),
        ("PN (MPa)", "1.6", 163.15),
        ("Rating (ft)", "300", 91.44),
        ("Working pressure (kg/cm2)", "6", 60),
    ],
)
def test_a_rating_is_read_in_its_unit(heading, cell, metres):
    catalog = read(f"Bore (mm),{heading},EUR/m\n100,{cell},20")
    assert (catalog.ratings_m.tolist(), catalog.notes) == ([pytest.approx(metres, abs=0.01)], ())


def test_one_bore_may_come_in_several_classes():
    catalog = read("Bore (mm),PN,EUR/m\n100,16,30\n150,10,28\n100,10,20")
    assert (catalog.diameters_mm.tolist(), catalog.costs_per_m.tolist(), catalog.rows) == (
        [100, 100, 150],
        [20, 30, 28],
        (4, 2, 3),
    )
    assert catalog.notes == ()


def test_a_lighter_liquid_stands_higher():
    assert parse_catalog(b"bore_mm,PN,cost_per_m\n100,10,20", "x", specific_gravity=0.5).ratings_m == pytest.approx(
        [203.94], abs=0.01
    )


def test_a_class_without_a_unit_is_not_enforced_and_that_is_said():
    catalog = read("Bore (mm),Class,EUR/m\n100,150,20")
    assert catalog.ratings_m is None and "'Class' may be a pressure rating" in catalog.warnings[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("100,10,20\n150,,30", "row 3: the pressure rating of size 150 is missing"),
        ("100,1000,20", "comes to 1.02e"),
        ("100,10,20\n100,10,21", "also in row 2"),
    ],
)
def test_a_faulty_rating_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        read(f"Bore (mm),PN,EUR/m\n{rows}")
