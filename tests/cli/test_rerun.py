"""A results folder stands alone: its runs are made again with the originals gone."""

import json
import shutil

import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hpsots import InputError, Study
from hpsots.app.repetition import repeat
from hpsots.experiment.configs import make_plan
from hpsots.experiment.recall import StoredRun, find_row
from hpsots.experiment.sweep.composition import ConfigFiles
from hpsots.experiment.sweep.expansion import expand
from hpsots.files.problem_file import EXAMPLE
from hpsots.store.commands import read_command
from hpsots.store.folder import Folder, without_secrets
from hpsots.store.reader import Store
from tests.support import DATA, HPSOTS, JOBS, RUN, run, store_here, stored

SMALL = "network=two_loop", "budget.evaluations=300"


def repeated(folder, start_of_id="", is_trusted=False):
    store = Store(Folder(folder))
    return repeat(store, StoredRun(store, find_row(store, start_of_id)), is_trusted)


def change_the_row(folder, **values):
    (file,) = (folder / "runs").iterdir()
    table = pq.read_table(file)
    pq.write_table(pa.Table.from_pylist([table.to_pylist()[0] | values], table.schema), file)


def plan_of(config, folder, *words):
    (folder / "stored.yaml").write_text(config)
    return make_plan(*expand(words, True, files=ConfigFiles(name=str(folder / "stored.yaml")))[0])


@pytest.mark.parametrize(
    "words",
    [
        ["algorithm=glob(*)"],
        ["algorithm=pso,hpsots_paper,ablation/literal", "budget.seconds=5", "budget.restarts=true"],
        ["network=generated,new_york", "network.max_velocity=2.5", "evaluator=epanet"],
        ["network=custom", f"network.file={EXAMPLE / 'problem.yaml'}", "network.existing=[P1,P2]"],
    ],
)
def test_a_stored_config_is_a_study_of_the_same_run(tmp_path, words):
    for setup in make_plan(*expand([*SMALL, *words], True)[0]).setups:
        (again,) = plan_of(json.dumps(setup.config | {"seed": 7, "tuning": True}), tmp_path)
        assert (again.setup.id, again.seed) == (setup.id, 7)


@pytest.mark.parametrize(
    ("part", "key", "value", "message"),
    [("algorithm", "revision", 2, "now has revision 3"), ("network", "benchmark", "zj", "Leave the name out")],
)
def test_a_stored_config_that_would_be_another_run_is_refused(tmp_path, part, key, value, message):
    config = make_plan(*expand(SMALL)[0]).setups[0].config
    config[part][key] = value
    with pytest.raises(InputError, match=message):
        plan_of(json.dumps(config), tmp_path)


def test_a_choice_on_the_command_line_replaces_a_stored_configs(tmp_path):
    config = json.dumps(make_plan(*expand(SMALL)[0]).setups[0].config)
    setups = plan_of(config, tmp_path, "algorithm=ga,de", "network=hanoi").setups
    assert [(own.problem.name, own.algorithm_name, own.budget.evaluations) for own in setups] == [
        ("hanoi", "ga", 300),
        ("hanoi", "de", 300),
    ]


@pytest.mark.slow
def test_a_moved_folder_has_its_inputs_command_and_code_and_its_run_agrees(tmp_path):
    work = shutil.copytree(DATA / "own", tmp_path / "work")
    shutil.copytree(EXAMPLE, work / "town é")
    (work / "study.yaml").write_text("network: {file: town é/riverside.yaml}\n# s3://key:secret@bucket/a\n")
    words = ["--config-name", "study", "algorithm=mine"]
    run([*RUN, *words], work)
    moved = shutil.move(work / "results", tmp_path / "moved")
    shutil.rmtree(work)

    (row,) = stored(moved)
    command = json.loads((moved / f"commands/{row['command_id']}.json").read_text())
    assert command["words"] == ["python", "-m", "hpsots.run", *words]
    assert (len(command["inputs"]), sorted(command["configs"])) == (4, ["algorithm/mine.yaml", "study.yaml"])
    assert sorted(command["code"]) == ["helper.py", "mine.py", "parts/__init__.py", "parts/sizes.py"]
    assert (moved / command["inputs"]["town é/riverside.inp"]).read_bytes() == (EXAMPLE / "riverside.inp").read_bytes()
    assert "secret" not in (moved / command["configs"]["study.yaml"]).read_text()
    assert command["packages"]["pandas"] == pandas.__version__
    assert json.loads(row["environment"])["numpy"] == command["packages"]["numpy"]

    rerun = [*HPSOTS, "rerun", "moved", row["run_id"][:6]]
    assert "mine.Mine, which is not part of hpsots" in run(rerun, tmp_path, status=2)[1]
    out, _ = run([*rerun, "--trust"], tmp_path)
    assert out.endswith("after 3 evaluations\nIt agrees.\n")
    change_the_row(moved, cost=row["cost"] - 1)
    assert "It differs in: cost." in run([*rerun, "--trust"], tmp_path, status=1)[0]


