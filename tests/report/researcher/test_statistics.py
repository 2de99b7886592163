import numpy as np
import pytest

from hpsots.report.researcher.published import PUBLISHED
from hpsots.report.researcher.statistics import describe, holm, rank_test


def test_description_of_a_small_sample():
    assert describe(np.array([1.0, 2, 3, 4, 10])) == pytest.approx((1, 2, 3, 4, 4, 12.5**0.5))


@pytest.mark.parametrize(
    ("first", "second", "p", "effect"),
    [
        ([1, 2, 3], [4, 5, 6], 2 / 20, 1),  # two of the 20 ways to split six ranks are this extreme
        ([4, 5, 6], [1, 2, 3], 2 / 20, 0),
        ([1, 2, 4], [3, 5, 6], 4 / 20, 8 / 9),
        ([1, 2, 3], [4, 5, np.inf], 2 / 20, 1),
        ([7, 7], [7, 7 + 1e-9], 1, 0.5),
        ([np.inf], [np.inf], 1, 0.5),
    ],
)
def test_rank_test_on_known_answers(first, second, p, effect):
    assert rank_test(np.array(first), np.array(second)) == pytest.approx((p, effect))


def test_holm_on_a_known_answer():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.7, 0.9]).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("cost", "words"), [(7_067_400, "below"), (7_067_600, "within its rounding"), (7_068_600, "above")]
)
def test_below_the_record_means_beyond_its_rounding(cost, words):
    assert words in PUBLISHED["zj"].against_record(cost)
