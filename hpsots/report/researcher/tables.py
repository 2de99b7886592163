"""Tabulate the runs of a problem."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from hpsots.model.assets.pipes import NEW
from hpsots.model.quantities import quantities_of
from hpsots.report.researcher.caveats import budget_spent, caveats
from hpsots.report.researcher.groups import Comparison, Group, is_circumstance, search_cost, shown
from hpsots.report.researcher.layout import GroupTable
from hpsots.report.researcher.options import stored_options
from hpsots.report.researcher.statistics import LEVEL, describe, holm, least_runs, rank_test
from hpsots.report.researcher.units import StoredUnits
from hpsots.store.table import Cell, Column, Table

ALL_PAIRS_UP_TO = 6


def group_table(
    title: str, groups: Sequence[Group], formats: Mapping[str, str], rows: Sequence[Sequence[Any]]
) -> Table:
    """Return a table with a row per group. `formats` gives the title and number format of each column of `rows`."""
    labelled = [[group.label, *row] for group, row in zip(groups, rows, strict=True)]
    keys = dict.fromkeys(key for group in groups for key in group.parameters)
    parameters = [
        Column("Algorithm", "Algorithm", [group.algorithm for group in groups]),
        *(_parameter_column(key, [group.settings for group in groups]) for key in keys),
    ]
    return GroupTable(
        title, Table.of_rows(title, {"Configuration": "", **formats}, labelled).columns, parameters=parameters
    )


def budget_phrase(groups: Sequence[Group]) -> str:
    """Return the words that end a caption with the groups' budget, or "" unless all have the same."""
    budgets = {(group.settings["budget.evaluations"], group.settings["budget.seconds"]) for group in groups}
    (evaluations, seconds), *others = budgets
    limits = [f"{evaluations:,} evaluations" if evaluations else "", f"{seconds:g} s" if seconds else ""]
    return f", within {' and '.join(filter(None, limits))}" if any(limits) and not others else ""


def _parameter_column(key: str, settings: list[dict[str, Any]]) -> Column:
    values = [own.get(key) for own in settings]
    if all(type(value) in (int, float) for value in values if value is not None):
        return Column(key, key, values, number_format=".12g")
    texts: list[Cell] = [shown(own[key]) if key in own else None for own in settings]
    return Column(key, key, texts)


def runs_table(comparisons: Sequence[Comparison]) -> Table:
    """Return a row per run, with a column for every setting of any of them. It is too large for a page."""
    runs = [(own, group, row) for own in comparisons for group in own.groups for row in group.rows]
    stored = ("algorithm", "seed", "status", "evaluations", "seconds", "stop_reason", "hypervolume", "run_id")
    columns = [
        Column("network", "network", [own.label for own, _, _ in runs]),
        Column("search_cost", "search_cost", [search_cost(row) for _, _, row in runs]),
        *(Column(name, name, [row[name] for _, _, row in runs]) for name in stored),
    ]
    keys = dict.fromkeys(key for own in comparisons for group in own.groups for key in group.settings)
    parameters = [_parameter_column(key, [group.settings for _, group, _ in runs]) for key in keys]
    for column in parameters:
        column.title = column.key if column.key == "code" or is_circumstance(column.key) else f"algorithm.{column.key}"
    return Table("Runs", columns + parameters)


def _median(group: Group, column: str) -> float:
    return describe(group.finished(column)).median


def costs_table(comparison: Comparison) -> Table:
    """Return a row per group: the share of its runs that are feasible, and their spread of cost."""
    money = dict.fromkeys(("Best", "Lower quartile", "Median", "Upper quartile", "Mean", "Deviation"), ",.0f")
    rows = [
        [
            len(group.rows),
            len(group.feasible_costs) / len(group.rows),
            *map(float, describe(group.feasible_costs)),
        ]
        for group in comparison.groups
    ]
    currency = comparison.problem["currency"]
    unit = f" in {currency}" if currency else ""
    columns = {"Runs": ",", "Feasible": ".0%", **money}
    title = f"{comparison.label}: cost{unit} of the feasible designs that the searches found"
    title += budget_phrase(comparison.groups)
    table = group_table(title, comparison.groups, columns, rows)
    table["Lower quartile"].is_detail = table["Upper quartile"].is_detail = True
    return table


def effort_table(comparison: Comparison) -> Table:
    """Return a row per group: its runs without a design, and its median counts and time."""
    counts = {
        "Evaluations": "evaluations",
        "LP solves": "lp_solves",
        "MILP solves": "milp_solves",
        "Seconds": "seconds",
    }
    rows = [
        [
            len(group.rows) - len(group.feasible_costs) - group.failed,
            group.failed,
            *(float(_median(group, column)) for column in counts.values()),
            budget_spent(group),
        ]
        for group in comparison.groups
    ]
    columns = (
        {"Infeasible": ",", "Failed": ","} | dict.fromkeys(counts, ",.0f") | {"Seconds": ",.2f", "Budget spent": ".0%"}
    )
    title = f"{comparison.label}: runs without a design, and the median effort of a run"
    table = group_table(title, comparison.groups, columns, rows)
    table["LP solves"].is_detail = table["MILP solves"].is_detail = True
    return table


