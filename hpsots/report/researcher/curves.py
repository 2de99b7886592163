"""Reduce traces to the best cost of each run at some budgets, and to its effort until it reaches some costs."""

from collections.abc import Iterator, Sequence

import numpy as np

from hpsots.report.researcher.groups import Group
from hpsots.store.reader import Store, by_run

AXES = ("evaluations", "seconds")
_POINTS = 160
Curves = dict[Group, dict[str, tuple[np.ndarray, np.ndarray]]]
Hits = dict[Group, dict[str, np.ndarray]]


def read_curves(store: Store, groups: Sequence[Group]) -> Curves:
    """Return, per group and axis, the budgets and the costs as (runs, budgets).

    A cost is infinite until its run has a feasible design.
    """
    curves: Curves = {group: {} for group in groups}
    for group in groups:
        for axis in AXES:
            end = max(group.finished(axis).max(initial=0), 1e-9)
            # Denser at the start, for searches that find most of what they will early.
            budgets = np.union1d(np.linspace(0, end, _POINTS)[1:], np.geomspace(end / 300, end, _POINTS // 4))
            curves[group][axis] = budgets, np.full((len(group.rows), len(budgets)), np.inf)
    for group, at, trace in _traces(store, groups):
        for axis, (budgets, costs) in curves[group].items():
            costs[at] = np.r_[np.inf, trace["cost"]][np.searchsorted(trace[axis], budgets, side="right")]
    return curves


def read_hits(store: Store, targets: dict[Group, np.ndarray]) -> Hits:
    """Return, per group and axis, the effort until each run is at or below each of the group's targets.

    The arrays are (runs, targets), and infinite where a run never gets there.
    """
    hits = {
        group: {axis: np.full((len(group.rows), len(own)), np.inf) for axis in AXES} for group, own in targets.items()
    }
    for group, at, trace in _traces(store, list(targets)):
        reached = np.searchsorted(-trace["cost"], -np.minimum(targets[group], np.finfo(float).max))
        for axis in AXES:
            hits[group][axis][at] = np.r_[trace[axis], np.inf][reached]
    return hits


def _traces(store: Store, groups: Sequence[Group]) -> Iterator[tuple[Group, int, dict[str, np.ndarray]]]:
    """Yield each run's group, its place there, and its trace. The cost is the search's own, and never rises."""
    places = {row["run_id"]: (group, at) for group in groups for at, row in enumerate(group.rows)}
    for table in store.traces() if places else ():
        columns = {name: table[name].to_numpy() for name in (*AXES, "best_cost")}
        for run_id, rows in by_run(table):
            if run_id in places:
                group, at = places[run_id]
                costs = np.nan_to_num(columns["best_cost"][rows], nan=np.inf).clip(group.costs[at])
                yield group, at, {axis: columns[axis][rows] for axis in AXES} | {"cost": costs}
