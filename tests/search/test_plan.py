"""The search for a plan: exact on small problems, and its estimates and annealing by themselves."""

import itertools

import numpy as np
import pytest
import wntr

from hpsots import Budget, FlowSearch, Study, benchmark, load_problem, solve
from hpsots.hydraulics.diagnosis.counting import DeficiencyCounter
from hpsots.hydraulics.nodal.evaluator import NodalEvaluator
from hpsots.model.plans import by_stage, is_affordable, stage_designs
from hpsots.search.ledger import Ledger
from hpsots.search.plan import schedule
from hpsots.search.plan.arrays import State, Table, new_state
from hpsots.search.plan.linearising import Lineariser
from hpsots.search.plan.parameters import PlanParameters
from hpsots.search.plan.works import works_of
from hpsots.search.plan.worst_steps import Target
from hpsots.search.plan_keeper import SPARE
from tests.support import PLANS

FIRE = {"fire": {"fire_flow": "16 L/s", "min_pressure": 14}}
WITHOUT_PROOF = FlowSearch(exhaustive_solves=0)
BEST = {  # found by trying every plan in EPANET
    "out_of_reach": (1, 109_495),
    "budget": (3, 51_330),
    "budget_fire": (2, 78_690),
    "hospital": (4, 77_355),
    "no_money": (10, 0),
    "stages": (3, 118_760),
}


def worn(model="worn", **keys):
    return load_problem(
        PLANS / f"{model}.inp", PLANS / "dug.csv", **({"min_pressure": 20, "upgrade": "replace"} | keys)
    )


@pytest.mark.parametrize("algorithm", [FlowSearch(), WITHOUT_PROOF], ids=["exhaustive", "annealed"])
@pytest.mark.parametrize("name", BEST)
def test_it_finds_the_best_plan_of_a_small_problem(name, algorithm):
    result = solve(load_problem(file=PLANS / f"{name}.yaml"), algorithm)
    assert (result.deficiencies, round(result.cost)) == BEST[name] and not result.feasible
    assert result.stop_reason == ("optimal" if algorithm.exhaustive_solves else "stalled")


def deficiencies_by_wntr(model, weights, growth, tmp_path, low_already=None):
    """The count of a model with FIRE, and the junctions that are low with no fire. It shares no code with ours."""

    def pressures(hydrant=None):
        network = wntr.network.WaterNetworkModel(str(model))
        for name, junction in network.junctions():
            own = junction.demand_timeseries_list[0]
            own.base_value = own.base_value * growth + 0.016 * (name == hydrant)
        results = wntr.sim.EpanetSimulator(network).run_sim(str(tmp_path / "wntr"))
        return results.node["pressure"].iloc[0][network.junction_name_list]

    quiet = pressures()
    low_already = quiet < 14 if low_already is None else low_already
    fails = {name: ((pressures(name) < 14) & ~low_already).any() for name in quiet.index}
    counts = {name: int(quiet[name] < 20) + int(quiet[name] < 14) + int(fails[name]) for name in quiet.index}
    return sum(weights.get(name, 1) * count for name, count in counts.items()), low_already


def test_each_stage_has_the_deficiencies_that_its_own_model_shows(tmp_path):
    weights, stages = {"D": 2.5}, {"a": {"max_cost": 40_000}, "b": {"max_cost": 50_000, "demand_multiplier": 1.3}}
    study = Study(
        PLANS / "worn.inp",
        PLANS / "dug.csv",
        min_pressure=20,
        upgrade="replace",
        cases=FIRE,
        weights=weights,
        stages=stages,
    )
    plan = study.design(5)
    for name, growth in (("a", 1), ("b", 1.3)):
        plan.write_inp(tmp_path / "stage.inp", stage=name)
        untouched, low_already = deficiencies_by_wntr(PLANS / "worn.inp", weights, growth, tmp_path)
        left, _ = deficiencies_by_wntr(tmp_path / "stage.inp", weights, growth, tmp_path, low_already)
        assert tuple(plan.stages.loc[name, ["without_upgrades", "deficiencies"]]) == (untouched, left)
    assert low_already.any() and 0 < plan.deficiencies == plan.stages["deficiencies"].sum()


