"""Anneal a plan on its estimates, by ruin and recreate (Schrimpf et al. 2000).

A move mends a goal, enlarges a pipe, or removes a few works and mends again what that loses. Then it cuts back every
work that can be cheaper or later without a loss. It is judged by

    energy = unmet weight + Σ over stages (least_price·spent + price·max(0, spent − budget + width)² / (2·width))

Each stage's price rises while it overspends, and falls while it does not, so the plan hovers about its budgets. The
best plan that keeps them is noted on the way.
"""

import math

import numpy as np

from hpsots.native.compiled import compiled, inlined
from hpsots.native.references import by_reference
from hpsots.search.plan.arrays import MOST_CHANGES, NONE, State, Table
from hpsots.search.plan.changes import change, entries_of, take_back, would_lose
from hpsots.search.plan.drafting import draft, uniform
from hpsots.search.plan.money import Money
from hpsots.search.plan.works import Works

_PRICE_STEP = 1.0005  # per move; a faster price sweeps works out before they have settled
_SAME_WEIGHT = 1e-7  # sums of weights differ by less only from rounding
_DRAFTS = 3  # of a goal's estimates, so many are tried, and the cheapest is built
_FOLLOW_UPS = 4  # other goals that are tried after a mend, since a new main may have made them cheap
_MOST_RUINED = 6  # works in one move; more lose too many goals to mend well
_WAYS = _CHEAPEN, _POSTPONE, _REMOVE = 0, 1, 2  # to ruin a work
_ENLARGING = 0.15  # the share of the moves on goals that are met
_MOST_SAVED = 2.0  # by cutting back, as a multiple of the cost of the move; one that is worse is dropped at once
_WORTH_TRYING = 3.0  # a mend is drafted up to this many times its goal's worth, or the money that a ruin has freed


@compiled
def anneal(
    work_arrays: tuple,
    table_arrays: tuple,
    state_arrays: tuple,
    money_arrays: tuple,
    moves: int,
    temperature: float,
    noise: float,
) -> None:
    """Make so many moves. The tuples are Works, a Table, a State and Money; the temperature is an amount of money."""
    works, table = by_reference(Works(*work_arrays)), by_reference(Table(*table_arrays))
    state, money = by_reference(State(*state_arrays)), by_reference(Money(*money_arrays))
    counts = state.counts[0]
    _cut_back(works, table, state)
    _note_if_best(state, money)
    for _ in range(moves):
        counts.changes = counts.lost = 0
        stage = _below(state, len(state.designs))
        first, end = table.first_goals[table.demand_of[stage]], table.first_goals[table.demand_of[stage] + 1]
        if first == end:
            continue
        goal = first + _below(state, end - first)
        allowed = _energy(state, money) - temperature * _price_from(money, 0) * math.log(_uniform(state))
        if state.holding[stage, goal] == 0:
            if not _mend(works, table, state, stage, goal, NONE, np.inf, noise):
                continue
            _follow_up(works, table, state, money, stage, noise)
        elif _uniform(state) < _ENLARGING:
            _enlarge(works, table, state, stage, goal)
            _follow_up(works, table, state, money, stage, noise)
        else:
            _ruin_and_recreate(works, table, state, money, stage, goal, noise)
        if counts.changes:
            if _energy(state, money) < allowed + _MOST_SAVED * _price_from(money, 0) * _cost_of_move(works, state):
                _cut_back(works, table, state)
                _note_if_best(state, money)
            if _energy(state, money) > allowed or counts.changes == MOST_CHANGES:
                take_back(works, table, state, np.int64(0))
        for own in range(len(money.prices)):
            step = _PRICE_STEP if state.spent[own] > money.budgets[own] else 1 / _PRICE_STEP
            money.prices[own] = max(money.prices[own] * step, money.least_price)


@inlined
def _uniform(state: State) -> float:
    counts = state.counts[0]
    counts.draws += 1
    return uniform(counts.key, counts.draws)


@inlined
def _below(state: State, bound: int) -> int:
    """Return a random whole number from 0 up to, but not including, the bound."""
    return int(_uniform(state) * bound)


@inlined
def _energy(state: State, money: Money) -> float:
    energy = state.counts[0].unmet
    for stage in range(len(state.spent)):
        over = max(0.0, state.spent[stage] - money.budgets[stage] + money.widths[stage])
        energy += money.least_price * state.spent[stage] + money.prices[stage] * over * over / (2 * money.widths[stage])
    return energy


@inlined
def _price_from(money: Money, stage: int) -> float:
    """Return about what a unit of money adds to the energy, if it is spent in this stage."""
    price = 0.0
    for later in range(stage, len(money.prices)):
        price += money.prices[later]
    return price


