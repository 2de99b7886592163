"""Tank lists are read as people save them, and refused where they could be misread."""

import random

import pytest

from hpsots import InputError
from hpsots.files.prices.tanks import read_tank_list
from hpsots.model.catalog import TankOffer
from tests.files.test_pump_lists import saved, saved_somehow

HEADINGS = "diameter_m,elevation_m,cost\n"


def test_the_plain_form(tmp_path):
    found = read_tank_list(saved(tmp_path, HEADINGS + "6,258,58455\n,-2.5,100\n10,,200\n"))
    assert found.offers == (
        TankOffer("", 58455, diameter_m=6, floor_m=258, row=2),
        TankOffer("", 100, floor_m=-2.5, row=3),
        TankOffer("", 200, diameter_m=10, row=4),
    )
    assert (found.label, found.notes, found.warnings) == ("list.csv", (), ())


@pytest.mark.parametrize(
    ("heading", "cell", "field", "value"),
    [
        ("Tank diameter (ft)", "20", "diameter_m", 6.096),
        ("Ø (mm)", "2500", "diameter_m", 2.5),
        ("Dia.", "20'", "diameter_m", 6.096),
        ("Diameter", "20'-6\"", "diameter_m", 6.2484),
        ("Capacity (L)", '"5,000"', "volume_m3", 5),
        ("Capacity (1000 gal)", "2", "volume_m3", 7.570823568),
        ("Capacity (lakh litres)", "2", "volume_m3", 200),
        ("Base El. (ft NAVD88)", "100", "floor_m", 30.48),
        ("Volume (m³)", "500", "volume_m3", 500),
        ("Capacity", "50 000 litres", "volume_m3", 50),
        ("Capacity (kL)", "50", "volume_m3", 50),
        ("Storage (ML)", "2", "volume_m3", 2000),
        ("Size (gal)", "1000", "volume_m3", 3.785411784),
        ("Capacity (imp gal)", "1000", "volume_m3", 4.54609),
        ("Capacity (MG)", "0.5", "volume_m3", 1892.705892),
        ("volume_ft3", "1000", "volume_m3", 28.316846592),
        ("Floor level (m AOD)", "+12", "floor_m", 12),
        ("Height above ground (m)", "0", "height_m", 0),
        ("Elevation above ground (m)", "12", "height_m", 12),
        ("Tower height (ft)", "100", "height_m", 30.48),
        ("Stand height", "6 m", "height_m", 6),
        ("Height of staging in m", "12", "height_m", 12),
    ],
)
def test_headings_and_units(tmp_path, heading, cell, field, value):
    found = read_tank_list(saved(tmp_path, f"Tank,{heading},Price per tank\nT1,{cell},£900"), us_network=True)
    assert found.offers[0] == pytest.approx(TankOffer("T1", 900, row=2, **{field: value}))
    assert (found.currency, found.warnings) == ("£", ())


@pytest.mark.parametrize(
    ("text", "heights", "note", "warning"),
    [
        ("diameter_m,Height (m),volume_m3,cost\n10,4,300,9\n12,5,500,9", [None, None], "shell's own", ""),
        ("diameter_m,Height (m),volume_m3,cost\n10,4,300,9\n10,15,300,9", [4, 15], "", "floor above ground"),
        ("diameter_m,Height (m),cost\n10,4,9", [4], "", "floor above ground"),
        ("Height (m),Tower height (m),cost\n4,15,9", [15], "not used: 'Height (m)'", ""),
        ("diameter_m,Tank height (m),cost\n10,4,9", [None], "not used: 'Tank height (m)'", ""),
        ("elevation_m,Tower height (m),cost\n250,15,9\n,20,9", [None, 20], "has an elevation", ""),
        ("Ground elevation (m),Tower height (m),cost\n250,15,9", [15], "", "'Ground elevation (m)' is not wholly"),
    ],
)
def test_heights(tmp_path, text, heights, note, warning):
    found = read_tank_list(saved(tmp_path, text))
    assert [tank.height_m for tank in found.offers] == heights
    for part, said in ((note, found.notes), (warning, found.warnings)):
        assert len(said) == bool(part)
        assert part in "".join(said)


def test_a_first_tank_is_not_taken_for_units(tmp_path):
    found = read_tank_list(saved(tmp_path, "Tank,Capacity,Price\nA,1000 L,Rs 2000\nB,2000 L,Rs 3500"))
    assert [(tank.volume_m3, tank.cost) for tank in found.offers] == [(1, 2000), (2, 3500)]


def test_a_size_that_is_written_once_for_several_floors(tmp_path):
    found = read_tank_list(saved(tmp_path, HEADINGS + "6,258,1\n,264,2\n10,258,3\n,264,4"))
    assert [tank.diameter_m for tank in found.offers] == [6, 6, 10, 10]
    assert "from the row above" in found.notes[0]
    found = read_tank_list(saved(tmp_path, HEADINGS + "6,258,1\n,264,2"))
    assert [tank.diameter_m for tank in found.offers] == [6, None]
    assert "keeps the model's diameter" in found.warnings[0]


REFUSED = {
    HEADINGS + "6,258,": "row 2: the cost is missing",
    HEADINGS + ",,900": "row 2: the tank has no diameter",
    HEADINGS + "-6,258,900": "row 2: the diameter is '-6'",
    HEADINGS + "2500,258,900": "row 2: the diameter is 2500 m",
    HEADINGS + "6,258,900\n" * 121: "lists 121 tanks; the limit is 120",
    HEADINGS: "lists no tanks",
    "volume,cost\n500,900": "row 2: the volume has no unit",
    "volume_m3,cost\n0,900": "row 2: the volume is 0",
    "volume_m3,cost per m3\n500,90": "row 1: the heading 'cost per m3' is not wholly understood",
    "Capacity (L),Unit,Rate\n5000,per litre,9": "row 2: the cost seems to be by 'per litre'",
    "Rates are per litre\nCapacity (L),Rate\n5000,9": "row 1: this seems to change the costs",
    "Overflow elevation (m),cost\n250,9": "row 1: the heading 'Overflow elevation",
    "diameter_mm,cost_per_m\n800,190": "row 1: .* pipe price list",
}


@pytest.mark.parametrize("text", REFUSED, ids=REFUSED.values())
def test_refusals(tmp_path, text):
    with pytest.raises(InputError, match=rf"list\.csv.*{REFUSED[text]}"):
        read_tank_list(saved(tmp_path, text))


@pytest.mark.parametrize("seed", range(30))
def test_saving_in_another_form_changes_nothing(tmp_path, seed):
    rng = random.Random(seed)
    unit, metres = rng.choice([("m", 1), ("ft", 0.3048)])
    tanks = [(rng.uniform(1e3, 1e6), rng.uniform(2, 40), rng.uniform(10, 9000), rng.uniform(-20, 900)) for _ in "123"]
    rows = [["Cost", "Diameter", "Capacity", "Floor elevation"], ["$", unit, "m³", unit]]
    if rng.random() < 0.5:
        rows = [[f"{name} ({unit})" for name, unit in zip(*rows, strict=True)]]
    rows += [[cost, diameter / metres, volume, floor / metres] for cost, diameter, volume, floor in tanks]
    order = rng.sample(range(4), 4)
    found = read_tank_list(saved_somehow(tmp_path, [[row[at] for at in order] for row in rows], rng))
    assert [tank[1:5] for tank in found.offers] == [pytest.approx(tank) for tank in tanks]
