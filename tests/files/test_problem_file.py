import pytest

from hpsots import InputError, load_problem
from tests.support import CASES, VERDICTS


def load(folder, text):
    (folder / "problem.yaml").write_text(f"min_pressure: 20\n{text}")
    return load_problem(CASES / "clean.inp", CASES / "sizes.csv", file=folder / "problem.yaml")


def aliases(levels, width):
    lines = [f"  - &a{level} [{', '.join([f'*a{level - 1}'] * width)}]" for level in range(1, levels)]
    return "\n".join(["existing:", "  - &a0 [p1]", *lines])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (aliases(11, 9), "aliases repeat more than"),
        (aliases(40, 1), "nested more than 20 deep"),
        (f"existing: {'[' * 30}{']' * 30}", "nested more than 20 deep"),
        ("existing: &self [*self]", "not valid YAML"),
    ],
)
def test_aliases_do_not_get_round_the_limits(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_an_ordinary_alias_is_read(tmp_path):
    problem = load(tmp_path, "junctions:\n  A: &high {min_pressure: 30}\n  B: *high")
    assert problem.scenarios[0].min_pressure_m.tolist() == [30, 30, 20, 20, 20, 20]


def test_columns_are_named_in_the_file_or_beside_it(tmp_path):
    (tmp_path / "problem.yaml").write_text("columns: {A: outside diameter (mm), B: ignore, C: price (RUB/m)}")
    files = VERDICTS / "town.inp", VERDICTS / "cyrillic.csv"
    problem = load_problem(*files, file=tmp_path / "problem.yaml", min_pressure=20, columns={"B": "wall (mm)"})
    assert problem.prices.diameters_mm == pytest.approx([73.6, 90, 130.8, 163.6, 204.6])
