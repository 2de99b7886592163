"""What the linear program predicts, against what EPANET then finds."""

import numpy as np
import pytest

from hpsots.search.flow.split.parameters import StepParameters
from hpsots.search.flow.split.step_program import StepProgram
from hpsots.search.programs import Solver
from tests.search.flow.parts import relaxed, town
from tests.support import CASES, CLEAN, with_sections

WITH_A_TANK = with_sections(
    CLEAN, "[TANKS]\nT 35 25 0 60 10 0\n[PIPES]\np9 T E 300 100 130\n[TIMES]\nDuration 6\nHydraulic Timestep 0:30"
)


def predicted_and_true_head_changes(problem, position, move):
    """Every pipe is forced up or down by about `move`, so the program has only the hydraulics to solve."""
    relaxation = relaxed(problem)
    before = relaxation.solve(np.full(problem.pipe_count, position))
    target = before.positions + move * np.random.default_rng(0).uniform(-1, 0.5, problem.pipe_count)
    built = StepProgram(
        relaxation.hull, before.positions, before.snapshots, 1.0, (target, target), None, StepParameters()
    )
    values = Solver(relaxation.ledger).solve(built.program).values
    predicted = sum(sign * values[columns] for columns, sign in built.blocks[-1].head_parts)
    return predicted, relaxation.solve(target).snapshots[-1].slack_below - before.snapshots[-1].slack_below


def error_share(predicted, true):
    assert np.abs(true).max() > 0.01
    return np.abs(predicted - true).max() / np.abs(true).max()


@pytest.mark.parametrize("formula", ["H-W", "D-W", "C-M"])
@pytest.mark.parametrize("sources", [1, 2])
def test_predicted_heads_are_those_of_a_true_solve_to_first_order(formula, sources):
    problem = town(sources=sources, formula=formula)
    assert error_share(*predicted_and_true_head_changes(problem, 4.5, move=0.02)) < 0.03


def test_the_error_falls_with_the_square_of_the_step():
    long, short = (
        np.abs(np.subtract(*predicted_and_true_head_changes(town(), 4.5, move))).max() for move in (0.4, 0.1)
    )
    assert 10 < long / short < 25


def test_without_loops_the_prediction_is_exact_over_several_sizes():
    assert error_share(*predicted_and_true_head_changes(town(loops=0), 6.0, move=1.9)) < 1e-4


@pytest.mark.parametrize("name", ["pump", "prv", "emitter", "check_valve", "daily_peak"])
def test_devices_and_patterns_are_predicted_as_well(hamlet, name):
    problem = hamlet((CASES / f"{name}.inp").read_text())
    assert error_share(*predicted_and_true_head_changes(problem, 2.5, move=0.05)) < 0.03


def test_a_pump_answers_a_change_of_flow_along_its_curve(hamlet):
    problem = hamlet(with_sections((CASES / "pump.inp").read_text(), "[EMITTERS]\nF 0.9"))
    assert error_share(*predicted_and_true_head_changes(problem, 2.5, move=0.05)) < 0.03


def test_a_tanks_level_hours_later_is_part_of_the_prediction(hamlet, monkeypatch):
    def error():
        return error_share(*predicted_and_true_head_changes(hamlet(WITH_A_TANK), 1.5, move=0.05))

    with_storage = error()
    monkeypatch.setattr(StepProgram, "_add_tanks", lambda *_: None)
    assert with_storage < 0.01 and error() > 0.04
