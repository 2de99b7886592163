import re
import shutil

import pandas
import pytest

from tests.support import DATA, HPSOTS, JOBS, RUN, run, stored

pytestmark = pytest.mark.slow
FLAGS = [
    "--catalog",
    "new.csv",
    "--min-pressure",
    "28psi",
    "--fire-flow",
    "250gpm",
    "--upgrade",
    "replace,duplicate",
    "--existing",
    "p3",
]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(JOBS, tmp_path / "job")


def test_flags_state_a_whole_job_and_check_prices_its_export_alike(folder):
    out, _ = run([*HPSOTS, "design", "worn.inp", *FLAGS], folder)
    assert "pressure at least 14.07 m at every junction; a fire of 15.77 L/s at each of 5 hydrants in turn" in out
    (row,) = stored(folder / "results")
    assert [size > 0 for size in row["duplicate_diameters_mm"]] == [action == "duplicate" for action in row["actions"]]
    assert {"keep", "duplicate"} <= set(row["actions"]) and len(row["options"]) == 6
    for origin in ([], ["--original", "worn.inp"]):
        out, _ = run([*HPSOTS, "check", "results/designs/worn.inp", *FLAGS, *origin], folder)
        assert (
            f"Cost: {row['cost']:,.2f}\n" in out and "Every limit holds" in out and "not in the price list" not in out
        )
    _, err = run([*HPSOTS, "check", "results/designs/worn.inp", *FLAGS[:4]], folder, status=2)
    assert "has upgrades, but the problem offers none" in err
    out, _ = run([*HPSOTS, "check", "worn.inp", *FLAGS], folder, status=1)
    assert (
        "Cost: 0.00\n" in out and "Junction E in case fire (fire at E): " in out and "not in the price list" not in out
    )


def test_check_prices_a_hand_made_design_against_the_problem_files_model(folder):
    model = (folder / "worn.inp").read_text()
    by_hand = model.replace("[OPTIONS]", "second R A 820 200 140\n[OPTIONS]")
    for name, bore in (("good", 200), ("odd", 210)):
        (folder / f"{name}.inp").write_text(by_hand.replace(" 200 140", f" {bore} 140"))
    out, _ = run([*HPSOTS, "check", "good.inp", "--problem", "duplicate.yaml", "--min-pressure", "-99"], folder)
    assert "Cost: 58,220.00\nPipes by action: duplicate 1\n" in out
    out, _ = run([*HPSOTS, "check", "odd.inp", "--problem", "duplicate.yaml", "--min-pressure", "-99"], folder, 1)
    assert "1 limit broken:\n  Pipe p1 is " in out and "with a duplicate of 210 mm. No one action" in out
    (folder / "smooth.inp").write_text(re.sub(r"\d+(?= +0 +Open)", "150", model, count=1))
    out, _ = run([*HPSOTS, "check", "smooth.inp", "--problem", "duplicate.yaml", "--min-pressure", "-99"], folder, 1)
    assert "with roughness 150. No one action" in out


def test_an_old_pipe_that_the_price_list_lacks_breaks_no_limit(folder):
    check = [*HPSOTS, "check", "town.inp", "--catalog", "new.csv", "--min-pressure", "-999"]
    assert "Cost: 0.00\nEvery limit holds" in run(check, folder)[0]
    out, _ = run([*check, "--new", "all"], folder)
    assert "Every limit holds" in out and "Warning: 100 mm is not in the price list: p1, p2" in out


def test_check_says_when_only_the_price_lists_roughness_makes_a_model_hold(folder):
    (folder / "smooth.csv").write_text("diameter_mm,cost_per_m,roughness\n150,40,200")
    flags = ["--catalog", "smooth.csv", "--min-pressure", "24", "--new", "all"]
    out, _ = run([*HPSOTS, "check", "tower.inp", *flags], folder)
    assert "Warning: With its own roughness the model breaks 1 limit." in out


def test_without_a_design_the_scenario_and_limit_are_named(folder):
    _, err = run(
        [*HPSOTS, "design", "town.inp", "--catalog", "sizes.csv", "--min-pressure", "20", "--fire-flow", "60L/s"],
        folder,
        1,
    )
    assert "No feasible design exists" in err
    assert (
        "Junction E in case fire (fire at E): " in err
        and "below its minimum of 14.07 m. The largest sizes allowed" in err
    )


@pytest.mark.xdist_group("ray")
def test_a_sweep_takes_the_keys_and_its_runs_join_older_formats(folder):
    for old in ("format-1", "format-2"):
        shutil.copytree(DATA / old, folder / "results", dirs_exist_ok=True)
    job = ["network=custom", "network.file=together.yaml", "network.max_velocity=3", "network.min_velocity=0.05,0.1"]
    run([*RUN, "-m", *job, "algorithm=hpsots", "algorithm.iterations=200", "ray.cpus=1"], folder)
    runs = pandas.read_parquet(folder / "results/runs")
    assert (len(runs), runs[runs.network == "worn"].feasible.tolist()) == (8, [True, True])
    assert "duplicate" in (folder / "results/report.html").read_text()
