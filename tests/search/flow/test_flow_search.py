import csv
import shlex

import numpy as np
import pytest

from hpsots import Budget, FlowSearch, benchmark, load_problem, solve
from hpsots.files.benchmarks import shipped_network
from hpsots.files.inp.reader import read_network
from hpsots.files.problem_file import EXAMPLE
from hpsots.hydraulics.diagnosis.confirmation import confirmed_export
from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.model.settings.build import build_problem
from hpsots.report.researcher.published import PUBLISHED
from jobs.networks import generated_model, price_list, problem_of
from jobs.records import run_to_record
from tests.search.flow.parts import cheapest_of_all
from tests.support import CASES, CLEAN, ROOT, with_sections

UNAIDED = FlowSearch(exhaustive_solves=0, patience=10)
with open(CASES / "expected.csv", encoding="utf-8") as file:
    SOLVABLE = [row for row in csv.DictReader(file) if not row["expected"].startswith("error")]


@pytest.mark.parametrize("formula", ["H-W", "D-W", "C-M"])
@pytest.mark.parametrize(("sources", "seed"), [(1, 0), (2, 1), (2, 2)])
def test_the_search_alone_finds_what_exhaustive_search_finds(formula, sources, seed):
    problem = problem_of(generated_model(8 + sources - 1, 2, sources, formula, seed == 2, seed), (50, 80, 125, 200))
    best = cheapest_of_all(problem)
    assert solve(problem, UNAIDED).cost == pytest.approx(best)
    proof = solve(problem, FlowSearch())
    assert (proof.cost, proof.proven_optimal, proof.stop_reason) == (pytest.approx(best), True, "optimal")


@pytest.mark.parametrize("row", SOLVABLE, ids=lambda row: row["what"])
def test_files_as_people_save_them_get_their_true_optimum(row):
    words = shlex.split(row["flags"])
    settings = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
    problem = load_problem(CASES / row["inp"], CASES / row["catalog"], **settings)
    result = solve(problem, FlowSearch())
    assert (result.feasible, result.cost) == (True, pytest.approx(float(row["expected"]), abs=0.05))
    assert b"[END]" in confirmed_export(problem, result.design).model


@pytest.mark.parametrize(
    "row",
    [
        row
        for row in SOLVABLE
        if row["inp"][:-4] in ("pump", "prv", "emitter", "check_valve", "daily_peak") or "velocity" in row["flags"]
    ],
    ids=lambda row: row["what"],
)
def test_the_search_alone_handles_devices_patterns_and_velocity(row):
    words = shlex.split(row["flags"])
    problem = load_problem(
        CASES / row["inp"], CASES / row["catalog"], min_pressure=words[1], max_velocity=next(iter(words[3:]), None)
    )
    assert solve(problem, UNAIDED).cost == pytest.approx(float(row["expected"]))


def test_a_branched_network_is_solved_exactly():
    small = problem_of(generated_model(8, 0, formula="D-W"), (80, 125, 200, 250), max_velocity=1.5)
    result = solve(small, UNAIDED)
    assert (result.cost, result.proven_optimal) == (pytest.approx(cheapest_of_all(small)), True)
    assert solve(problem_of(generated_model(60, 0)), UNAIDED).proven_optimal


@pytest.mark.slow
def test_a_free_size_of_zero_lets_parallel_pipes_be_left_out(hamlet, tmp_path):
    (tmp_path / "optional.csv").write_text("diameter_mm,cost_per_m\n0,0\n110,28\n150,44.5\n200,71")
    old = [line for line in CLEAN.splitlines() if line.startswith(" p")]
    model = CLEAN.replace("[OPTIONS]", "\n".join([*(line.replace(" p", " new") for line in old), "[OPTIONS]"]))
    problem = hamlet(model, tmp_path / "optional.csv", existing=[line.split()[0] for line in old])
    result = solve(problem, UNAIDED)
    assert result.cost == solve(problem, FlowSearch()).lower_bound
    assert 0 < np.count_nonzero(result.diameters_mm < 1) < 8
    assert b"0.0001" in confirmed_export(problem, result.design).model


@pytest.mark.slow
def test_hanoi_reaches_its_record_and_claims_no_bound():
    result = solve(benchmark("hanoi"), FlowSearch())
    assert (round(result.cost), result.stop_reason, result.lower_bound) == (6_081_119, "stalled", None)
    assert result.trace.lp_solves[-1] == result.lp_solves > 0
    assert result.milp_solves > 0


