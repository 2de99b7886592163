import pytest

from hpsots import InputError
from hpsots.cli.slips import mended
from tests.support import CASES, HPSOTS, run

FLAGS = ("--min-pressure", "--fire-flow", "--existing", "--output", "--seed")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("--min-pressure 40 psi town.inp", "--min-pressure 40psi town.inp"),
        ("--min_pressure=2.5 bar --fire_flow 1,000 gpm", "--min-pressure=2.5bar --fire-flow 1,000gpm"),
        ("–min-pressure 20 town.inp", "--min-pressure 20 town.inp"),
        ("--existing P1, P2, P3 town.inp", "--existing P1,P2,P3 town.inp"),
        ("--existing P1, town.inp", None),
        ("--output my_results --seed 4 town", None),
        ("-- --min_pressure", None),
    ],
)
def test_only_what_has_one_meaning_is_mended(typed, meant):
    assert mended(typed.split(), FLAGS) == (meant or typed).split()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("--min_pressure -900 psi", 0, "Pressure at least -633.1 m"),
        ("--min-presure 20", 2, "Did you mean --min-pressure?"),
        ("--min-pressure 20 --existing p1 p2", 2, "Join the values of --existing with commas: p1,p2"),
        ("--min-pressure 20 --existing p1-p5", 2, "Ranges are not read. List them, as p1,p2,p3,p4,p5,"),
        ("--min-pressure 20 --units imperial", 2, "Give si or us."),
    ],
)
def test_a_slip_gets_help(tmp_path, words, status, said):
    command = [*HPSOTS, "check", CASES / "clean.inp", "--catalog", CASES / "sizes.csv", *words.split()]
    assert said in "".join(run(command, tmp_path, status))


@pytest.mark.parametrize("typed", ["27700", "epsg:27700", "EPSG 27700", "urn:ogc:def:crs:EPSG::27700"])
def test_a_coordinate_system_is_taken_as_it_is_usually_written(hamlet, typed):
    assert hamlet(crs=typed).crs == "EPSG:27700"
    with pytest.raises(InputError, match="such as EPSG:27700"):
        hamlet(crs="British National Grid")
