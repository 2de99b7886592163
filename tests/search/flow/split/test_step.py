import numpy as np
import pytest

from tests.search.flow.parts import local_optimum, relaxed, town


def step_from(relaxation, design, radius=0.5):
    return relaxation.steps.step(design.positions, design.snapshots, radius, (relaxation.lowest, relaxation.highest))


def test_a_step_saves_what_it_predicts_within_its_bounds():
    relaxation = relaxed(town())
    design = relaxation.solve(np.full(40, 8.0))
    step = relaxation.steps.step(design.positions, design.snapshots, 0.5, (np.full(40, 7.25), np.full(40, 9.0)))
    assert step.positions.tolist() == [7.25] * 40
    assert step.predicted_cost == pytest.approx(relaxation.hull.cost(step.positions))
    assert not step.pressure_duals.any()


def test_limits_out_of_reach_are_penalised_and_not_refused():
    relaxation = relaxed(town())
    step = step_from(relaxation, relaxation.solve(np.zeros(40)))
    assert step.positions.max() == 4  # the end of its window
    assert step.predicted_cost > 10 * relaxation.hull.cost(step.positions)


def test_the_duals_are_what_a_metre_of_pressure_costs():
    relaxation = relaxed(town(loops=0))
    optimum = local_optimum(relaxation)
    stricter = local_optimum(relaxed(town(loops=0, min_pressure=20.01)))
    at_minima, at_maxima = step_from(relaxation, optimum).pressure_duals
    assert at_minima.sum() == pytest.approx((stricter.cost - optimum.cost) / 0.01, rel=0.02)
    assert not at_maxima.any()


def test_a_metre_lost_in_the_only_feed_costs_as_much_as_a_metre_at_every_junction():
    relaxation = relaxed(town(loops=0))
    step = step_from(relaxation, local_optimum(relaxation))
    assert abs(step.loss_duals[0, -1]) == pytest.approx(step.pressure_duals[0].sum())