@inlined
def _cost_of_move(works: Works, state: State) -> float:
    """Return what the pipes that this move has changed now cost."""
    cost = 0.0
    for at in range(state.counts[0].changes):
        cost += works.costs[state.changes[at, 0], state.designs[-1, state.changes[at, 0]]]
    return cost


@inlined
def _note_if_best(state: State, money: Money) -> None:
    counts = state.counts[0]
    for stage in range(len(state.spent)):
        if state.spent[stage] > money.budgets[stage]:
            return
    fewer = counts.best_unmet - counts.unmet
    if fewer > _SAME_WEIGHT or (fewer > -_SAME_WEIGHT and state.spent[-1] < counts.best_cost):
        counts.best_unmet, counts.best_cost = counts.unmet, state.spent[-1]
        for stage in range(len(state.designs)):
            for pipe in range(len(state.stages)):
                state.best[stage, pipe] = state.designs[stage, pipe]


@compiled
def _mend(
    works: Works, table: Table, state: State, stage: int, goal: int, barred: int, most: float, noise: float
) -> bool:
    """Build the cheapest of a few drafts that mend a goal. Return whether there was one for at most that much."""
    first, count = table.first_estimates[goal], table.first_estimates[goal + 1] - table.first_estimates[goal]
    start, chosen = _below(state, count), NONE
    for turn in range(min(count, _DRAFTS)):
        estimate = first + (start + turn) % count
        pipes = table.pipes[table.first_pipes[estimate] : table.first_pipes[estimate + 1]]
        gains = table.gains[table.first_gains[estimate] : table.first_gains[estimate + 1]]
        slacks = state.draft_slacks[: table.first_rows[estimate + 1] - table.first_rows[estimate]]
        for row in range(len(slacks)):
            slacks[row] = state.slacks[stage, table.first_rows[estimate] + row]
        design, last, key = state.designs[stage], state.designs[-1], _below(state, 2**62)
        price = draft(
            works.costs, works.is_gain, pipes, gains, slacks, design, last, barred, most, noise, key, state.draft[0]
        )
        if price < np.inf:
            most, chosen = price, estimate
            for at in range(len(pipes)):
                state.draft[1, at] = state.draft[0, at]
    if chosen == NONE:
        return False
    for at in range(table.first_pipes[chosen + 1] - table.first_pipes[chosen]):
        pipe = table.pipes[table.first_pipes[chosen] + at]
        if state.draft[1, at] != state.designs[stage, pipe]:
            _build_by(works, table, state, pipe, state.draft[1, at], stage)
    return True


@inlined
def _build_by(works: Works, table: Table, state: State, pipe: int, index: int, stage: int) -> None:
    """Give a pipe this index by this stage. An earlier work on it keeps its stage, and a later one its size."""
    last = state.designs[-1, pipe]
    if last != works.least[pipe]:
        if state.stages[pipe] > stage and works.costs[pipe, last] > works.costs[pipe, index]:
            index = last
        stage = min(stage, state.stages[pipe])
    change(works, table, state, pipe, index, stage)


@compiled
def _mend_if_it_pays(
    works: Works,
    table: Table,
    state: State,
    money: Money,
    stage: int,
    goal: int,
    barred: int,
    most: float,
    noise: float,
) -> None:
    kept, before = state.counts[0].changes, _energy(state, money)
    most = min(most, _WORTH_TRYING * table.weights[goal] * (len(state.designs) - stage) / _price_from(money, stage))
    if _mend(works, table, state, stage, goal, barred, most, noise) and _energy(state, money) > before:
        take_back(works, table, state, kept)


@inlined
def _follow_up(works: Works, table: Table, state: State, money: Money, stage: int, noise: float) -> None:
    """Try goals that share a pipe with what has just been built."""
    built = state.counts[0].changes
    for _ in range(_FOLLOW_UPS if built else 0):
        first, end = entries_of(table, state, stage, state.changes[_below(state, built), 0])
        if first < end:
            goal = np.int64(table.entry_goals[first + _below(state, end - first)])
            if state.holding[stage, goal] == 0:
                _mend_if_it_pays(works, table, state, money, stage, goal, np.int64(NONE), np.inf, noise)


@inlined
def _some_estimate(table: Table, state: State, stage: int, goal: int) -> int:
    """Return one of the estimates that hold, of a goal that is met."""
    first, count = table.first_estimates[goal], table.first_estimates[goal + 1] - table.first_estimates[goal]
    at = _below(state, count)
    while state.missed[stage, first + at]:
        at = (at + 1) % count
    return first + at


