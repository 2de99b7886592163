from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

from hpsots.report.colours import ACTION_COLOURS, DASHES, MAP_COLOURS, band_scale, size_scale


def test_each_of_a_few_sizes_has_its_own_colour_and_many_share_bands():
    scale = size_scale([200.0, None, 152.4, 200.0, 1016.0])
    assert scale.labels == ["152.4", "200", "1016"]
    assert [scale.colour_of(size) for size in (152.4, 200, 1016)] == scale.colours
    assert len(set(scale.colours)) == 3
    assert size_scale(range(100, 700, 10)).edges == [200, 300, 400, 500, 600]


def test_bands_are_round_ignore_outliers_and_are_darkest_where_it_is_worst():
    pressures = [-900, *range(21, 49), *range(21, 49), 5000]
    scale = band_scale(pressures, is_low_worse=True)
    assert scale.labels == ["under 25", "25 to 30", "30 to 35", "35 to 40", "40 to 45", "45 or more"]
    assert scale.colour_of(-900) == band_scale(pressures).colour_of(5000) == "#440154"
    assert scale.colour_of(25) == scale.colours[1]


@pytest.mark.parametrize("scale_of", [band_scale, size_scale])
@given(st.lists(st.none() | st.integers(-(10**7), 10**7).map(lambda hundredths: hundredths / 100)))
def test_every_value_has_a_class(scale_of, values):
    scale = scale_of(values)
    assert scale.edges == sorted(set(scale.edges))
    assert len(scale.labels) == len(set(scale.colours))
    assert all(scale.colour_of(value) for value in values if value is not None)


def test_what_a_grey_print_cannot_tell_apart_differs_by_its_dashes():
    def lightness(colour):
        return float(np.dot(to_rgb(colour), [0.299, 0.587, 0.114]))

    works = [ACTION_COLOURS[own] for own in ("new", "duplicate", "replace", "reline")] + [MAP_COLOURS["failing"]]
    for first, second in combinations(works, 2):
        assert abs(lightness(first) - lightness(second)) > 0.2 or DASHES.get(first) != DASHES.get(second)
    assert np.all(np.diff(list(map(lightness, band_scale(range(60)).colours))) < -0.05)
