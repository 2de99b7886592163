"""Tell whether tonight's measurements are worse than the reference, beyond noise."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from jobs.nightly.history import Entry
from jobs.nightly.references import SPEEDS, Reference

_LEAST_COST_RISE = 5e-4
_STANDARD_ERRORS = 3
_SHARE_STANDARD_ERRORS = 2  # chance exceeds these on about one night in forty
_MEDIAN_ERROR = 1.25  # the standard error of a median over that of a mean, for a normal distribution
_LEAST_SPEED_SHARE = 0.7  # ratios from one run still vary by a fifth on a shared machine
_MOST_TIME_FACTOR = 2  # any change to the search draws its seeds anew, which alone can move the median by a half
_REFERENCE_NIGHTS = 7  # only the first count, so that the usual speed cannot creep down


def judged(entry: Entry, committed: Reference | None, history: list[Entry]) -> Entry:
    """Return the entry with its verdict.

    The reference is the committed one, or a night that has been accepted in its place. No night becomes it by itself,
    so costs cannot creep up, and a bad first night does not excuse the next.
    """
    if entry.faults:  # of the sweep itself
        return entry
    absent = "the model, prices or limits are not the reference's" if committed else "it has no reference"
    if committed and committed.problem_id != entry.problem_id:
        committed = None
    entry = replace(entry, committed_cost=float(np.median(committed.cost_array)) if committed else None)
    nights = _sound_nights(entry, history)
    accepted = nights[0] if nights and _stands(nights[0], entry) else None
    if accepted:
        name = f"accepted on {accepted.time:%Y-%m-%d}"
        costs, budget = np.array(accepted.costs), accepted.config.get("budget")
    elif committed:
        name = "committed"
        costs, budget = committed.cost_array, committed.budget
    else:
        return replace(entry, not_compared=[absent])

    faults, not_compared = _worse_costs(np.array(entry.costs), costs), _unlike(entry, costs, budget)
    for key in SPEEDS:
        if getattr(entry, key) is None:
            continue
        is_replaced = accepted and getattr(accepted, key)  # a night accepted with --no-speed replaces only the costs
        committed_speeds = getattr(committed, key) if committed and not is_replaced else {}
        if usual := _usual_speeds(key, committed_speeds, nights):
            faults += _worse_speed(entry, key, usual)
        else:
            not_compared.append("its speed has no reference")
    return replace(
        entry,
        passed=not (faults or not_compared),
        faults=faults,
        not_compared=not_compared,
        reference=name,
        reference_cost=float(np.median(costs)),
    )


def _sound_nights(entry: Entry, history: list[Entry]) -> list[Entry]:
    """Return the nights on which this case passed, from the last accepted one on. Trials are no nights."""
    nights = [own for own in history if own.passed and not own.trial and _is_same_case(own, entry)]
    last_accepted = max((at for at, night in enumerate(nights) if night.accepted), default=0)
    return nights[last_accepted:]


def _stands(night: Entry, tonight: Entry) -> bool:
    """Return whether a night is accepted, and no other reference has been committed since. Format 1 does not tell."""
    return night.accepted and (night.settings is None or tonight.committed_cost in (None, night.committed_cost))


def _unlike(entry: Entry, costs: np.ndarray, budget: dict[str, Any] | None) -> list[str]:
    """Return the changes to a study that could hide a regression. A trial is meant to be unlike its reference."""
    changes = {
        "its budget is not the reference's": budget not in (None, entry.config.get("budget")),
        "it has fewer seeds than the reference": len(entry.costs) < len(costs),
    }
    return [] if entry.trial else [change for change, is_so in changes.items() if is_so]


def _is_same_case(earlier: Entry, entry: Entry) -> bool:
    return (earlier.study, earlier.case) == (entry.study, entry.case) and earlier.problem_id in (None, entry.problem_id)


def _worse_costs(now: np.ndarray, then: np.ndarray) -> list[str]:
    """Return how tonight's costs are worse than the reference's.

    For n and m feasible runs with a deviation s, the two medians differ with a standard error of 1.25 s √(1/n + 1/m).
    """
    found = []
    if np.isinf(now).mean() - np.isinf(then).mean() > _share_noise(then):
        tonight, earlier = (f"{np.isfinite(costs).sum()} of {len(costs)}" for costs in (now, then))
        found.append(f"{tonight} runs are feasible, down from {earlier}")
    now = now[np.isfinite(now)]
    then = then[np.isfinite(then)]
    if now.size and then.size:
        # The reference's own spread, or a change that scatters results would widen its own allowance.
        noise = _STANDARD_ERRORS * _MEDIAN_ERROR * then.std() * np.sqrt(1 / now.size + 1 / then.size)
        if np.median(now) - np.median(then) > max(noise, _LEAST_COST_RISE * np.median(then)):
            found.append(f"the median cost rose from {np.median(then):,.0f} to {np.median(now):,.0f}")
    return found


def _share_noise(costs: np.ndarray) -> float:
    """Return how far the share p of infeasible runs moves by chance. For n runs, its standard error is √(2p(1-p)/n)."""
    share = np.isinf(costs).mean()
    return float(_SHARE_STANDARD_ERRORS * np.sqrt(2 * share * (1 - share) / len(costs)))


def _usual_speeds(key: str, committed: dict[str, float], nights: list[Entry]) -> dict[str, float]:
    """Return, by machine, the median of a figure's committed value and of its first nights."""
    values = defaultdict(list, {machine: [own] for machine, own in committed.items()})
    for night in nights:
        if getattr(night, key):
            values[night.machine].append(getattr(night, key))
    return {machine: float(np.median(own[:_REFERENCE_NIGHTS])) for machine, own in values.items()}


def _worse_speed(entry: Entry, key: str, usual: dict[str, float]) -> list[str]:
    """A machine with no figure of its own is held to that of the slowest that has one."""
    slowest = min if key == "speed_ratio" else max
    machine = entry.machine if entry.machine in usual else slowest(usual, key=usual.__getitem__)
    then, now = usual[machine], getattr(entry, key)
    where = "" if machine == entry.machine else f" (on {machine})"
    if key == "speed_ratio":
        is_worse = now < _LEAST_SPEED_SHARE * then
        return [f"the speed ratio to EPANET fell from {then:.3g}{where} to {now:.3g}"] if is_worse else []
    is_worse = now > _MOST_TIME_FACTOR * then
    return [f"the time to the record rose from {then:,.0f}{where} to {now:,.0f} C solves"] if is_worse else []
