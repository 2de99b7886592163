"""Change one pipe of a plan and keep its state up to date; or tell whether a change would lose a goal."""

import numpy as np

from hpsots.native.compiled import compiled, inlined
from hpsots.search.plan.arrays import NONE, State, Table
from hpsots.search.plan.works import Works


@compiled
def change(works: Works, table: Table, state: State, pipe: int, index: int, stage: int) -> None:
    """Give a pipe this index from this stage on, and note that, so that it can be taken back."""
    counts = state.counts[0]
    if counts.changes < len(state.changes):
        noted = state.changes[counts.changes]
        noted[0], noted[1], noted[2] = pipe, state.designs[-1, pipe], state.stages[pipe]
        counts.changes += 1
        _put(works, table, state, pipe, index, 0 if works.is_new[pipe] else stage)


@compiled
def take_back(works: Works, table: Table, state: State, kept: int) -> None:
    """Undo this move's changes, but for so many of the first."""
    counts = state.counts[0]
    lost = counts.lost
    while counts.changes > kept:
        counts.changes -= 1
        noted = state.changes[counts.changes]
        _put(works, table, state, noted[0], noted[1], noted[2])
    counts.lost = lost


@inlined
def _put(works: Works, table: Table, state: State, pipe: int, index: int, first_stage: int) -> None:
    state.stages[pipe] = first_stage
    for stage in range(len(state.designs)):
        old, new = state.designs[stage, pipe], index if stage >= first_stage else works.least[pipe]
        if old == new:
            continue
        state.designs[stage, pipe] = new
        state.spent[stage] += works.costs[pipe, new] - works.costs[pipe, old]
        first, end = entries_of(table, state, stage, pipe)
        slacks, rows = state.slacks[stage], table.entry_rows[first:end]
        old_gains, new_gains = table.entry_gains[old, first:end], table.entry_gains[new, first:end]
        for at in range(len(rows)):
            before = slacks[rows[at]]
            after = slacks[rows[at]] = before + (np.float64(new_gains[at]) - np.float64(old_gains[at]))
            if (before < 0) != (after < 0):
                _count_crossing(table, state, stage, first + at, after < 0)


@inlined
def _count_crossing(table: Table, state: State, stage: int, entry: int, is_missed: bool) -> None:
    """Follow up a row whose slack has crossed 0, to its estimate and its goal."""
    counts = state.counts[0]
    estimate, goal = table.estimate_of[table.entry_rows[entry]], table.entry_goals[entry]
    step = 1 if is_missed else -1
    state.missed[stage, estimate] += step
    if state.missed[stage, estimate] == is_missed:  # its first row to fail, or its last to hold
        state.holding[stage, goal] -= step
        if state.holding[stage, goal] == (not is_missed):
            counts.unmet += step * table.weights[goal]
            if is_missed and counts.lost < len(state.lost):
                state.lost[counts.lost, 0], state.lost[counts.lost, 1] = stage, goal
                counts.lost += 1


@inlined
def entries_of(table: Table, state: State, stage: int, pipe: int) -> tuple[int, int]:
    """Return the range of a pipe's entries under a stage's demand."""
    column = table.demand_of[stage] * len(state.stages) + pipe
    return table.first_entries[column], table.first_entries[column + 1]


@compiled
def would_lose(table: Table, state: State, stage: int, pipe: int, index: int) -> bool:
    """Return whether this index would lose a goal in this stage. The goal that did last time is looked at first."""
    first, end = entries_of(table, state, stage, pipe)
    old_gains, new_gains = table.entry_gains[state.designs[stage, pipe]], table.entry_gains[index]
    slacks = state.slacks[stage]
    entry = max(first, state.blockers[stage, pipe])
    goal = last_broken = goal_start = NONE
    broken = 0
    for _ in range(end - first):
        if table.entry_goals[entry] != goal:
            goal, goal_start, broken = int(table.entry_goals[entry]), entry, 0
        row = table.entry_rows[entry]
        if slacks[row] + (np.float64(new_gains[entry]) - np.float64(old_gains[entry])) < 0:
            estimate = table.estimate_of[row]
            if estimate != last_broken and state.missed[stage, estimate] == 0:
                last_broken = estimate
                broken += 1
                if broken == state.holding[stage, goal]:
                    state.blockers[stage, pipe] = goal_start
                    return True
        entry = entry + 1 if entry + 1 < end else first
    return False
