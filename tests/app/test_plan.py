"""A plan as its user gets it: projects, stages, counts and files."""

import json
import shlex
import shutil

import numpy as np
import pandas
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hpsots import InputError, Study
from hpsots.app.merger import merge
from hpsots.app.sweep import complaints, conclude
from hpsots.files.problem_file import EXAMPLE
from hpsots.store.analyses import read_analyses
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from tests.report.engineer.designs import star_in_stages
from tests.support import HPSOTS, PLANS, run, store_here, stored

# This flow is too much for most of the town's hydrants.
LIMITS = {"min_pressure": "40psi", "fire_flow": "1500gpm", "upgrade": "replace"}
STAGES = {"2030": {"max_cost": 300_000}, "2040": {"max_cost": 300_000, "demand_multiplier": 1.1}}
WORN = PLANS / "worn.inp", "--catalog", PLANS / "dug.csv", "--min-pressure", "20", "--upgrade", "replace"


def riverside(**keys):
    return Study(EXAMPLE / "riverside.inp", EXAMPLE / "riverside-new.csv", **(LIMITS | keys))


@pytest.fixture(scope="module")
def staged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("staged")
    return riverside(stages=STAGES).design(20, evaluations=150, output=folder), folder


def test_projects_are_connected_and_add_up_to_the_plan(staged):
    plan, _ = staged
    pipes, projects = plan.pipes.dropna(subset="project"), plan.projects
    assert len(projects) > 3 and set(pipes.index) == set(plan.pipes.query("action != 'keep'").index)
    assert np.allclose(pipes.groupby("project")["cost"].sum(), projects["cost"])
    assert projects["spent"].iloc[-1] == pytest.approx(plan.cost)
    for _, own in pipes.groupby("project"):
        nodes, ends = np.unique(own[["from", "to"]].to_numpy(str), return_inverse=True)
        graph = coo_array((np.ones(len(own)), tuple(ends.reshape(-1, 2).T)), (len(nodes),) * 2)
        assert connected_components(graph, directed=False)[0] == 1
    for number, earlier in projects["depends_on"].dropna().items():
        assert all(int(other) < number for other in earlier.split(", "))
    assert projects["depends_on"].notna().any()


def test_each_point_of_the_curve_is_what_those_projects_leave(tmp_path):
    plan = riverside(max_cost="1.5M").design(20, evaluations=100)
    model = plan.to_wntr()
    for number, project in plan.projects[::-1].iterrows():
        assert Study(model, min_pressure="40psi", fire_flow="1500gpm").check().deficiencies == project["left"]
        for name, pipe in plan.pipes.query(f"project == {number}").iterrows():
            original = Study(EXAMPLE / "riverside.inp", min_pressure=0).check().pipes.loc[name]
            model.get_link(name).diameter = pipe["old_diameter_in"] * 0.0254
            model.get_link(name).roughness = original["roughness"]
    assert len(plan.projects) > 2


def test_projects_that_depend_on_no_other_come_in_order_of_benefit_for_cost(tmp_path):
    lengths = [900, 300, 700, 500]  # of dead ends; the third has two junctions, and the first counts for five
    lines = [f"p{at} R J{at} {length} 50 100" for at, length in enumerate(lengths)]
    junctions = [f"J{at} 0 8" for at in range(4)]
    model = ["[JUNCTIONS]", *junctions, "K 0 0", "[RESERVOIRS]", "R 40", "[PIPES]", *lines, "q J2 K 10 200 100"]
    (tmp_path / "star.inp").write_text("\n".join([*model, "[OPTIONS]", "Units LPS"]))
    keys = {"min_pressure": 20, "upgrade": "replace", "best_effort": True, "weights": {"J0": 5}}
    projects = Study(tmp_path / "star.inp", PLANS / "dug.csv", **keys).design(5).projects
    assert projects["ids"].tolist() == ["p0", "p1", "p2", "p3"] and projects["mends"].tolist() == [5, 1, 2, 1]
    assert projects["left"].tolist() == [4, 3, 1, 0] and projects["cost_each"].is_monotonic_increasing