@pytest.mark.parametrize("algorithm", ["hpsots", "ga", "front_search"])
def test_our_algorithms_agree_with_no_trust_asked(tmp_path, algorithm):
    store_here(tmp_path, *SMALL, f"algorithm={algorithm}", "seed=3")
    repetition = repeated(tmp_path)
    assert (repetition.differences, repetition.causes, repetition.then) == ([], [], repetition.now)


def test_a_run_that_differs_says_why_it_may_and_whether_the_stored_design_holds(tmp_path):
    store_here(tmp_path, *SMALL)
    (row,) = stored(tmp_path)
    elsewhere = json.dumps(json.loads(row["environment"]) | {"numpy": "1.0"})
    change_the_row(tmp_path, options=[0] * 8, evaluations=1, environment=elsewhere, code_hash="other")
    repetition = repeated(tmp_path)
    assert (repetition.differences, repetition.stored_design_holds) == (["design", "evaluations"], False)
    assert "code of hpsots has changed" in repetition.causes[0] and "(was 1.0)" in repetition.causes[1]


def test_a_design_from_dataframes_and_an_initial_design_agrees(tmp_path):
    prices = {name: pandas.read_csv(EXAMPLE / f"riverside-{name}.csv") for name in ("new", "replace")}
    upgrade = {"pipes": "tag:CI", "replace": prices["replace"]}
    study = Study(EXAMPLE / "riverside.inp", prices["new"], min_pressure="50psi", upgrades={"old": upgrade})
    study.design(evaluations=5, seed=1, initial=study.design(evaluations=100), output=tmp_path)
    store = Store(Folder(tmp_path))
    command = read_command(store, store.runs()[0]["command_id"])
    assert command.words == [] and command.initial and command.shows_baseline
    assert repeated(tmp_path).differences == []


def test_a_check_keeps_its_inputs_too(tmp_path):
    Study(JOBS / "worn.inp", min_pressure=20).check().save(tmp_path)
    assert [path.read_bytes() for path in (tmp_path / "inputs").iterdir()] == [(JOBS / "worn.inp").read_bytes()]


def test_a_changed_or_missing_input_is_named(tmp_path):
    store_here(tmp_path, "network=custom", f"network.file={EXAMPLE / 'problem.yaml'}", "budget.evaluations=50")
    (model,) = (tmp_path / "inputs").glob("*.inp")
    model.write_bytes(model.read_bytes() + b" ")
    with pytest.raises(InputError, match=f"{model.name} has been changed"):
        repeated(tmp_path)
    model.unlink()
    with pytest.raises(InputError, match=f"{model.name} is missing"):
        repeated(tmp_path)


def test_a_run_from_before_inputs_were_kept_is_made_from_the_same_files_only(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "work"))
    store_here(tmp_path, "network=custom", "network.file=problem.yaml", "budget.evaluations=50")
    change_the_row(tmp_path, command_id=None, environment=None)
    assert repeated(tmp_path).differences == []
    with open("problem.yaml", "a") as file:
        file.write("max_gradient: 50\n")
    with pytest.raises(InputError, match="another problem than the run's"):
        repeated(tmp_path)


def test_an_id_must_pick_one_run(tmp_path):
    with pytest.raises(InputError, match="holds no runs"):
        repeated(tmp_path)
    store_here(tmp_path, *SMALL, "seed=0,1")
    for start, count in (("", 2), ("z", 0)):
        with pytest.raises(InputError, match=f"has {count} runs whose run_id starts"):
            repeated(tmp_path, start)


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("output=s3://key:se?cret@bucket/a b?token=c", "output=s3://bucket/a b"),
        ("output: 's3://bucket/a?token=c'\nseed: 1 # why?", "output: 's3://bucket/a'\nseed: 1 # why?"),
        ("output=me@lab/what?", "output=me@lab/what?"),
    ],
)
def test_a_password_or_token_is_not_kept(text, kept):
    assert without_secrets(text) == kept
