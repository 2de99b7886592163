"""Designs under locks, fresh and near an earlier one."""

import itertools

import numpy as np
import pytest

from hpsots import InputError, Study
from hpsots.cli import design as design_command
from hpsots.cli.parser import parse
from hpsots.files.problem_file import EXAMPLE
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.store.analyses import read_analyses
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from tests.support import CASES, DISTRICTS, JOBS, PLANS, SYSTEMS, stored

AMPLE_SECONDS = 3000
pytestmark = pytest.mark.slow


def town(**keys):
    return Study(EXAMPLE / "town.inp", EXAMPLE / "sizes.csv", min_pressure=20, **keys)


def differing(first, second):
    return {name for name, own in first.portable["pipe"].items() if own != second.portable["pipe"][name]}


def test_the_cheapest_under_a_lock_is_the_cheapest_of_all_designs_that_keep_it():
    free = Study.from_file(JOBS / "replace.yaml").problem
    designs = np.array(
        list(itertools.product(*(np.flatnonzero(own) if own.any() else [0] for own in free.pipes.allowed)))
    )
    pipe = int(free.pipes.choosable[-1])
    index = int(np.flatnonzero(free.pipes.allowed[pipe])[-1])
    designs = designs[designs[:, pipe] == index]
    least = free.cost(designs)[choose_evaluator(free).evaluate(designs).feasible].min()
    lock = {free.pipes.ids[pipe]: free.pipes.options_of(pipe)[index].in_words(free.units.size)}
    assert Study.from_file(JOBS / "replace.yaml", lock=lock).design(AMPLE_SECONDS).cost == pytest.approx(least)


def test_two_overrules_change_few_other_pipes_and_the_charge_is_in_no_cost(tmp_path):
    first = town().design(AMPLE_SECONDS, evaluations=5000, output=tmp_path, variant="First")
    sizes = first.pipes.diameter_mm
    lock = {sizes.idxmin(): "200mm", sizes[sizes == 125].index[0]: "100mm"}
    costs = []
    near = town(lock=lock).design(
        AMPLE_SECONDS, evaluations=5000, near="First", output=tmp_path, callback=lambda own: costs.append(own.best_cost)
    )
    assert near.feasible and not near.proven_optimal and near.lower_bound is None
    assert set(lock) <= differing(first, near) and len(differing(first, near) - set(lock)) <= 3
    assert costs[-1] == pytest.approx(near.cost) == near.pipes.cost.sum()
    assert len(stored(tmp_path)) == 1 and len(read_analyses(Store(Folder(tmp_path)))) == 2
    assert differing(first, town().design(AMPLE_SECONDS, evaluations=2000, near=first)) == set()


def test_a_plan_pays_for_a_locked_work_in_its_first_stage_and_keeps_its_budgets():
    first = Study.from_file(PLANS / "stages.yaml").design(AMPLE_SECONDS, evaluations=300)
    kept = first.pipes[first.pipes.action == "keep"].length_m.idxmin()
    plan = Study.from_file(PLANS / "stages.yaml", lock={kept: "replace 200"}).design(
        AMPLE_SECONDS, evaluations=300, near=first
    )
    assert (plan.pipes.action[kept], plan.pipes.diameter_mm[kept], plan.pipes.stage[kept]) == ("replace", 200, "2030")
    assert plan.projects.cost.sum() == pytest.approx(plan.cost) and not plan.proven_optimal
    assert np.all(plan.stages.cost.cumsum() <= plan.stages.budget.cumsum())


@pytest.mark.parametrize(
    "keys",
    [
        {"file": SYSTEMS / "split.yaml"},
        {"file": SYSTEMS / "tower.yaml"},
        {
            "inp": DISTRICTS / "farm.inp",
            "catalog": DISTRICTS / "pvc.csv",
            "outlets": DISTRICTS / "outlets.csv",
            "min_pressure": 5,
            "shifts": 3,
        },
    ],
)
def test_systems_and_districts_keep_a_lock_and_stay_near(keys):
    first = Study(**keys).design(AMPLE_SECONDS, evaluations=300)
    problem = first.problem
    pipe = int(problem.pipes.choosable[-1])
    name, largest = problem.pipes.ids[pipe], problem.pipes.options_of(pipe)[-1]
    near = Study(**keys, lock={name: largest.in_words(problem.units.size)}).design(
        AMPLE_SECONDS, evaluations=300, near=first
    )
    assert near.feasible and near.pipes.diameter_mm[name] == pytest.approx(largest.diameter_mm)
    assert len(differing(first, near) - {name}) <= 1


def test_the_command_names_variants_and_goes_on_from_one(tmp_path, capsys):
    def run(*words):
        files = [CASES / "clean.inp", "--catalog", CASES / "sizes.csv", "--output", tmp_path, "--min-pressure", 20]
        return design_command.run(parse(["design", *map(str, files), "--cpus", "1", *words]))

    assert run("--variant", "As found") == run("--lock", "p3=200", "--near", "1", "--variant", "<b>Mine") == 0
    assert "  2. <b>Mine: " in capsys.readouterr().out
    assert sorted(path.name for path in (tmp_path / "variants").iterdir()) == ["1-As-found", "2-b-Mine"]
    with pytest.raises(InputError, match=r"no design that is called or numbered Other. It has 1 \(As found\), 2"):
        run("--near", "Other")
    with pytest.raises(InputError, match="one line of text"):
        run("--variant", "a\nb")


def test_a_design_warns_of_a_narrowed_pipe_unless_that_is_locked(tmp_path):
    model = [
        "[JUNCTIONS]",
        "Low 0 10",
        "[RESERVOIRS]",
        "R 70",
        "[PIPES]",
        "main R Low 1000 300 140",
        "[OPTIONS]",
        "Units LPS",
    ]
    (tmp_path / "valley.inp").write_text("\n".join(model))
    keys = {"min_pressure": 20, "max_pressure": 65, "upgrade": "replace"}
    for lock, warns in (({}, True), ({"main": "110"}, False)):
        design = Study(tmp_path / "valley.inp", CASES / "sizes.csv", **keys, lock=lock).design()
        assert design.feasible and ("narrowed" in [warning.code for warning in design.warnings]) == warns