def test_deficiencies_that_are_left_come_first_and_one_that_never_arises_is_prevented(tmp_path):
    star_in_stages(tmp_path)
    sheet = pandas.read_excel(tmp_path / "designs/star.xlsx", "Deficiencies")
    results = list(zip(sheet["Place"], sheet["At the end"], strict=True))
    assert results == [("Far", "left"), ("Late", "mended"), ("Early", "mended"), ("Valley", "prevented")]


def test_stages_keep_their_budgets_and_dig_each_street_once(staged):
    plan, folder = staged
    assert (plan.stages["carried"] >= 0).all() and plan.stages["cost"].sum() == pytest.approx(plan.cost)
    first, second = (
        Study(folder / f"designs/stages/{name}.inp", EXAMPLE / "riverside-new.csv", **LIMITS).check() for name in STAGES
    )
    early = first.pipes.query("action == 'replace'")["diameter_in"]
    assert early.equals(second.pipes.loc[early.index, "diameter_in"])
    assert set(early.index) == set(plan.pipes.query("stage == '2030'").index)
    assert (first.cost, first.deficiencies) == pytest.approx(tuple(plan.stages.loc["2030", ["cost", "deficiencies"]]))
    assert (folder / "designs/riverside.inp").read_bytes() == (folder / "designs/stages/2040.inp").read_bytes()
    (row,) = stored(folder)
    assert (
        (row["deficiencies"], row["feasible"]) == (plan.deficiencies, False) and plan.is_plan and not plan.explanation
    )


def test_the_workbook_and_the_layer_have_each_stage(staged):
    plan, folder = staged
    sheets = pandas.read_excel(folder / "designs/riverside.xlsx", sheet_name=None, dtype={"Stage": str})
    by_stage = sheets["Quantities by stage"].groupby("Stage")["Cost ($)"].sum()
    assert np.allclose(by_stage[list(STAGES)], plan.stages["cost"]) and {"Projects", "Stages", "Deficiencies"} <= set(
        sheets
    )
    features = pandas.DataFrame(
        one["properties"] for one in json.loads((folder / "designs/riverside.geojson").read_text())["features"]
    )
    assert np.allclose(features.groupby("stage")["cost_dollar"].sum(), plan.stages["cost"])
    assert (features["hydrant_result"] == "fails").sum() == (plan.hydrants["result"] == "fails").sum() > 0
    assert features["lowest_pressure_psi"].dtype == float


def test_a_plan_without_stages_takes_the_earlier_ones_stages_away_and_a_merger_keeps_them(staged, tmp_path):
    _, folder = staged
    merge([Store(Folder(folder))], Folder(tmp_path))
    assert (tmp_path / "designs/stages/2030.inp").read_bytes() == (folder / "designs/stages/2030.inp").read_bytes()
    riverside(max_cost=0).design(5, output=tmp_path)
    assert not list(tmp_path.glob("designs/stages/*")) and len(list(tmp_path.glob("variants/1-*/stages/*.inp"))) == 2


def test_a_cheaper_plan_with_more_deficiencies_is_a_variant_beside_the_better_one(tmp_path):
    better = riverside(max_cost="1M").design(20, evaluations=60, output=tmp_path)
    worse = riverside(max_cost="1M").design(20, evaluations=1)
    worse.save(tmp_path)
    assert worse.cost < better.cost and worse.deficiencies > better.deficiencies
    assert sorted(one.deficiencies for one in read_analyses(Store(Folder(tmp_path)))) == [
        better.deficiencies,
        worse.deficiencies,
    ]


def test_a_design_that_holds_has_its_upgrades_as_projects_too():
    held = Study(PLANS / "worn.inp", PLANS / "dug.csv", min_pressure=20, upgrade="duplicate").design(5)
    assert held.feasible and not held.is_plan and held.projects["left"].iloc[-1] == held.deficiencies == 0
    with pytest.raises(InputError, match="has no stages"):
        _ = held.stages
    with pytest.raises(InputError, match=r"has no stage 2030\. It has none"):
        held.write_inp("unwritten.inp", stage=2030)


