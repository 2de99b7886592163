"""Draft the works that would mend one estimate, greedily: the most slack for the money first."""

import numpy as np

from hpsots.native.compiled import compiled, inlined
from hpsots.native.draws import bits, new_key
from hpsots.search.plan.arrays import NONE
from hpsots.search.plan.estimates import Estimate
from hpsots.search.plan.works import Works

_ADVANCE_CREDIT = 0.6  # the share of a later stage's work that counts as paid for, if it is brought forward
_STEPS_PER_PIPE = 3  # two limits can pull a pipe to and fro
_LEAST_PRICE = 1e-9


def mended(
    estimate: Estimate, works: Works, design: np.ndarray, noise: float, boldness: float, rng: np.random.Generator
) -> np.ndarray:
    """Return a design with works added that meet an estimate's limits or, if none can, that come nearest.

    Each pipe's gains count times its leverage to the power `boldness`.
    """
    design = design.astype(np.int64)
    indices = np.empty(len(estimate.pipes), np.int64)
    factors = (estimate.leverages**boldness).astype(np.float32)
    gains = (estimate.gains * factors[:, None, None]).reshape(-1, estimate.gains.shape[2])
    slacks = estimate.slacks_in(design)
    draft(
        works.costs,
        works.is_gain,
        estimate.pipes,
        gains,
        slacks,
        design,
        design,
        NONE,
        np.inf,
        noise,
        new_key(rng),
        indices,
    )
    design[estimate.pipes] = indices
    return design


@compiled
def draft(
    costs: np.ndarray,
    is_gain: np.ndarray,
    pipes: np.ndarray,
    gains: np.ndarray,
    slacks: np.ndarray,
    design: np.ndarray,
    last_design: np.ndarray,
    barred: int,
    most: float,
    noise: float,
    key: int,
    indices: np.ndarray,
) -> float:
    """Fill in an index for each of an estimate's pipes. Return the price, or inf if `most` does not mend it.

    Args:
        costs: As in `Works`.
        is_gain: Likewise.
        pipes: The estimate's.
        gains: Its run of `Table.gains`.
        slacks: Of its rows, in `design`. They are kept up to date.
        design: Of the stage in which it is to be mended.
        last_design: Of the last stage.
        barred: A pipe that must stay as it is.
        most: The highest price worth paying.
        noise: Each pipe's prices seem higher or lower by up to this share.
        key: Of the random numbers.
        indices: The result.
    """
    rows = len(slacks)
    for at in range(len(pipes)):
        indices[at] = design[pipes[at]]
    total = 0.0
    for _ in range(_STEPS_PER_PIPE * len(pipes) + 1):
        worst = 0
        for row in range(rows):
            worst = row if slacks[row] < slacks[worst] else worst
        if slacks[worst] >= 0:
            return total
        best_worth, best_at, best_index, best_price = 0.0, NONE, NONE, 0.0
        for at in range(len(pipes)):
            pipe, own = pipes[at], gains[at * rows + worst]
            if pipe == barred:
                continue
            paid = costs[pipe, indices[at]]
            if indices[at] == design[pipe]:
                paid += _ADVANCE_CREDIT * (costs[pipe, last_design[pipe]] - paid)
            blur = 1 + noise * (2 * uniform(key, pipe) - 1)
            for index in range(len(own)):
                gain = min(np.float64(own[index]) - np.float64(own[indices[at]]), -slacks[worst])
                price = max(abs(costs[pipe, index] - paid), _LEAST_PRICE)  # a work that is given up is not free
                if gain > best_worth * price * blur and is_gain[pipe, index]:
                    best_worth, best_at, best_index, best_price = gain / (price * blur), at, index, price
        total += best_price
        if best_at == NONE or total > most:
            break
        for row in range(rows):
            own = gains[best_at * rows + row]
            slacks[row] += np.float64(own[best_index]) - np.float64(own[indices[best_at]])
        indices[best_at] = best_index
    return np.inf


@inlined
def uniform(key: int, counter: int) -> float:
    """Return a random number between 0 and 1."""
    return (bits(key, counter) + 0.5) / 2**32
