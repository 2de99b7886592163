"""Print the table that ends a sweep, and the warnings and files below it."""

import math

from rich import box
from rich.console import Console
from rich.table import Table

from hpsots.app.sweep import Conclusion
from hpsots.cli import terminal
from hpsots.model.wording import listed
from hpsots.report.researcher import answer
from hpsots.report.researcher.caveats import caveats
from hpsots.report.researcher.groups import Comparison
from hpsots.report.researcher.overview import cost_ranking
from hpsots.report.researcher.statistics import describe

_MOST_GROUPS = 100  # of one problem; our own studies have fewer, and thousands take seconds to print


def print_summary(console: Console, comparisons: list[Comparison]) -> None:
    """Print a row per group of runs, with the published costs where a problem has any, and their ranking."""
    with_published = any(comparison.published for comparison in comparisons)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Network", overflow="fold")
    table.add_column("Algorithm", overflow="fold")
    headings = ["Feasible", "Best", "Median"]
    if with_published:
        headings += ["Paper", "Record"]
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    for comparison in comparisons:
        is_too_long = len(comparison.groups) > _MOST_GROUPS
        for group in comparison.by_merit[:_MOST_GROUPS] if is_too_long else comparison.groups:
            costs = describe(group.feasible_costs)
            published = comparison.published
            numbers: list[float | None] = [costs.best, costs.median]
            if with_published:
                numbers += [published.paper(group.algorithm), published.record] if published else [None, None]
            cells = ["-" if number is None or math.isnan(number) else f"{number:,.0f}" for number in numbers]
            table.add_row(comparison.label, group.label, f"{len(group.feasible_costs)}/{len(group.rows)}", *cells)
    console.print(table, soft_wrap=False)
    for comparison in comparisons:
        for term, text in answer.plan_facts(comparison).items():
            console.print(f"{comparison.label}, {term.lower()}: {text}")
    if any(len(comparison.groups) > _MOST_GROUPS for comparison in comparisons):
        console.print(f"Only the best {_MOST_GROUPS} configurations of a network are shown; tables/ has all.")
    if any(own.published and own.published.paper(group.algorithm) for own in comparisons for group in own.groups):
        console.print(
            "Paper is the best cost in print for that kind of algorithm, at its authors' budget; see docs/baselines.md."
        )
    if (ranking := cost_ranking(comparisons)) and ranking.networks:
        ranked = zip(ranking.contenders, ranking.mean_ranks, strict=True)
        console.print(
            f"Mean ranks by cost: {listed([f'{own.identity.label} {rank:.2f}' for own, rank in ranked], 12)}."
        )
        console.print(" ".join(ranking.verdict()))


def print_warnings(console: Console, comparisons: list[Comparison]) -> None:
    """Print the warnings, each named for its problem where there are several."""
    for comparison in comparisons:
        for warning in answer.warnings(comparison):
            console.print(f"Warning: {comparison.label}: {warning}" if len(comparisons) > 1 else f"Warning: {warning}")
    terminal.warn(console, caveats(comparisons))


def print_files(console: Console, conclusion: Conclusion) -> None:
    """Print where the results are."""
    folder = conclusion.store.folder
    designs = conclusion.design_files
    terminal.note(console, [*conclusion.notices, *folder.notices])
    console.print(f"Report:  {folder.shown('report.html')}")
    if designs:
        console.print(
            f"Designs: {', '.join(map(folder.shown, designs)) if len(designs) == 3 else folder.shown('designs/')}"
        )
    console.print(f"Runs:    {folder.shown('runs/')} and {folder.shown('traces/')} (Parquet)")
