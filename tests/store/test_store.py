import errno
import os
import shutil

import duckdb
import pandas
import pyarrow.parquet as pq
import pytest

from hpsots import InputError
from hpsots.app.rebuilding import rebuild_pages
from hpsots.app.sweep import conclude
from hpsots.app.variants import design_of_variant
from hpsots.experiment.designs import stored_design, stored_plan
from hpsots.experiment.plan import Outcome
from hpsots.experiment.recall import StoredRun
from hpsots.report.researcher import answer
from hpsots.report.researcher.groups import comparisons
from hpsots.report.researcher.options import stored_options
from hpsots.report.researcher.page import write_report
from hpsots.store.analyses import read_analyses
from hpsots.store.folder import Folder, StorageError
from hpsots.store.fronts import fronts_over_time
from hpsots.store.reader import Store
from hpsots.store.writer import StoreWriter
from tests.store.parts import SMALL, write
from tests.support import CASES, DATA, designs, store_here, stored


def test_any_parquet_reader_opens_it_and_stored_runs_are_skipped(tmp_path):
    store_here(tmp_path, *SMALL, "seed=0,1")
    before = stored(tmp_path)
    store_here(tmp_path, *SMALL, "seed=0,1,2")
    assert all(row in stored(tmp_path) for row in before)
    runs = pandas.read_parquet(tmp_path / "runs")
    assert sorted(runs.seed) == [0, 1, 2]
    assert {len(sizes) for sizes in runs.diameters_mm} == {34}
    by_trace = duckdb.sql(f"select run_id, max(evaluations) from '{tmp_path}/traces/*.parquet' group by 1").fetchall()
    assert dict(by_trace) == dict(zip(runs.run_id, runs.evaluations, strict=True))


def test_runs_written_one_by_one_share_a_file(tmp_path, outcomes):
    writer = StoreWriter(Folder(tmp_path))
    for count, outcome in enumerate(outcomes, 1):
        write(writer, [outcome])
        assert len(stored(tmp_path)) == count
    assert len(list((tmp_path / "runs").iterdir())) == 1


def test_two_writers_store_no_run_twice(tmp_path, outcomes):
    one, other = StoreWriter(Folder(tmp_path)), StoreWriter(Folder(tmp_path))
    write(one, outcomes[:2])
    write(other, outcomes[1:3])
    write(one, outcomes[2:])
    assert designs(stored(tmp_path)) == designs(stored(tmp_path / "first"))
    assert len(stored(tmp_path, "traces")) == 4 * 150


def test_a_success_replaces_a_failure(tmp_path, outcomes):
    failure = Outcome(outcomes[0].run, None, "it broke")
    for _ in range(2):
        write(StoreWriter(Folder(tmp_path)), [failure])
    assert [(row["status"], row["error"], row["feasible"]) for row in stored(tmp_path)] == [
        ("failed", "it broke", False)
    ]
    write(StoreWriter(Folder(tmp_path)), outcomes[:1])
    assert [row["status"] for row in stored(tmp_path)] == ["ok"]


