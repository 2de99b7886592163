import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpsots.search.flow.hull import SizeHull, lower_hull
from tests.search.flow.parts import town


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 50)), min_size=1, max_size=9))
def test_the_hull_is_convex_and_no_size_lies_below_it(points):
    costs, losses = np.array(points, float).T
    (sizes,), (top,) = lower_hull(costs[None], losses[None])
    vertices = sizes[: top + 1]
    assert (costs[vertices[0]], losses[vertices[-1]]) == (costs.min(), losses.min())
    assert len(sizes) > top + 1 and set(sizes[top:]) == {vertices[-1]}
    slopes = np.diff(costs[vertices]) / -np.diff(losses[vertices])
    assert np.all(slopes > 0) and np.all(np.diff(slopes) >= -1e-12)
    assert np.all(costs >= np.interp(losses, losses[vertices][::-1], costs[vertices][::-1]) - 1e-9)


def test_a_split_pipe_costs_its_shares_of_two_sizes():
    problem = town()
    expected = 0.75 * problem.cost(np.full(40, 2)) + 0.25 * problem.cost(np.full(40, 3))
    assert SizeHull(problem).cost(np.full(40, 2.25)) == pytest.approx(expected)


def test_positions_follow_from_bores_and_stay_within_what_a_pipe_may_take():
    hull = SizeHull(town(existing=["P0"], pipes=40))
    positions = np.random.default_rng(0).uniform(0, hull.top)
    assert hull.positions_of(hull.interpolate(hull.diameters_mm, positions)) == pytest.approx(positions)
    assert hull.positions_of(np.full(40, 5000.0)).tolist() == [0] + [12] * 39
    assert not hull.positions_of(np.ones(40)).any()


def test_true_costs_come_back_even_if_the_budget_ends_meanwhile():
    hull, positions = SizeHull(town()), np.full(40, 1.5)
    true_cost = hull.cost(positions)
    with pytest.raises(KeyError), hull.costs_scaled_by(np.full(40, 2.0)):
        assert hull.cost(positions) == pytest.approx(2 * true_cost)
        raise KeyError
    assert hull.cost(positions) == true_cost