@inlined
def _enlarge(works: Works, table: Table, state: State, stage: int, goal: int) -> None:
    """Give a pipe that bears on a goal its next dearer option, which may let others be cut back."""
    estimate = _some_estimate(table, state, stage, goal)
    first, count = table.first_pipes[estimate], table.first_pipes[estimate + 1] - table.first_pipes[estimate]
    if count:
        pipe = table.pipes[first + _below(state, 1 + _below(state, count))]  # those with most effect, most often
        for index in range(works.costs.shape[1]):
            present = state.designs[stage, pipe]
            if works.is_gain[pipe, index] and index != present and works.cheaper[pipe, index] == present:
                _build_by(works, table, state, pipe, index, stage)
                break


@inlined
def _ruin_and_recreate(
    works: Works, table: Table, state: State, money: Money, stage: int, goal: int, noise: float
) -> None:
    """Ruin a few works that serve a goal, those with the greatest effect most often, and mend what that loses."""
    estimate = _some_estimate(table, state, stage, goal)
    found = 0
    for at in range(table.first_pipes[estimate], table.first_pipes[estimate + 1]):
        if state.designs[stage, table.pipes[at]] != works.least[table.pipes[at]]:
            state.works[found] = table.pipes[at]
            found += 1
    if not found:
        return
    first = _below(state, 1 + _below(state, found))
    end = min(found, first + 1 + _below(state, 1 + _below(state, _MOST_RUINED)))
    barred = state.works[first] if _below(state, 2) else NONE  # or the mending would mostly put it back
    before, way = state.spent[stage], _below(state, len(_WAYS))
    for at in range(first, end):
        pipe = state.works[at]
        index, built_in = state.designs[-1, pipe], state.stages[pipe]
        if way == _CHEAPEN:
            index = works.cheaper[pipe, index]
        elif way == _POSTPONE and stage + 1 < len(state.designs):
            built_in = stage + 1
        else:
            index = works.least[pipe]
        change(works, table, state, pipe, index, built_in)

    _recreate(works, table, state, money, stage, before - state.spent[stage], barred, noise)


@inlined
def _recreate(
    works: Works, table: Table, state: State, money: Money, stage: int, freed: float, barred: int, noise: float
) -> None:
    """Mend the goals that this move has lost, for a few times the money that it has freed in this stage.

    Half the time each mend must pay for itself. Otherwise a main can come back that only several goals pay for.
    """
    counts = state.counts[0]
    most_spent, must_pay = state.spent[stage] + _WORTH_TRYING * freed, _below(state, 2)
    lost = counts.lost
    start = _below(state, lost)
    spare = _WORTH_TRYING * _price_from(money, 0) * freed  # the weight that may stay unmet
    for turn in range(lost):
        own_stage, own_goal = state.lost[(start + turn) % lost, 0], state.lost[(start + turn) % lost, 1]
        if state.holding[own_stage, own_goal] == 0:
            most = most_spent - state.spent[stage]
            if must_pay:
                _mend_if_it_pays(works, table, state, money, own_stage, own_goal, barred, most, noise)
            else:
                _mend(works, table, state, own_stage, own_goal, barred, most, noise)
            spare -= table.weights[own_goal] * (state.holding[own_stage, own_goal] == 0)
            if spare < 0:
                return


@compiled
def _cut_back(works: Works, table: Table, state: State) -> None:
    """Make each work as cheap and as late as it can be without a loss. Those of this move come last."""
    counts = state.counts[0]
    changed, count = counts.changes, 0
    for pipe in range(len(state.stages)):
        state.works[count] = pipe
        count += state.designs[-1, pipe] != works.least[pipe]
    start = _below(state, count)
    for turn in range(count + changed):
        pipe = state.works[(start + turn) % count] if turn < count else state.changes[turn - count, 0]
        is_waiting = False
        for at in range(changed if turn < count else 0):
            is_waiting |= state.changes[at, 0] == pipe
        while not is_waiting and state.designs[-1, pipe] != works.least[pipe] and counts.changes < MOST_CHANGES:
            index, stage = state.designs[-1, pipe], state.stages[pipe]
            cheaper, loses = works.cheaper[pipe, index], False
            for later in range(len(state.designs) - 1, stage - 1, -1):
                loses = loses or would_lose(table, state, later, pipe, cheaper)
            may_wait = stage + 1 < len(state.designs) and not works.is_new[pipe]
            if not loses:
                change(works, table, state, pipe, cheaper, stage)
            elif may_wait and not would_lose(table, state, stage, pipe, works.least[pipe]):
                change(works, table, state, pipe, index, stage + 1)
            else:
                break
