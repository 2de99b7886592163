"""Say what makes a comparison less than fair."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hpsots.model.stop_reasons import PROOFS
from hpsots.model.wording import listed
from hpsots.report.researcher.groups import Comparison, Group, search_cost

_EQUAL_ENOUGH = 0.95  # of a budget, or of another's evaluations; a last generation may not fit


def budget_spent(group: Group) -> float:
    """Return the share of its budget that the median run spent; NaN without a budget or a finished run."""
    limits = {axis: group.settings[f"budget.{axis}"] for axis in ("evaluations", "seconds")}
    shares = [group.finished(axis) / limit for axis, limit in limits.items() if limit]
    return float(np.median(np.max(shares, axis=0))) if shares and group.failed < len(group.rows) else np.nan


def _stopped_early(comparison: Comparison, group: Group) -> bool:
    is_proven = all(row["stop_reason"] in PROOFS for row in group.rows)
    return len(comparison.groups) > 1 and budget_spent(group) < _EQUAL_ENOUGH and not is_proven


def _spent_less_without_a_budget(comparison: Comparison, group: Group) -> bool:
    most = comparison.most_evaluations
    return bool(np.isnan(budget_spent(group))) and 0 < group.median_evaluations < _EQUAL_ENOUGH * most


def _has_another_budget(comparison: Comparison, group: Group) -> bool:
    return any(key.startswith("budget.") for key in group.parameters) and len(comparison.algorithms) > 1


def _solves_programs(comparison: Comparison, group: Group) -> bool:
    if group.settings["budget.seconds"] or not group.finished("lp_solves").any():
        return False
    return not comparison.all_solve_programs


def _trails_the_model(_: Comparison, group: Group) -> bool:
    return any(row["feasible"] and search_cost(row) > row["cost"] for row in group.rows)


def _may_credit_the_model(comparison: Comparison, group: Group) -> bool:
    return len(comparison.groups) > 1 and not (group.rows[0]["code_hash"] or comparison.problem["is_benchmark"])


def _is_ranked_by_cost_too(comparison: Comparison, group: Group) -> bool:
    return group.seeks_front and not comparison.all_seek_fronts


class _Caveat(NamedTuple):
    holds: Callable[[Comparison, Group], bool]
    fact: str  # follows the names of the algorithms for which it holds
    advice: str = ""


_CAVEATS = [
    _Caveat(
        _stopped_early,
        "stopped before the budget was spent, so the effort is not equal",
        "budget.restarts=true spends it.",
    ),
    _Caveat(
        _spent_less_without_a_budget,
        "had no budget, and used fewer evaluations than another",
        "Set budget.evaluations.",
    ),
    _Caveat(_has_another_budget, "had a budget that another did not have, so the effort is not equal"),
    _Caveat(
        _solves_programs, "also solved linear programs, which no evaluation counts", "budget.seconds would count them."
    ),
    _Caveat(
        lambda _, group: any(row["fitted_to_time"] for row in group.rows),
        "ran as a variant fitted to the time budget",
        "algorithm.fit_to_time=false keeps the schedule.",
    ),
    _Caveat(
        _is_ranked_by_cost_too,
        "searched for a whole front, of which a comparison of costs sees only the cheapest design",
    ),
    _Caveat(
        lambda comparison, group: len(comparison.groups) > 1 and bool(group.failed),
        "had runs that failed, which rank last",
    ),
    _Caveat(
        lambda _, group: "code" in group.parameters,
        "ran with several versions of its code, which their hashes keep apart",
    ),
    _Caveat(
        lambda comparison, group: group in comparison.superseded,
        "also ran in an earlier revision, which the ranking leaves out",
    ),
    _Caveat(
        _trails_the_model, "did not beat the model's own design in every run. Comparisons are of what the search found"
    ),
    _Caveat(_may_credit_the_model, "ran in an earlier release, whose costs may be those of the model's own design"),
]


def caveats(comparisons: Sequence[Comparison], with_advice: bool = True) -> list[str]:
    """Return a sentence for each way in which these runs are not like for like, with the algorithms and networks."""
    found = []
    for holds, fact, advice in _CAVEATS:
        hits = [(own.label, group.algorithm) for own in comparisons for group in own.groups if holds(own, group)]
        if hits:
            networks, algorithms = (list(dict.fromkeys(names)) for names in zip(*hits, strict=True))
            where = f" (on {listed(networks)})" if len(networks) < len(comparisons) else ""
            sentence = f"{listed(algorithms)}{where} {fact}."
            found.append(f"{sentence} {advice}" if advice and with_advice else sentence)
    return found
