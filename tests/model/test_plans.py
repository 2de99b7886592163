"""The keys of a plan, and pipes that are named by a condition."""

import math

import numpy as np
import pytest

from hpsots import HPSOTS, FrontSearch, InputError, solve
from hpsots.model.description import describe_constraints
from hpsots.model.fingerprint import fingerprint
from hpsots.model.plans import NEVER, stage_designs, work_stages
from hpsots.model.stage import Stage
from hpsots.model.units import amount
from tests.support import CLEAN

MIXED = "[PIPES]\n x1 A D 500 101.6 55\n x2 B C 500 152.4 140\n[TAGS]\n LINK x1 CI\n LINK p1 CI"


@pytest.mark.parametrize(
    ("keys", "stages"),
    [
        ({}, ()),
        ({"best_effort": False}, ()),
        ({"best_effort": True}, (Stage("", math.inf),)),
        ({"max_cost": 0}, (Stage("", 0),)),
        ({"max_cost": "2.5M", "best_effort": True}, (Stage("", 2.5e6),)),
        (
            {"stages": {2030: {"max_cost": "$1,000"}, "later": {"demand_multiplier": 1.2}}},
            (Stage("2030", 1000), Stage("later", math.inf, 1.2)),
        ),
    ],
)
def test_the_keys_give_the_stages(village, keys, stages):
    assert village(upgrade="replace", **keys).stages == stages


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e6", 1e6),
        ("2,500,000.50", 2_500_000.5),
        ("€ 750k", 750e3),
        ("1 200 000", 1.2e6),
        (1e16, 1e16),
        ("1.250M", 1.25e6),
    ],
)
def test_an_amount_is_read_as_people_write_it(text, value):
    assert amount(text, "max_cost") == value


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_cost": -1}, "max_cost is '-1'. Give an amount"),
        ({"max_cost": "nan"}, "Give an amount"),
        ({"max_cost": "2,5"}, "Give an amount"),
        ({"max_cost": "250.000"}, "decimals or thousands"),
        ({"max_cost": 5, "stages": {"A": {}}}, "both given"),
        ({"max_cost": 5, "best_effort": False}, "best_effort is false"),
        ({"stages": {}}, "Give 1 to 12"),
        ({"stages": {str(year): {} for year in range(13)}}, "Give 1 to 12"),
        ({"stages": {"../up": {}}}, "cannot give its name to a file"),
        ({"stages": {"NUL": {}}}, "cannot give its name to a file"),
        ({"stages": {"a": {}, "A": {}}}, "Two stages are called A"),
        ({"stages": {"A": {"budget": 5}}}, "Unknown key 'budget' in stage A"),
        ({"stages": {"A": {"demand_multiplier": 0}}}, "demand_multiplier in stage A must be above zero"),
        ({"junctions": {"A": {"weight": -1}}}, "weight of junction A is '-1'"),
        ({"weights": {"A": "much"}}, "weight of junction A is 'much'"),
        ({"weights": {"Z": 2}}, "has no junction Z"),
        ({"cases": {"peak": {"junctions": {"A": {"weight": 2}}}}}, "Unknown key 'weight'"),
    ],
)
def test_a_key_that_makes_no_sense_is_named(village, keys, message):
    with pytest.raises(InputError, match=message):
        village(upgrade="replace", **keys)


def test_a_budget_that_cannot_lay_the_new_pipes_is_refused_with_the_likely_cause(village):
    with pytest.raises(InputError, match=r"6 new pipes cost at least .* \(--upgrade replace\)"):
        village(max_cost=1000)


def test_the_short_form_of_a_weight_overrides_the_long_and_keeps_its_other_keys(village):
    problem = village(junctions={"B": {"weight": 3, "min_pressure": 25}, "all": {"weight": 2}}, weights={"B": 10})
    assert problem.weights.tolist() == [2, 10, 2, 2, 2] and problem.scenarios[0].min_pressure_m[1] == 25


def test_each_key_makes_another_problem_and_a_weight_of_one_does_not(village):
    keys = [{}, {"best_effort": True}, {"max_cost": 5}, {"max_cost": 6}, {"max_cost": 5, "weights": {"A": 2}}]
    keys += [{"stages": {"A": {"max_cost": 5}}}, {"stages": {"A": {"max_cost": 5, "demand_multiplier": 2}}}]
    assert len({fingerprint(village(upgrade="replace", **own)) for own in keys}) == len(keys)
    assert fingerprint(village(weights={"A": 1})) == fingerprint(village())


def test_the_stages_are_put_into_words(village):
    stages = {"2030": {"max_cost": 5000}, "2040": {"max_cost": 7000, "demand_multiplier": 1.2}}
    lines = describe_constraints(village(upgrade="replace", stages=stages))
    assert lines[-2].startswith("Stage 2030: 5,000") and lines[-1].endswith("more, with demands times 1.2")


def test_a_plan_is_its_last_design_and_the_stage_of_each_work(village):
    problem = village(upgrade="replace", new=["p6"], groups={"g": ["p2", "p3"]}, stages={"A": {}, "B": {}, "C": {}})
    designs = np.tile(problem.least_design, (3, 1))
    designs[1:, 0] = designs[2:, 1] = designs[2:, 2] = problem.pipes.option_count - 1
    stages = work_stages(problem, designs)
    assert stages.tolist() == [1, 2, 2, NEVER, NEVER, 0]
    assert np.array_equal(stage_designs(problem, designs[-1], stages), designs)


@pytest.mark.parametrize("algorithm", [HPSOTS(), FrontSearch()])
def test_an_algorithm_that_makes_no_plans_says_so(village, algorithm):
    with pytest.raises(InputError, match="best_effort, max_cost or stages"):
        solve(village(best_effort=True), algorithm)


@pytest.mark.parametrize(
    ("name", "pipes"),
    [
        ("diameter<=4in", "x1"),
        ("diameter < 110", "x1"),
        ("Diameter>110mm", "x2"),
        ("diameter=6in", "x2"),
        ("roughness<60", "x1"),
        ("roughness >= 140", "x2"),
        ("tag:CI and diameter>4in", "p1"),
        (["diameter>=6in", "roughness<=55"], "x1 x2"),
    ],
)
def test_pipes_are_chosen_by_their_present_diameter_or_roughness(village, name, pipes):
    problem = village(extra=MIXED, new=[], upgrades={"some": {"pipes": name, "replace": True}})
    assert [problem.network.pipe_ids[at] for at in np.flatnonzero(problem.is_upgradable)] == pipes.split()


def test_a_condition_leaves_out_the_pipes_that_are_called_existing(village):
    problem = village(existing=["p1"], upgrades={"some": {"pipes": "diameter<200", "replace": True}})
    assert problem.is_upgradable.tolist() == [False] + [True] * 5


def test_a_condition_that_finds_nothing_says_what_there_is(village):
    with pytest.raises(InputError, match=r"no pipe with diameter<=4\. Its pipes have 110 to 110 mm"):
        village(existing="diameter<=4")


def test_a_diameter_needs_its_unit_in_a_model_in_us_units(hamlet):
    with pytest.raises(InputError, match="needs its unit"):
        hamlet(CLEAN.replace("LPS", "GPM"), existing="diameter<=4")