def random_keys(rng):
    kinds = [
        {},
        {"cases": FIRE},
        {"cases": {"burst": {"each_closed": "all", "min_pressure": 8}}},
        {"max_velocity": 1.1},
    ]
    keys = kinds[rng.integers(4)] | {"min_pressure": int(rng.integers(15, 28)), "weights": {"E": int(rng.integers(4))}}
    keys |= [{}, {"groups": {"street": ["p2", "p4"]}}, {"upgrade": "duplicate"}, {"new": ["p6"]}][rng.integers(4)]
    first, second = rng.integers(20_000, 90_000, 2).tolist()
    stages = {"a": {"max_cost": first}, "b": {"max_cost": second, "demand_multiplier": 1.2}}
    return keys | [{"best_effort": True}, {"max_cost": first + second}, {"stages": stages}][rng.integers(3)]


@pytest.mark.parametrize("seed", range(12))
def test_annealing_leaves_no_more_deficiencies_than_trying_every_plan(seed):
    """It promises no optimum: of 80 such problems, two cost more, by up to a tenth."""
    problem = worn(**random_keys(np.random.default_rng(seed)))
    exact, annealed = (solve(problem, algorithm, seed) for algorithm in (FlowSearch(), WITHOUT_PROOF))
    assert exact.stop_reason == "optimal" and annealed.deficiencies == exact.deficiencies
    assert exact.cost <= annealed.cost + 0.01 < 1.11 * exact.cost + 1
    assert is_affordable(problem, stage_designs(problem, annealed.design, annealed.work_stages))


def test_the_recursion_over_stages_agrees_with_listing_every_plan():
    budgets = {
        "a": {"max_cost": 30_000},
        "b": {"max_cost": 25_000, "demand_multiplier": 1.1},
        "c": {"max_cost": 40_000},
    }
    problem = worn(existing=["p3", "p5", "p6"], stages=budgets, min_pressure=15)
    pipes, counters = problem.decisions.choosable, [DeficiencyCounter(own) for own in by_stage(problem)]
    plans = []
    for choices in itertools.product(itertools.product(range(4), range(3)), repeat=len(pipes)):
        design, stages = problem.least_design.copy(), np.zeros(problem.pipe_count, int)
        design[pipes], stages[pipes] = np.transpose(choices)
        plans += [designs] if is_affordable(problem, designs := stage_designs(problem, design, stages)) else []
    plans = np.array(plans)
    missed = (counter.in_nodal_solver(problem.sizes(plans[:, at])).is_missed for at, counter in enumerate(counters))
    best = min(zip(sum(own.sum(axis=1) for own in missed), problem.cost(plans[:, -1]), strict=True))
    result = solve(problem, FlowSearch())
    assert (result.deficiencies, result.cost) == best and len(set(result.work_stages[pipes])) > 1


@pytest.mark.parametrize("keys", [{}, {"upgrade": "duplicate"}, {"groups": {"all": "all"}}, {"max_velocity": 0.5}])
def test_an_estimate_is_exact_where_flows_cannot_change(keys):
    problem = worn("arms", cases=FIRE, best_effort=True, **keys)
    counter = DeficiencyCounter(problem)
    designs = np.array([problem.least_design, *np.random.default_rng(0).integers(4, size=(5, problem.pipe_count))])
    slacks = counter.in_nodal_solver(problem.sizes(designs))
    wanted = [at for at in range(len(counter.deficiencies)) if not counter.deficiencies.is_event(at)]
    lineariser = Lineariser(counter.deficiencies, works_of(problem), PlanParameters(least_effect_m=0))
    estimates = lineariser.estimates(designs, [Target(0, at, slacks.scenarios[0, at]) for at in wanted])
    predicted = [[estimate.slacks_in(design).min() + SPARE for estimate in estimates] for design in designs]
    assert np.allclose(predicted, slacks.values[:, wanted], atol=2e-3) and np.ptp(predicted, axis=0).max() > 1


