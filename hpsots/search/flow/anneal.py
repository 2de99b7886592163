"""Simulated annealing on a knapsack of choices, at some nanoseconds a move."""

import numpy as np

from hpsots.hydraulics.compiled import compiled, inlined
from hpsots.hydraulics.lanes import LANES, lane_array, lane_sum, larger, load, store, where
from hpsots.search.draws import below, bits, new_key
from hpsots.search.flow.choices import Choices

_PARTNERS = 16
_STAGES = 64
_COOLING = 0.15
# A limit's price rises after each stage that ends with it trial_slacks, and falls after the others.
_FIRST_PRICE, _PRICE_RISE, _PRICE_FALL = 3.0, 1.25, 0.87

_EXPONENTIALS = -np.log((np.arange(1024) + 0.5) / 1024).astype(np.float32)


def anneal(
    choices: Choices, temperature: float, moves: int, change_cost: float, rng: np.random.Generator
) -> np.ndarray | None:
    """The cheapest options met that break no limit, one per pipe. Each change is charged `change_cost`."""
    options, limits = choices.effects.shape
    chunks = max(1, -(-limits // LANES))
    effects = lane_array(options * chunks)
    effects.reshape(options, -1)[:, :limits] = choices.effects
    slacks, weights, trial_slacks = (lane_array(chunks) for _ in range(3))
    slacks.ravel()[:limits] = choices.slacks
    # A limit's first price is what slack there costs, by the options that bear on it most.
    gains = np.abs(choices.effects)
    weights.ravel()[:limits] = (
        _FIRST_PRICE
        * ((np.abs(choices.costs)[:, None] * gains).sum(axis=0) + 1e-20)
        / ((gains * gains).sum(axis=0) + 1e-20)
    )
    costs = choices.costs + change_cost
    costs[choices.starts[:-1]] = 0
    current, best = choices.starts[:-1].copy(), np.full(len(choices.starts) - 1, -1)
    temperatures = np.geomspace(temperature, _COOLING * temperature, _STAGES)
    arrays = choices.starts, _partners(choices), costs, effects, slacks, weights, trial_slacks, current, best
    _anneal(*arrays, temperatures, moves // _STAGES, _EXPONENTIALS, new_key(rng))
    return best if best[0] >= 0 else None


def _partners(choices: Choices) -> np.ndarray:
    """Per pipe, those that act most alike on the tight limits: a step up in one may allow a step down in the other."""
    weighted = choices.effects * np.sign(choices.costs).astype(np.float32)[:, None] / (0.1 + np.abs(choices.slacks))
    profiles = np.add.reduceat(weighted, choices.starts[:-1])
    profiles /= np.linalg.norm(profiles, axis=1, keepdims=True) + 1e-20
    likeness = np.einsum("ik,jk->ij", profiles, profiles)  # BLAS would make the result depend on its threads
    np.fill_diagonal(likeness, -2)
    return np.ascontiguousarray(
        np.argsort(-likeness, axis=1, kind="stable")[:, : max(1, min(_PARTNERS, len(likeness) - 1))]
    )


@compiled
def _anneal(
    starts: np.ndarray,
    partners: np.ndarray,
    costs: np.ndarray,
    effects: np.ndarray,
    slacks: np.ndarray,
    weights: np.ndarray,
    trial_slacks: np.ndarray,
    current: np.ndarray,
    best: np.ndarray,
    temperatures: np.ndarray,
    moves_per_stage: int,
    exponentials: np.ndarray,
    key: int,
) -> None:
    chunks, cost, best_cost, draws = len(slacks), 0.0, np.inf, 0
    for temperature in temperatures:
        penalty = 0.0
        for chunk in range(chunks):
            slack = load(slacks, chunk)
            store(weights, chunk, load(weights, chunk) * where(slack < 0, _PRICE_RISE, _PRICE_FALL))
            penalty += lane_sum(load(weights, chunk) * larger(0 - slack, 0))
        for _ in range(moves_per_stage):
            if penalty == 0 and cost < best_cost:
                best_cost = cost
                for pipe in range(len(best)):
                    best[pipe] = current[pipe]
            draws += 2
            first, drawn = below(key, draws, len(current)), np.int64(bits(key, draws + 1))
            second = partners[first, ((drawn & 255) * partners.shape[1]) >> 8]
            old_a, old_b = current[first], current[second]
            new_a = _other_option(starts, first, old_a, (drawn >> 8) & 31)
            new_b = _other_option(starts, second, old_b, (drawn >> 13) & 31)
            if second == first or (costs[new_a] > costs[old_a]) == (costs[new_b] > costs[old_b]):
                new_b = old_b
            rise = costs[new_a] - costs[old_a] + costs[new_b] - costs[old_b]
            allowed = temperature * exponentials[drawn >> 22] + penalty - rise
            if allowed < 0:
                continue
            trial = 0.0
            for chunk in range(chunks):
                change = load(effects, new_a * chunks + chunk) - load(effects, old_a * chunks + chunk)
                change += load(effects, new_b * chunks + chunk) - load(effects, old_b * chunks + chunk)
                slack = load(slacks, chunk) + change
                store(trial_slacks, chunk, slack)
                trial += lane_sum(load(weights, chunk) * larger(0 - slack, 0))
                if trial > allowed:
                    break
            if trial <= allowed:
                for chunk in range(chunks):
                    store(slacks, chunk, load(trial_slacks, chunk))
                current[second] = new_b
                current[first] = new_a
                cost, penalty = cost + rise, trial


@inlined
def _other_option(starts: np.ndarray, pipe: int, option: int, five_bits: int) -> int:
    other = starts[pipe] + ((five_bits * (starts[pipe + 1] - starts[pipe] - 1)) >> 5)
    return other + (other >= option)
