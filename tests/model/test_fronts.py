import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.indicators.hv import HV

from hpsots.model.fronts import Points, non_dominated

# On a coarse grid, so that ties are common.
CLOUDS = st.lists(st.tuples(st.integers(0, 30), st.integers(-5, 30)), min_size=1, max_size=40).map(
    lambda pairs: np.transpose(pairs) * [[1000.0], [1 / 30]]
)


@given(CLOUDS)
def test_the_best_points_are_those_that_no_other_is_as_good_as(cloud):
    pairs = set(zip(*cloud, strict=True))
    best = sorted(a for a in pairs if not any(b != a and b[0] <= a[0] and b[1] >= a[1] for b in pairs))
    assert list(zip(*Points.best_of(*cloud), strict=True)) == best


def test_rounding_makes_no_second_point_at_one_cost_and_no_number_is_no_point():
    costs = np.array([0.3, 0.1 + 0.2, 0.1, 1])
    assert non_dominated(costs, np.array([0.5, 0.6, np.nan, 0.7])).tolist() == [1, 3]


@given(CLOUDS, CLOUDS)
def test_hypervolume_is_pymoos_and_coverage_is_a_count(cloud, other):
    points, scale = Points.best_of(*cloud), Points.best_of(*other)
    matched = [np.any((cloud[0] <= cost) & (cloud[1] >= value)) for cost, value in zip(*scale, strict=True)]
    assert points.coverage(scale) == np.mean(matched)
    if len(scale.costs) > 1:
        scaled = (cloud.T - [scale.costs[0], scale.resiliences[-1]]) / np.ptp(scale, axis=1) * [1, -1]
        assert points.hypervolume(scale) == pytest.approx(HV(ref_point=np.array([1.1, 1.1]))(scaled))


@given(CLOUDS, st.floats(0, 1))
def test_the_spread_order_has_each_point_once_and_the_ends_and_the_knee_first(cloud, shift):
    points = Points.best_of(*cloud)
    order = points.spread_order(shift).tolist()
    assert sorted(order) == list(range(len(points.costs)))
    assert {0, len(order) - 1, points.knee()} <= set(order[:3])


def test_the_knee_of_a_square_root_is_at_a_quarter_and_any_first_points_leave_no_wide_gap():
    share = np.linspace(0, 1, 1001)
    points = Points(5e6 + 4e6 * share, 0.2 + 0.5 * np.sqrt(share))
    assert points.knee() == 250
    for count in (10, 30, 100):
        assert np.diff(np.sort(points.positions()[points.spread_order()[:count]])).max() < 3 / count