@pytest.mark.parametrize("writes_that_fit", range(4))
def test_a_disk_that_fills_at_any_write_loses_and_doubles_nothing(tmp_path, outcomes, monkeypatch, writes_that_fit):
    room = iter(range(writes_that_fit))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    writer = StoreWriter(Folder(tmp_path))
    with monkeypatch.context() as patch, pytest.raises(StorageError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        for part in (outcomes[:2], outcomes[2:]):
            write(writer, part)
    assert len(stored(tmp_path)) == 2 * (writes_that_fit // 2)
    store_here(tmp_path, *SMALL, "seed=range(4)")
    assert designs(stored(tmp_path)) == designs(stored(tmp_path / "first"))
    assert len(stored(tmp_path, "traces")) == 4 * 150


@pytest.mark.parametrize("part", ["runs", "traces"])
def test_a_damaged_file_is_named_and_its_runs_are_made_again_once_it_is_gone(tmp_path, part):
    store_here(tmp_path, *SMALL)
    (file,) = (tmp_path / part).iterdir()
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(InputError, match=f"{file.name} is damaged"):
        store_here(tmp_path, *SMALL)
    for folder in {part, "runs"}:
        (tmp_path / folder / file.name).unlink()
    store_here(tmp_path, *SMALL)
    assert (len(stored(tmp_path)), len(stored(tmp_path, "traces"))) == (1, 150)


def test_a_newer_format_is_refused(tmp_path):
    store_here(tmp_path, *SMALL)
    (file,) = (tmp_path / "runs").iterdir()
    pq.write_table(pq.read_table(file).replace_schema_metadata({"hpsots.format": "99"}), file)
    with pytest.raises(InputError, match="format 99, from a newer hpsots"):
        store_here(tmp_path, *SMALL, "seed=1")


def test_designs_follow_the_problem_last_run(tmp_path):
    custom = (
        "network=custom",
        f"network.inp={CASES / 'clean.inp'}",
        f"network.catalog={CASES / 'sizes.csv'}",
        "algorithm=flow_search",
    )
    totals = []
    for pressure in (20, 25, 33):
        conclude(store_here(tmp_path, *custom, f"network.min_pressure={pressure}"), Folder(tmp_path))
        totals += [pandas.read_csv(path).cost.sum() for path in (tmp_path / "designs").glob("clean.csv")]
    assert totals[0] == 183_045 < totals[1]
    assert len(totals) == 2


def test_an_input_is_never_overwritten(tmp_path):
    (tmp_path / "designs").mkdir()
    model = shutil.copy(CASES / "clean.inp", tmp_path / "designs")
    with pytest.raises(InputError, match="is an input"):
        store_here(
            tmp_path,
            "network=custom",
            f"network.inp={model}",
            f"network.catalog={CASES / 'sizes.csv'}",
            "network.min_pressure=20",
        )


def test_a_folder_of_format_1_opens_whole(tmp_path):
    """Never regenerate tests/data/format-1: it stands for results that users keep."""
    shutil.copytree(DATA / "format-1", tmp_path, dirs_exist_ok=True)
    store = Store(Folder(tmp_path))
    rows = store.runs()
    assert sorted((row["algorithm"], row["status"]) for row in rows) == [
        ("flow_search", "ok"),
        ("hpsots", "failed"),
        ("hpsots", "ok"),
        ("hpsots", "ok"),
    ]
    best = min((row for row in rows if row["feasible"]), key=lambda row: row["cost"])
    assert (best["cost"], len(store.design(best)["diameters_mm"])) == (630_010, 24)
    assert sum(map(len, store.traces())) == sum(row["iterations"] or 0 for row in rows)
    write_report(store, rows)
    assert "630,010.00 EUR" in (tmp_path / "report.html").read_text()
    store_here(tmp_path, *SMALL)
    assert len(designs(stored(tmp_path))) == 5


def test_a_folder_of_format_2_opens_whole(tmp_path):
    """Never regenerate tests/data/format-2 either."""
    shutil.copytree(DATA / "format-2", tmp_path, dirs_exist_ok=True)
    store = Store(Folder(tmp_path))
    rows = store.runs()
    assert sorted((row["cost"], row["accuracy"], len(row["warnings"])) for row in rows) == [
        (68_445, 1e-5, 1),
        (134_075, 1e-6, 1),
    ]
    assert sum(map(len, store.traces())) == sum(row["iterations"] for row in rows)
    write_report(store, rows)
    page = (tmp_path / "report.html").read_text()
    assert (page.count("proven optimal"), "Tower by 1.68 m" in page, page.count(", not confirmed")) == (0, True, 2)


def test_a_folder_of_format_3_opens_whole_and_beside_the_others(tmp_path):
    """Nor tests/data/format-3."""
    for version in (1, 2, 3):
        shutil.copytree(DATA / f"format-{version}", tmp_path, dirs_exist_ok=True)
    store = Store(Folder(tmp_path))
    rows = store.runs()
    (row,) = [row for row in rows if row["network"] == "worn"]
    options = stored_options(store.problem(row["problem_id"]), store.design(row))
    assert [option.action for option in options] == store.design(row)["actions"]
    lengths = store.problem(row["problem_id"])["lengths_m"]
    assert (
        sum(option.cost_per_m * length for option, length in zip(options, lengths, strict=True))
        == row["cost"]
        == 115_200
    )
    write_report(store, rows)
    assert "115,200.00" in (tmp_path / "report.html").read_text()
    newest = pq.read_schema(max((tmp_path / "runs").glob("2*")))
    assert len(pandas.read_parquet(tmp_path / "runs")) == len(rows) == 7
    assert pandas.read_parquet(tmp_path / "runs", schema=newest).actions.count() == 1


@pytest.mark.parametrize(
    ("version", "solver", "unsettled"),
    [(5, None, None), (6, "batch+newton", None), (7, "batch+nodal", 0), (8, "batch+nodal", 0)],
)
def test_a_folder_of_format_5_or_later_opens_whole_and_stands(tmp_path, version, solver, unsettled):
    """Nor tests/data/format-5 and those after it."""
    shutil.copytree(DATA / f"format-{version}", tmp_path, dirs_exist_ok=True)
    store = Store(Folder(tmp_path))
    (row,), (analysis,) = store.runs(), read_analyses(store)
    assert (row["solver"], row["unsettled"]) == (solver, unsettled)
    assert row["search_cost"] == (row["cost"] if version >= 8 else None)
    assert analysis.cost == row["cost"] == pytest.approx(analysis.tables["quantities"]["cost"].total)
    assert sum(map(len, store.traces())) == row["iterations"]
    write_report(store, [row])
    assert analysis.is_vouched_for and "proven optimal" in (tmp_path / "report.html").read_text()


def test_a_front_of_format_8_opens_with_its_history_and_its_best_known_cost(tmp_path):
    """Nor tests/data/format-8-front."""
    shutil.copytree(DATA / "format-8-front", tmp_path, dirs_exist_ok=True)
    store = Store(Folder(tmp_path))
    (row,) = store.runs()
    assert [evaluations for evaluations, _, _ in fronts_over_time(store, row)] == [100, 200, 300]
    assert comparisons(store, [row])[0].best_known_cost == 420_000 and 0 < row["hypervolume"] < 1


def test_a_folder_of_format_9_opens_with_its_command_and_inputs():
    """Nor tests/data/format-9."""
    store = Store(Folder(DATA / "format-9"))
    (row,) = store.runs()
    made = StoredRun(store, row)
    assert made.command.words[:3] == ["python", "-m", "hpsots.run"] and "numpy" in store.design(row)["environment"]
    assert made.problem.cost(store.design(row)["options"]) == pytest.approx(row["cost"])


def test_a_bound_that_another_runs_design_refutes_proves_nothing(tmp_path):
    shutil.copytree(DATA / "format-5", tmp_path, dirs_exist_ok=True)
    store = Store(Folder(tmp_path))
    (row,) = store.runs()
    cheaper = row | {"run_id": "other", "seed": 1, "cost": row["cost"] - 100, "lower_bound": None}
    (comparison,) = comparisons(store, [row, cheaper])
    assert "Optimality" not in answer.facts(comparison)
    assert "which this design refutes" in " ".join(answer.warnings(comparison))


def test_a_run_that_fails_in_this_process_is_stored_as_failed(tmp_path, monkeypatch):
    monkeypatch.setattr("hpsots.experiment.runner.run_search", lambda *_, **__: 1 / 0)
    store_here(tmp_path, *SMALL)
    (row,) = stored(tmp_path)
    assert (row["status"], row["error"][:17]) == ("failed", "ZeroDivisionError")


def test_a_folder_of_format_10_opens_with_its_plan(tmp_path):
    """Nor tests/data/format-10."""
    store = Store(Folder(shutil.copytree(DATA / "format-10", tmp_path / "copy")))
    (row,) = store.runs()
    problem = StoredRun(store, row).problem
    assert (row["deficiencies"], row["feasible"]) == (3, False)
    assert problem.cost(stored_plan(problem, store, row)).tolist() == [81_805, 118_760]
    (analysis,) = rebuild_pages(store).analyses
    assert analysis.deficiencies == 3 and analysis.tables["stages"]["deficiencies"].values == [2, 1]


def test_a_folder_of_format_11_opens_with_its_system(tmp_path):
    """Nor tests/data/format-11."""
    store = Store(Folder(shutil.copytree(DATA / "format-11", tmp_path / "copy")))
    (row,) = store.runs()
    problem = StoredRun(store, row).problem
    design = stored_design(problem, store, row)
    assert (row["capital_cost"], round(row["energy_cost"])) == (problem.cost(design), 183_915)
    assert [work.item for _, _, work in problem.other_works(design)] == ["M0", "6 m across, 136 m³, floor at 264 m"]
    (analysis,) = rebuild_pages(store).analyses
    assert analysis.tables["pumps"]["id"].values == ["Lift"] and analysis.charts[0].spans


def test_a_folder_of_format_12_opens_with_its_named_variants_and_their_designs(tmp_path):
    """Nor tests/data/format-12."""
    store = Store(Folder(shutil.copytree(DATA / "format-12", tmp_path / "copy")))
    assert [own.variant for own in rebuild_pages(store).analyses] == ["Cheapest", "Overruled"]
    assert design_of_variant(store.folder, "Overruled")["pipe"]["p3"] == ["new", 200, None]
