"""Tell whether tonight's measurements are worse than the reference, beyond noise."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from jobs.nightly.history import Entry
from jobs.nightly.references import SPEEDS, Reference

_LEAST_COST_RISE = 5e-4
_STANDARD_ERRORS = 3
_MEDIAN_ERROR = 1.25  # the standard error of a median over that of a mean, for a normal distribution
_LEAST_SPEED_SHARE = 0.7  # ratios from one run still vary by a fifth on a shared machine
_MOST_TIME_FACTOR = 2  # any change to the search draws its seeds anew, which alone can move the median by a half
_REFERENCE_NIGHTS = 7


def judged(entry: Entry, committed: Reference | None, history: list[Entry]) -> Entry:
    """Return the entry with its verdict.

    The reference is the last accepted night, or else the committed one. No night becomes it by itself, so costs
    cannot creep up, and a bad first night does not excuse the next.
    """
    if entry.faults:  # of the sweep itself
        return entry
    nights = [own for own in history if own.passed and not own.trial and _is_same_case(own, entry)]
    accepted = [at for at, night in enumerate(nights) if night.accepted]
    is_of_this_problem = committed is not None and committed.problem_id == entry.problem_id
    if accepted:
        nights = nights[accepted[-1] :]
        costs = np.array(nights[0].costs)
    elif committed and is_of_this_problem:
        costs = np.array([np.inf if cost is None else cost for cost in committed.costs])
    else:
        cause = "its reference is of another problem" if committed else "it has no reference"
        return replace(entry, not_compared=[cause])
    faults, not_compared = _worse_costs(np.array(entry.costs), costs), []
    for key in SPEEDS:
        if getattr(entry, key) is not None:
            stands = is_of_this_problem and not (accepted and getattr(nights[0], key))
            if usual := _usual_speeds(key, getattr(committed, key) if stands else {}, nights):
                faults += _worse_speed(entry, key, usual)
            else:
                not_compared.append("its speed has no reference")
    passed = not (faults or not_compared)
    return replace(
        entry, passed=passed, faults=faults, not_compared=not_compared, reference_cost=float(np.median(costs))
    )


def _is_same_case(earlier: Entry, entry: Entry) -> bool:
    return (earlier.study, earlier.case) == (entry.study, entry.case) and earlier.problem_id in (None, entry.problem_id)


def _worse_costs(now: np.ndarray, then: np.ndarray) -> list[str]:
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
    share = np.isinf(costs).mean()
    return float(2 * np.sqrt(2 * share * (1 - share) / len(costs)))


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