def test_a_check_counts_hydrants_and_gives_each_its_flow_whatever_another_junction_lacks():
    fire = {"fire_flow": "1500gpm", "min_pressure": "20psi", "junctions": {"Mill": {"min_pressure": 500}}}
    check = Study(EXAMPLE / "riverside.inp", min_pressure="40psi", cases={"fire": fire}).check()
    hydrants = check.hydrants
    fails = hydrants["result"] == "fails"
    assert check.counts[0] == f"{fails.sum()} of {len(fails)} hydrants cannot give 1,500 gpm." and not fails.all()
    assert fails.is_monotonic_decreasing and hydrants.index[0] == "Mill"
    flows = hydrants["flow_available_gpm"]
    assert ((flows < 1500) == fails).all() and (flows.iloc[1:] > 0).all()


def test_a_pressure_that_cannot_exist_is_never_shown_as_a_figure():
    check = riverside().check()
    assert "cannot supply" in check.faults[0] and np.isnan(check.violations["value"].iloc[0])
    tables = check.analysis.tables
    for name in ("junctions", "hydrants", "limits", "breaks"):
        shown = [
            cell
            for column in tables[name].columns
            if "pressure" in column.key or column.key == "worst"
            for cell in column.values
        ]
        assert min(cell for cell in shown if isinstance(cell, float)) > -14.7
        assert name == "breaks" or "cannot supply" in shown


def test_limits_out_of_reach_are_named_and_others_are_not():
    assert Study(file=PLANS / "out_of_reach.yaml").out_of_reach() == ["1 junction: C."]
    assert Study(file=PLANS / "budget_fire.yaml").out_of_reach() == []


def test_a_sweep_exports_its_best_plan_and_does_not_complain(tmp_path):
    plan = store_here(tmp_path, "network=custom", f"network.file={PLANS / 'stages.yaml'}", "algorithm=flow_search")
    conclusion = conclude(plan, Folder(tmp_path))
    assert "designs/stages/2030.inp" in conclusion.design_files and not complaints(plan, conclusion)
    assert "118,760.00, leaving 3 deficiencies" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_the_flags_state_a_plan_and_it_can_be_made_again(tmp_path):
    flags = "--fire-flow", "16L/s", "--fire-pressure", "14", "--stages", "2030=84,000,2040=42kx1.3", "--weights", "A=1"
    out, _ = run([*HPSOTS, "design", *WORN, *flags], tmp_path)
    assert "The plan leaves 3 deficiencies over its stages (2 after 2030, 1 after 2040)" in out and "118,760.00" in out
    out, _ = run([*HPSOTS, "rerun", "results", stored(tmp_path / "results")[0]["run_id"]], tmp_path)
    assert "leaves 3 deficiencies" in out


@pytest.mark.slow
@pytest.mark.parametrize("pressure", [47, 43.9], ids=["plain at once", "found by the search"])
def test_a_failed_design_leaves_its_page_its_closest_model_and_the_command_that_goes_on(tmp_path, pressure):
    shutil.copytree(PLANS, tmp_path, dirs_exist_ok=True)
    text = (PLANS / "out_of_reach.yaml").read_text().replace("best_effort: true", "").replace("47", str(pressure))
    (tmp_path / "my problem.yaml").write_text(text)
    out, err = run([*HPSOTS, "design", "--problem", "my problem.yaml"], tmp_path, status=1)
    assert pressure == 47 or out.index("1 junction: C.") < out.index("run to make")
    (closest,) = tmp_path.glob("results/**/*FEASIBLE.inp")
    assert closest.read_text().startswith("; NOT FEASIBLE") and not list(tmp_path.glob("results/designs/*"))
    assert "Do not build it" in (tmp_path / "results/report.html").read_text()
    out, _ = run(shlex.split(err.splitlines()[-1]), tmp_path)
    assert "The plan leaves 1 deficiency" in out and (tmp_path / "results/designs/worn.inp").exists()
