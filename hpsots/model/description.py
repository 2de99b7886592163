"""A problem in words, so that its author can see how it was understood."""

import numpy as np

from hpsots.model.limits import DemandCase
from hpsots.model.problem import Problem
from hpsots.model.units import clock
from hpsots.model.wording import counted, listed

_MOST_CASES_DESCRIBED = 30
_FORMULAS = {"H-W": "Hazen-Williams", "D-W": "Darcy-Weisbach", "C-M": "Chezy-Manning"}


def describe_network(problem: Problem) -> str:
    """One line: its counts, its head-loss formula and its units."""
    network = problem.network
    parts = [
        counted(network.junction_count, "junction"),
        counted(len(network.node_ids) - network.junction_count, "source"),
        f"{counted(network.pipe_count, 'pipe')} ({network.lengths_m.sum() / 1000:,.2f} km)",
    ]
    if devices := len(network.link_ids) - network.pipe_count:
        parts.append(f"{devices:,} {'pump or valve' if devices == 1 else 'pumps or valves'}")
    units = "US units (feet, inches)" if network.us_units else "metric units"
    return f"{', '.join(parts)}; {_FORMULAS[network.head_loss]}; {units}"


def describe_catalog(problem: Problem) -> str:
    """One line: the first sizes and the last, as they were understood."""
    catalog = problem.catalog
    sizes = [
        f"{size:g} mm at {price:.6g}" for size, price in zip(catalog.diameters_mm, catalog.costs_per_m, strict=True)
    ]
    shown = ", ".join(sizes if len(sizes) <= 6 else [*sizes[:3], "...", sizes[-1]])
    roughness = "" if catalog.roughness is None else "; each with its own roughness"
    return f"{counted(len(catalog), 'size')}, in {catalog.currency or 'cost'} per metre: {shown}{roughness}"


def describe_limits(problem: Problem) -> list[str]:
    """A line per case, and then the pipes whose sizes are not free."""
    lines = [_describe_case(problem, case) for case in problem.cases[:_MOST_CASES_DESCRIBED]]
    if len(problem.cases) > _MOST_CASES_DESCRIBED:
        lines.append(f"... and {counted(len(problem.cases) - _MOST_CASES_DESCRIBED, 'more case')}")
    names = np.array(problem.network.pipe_ids)
    restricted = ~problem.existing & ~problem.allowed.all(axis=1)
    for pipes, meaning in (
        (problem.existing, "Existing pipes, kept at no cost"),
        (restricted, "Pipes with fewer sizes allowed"),
    ):
        if pipes.any():
            lines.append(f"{meaning}: {listed(names[pipes].tolist())}")
    return lines


def _describe_case(problem: Problem, case: DemandCase) -> str:
    parts = []
    words = (
        ("pressure at least", "m", "junction"),
        ("pressure at most", "m", "junction"),
        ("velocity at most", "m/s", "pipe"),
    )
    for limits, (meaning, unit, noun) in zip(case.limits, words, strict=True):
        is_minimum = limits is case.min_pressure_m
        finite = limits[np.isfinite(limits) & ~(case.exempt if is_minimum else np.False_)]
        if finite.size:
            span = f"{finite.min():.4g}" + (f" to {finite.max():.4g}" if finite.max() > finite.min() else "")
            where = (
                f"every {noun}" if finite.size == limits.size else f"{finite.size:,} of {counted(limits.size, noun)}"
            )
            parts.append(f"{meaning} {span} {unit} {'in' if noun == 'pipe' else 'at'} {where}")
    if floored := int(np.sum(case.exempt & (case.min_pressure_m == 0))):
        parts.append(f"no vacuum at {counted(floored, 'junction')} without demand")
    if case.demand_multiplier != 1:
        parts.append(f"demands times {case.demand_multiplier:g}")
    extra = [
        f"{1000 * case.extra_demands_m3_s[at]:.4g} L/s at {problem.network.node_ids[at]}"
        for at in np.flatnonzero(case.extra_demands_m3_s)
    ]
    if extra:
        parts.append(f"a further {listed(extra, 4)}")
    if case.at_seconds is not None:
        parts.append(f"only at {clock(case.at_seconds)}")
    text = "; ".join(parts) or "no limits"
    return f"Case {case.name}: {text}" if len(problem.cases) > 1 else text[0].upper() + text[1:]
