import shutil

import pytest

from hpsots import InputError, Study
from hpsots.app.merger import merge
from hpsots.app.rebuilding import rebuild_pages
from hpsots.app.repetition import repeat
from hpsots.experiment.recall import StoredRun
from hpsots.files.problem_file import EXAMPLE
from hpsots.store.analyses import read_analyses
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from tests.support import DATA, HPSOTS, run, store_here, stored

SMALL = "network=two_loop", "budget.evaluations=300"


def merged(target, *sources):
    return merge([Store(Folder(source)) for source in sources], Folder(target))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def whole(*folders):
    """Every row of every table, but for the columns that a format lacks."""
    found = set()
    for store in (Store(Folder(folder)) for folder in folders):
        for part in ("runs", "traces", "fronts", "front_traces"):
            for name in store.folder.files(part, ".parquet"):
                found |= {repr(row) for row in store.table(name).to_pylist()}
    return found


@pytest.mark.slow
def test_two_folders_become_one_with_its_report_and_best_designs(tmp_path):
    town = shutil.copytree(EXAMPLE, tmp_path / "town")
    own = "network=custom", f"network.file={town / 'problem.yaml'}", "budget.evaluations=2000"
    store_here(tmp_path / "a", *own, "seed=0,1")
    store_here(tmp_path / "b", *own, "seed=1,2,3")
    store_here(tmp_path / "b", *SMALL, "algorithm=front_search", "network.best_known_cost=420000")
    shutil.rmtree(town)
    before = contents(tmp_path / "a") | contents(tmp_path / "b")
    out, _ = run([*HPSOTS, "merge", "a", "b", "--output", "all"], tmp_path)
    assert "a: 2 runs added.\nb: 3 runs added; 1 there already." in out and "4/4" in out and "420,000" in out
    assert contents(tmp_path / "a") | contents(tmp_path / "b") == before
    rows = stored(tmp_path / "all")
    best = min(row["cost"] for row in rows if row["network"] == "town")
    design = Study(tmp_path / "all/designs/town.inp", file=EXAMPLE / "problem.yaml").check()
    assert design.feasible and design.cost == pytest.approx(best)
    store = Store(Folder(tmp_path / "all"))
    assert [repeat(store, StoredRun(store, row), False).differences for row in store.runs()] == [[]] * 5


def test_folders_of_every_format_are_merged_whole_and_only_once(tmp_path):
    sources = [folder for folder in sorted(DATA.glob("format-*")) if (folder / "runs").exists()]
    for at, source in enumerate(sources):
        (first,), (second,) = (merged(tmp_path / str(at), source).copied for _ in range(2))
        assert (first.added, second.added) == (len(Store(Folder(source)).runs()), 0)
        assert whole(tmp_path / str(at)) == whole(source)
        rebuild_pages(Store(Folder(tmp_path / str(at))))


def test_a_finished_run_replaces_a_failed_one_and_a_differing_one_is_named(tmp_path, monkeypatch):
    store_here(tmp_path / "sound", *SMALL, "seed=0,1")
    with monkeypatch.context() as patch:
        patch.setattr("hpsots.experiment.plan.code_hash", lambda *_: "edited")
        store_here(tmp_path / "other", *SMALL, "seed=1")
        patch.setattr("hpsots.experiment.runner.run_search", lambda *_, **__: 1 / 0)
        store_here(tmp_path / "other", *SMALL, "seed=0")
    (notice,) = merged(tmp_path / "other", tmp_path / "sound").notices
    rows = sorted(stored(tmp_path / "other"), key=lambda row: row["seed"])
    assert [(row["status"], row["code_hash"] == "edited") for row in rows] == [("ok", False), ("ok", True)]
    assert "had another result or other code" in notice and rows[1]["run_id"] in notice


def test_engineers_variants_are_merged_unless_their_files_are_edited(tmp_path):
    for pressure in (20, 25, 30):
        study = Study(EXAMPLE / "town.inp", EXAMPLE / "sizes.csv", min_pressure=pressure)
        study.design(evaluations=50, output=tmp_path / str(pressure))
    (model,) = (tmp_path / "30/variants").rglob("*.inp")
    model.write_text("edited")
    notices = merged(tmp_path / "20", tmp_path / "25", tmp_path / "30").notices
    assert "edited or missing" in notices[-1]
    analyses = read_analyses(Store(Folder(tmp_path / "20")))
    assert len(analyses) == len({analysis.folder for analysis in analyses}) == 2
    (source,) = (tmp_path / "25/variants").rglob("*.inp")
    assert (tmp_path / "20" / analyses[-1].files["EPANET model"]).read_bytes() == source.read_bytes()


def test_a_folder_without_results_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="nowhere holds no results"):
        merged(tmp_path / "all", DATA / "format-5", tmp_path / "nowhere")
    assert not list(tmp_path.iterdir())


def test_a_folder_whose_inputs_are_withheld_is_merged_but_not_into_its_own_tables(tmp_path):
    source = shutil.copytree(DATA / "format-9", tmp_path / "source", ignore=shutil.ignore_patterns("*.inp"))
    (source / "inputs/mine.txt").write_text("not one of the copies")
    merger = merged(tmp_path / "all", source)
    assert merger.copied[0].added == 1 and "No design of clean is exported" in merger.notices[0]
    assert [path.suffix for path in (tmp_path / "all/inputs").iterdir()] == [".csv"]
    with pytest.raises(InputError, match="among the Parquet files"):
        merged(source / "runs", source)