@pytest.mark.slow
@pytest.mark.parametrize(("name", "evaluations"), [("balerma", 3000), ("zj", 5000), ("rural", 3000)])
def test_a_short_run_beats_the_published_record(name, evaluations):
    """Processors round differently, which acts as another seed; so the budgets are ample for each of seeds 0 to 4."""
    record = PUBLISHED[name].record - PUBLISHED[name].rounding
    result, _ = run_to_record(benchmark(name), FlowSearch(), record, seed=0, budget=Budget(evaluations=evaluations))
    assert result.feasible
    assert result.cost < record


@pytest.mark.slow
def test_every_constraint_of_a_problem_file_is_honoured():
    problem = load_problem(file=EXAMPLE / "problem.yaml")
    result = solve(problem, UNAIDED)
    low, high, speed = EpanetEvaluator(problem).extremes(result.design[None]).values.values()
    assert low[0, 0].min() >= 20 and low[0, 1].min() >= 14 and high.max() <= 66.32
    assert speed[0, 0].max() <= 2 and speed[0, 1].max() <= 3
    assert result.diameters_mm[0] == 250 and result.diameters_mm[8] in (150, 200, 250)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [({"min_pressure": 33}, "infeasible"), ({"existing": [f"p{n}" for n in range(1, 9)]}, "infeasible")],
)
def test_a_problem_without_a_design_says_so(hamlet, settings, reason):
    result = solve(hamlet(**settings), FlowSearch())
    assert (result.feasible, result.stop_reason, result.lower_bound) == (False, reason, None)


@pytest.mark.parametrize("name", ["balerma", "zj", "rural", "hanoi"])
def test_the_kept_best_designs_hold_in_epanet_at_their_stated_cost(name):
    problem = benchmark(name)
    with open(ROOT / "best-designs" / f"{name}.csv") as file:
        sizes = {row["pipe"]: float(row["diameter_mm"]) for row in csv.DictReader(file)}
    diameters = np.array([sizes[pipe] for pipe in problem.network.pipe_ids])
    design = problem.design_of(diameters)
    assert np.array_equal(problem.diameters_mm(design), diameters)
    assert EpanetEvaluator(problem).evaluate(design[None]).feasible[0]
    assert f"{problem.cost(design):,.2f}" in (ROOT / "best-designs" / "README.md").read_text()


def net1(**settings):
    """The model has a pump, a tank and a day's demands."""
    network = read_network(shipped_network("asce-tf-wdst/Net1.inp"))
    return build_problem("Net1", network, price_list(), {"min_pressure": 30} | settings)


@pytest.mark.slow
def test_with_a_pump_and_a_tank_the_search_alone_finds_what_exhaustive_search_finds():
    sizes = {"sizes": [50, 100, 150, 200, 250]}
    problem = net1(
        existing=["12", "21", "22", "31", "113", "121", "122"],
        pipes=dict.fromkeys(["10", "11", "110", "111", "112"], sizes),
    )
    result, exhaustive = solve(problem, UNAIDED), solve(problem, FlowSearch())
    assert (result.feasible, result.solver, exhaustive.lower_bound is not None) == (True, "nodal", True)
    assert result.cost == pytest.approx(exhaustive.cost)


@pytest.mark.slow
def test_with_all_its_pipes_free_it_reaches_the_best_design_known():
    """Each of seeds 0 to 4 ends at this cost, with twice this budget."""
    result = solve(net1(), FlowSearch(), budget=Budget(evaluations=4000))
    assert result.feasible and result.cost < 611_506


def test_where_one_constraint_is_out_of_reach_the_closest_design_keeps_all_others(hamlet):
    upgrades = {"all": {"pipes": "all", "replace": True}}
    fire = {"fire_flow": "25 L/s", "min_pressure": 10, "junctions": {"A": {"min_pressure": 40.999}}}
    problem = hamlet(with_sections(CLEAN, "[PIPES]\np9 C F 900 100 130 0 CV"), upgrades=upgrades, cases={"fire": fire})
    result = solve(problem, FlowSearch(exhaustive_solves=0, patience=1), budget=Budget(evaluations=120))
    assert (result.feasible, result.critical_junction) == (False, "A")
    assert result.pressures_m.min() >= 10