def test_the_annealing_keeps_its_state_true(monkeypatch):
    anneal, rounds = schedule.anneal, []

    def checked(works, table, state, *others):
        works, table, state = schedule.works_of(problem), Table(*table), State(*state)
        constants = (
            state.slacks[0] - new_state(table, np.zeros(state.slacks.shape[1]), works, state.designs, 0).slacks[0]
        )
        anneal(tuple(works), tuple(table), tuple(state), *others)
        fresh = new_state(table, constants, works, state.designs, 0)
        assert np.allclose(state.slacks, fresh.slacks) and np.allclose(state.spent, fresh.spent)
        assert np.array_equal(state.holding, fresh.holding) and state.counts["unmet"] == fresh.counts["unmet"]
        assert is_affordable(problem, state.best)
        rounds.append(state.counts["unmet"][0])

    problem = worn(cases=FIRE, stages={"a": {"max_cost": 45_000}, "b": {"max_cost": 45_000}})
    monkeypatch.setattr(schedule, "anneal", checked)
    ledger = Ledger(problem, NodalEvaluator(problem), Budget())
    WITHOUT_PROOF.search(problem, ledger, np.random.default_rng(0))
    assert len(rounds) > 10 and max(rounds) > 0


def test_a_seed_and_a_budget_of_evaluations_decide_the_plan():
    problem = worn(cases=FIRE, max_cost=90_000, upgrade="replace,duplicate")
    one, other = (solve(problem, WITHOUT_PROOF, 3, budget=Budget(evaluations=30)) for _ in range(2))
    assert one.stop_reason == "evaluations" and np.array_equal(one.design, other.design) and one.cost > 0


def test_a_work_that_only_keeps_a_tank_from_running_empty_is_found(tmp_path):
    (tmp_path / "tank.inp").write_text(
        "[JUNCTIONS]\nA 0 0\nB 0 10\n[RESERVOIRS]\nR 60\n[TANKS]\nT 40 2 0 4 8\n"
        "[PIPES]\nfeed R A 2000 50 100\ninlet A T 50 200 100\nmain T B 300 200 100\n"
        "[TIMES]\nDuration 24\n[OPTIONS]\nUnits LPS\n"
    )
    problem = load_problem(
        tmp_path / "tank.inp", PLANS / "dug.csv", min_pressure=20, upgrade="replace", best_effort=True
    )
    result = solve(problem, WITHOUT_PROOF)
    assert result.feasible and result.actions == ("replace", "keep", "keep") and result.diameters_mm[0] == 110


def test_new_pipes_are_sized_as_cheaply_beside_a_junction_that_cannot_pass():
    budget = Budget(evaluations=30_000)
    plan = solve(
        benchmark("hanoi", best_effort=True, junctions={"2": {"min_pressure": 500}}), FlowSearch(), budget=budget
    )
    assert plan.deficiencies == 1 and plan.cost < 1.02 * 6_081_000


def test_a_pipe_is_narrowed_where_only_that_mends_a_junction_and_the_user_is_warned(tmp_path):
    (tmp_path / "hill.inp").write_text(
        "[JUNCTIONS]\nHill 30 1\nFarm 0 8\n[RESERVOIRS]\nHigh 60\nLow 20\n[PIPES]\nup High Hill 1000 200 140\n"
        "down Hill Low 300 400 140\nlane High Farm 900 50 100\n[OPTIONS]\nUnits LPS\n"
    )
    study = Study(tmp_path / "hill.inp", PLANS / "dug.csv", min_pressure=20, upgrade="replace", best_effort=True)
    result = solve(study.problem, WITHOUT_PROOF)
    assert result.feasible and result.diameters_mm.tolist() == [200, 110, 110]
    assert [warning.ids for warning in study.design(5).warnings if warning.code == "narrowed"] == [("down",)]


def test_nothing_is_bought_for_a_limit_that_is_only_just_met(tmp_path):
    model = tmp_path / "one.inp"
    model.write_text("[JUNCTIONS]\nJ 0 2\n[RESERVOIRS]\nR 40\n[PIPES]\np R J 300 50 100\n[OPTIONS]\nUnits LPS")
    limit = float(Study(model, min_pressure=0).check().junctions.loc["J", "lowest_pressure_m"]) - SPARE / 4
    problem = load_problem(model, PLANS / "dug.csv", min_pressure=limit, upgrade="replace", best_effort=True)
    result = solve(problem, WITHOUT_PROOF, 0)
    assert (result.deficiencies, result.cost) == (0, 0)
