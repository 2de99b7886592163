"""Lay the estimates and a plan out as the arrays that the annealing works on.

A *goal* is a deficiency, under one demand, that some estimate could mend. A *row* is one limit of one estimate, and an
*entry* is one pipe in one row. An array named `first_...` says where each owner's run starts, and ends with the total.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpsots.search.plan.estimates import Estimate
from hpsots.search.plan.works import Works

NONE = -1
COUNTS = np.dtype(
    [(name, "i8") for name in ("key", "draws", "changes", "lost")]
    + [(name, "f8") for name in ("unmet", "best_unmet", "best_cost")]
)
MOST_CHANGES = 4096  # in one move; one that would make more is taken back
_MOST_LOST = 64  # goals that one move tries to mend again


class Goal(NamedTuple):
    """A Goal is what `tabulate` takes."""

    demand: int
    weight: float
    estimates: list[Estimate]


class Table(NamedTuple):
    """A Table holds the estimates twice: one by one, to mend a goal; and pipe by pipe, to see what a change does."""

    demand_of: np.ndarray  # per stage
    first_goals: np.ndarray  # per demand
    weights: np.ndarray  # per goal
    first_estimates: np.ndarray  # per goal
    first_rows: np.ndarray  # per estimate
    first_pipes: np.ndarray  # per estimate
    first_gains: np.ndarray  # per estimate
    pipes: np.ndarray
    gains: np.ndarray  # (entries, indices); an estimate's run is pipe by pipe, and within that row by row
    estimate_of: np.ndarray  # per row
    first_entries: np.ndarray  # per demand and pipe; a run is in the order of its rows
    entry_rows: np.ndarray
    entry_goals: np.ndarray
    entry_gains: np.ndarray  # (indices, entries)


class State(NamedTuple):
    """A State is a plan, with all that follows from it. Arrays that have an axis of stages have it first."""

    designs: np.ndarray
    stages: np.ndarray  # per pipe, that of its work
    spent: np.ndarray  # by the end of each stage
    slacks: np.ndarray  # per row
    missed: np.ndarray  # per estimate, how many of its rows are below 0
    holding: np.ndarray  # per goal, how many of its estimates miss none
    blockers: np.ndarray  # per pipe, the first entry of the goal that last kept it from being cheaper
    changes: np.ndarray  # of this move: the pipe, and the index and the stage that it had
    lost: np.ndarray  # in this move: a stage and a goal
    works: np.ndarray  # scratch space, in which a move lists pipes that are worked on
    draft: np.ndarray  # (2, pipes of an estimate): indices that would mend it, on trial and the best so far
    draft_slacks: np.ndarray
    best: np.ndarray  # designs
    counts: np.ndarray  # one COUNTS


def tabulate(goals: Sequence[Goal], demand_of: Sequence[int], pipe_count: int) -> tuple[Table, np.ndarray]:
    """Return the table of some goals, in the order of their demands; and each row's slack before any gain."""
    estimates = [estimate for goal in goals for estimate in goal.estimates]
    demands = np.array([goal.demand for goal in goals])
    goal_of = np.repeat(np.arange(len(goals)), [len(goal.estimates) for goal in goals])
    pipe_counts, row_counts = np.array([estimate.gains.shape[:2] for estimate in estimates]).T
    first_rows, first_gains = _firsts(row_counts), _firsts(pipe_counts * row_counts)
    pipes = np.concatenate([estimate.pipes for estimate in estimates])
    gains = np.concatenate([estimate.gains.reshape(-1, estimate.gains.shape[2]) for estimate in estimates])

    owners = np.repeat(np.arange(len(estimates)), pipe_counts * row_counts)
    rows = first_rows[owners] + (np.arange(len(owners)) - first_gains[owners]) % row_counts[owners]
    columns = demands[goal_of[owners]] * pipe_count + np.repeat(pipes, np.repeat(row_counts, pipe_counts))
    order = np.argsort(columns.astype(np.min_scalar_type(columns.max(initial=0))), kind="stable")
    table = Table(
        demand_of=np.array(demand_of),
        first_goals=np.searchsorted(demands, np.arange(max(demand_of) + 2)),
        weights=np.array([goal.weight for goal in goals]),
        first_estimates=_firsts(np.bincount(goal_of)),
        first_rows=first_rows,
        first_pipes=_firsts(pipe_counts),
        first_gains=first_gains,
        pipes=pipes,
        gains=gains,
        estimate_of=np.repeat(np.arange(len(estimates)), row_counts),
        first_entries=_firsts(np.bincount(columns, minlength=(max(demand_of) + 1) * pipe_count)),
        entry_rows=rows[order].astype(np.uint32),
        entry_goals=goal_of[owners[order]].astype(np.uint32),
        entry_gains=np.ascontiguousarray(gains[order].T),
    )
    return table, np.concatenate([estimate.slacks for estimate in estimates])


def new_state(table: Table, constants: np.ndarray, works: Works, designs: np.ndarray, key: int) -> State:
    """Return the state of a plan. `key` is that of its random numbers."""
    stage_count, pipe_count = designs.shape
    slacks = np.empty((stage_count, len(constants)))
    unmet = 0.0
    missed = np.empty((stage_count, len(table.first_rows) - 1), np.int32)
    holding = np.empty((stage_count, len(table.weights)), np.int32)
    for stage, demand in enumerate(table.demand_of):
        firsts = table.first_entries[demand * pipe_count : (demand + 1) * pipe_count + 1]
        entries = np.arange(firsts[0], firsts[-1])
        gains = table.entry_gains[np.repeat(designs[stage], np.diff(firsts)), entries]
        slacks[stage] = constants + np.bincount(table.entry_rows[entries], gains, len(constants))
        missed[stage] = np.add.reduceat(slacks[stage] < 0, table.first_rows[:-1])
        holding[stage] = np.add.reduceat(missed[stage] == 0, table.first_estimates[:-1])
        own = slice(*table.first_goals[demand : demand + 2])
        unmet += table.weights[own] @ (holding[stage, own] == 0)
    counts = np.zeros(1, COUNTS)
    counts["key"], counts["unmet"], counts["best_unmet"], counts["best_cost"] = key, unmet, np.inf, np.inf
    return State(
        designs=designs.astype(np.int64),
        stages=(designs != works.least).argmax(axis=0),
        spent=works.costs[np.arange(pipe_count), designs].sum(axis=1),
        slacks=slacks,
        missed=missed,
        holding=holding,
        blockers=np.full(designs.shape, NONE),
        changes=np.empty((MOST_CHANGES, 3), np.int64),
        lost=np.empty((_MOST_LOST, 2), np.int64),
        works=np.empty(pipe_count, np.int64),
        draft=np.empty((2, pipe_count), np.int64),
        draft_slacks=np.empty(np.diff(table.first_rows).max()),
        best=designs.astype(np.int64),
        counts=counts,
    )


def _firsts(counts: np.ndarray) -> np.ndarray:
    return np.r_[0, np.cumsum(counts)]