def tests_table(comparison: Comparison) -> Table | None:
    """Return the rank tests of cost between the groups, or None if there is only one group."""
    return rank_tests(comparison, "cost", "cheaper", {group: group.costs for group in comparison.by_merit})


class PairTest(NamedTuple):
    """A PairTest is the rank test between two groups."""

    first: Group
    second: Group
    effect: float
    p: float
    adjusted_p: float


def pair_tests(samples: Mapping[Group, np.ndarray], decimals: int = 2) -> list[PairTest]:
    """Return rank tests between samples in which less is better, given the best first.

    With more than ALL_PAIRS_UP_TO samples, only the best is tested against each other.
    """
    ranked = list(samples)
    pairs = (
        list(combinations(ranked, 2))
        if len(ranked) <= ALL_PAIRS_UP_TO
        else [(ranked[0], other) for other in ranked[1:]]
    )
    if not pairs:
        return []
    results = [rank_test(samples[first], samples[second], decimals) for first, second in pairs]
    # The best of many was picked after the fact, so the family is all pairs even if only its own are shown.
    adjusted = holm([p for p, _ in results], family=math.comb(len(ranked), 2))
    return [
        PairTest(*pair, effect, p, float(own)) for pair, (p, effect), own in zip(pairs, results, adjusted, strict=True)
    ]


def rank_tests(
    comparison: Comparison, measure: str, better: str, samples: Mapping[Group, np.ndarray], decimals: int = 2
) -> Table | None:
    """Return `pair_tests` as a table, with what makes them less than fair; or None if there is only one group."""
    enough = least_runs(len(samples))
    rows = [
        [
            *(first.label, second.label, effect, p, adjusted),
            _verdict(effect, adjusted, better, min(len(first.rows), len(second.rows)) >= enough),
            first.median_evaluations / (second.median_evaluations or math.nan),
        ]
        for first, second, effect, p, adjusted in pair_tests(samples, decimals)
    ]
    columns = {
        "First": "",
        "Second": "",
        "A": ".2f",
        "p": ".2g",
        "Holm p": ".2g",
        "At the 5% level": "",
        "Effort": ".2f",
    }
    which = "" if len(samples) <= ALL_PAIRS_UP_TO else ", the best median against the rest"
    table = Table.of_rows(f"{comparison.label}: Mann-Whitney tests of {measure}{which}", columns, rows)
    explanation = (
        f"A is the chance that a run of the first is {better}; runs without a design rank last. "
        "Effort is the first's median evaluations over the second's."
    )
    table.note = " ".join([explanation, *caveats([replace(comparison, groups=list(samples))], with_advice=False)])
    return table if rows else None


def _verdict(effect: float, adjusted_p: float, better: str, has_enough_runs: bool) -> str:
    if adjusted_p >= LEVEL:
        return "no difference shown" if has_enough_runs else "too few runs to tell"
    return f"{'first' if effect > 0.5 else 'second'} is {better}"


def sizes_table(comparison: Comparison, design: dict[str, Any], units: StoredUnits) -> Table:
    """Return the quantities of a stored design. The action and the rating get a column only if they tell something."""
    problem = comparison.problem
    found = quantities_of(stored_options(problem, design), design["diameters_mm"], problem["lengths_m"])
    pressure, size, length = units
    columns = {f"Diameter ({size.name})": "g", "Pipes": ",", f"Length ({length.name})": ",.0f"}
    columns |= {f"Cost per {length.name}": ",.2f", "Cost": ",.0f"}
    rows: list[list[Any]] = [
        [size.of(own.diameter_mm), own.pipes, length.of(own.length_m), own.option.cost_per_m * length.factor, own.cost]
        for own in found
    ]
    if any(quantity.rating_m for quantity in found):
        columns[f"Rating ({pressure.name})"] = ".0f"
        rows = [[*row, own.rating_m and pressure.of(own.rating_m)] for row, own in zip(rows, found, strict=True)]
    if any(quantity.option.action != NEW for quantity in found):
        columns = {"Action": ""} | columns
        rows = [[quantity.option.action, *row] for row, quantity in zip(rows, found, strict=True)]
    return Table.of_rows(f"{comparison.label}: new pipes in the best design", columns, rows)


def failures_table(comparison: Comparison) -> Table | None:
    """Return each failed run with its cause, or None if no run failed."""
    rows = [
        [group.label, row["seed"], row["error"]]
        for group in comparison.groups
        for row in group.rows
        if row["status"] != "ok"
    ]
    columns = {"Configuration": "", "Seed": "d", "Cause": ""}
    return Table.of_rows(f"{comparison.label}: failed runs", columns, rows) if rows else None
