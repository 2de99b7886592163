import csv
import shlex
import shutil
import sys

import pytest

from tests.support import CASES, HPSOTS, run, stored

pytestmark = pytest.mark.slow

SIZES = "--catalog", CASES / "sizes.csv"
with open(CASES / "expected.csv", encoding="utf-8") as file:
    REFUSED = [row for row in csv.DictReader(file) if row["expected"].startswith("error:")]


def test_a_design_passes_its_own_check_under_any_file_name(tmp_path):
    model = shutil.copy(CASES / "cp1252.inp", tmp_path / "Póvoa 東, [v2].INP")
    out, err = run([*HPSOTS, "design", model, *SIZES, "--min-pressure", "2bar", "--existing", "p7,p8"], tmp_path)
    assert err == ""
    assert "Pressure at least 20.4 m at every junction" in out
    assert "proven optimal" in out
    (row,) = stored(tmp_path / "results")
    exported = tmp_path / "results/designs/Póvoa 東, [v2].inp"
    assert "Praça".encode("cp1252") in exported.read_bytes()
    assert model.read_bytes() == (CASES / "cp1252.inp").read_bytes()
    out, _ = run([*HPSOTS, "check", exported, *SIZES, "--min-pressure", "2bar", "--existing", "p7,p8"], tmp_path)
    assert f"Cost: {row['cost']:,.2f}\nEvery limit holds" in out


def test_check_lists_each_broken_limit(tmp_path):
    out, _ = run(
        [*HPSOTS, "check", CASES / "clean.inp", *SIZES, "--min-pressure", "20", "--max-velocity", "2"],
        tmp_path,
        status=1,
    )
    assert "8 pipes cannot have come from a design with this price list" in out
    assert "Pipe p1: 4.46 m/s, 2.46 above its maximum" in out
    assert out.count("its minimum of 20 m") == 6
    assert out.index("6 of 6 junctions miss their minimum pressure.") < out.index("Cost:") < out.index("limits broken:")


def test_check_says_when_it_takes_the_price_lists_roughness(tmp_path):
    (tmp_path / "own.csv").write_text("diameter_mm,cost_per_m,roughness\n100,1,150")
    flags = ["--catalog", "own.csv", "--min-pressure", "-900", "--new", "all"]
    out, _ = run([*HPSOTS, "check", CASES / "clean.inp", *flags], tmp_path)
    assert "Warning: These pipes are checked with the price list's roughness, not the model's: p1, p2" in out


def test_no_design_says_what_fails_and_whether_a_size_would_help(tmp_path):
    _, err = run([*HPSOTS, "design", CASES / "clean.inp", *SIZES, "--min-pressure", "33"], tmp_path, status=1)
    assert "No feasible design exists" in err
    assert "Junction E" in err
    assert "larger ones would help" in err


@pytest.mark.parametrize("row", REFUSED, ids=lambda row: row["what"])
def test_an_impossible_case_names_its_cause(tmp_path, row):
    command = [*HPSOTS, "design", CASES / row["inp"], "--catalog", CASES / row["catalog"], *shlex.split(row["flags"])]
    _, err = run(command, tmp_path, status=1 if row["inp"] == "too_high.inp" else 2)
    assert row["expected"].removeprefix("error:") in err.replace(str(CASES), "")


def test_report_refuses_a_folder_without_results(tmp_path):
    assert "holds no results" in run([*HPSOTS, "report", "."], tmp_path, status=2)[1]


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import hpsots.cli", {"numpy", "rich"}),
        ("import hpsots as h; h.solve(h.benchmark('hanoi'), h.HPSOTS())", {"ray", "hydra", "pyarrow", "wntr"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(tmp_path, code, unwanted):
    out, _ = run([sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], tmp_path)
    assert not unwanted & set(out.split())
