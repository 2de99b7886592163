"""Describe samples, and test the differences between them.

SciPy's parts are imported late: they are slow to load, and one group needs no test.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

LEVEL = 0.05
_MOST_PERMUTATIONS = 3432  # all of them are tried for up to seven runs of each
_TESTS_KEPT = 10_000  # a report makes each test three times, and groups of a few runs often rank alike


class Description(NamedTuple):
    """A Description sums up a sample in which less is better."""

    best: float
    lower_quartile: float
    median: float
    upper_quartile: float
    mean: float
    deviation: float  # of the sample; NaN for a single value


def describe(values: np.ndarray) -> Description:
    """Return the description of a sample, which is all NaN if the sample is empty."""
    if not len(values):
        return Description(*[np.nan] * 6)
    best, lower, median, upper = np.quantile(values, [0, 0.25, 0.5, 0.75])
    return Description(best, lower, median, upper, values.mean(), values.std(ddof=1) if len(values) > 1 else np.nan)


def quantiles(values: np.ndarray, shares: list[float]) -> np.ndarray:
    """Return quantiles along the first axis, which are NaN where they rest on an infinite value."""
    # Interpolating towards infinity is undefined, so a huge number stands in. Any share of it is still beyond a cost.
    found = np.quantile(np.minimum(values, 1e300), shares, axis=0)
    return np.where(found < 1e200, found, np.nan)


def rank_test(first: np.ndarray, second: np.ndarray, decimals: int = 2) -> tuple[float, float]:
    """Return the two-sided p of the Mann-Whitney U test, and Vargha and Delaney's A.

    A is the chance that a run of `first` has less than one of `second`, a tie counting half. Values equal
    to so many decimals tie, and infinite ones rank last.
    """
    places = np.unique(np.round(np.r_[first, second], decimals), return_inverse=True)[1].tolist()
    return _test_of_places(tuple(sorted(places[: len(first)])), tuple(sorted(places[len(first) :])))


@lru_cache(maxsize=_TESTS_KEPT)
def _test_of_places(first: tuple[int, ...], second: tuple[int, ...]) -> tuple[float, float]:
    from scipy.stats import PermutationMethod, mannwhitneyu

    count, distinct = len(first + second), len({*first, *second})
    if distinct == 1:
        return 1.0, 0.5
    # With ties SciPy would take the normal approximation, which for a few runs claims too much.
    is_few = min(len(first), len(second)) > 1 and math.comb(count, len(first)) <= _MOST_PERMUTATIONS
    method = PermutationMethod(_MOST_PERMUTATIONS) if is_few and distinct < count else "auto"
    result = mannwhitneyu(first, second, method=method)
    return float(result.pvalue), 1 - float(result.statistic) / (len(first) * len(second))


def holm(p_values: Sequence[float], family: int | None = None) -> np.ndarray:
    """Return the p values adjusted so that the chance of any false finding in the family stays below the level.

    In a family of m tests, the i-th least p becomes the greatest of (m - j + 1) p_j over j ≤ i, and at most 1.
    `family` is m, where that includes tests that were not made; they count as p = 1.
    """
    order = np.argsort(p_values, kind="stable")
    factors = (family or len(order)) - np.arange(len(order))
    return np.maximum.accumulate(factors * np.take(p_values, order)).clip(max=1)[np.argsort(order)]


def least_runs(group_count: int) -> int:
    """Return the runs per group below which no rank test between so many groups can show a difference.

    The least p of two samples of n is 2 / C(2n, n), and Holm's correction multiplies it by the number of pairs.
    """
    return next(n for n in itertools.count(2) if 2 / math.comb(2 * n, n) * math.comb(group_count, 2) < LEVEL)


def ranks(scores: np.ndarray) -> np.ndarray:
    """Return the ranks within each row, from 1 for the least. Equal scores share the mean of theirs."""
    from scipy.stats import rankdata

    return rankdata(scores, axis=1)


def friedman_test(scores: np.ndarray) -> tuple[float, float]:
    """Return Friedman's statistic, corrected for ties, and its p, for scores as (problems, algorithms).

    For two algorithms the test is the sign test, whose statistic is the number of problems that the first wins.
    """
    from scipy.stats import binomtest, friedmanchisquare

    ranked = ranks(scores)
    if not np.ptp(ranked):
        return 0.0, 1.0
    if scores.shape[1] == 2:
        wins, losses = (int(count) for count in (ranked == 1).sum(axis=0))
        return wins, float(binomtest(wins, wins + losses).pvalue)
    result = friedmanchisquare(*ranked.T)
    return float(result.statistic), float(result.pvalue)


def critical_difference(algorithms: int, problems: int) -> float:
    """Return the least difference of mean ranks that Nemenyi's test shows, as in Demšar 2006.

    For k algorithms on N problems it is q · √(k(k + 1) / 6N), where q·√2 is the studentised range's quantile.
    """
    return _nemenyi_quantile(algorithms) * math.sqrt(algorithms * (algorithms + 1) / (6 * problems))


def least_problems(algorithms: int) -> int:
    """Return the problems below which even the first and the last of so many algorithms cannot be told apart."""
    if algorithms == 2:
        return math.floor(math.log2(2 / LEVEL)) + 1  # the sign test's least p is 2 / 2^N
    return math.floor((critical_difference(algorithms, 1) / (algorithms - 1)) ** 2) + 1


@cache
def _nemenyi_quantile(algorithms: int) -> float:
    from scipy.stats import studentized_range

    return float(studentized_range.ppf(1 - LEVEL, algorithms, np.inf)) / math.sqrt(2)


def expected_effort(hits: np.ndarray, totals: np.ndarray) -> float:
    """Return the expected effort to reach a target, if a run that fails is followed by another (Hansen et al. 2021).

    That is all runs' effort until they reach it or end, over the number that reach it. `hits` has each run's effort to
    the target, which is infinite if it never got there, and `totals` its whole effort.
    """
    successes = np.isfinite(hits).sum()
    return float(np.minimum(hits, totals).sum() / successes) if successes else math.inf
