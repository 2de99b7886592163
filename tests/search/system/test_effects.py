"""The estimates of what a pipe does, against simulating the change."""

import numpy as np
import pytest

import hpsots
from hpsots.hydraulics.diagnosis.verification import verify_design
from hpsots.hydraulics.system.evaluator import SystemEvaluator
from hpsots.search.system.effects import Effects
from tests.support import SYSTEMS


def test_a_narrower_rising_main_costs_about_the_energy_that_is_estimated():
    problem = hpsots.load_problem(file=SYSTEMS / "rising_main.yaml")
    designs = np.zeros((2, len(problem.decisions)), np.int8)
    designs[:, 0] = 4, 3
    table = Effects(problem, designs[0], [0]).on_energy()
    pumped = [verify_design(problem, own).pumping for own in designs]
    (energy,) = SystemEvaluator(problem).evaluate(designs[:1]).energy_cost
    share = pumped[1].lifts_m[0] / pumped[0].lifts_m[0] - 1  # for the same volume
    assert table[0, 3] == pytest.approx(share * energy, rel=0.35) and table[0, 4] == 0


def test_on_a_branch_the_pressures_are_exact():
    problem = hpsots.load_problem(file=SYSTEMS / "pump.yaml")
    designs = np.array([[3, 2, 2, 2, 1], [3, 1, 2, 2, 1]], np.int8)
    margins, gains, _ = Effects(problem, designs[0], [0]).on_pressures(10, np.random.default_rng(0))
    true = SystemEvaluator(problem).extremes(designs).lowest_pressure_m[:, 0] - 15
    assert margins == pytest.approx(np.sort(true[0]), abs=1e-3)
    assert margins + gains[:, 1, 1] == pytest.approx(true[1, np.argsort(true[0])], abs=1e-3)
