"""Price the money of each stage in deficiencies, for the energy in moves.py."""

from typing import NamedTuple

import numpy as np

from hpsots.model.plans import HALF_A_CENT, budgets
from hpsots.model.problem import Problem

_WIDTH_SHARE = 0.3  # of a budget: how far below it spending starts to have a price
_OUTWEIGHS = 10  # the lightest deficiency is worth this many times the dearest design
_LEAST_BUDGET_SHARE = 0.1  # of the whole: a floor on a stage's budget in its first price, which divides by it


class Money(NamedTuple):
    """Money has an entry per stage. Prices are in deficiencies per unit of money, and the annealing changes them."""

    budgets: np.ndarray
    widths: np.ndarray
    prices: np.ndarray
    least_price: float  # so low that one deficiency outweighs any cost


def money_of(problem: Problem, weights: np.ndarray, deficiencies: float) -> Money:
    """Return the first prices, which take each budget to be just enough for the `deficiencies` of doing nothing."""
    limits = budgets(problem) + HALF_A_CENT / 2  # the annealing's own sums must not round past what is affordable
    least_price = weights.min(where=weights > 0, initial=1) / (_OUTWEIGHS * max(problem.dearest_cost, 1))
    is_limited = np.isfinite(limits)
    scales = np.maximum(limits, _LEAST_BUDGET_SHARE * limits.max(where=is_limited, initial=0))
    prices = np.maximum(deficiencies / len(limits) / scales, least_price)
    return Money(limits, np.where(is_limited, _WIDTH_SHARE * limits, 1.0), prices, least_price)
