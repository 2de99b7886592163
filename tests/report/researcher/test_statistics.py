import numpy as np
import pytest

from hpsots.report.researcher.overview_figures import cliques
from hpsots.report.researcher.published import PUBLISHED
from hpsots.report.researcher.statistics import (
    critical_difference,
    describe,
    expected_effort,
    friedman_test,
    holm,
    least_problems,
    least_runs,
    rank_test,
    ranks,
)


def test_description_of_a_small_sample():
    assert describe(np.array([1.0, 2, 3, 4, 10])) == pytest.approx((1, 2, 3, 4, 4, 12.5**0.5))


@pytest.mark.parametrize(
    ("first", "second", "p", "effect"),
    [
        ([1, 2, 3], [4, 5, 6], 2 / 20, 1),  # two of the 20 ways to split six ranks are this extreme
        ([4, 5, 6], [1, 2, 3], 2 / 20, 0),
        ([1, 2, 4], [3, 5, 6], 4 / 20, 8 / 9),
        ([1, 2, 3], [4, 5, np.inf], 2 / 20, 1),
        ([1, 2, 3], [np.inf] * 3, 2 / 20, 1),
        ([7, 7], [7, 7 + 1e-9], 1, 0.5),
        ([np.inf], [np.inf], 1, 0.5),
    ],
)
def test_rank_test_on_known_answers(first, second, p, effect):
    assert rank_test(np.array(first), np.array(second)) == pytest.approx((p, effect))


def test_holm_on_a_known_answer():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.04, 0.01], family=4) == pytest.approx(holm([0.04, 0.01, 1, 1])[:2]) == [0.12, 0.04]
    assert holm([0.7, 0.9]).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("cost", "words"), [(7_067_400, "below"), (7_067_600, "within its rounding"), (7_068_600, "above")]
)
def test_below_the_record_means_beyond_its_rounding(cost, words):
    assert words in PUBLISHED["zj"].against_record(cost)


# The ranks of four variants of C4.5 on fourteen data sets: Demšar 2006, JMLR 7, Table 6.
DEMSAR = np.array(
    [
        [4, 1, 4, 4, 4, 1, 3, 2.5, 4, 2.5, 4, 3, 4, 3],
        [3, 2, 1, 1, 2, 2.5, 2, 2.5, 3, 2.5, 2.5, 2, 1, 1],
        [2, 3, 2, 3, 3, 4, 4, 4, 2, 2.5, 1, 4, 2, 4],
        [1, 4, 3, 2, 1, 2.5, 1, 1, 1, 2.5, 2.5, 1, 3, 2],
    ]
).T


def test_friedmans_test_on_demsars_example():
    assert ranks(DEMSAR).mean(axis=0) == pytest.approx([3.143, 2.000, 2.893, 1.964], abs=1e-3)
    # He gives 9.28, without the correction for three ties of two and one of four.
    statistic, p = friedman_test(DEMSAR)
    assert statistic * (1 - (3 * 6 + 60) / (14 * 60)) == pytest.approx(9.28, abs=0.01)
    assert 0.01 < p < 0.05


@pytest.mark.parametrize(("algorithms", "q"), [(2, 1.960), (3, 2.343), (4, 2.569), (7, 2.949), (10, 3.164)])
def test_the_critical_difference_has_the_quantiles_of_demsars_table_5(algorithms, q):
    assert critical_difference(algorithms, 14) == pytest.approx(
        q * (algorithms * (algorithms + 1) / 84) ** 0.5, rel=5e-4
    )


def test_the_bars_of_the_diagram_join_what_demsars_figure_1_joins():
    ascending = np.sort(ranks(DEMSAR).mean(axis=0))
    assert critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)
    assert cliques(ascending, 1.25) == [(0, 3)]
    assert cliques(ascending, 1.12) == [(0, 2), (2, 3)]  # his 10% level


@pytest.mark.parametrize(("wins", "is_shown"), [(11, False), (12, True)])
def test_two_algorithms_get_the_sign_test(wins, is_shown):
    """The binomial tail of 11 of 14 is 0.0287, and that of 12 is 0.0065; the test has two sides."""
    scores = np.array([[1, 2]] * wins + [[2, 1]] * (14 - wins) + [[1, 1]])
    assert (friedman_test(scores)[1] < 0.05) == is_shown
    assert friedman_test(np.ones((5, 3))) == (0, 1)


@pytest.mark.parametrize("groups", [2, 3, 6])
def test_with_fewer_than_the_least_runs_or_problems_not_even_a_clean_sweep_shows(groups):
    def least_p(runs):
        return rank_test(np.arange(runs), np.arange(runs) + runs)[0] * groups * (groups - 1) / 2

    assert least_p(least_runs(groups)) < 0.05 <= least_p(least_runs(groups) - 1)
    if groups > 2:
        needed = least_problems(groups)
        assert critical_difference(groups, needed) < groups - 1 <= critical_difference(groups, needed - 1)


def test_the_expected_effort_counts_the_runs_that_fail():
    assert expected_effort(np.array([100, np.inf, 300]), np.array([1000, 800, 1000])) == 600
    assert expected_effort(np.array([np.inf]), np.array([5])) == np.inf
