"""Dynamic programming over tank levels, against trying every schedule."""

import itertools

import numpy as np
import pytest

import hpsots
from hpsots.hydraulics.system.evaluator import SystemEvaluator
from hpsots.search.budget import Budget
from hpsots.search.meter import Meter
from hpsots.search.system.timetables import Timetabler
from tests.support import SYSTEMS


@pytest.mark.parametrize("name", ["schedule_1", "schedule_3"])
def test_with_room_for_every_partial_day_it_finds_the_cheapest_schedule(name):
    problem = hpsots.load_problem(file=SYSTEMS / f"{name}.yaml")
    design = problem.uniform_design(2).astype(np.int8)
    designs = np.tile(design, (256, 1))
    designs[:, problem.pipe_count :] = list(itertools.product((0, 1), repeat=8))
    evaluator = SystemEvaluator(problem)
    every = evaluator.evaluate(designs)
    found = evaluator.evaluate(Timetabler(problem, design, Meter(Budget(), lambda: False)).designs(256)[:1])
    assert found.feasible[0] and found.energy_cost[0] == pytest.approx(every.energy_cost[every.feasible].min())


def test_it_does_not_apply_while_a_control_switches_another_pump():
    keys = {"min_pressure": 15, "energy": {"factor": 1}, "pumps": {"Lift": {"schedule": True}}}
    problem = hpsots.load_problem(SYSTEMS / "hills.inp", SYSTEMS / "sizes.csv", **keys)
    assert not Timetabler(problem, problem.uniform_design(-1), Meter(Budget(), lambda: False))
