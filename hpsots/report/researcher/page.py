"""Write the researcher's page, with its tables and figures as files beside it."""

import json
from dataclasses import dataclass
from typing import NamedTuple

from hpsots.files.names import safe_name
from hpsots.model.wording import counted
from hpsots.report import drawing
from hpsots.report.drawing import Picture
from hpsots.report.researcher import answer, tables
from hpsots.report.researcher.caveats import caveats
from hpsots.report.researcher.curves import Curves, read_curves
from hpsots.report.researcher.figures import leading_groups, run_figures
from hpsots.report.researcher.fronts import Fronts
from hpsots.report.researcher.groups import Comparison, comparisons
from hpsots.report.researcher.layout import LaidColumn, parts_of
from hpsots.report.researcher.maps import design_maps
from hpsots.report.researcher.overview import Overview
from hpsots.report.researcher.sensitivity import sensitivity_figures
from hpsots.report.researcher.table_files import csv_file, latex_file
from hpsots.report.researcher.units import StoredUnits, units_of
from hpsots.report.templates import render
from hpsots.store.folder import FileInUse, Folder
from hpsots.store.reader import Store
from hpsots.store.schema import Row
from hpsots.store.table import Table
from hpsots.version import __version__

_MANIFEST = ".report-files.json"
_MOST_ROWS = 200  # of a table on the page
_PRINTED_WIDTH = 54.0  # in em of the print's 8 pt: an A4 page has 64, and a browser's font is wider than LaTeX's


class _Listing(NamedTuple):
    """A _Listing is a table on the page, with the name of its files."""

    name: str
    table: Table
    metric: Table | None = None  # for the files, if the page has other units

    def parts(self, rows: int) -> list[list[LaidColumn]]:
        """Return its first rows, in parts that fit a printed page."""
        return parts_of(self.table, _PRINTED_WIDTH, rows)


@dataclass(frozen=True)
class _Section:
    label: str
    file_stem: str
    headline: str
    facts: dict[str, str]
    warnings: list[str]
    description: list[str]
    maps: list[Picture]
    tables: list[_Listing]
    figures: list[Picture]


def write_report(
    store: Store, rows: list[Row], name: str = "report.html", labels: dict[str, str] | None = None
) -> None:
    """Write the page `name` from these rows of `store.runs()`. `labels` are as for `comparisons`."""
    found = comparisons(store, rows, labels)
    curves = read_curves(store, [group for comparison in found for group in leading_groups(comparison)])
    fronts = {comparison: Fronts(store, comparison) for comparison in found}
    overview = Overview(store, fronts)
    with drawing.style():
        sections = [_section(store, comparison, curves, fronts[comparison]) for comparison in found]
        overall_figures = overview.figures()
    rankings = [
        _Listing(f"ranking-by-{ranking.file_stem}", overview.ranking_table(ranking))
        for ranking in overview.rankings
        if ranking.networks
    ]
    overall_tables = [_Listing(*item) for item in overview.tables().items()]
    files = {"tables/runs.csv": csv_file(tables.runs_table(found))} if found else {}
    for comparison, scored in fronts.items():
        if not scored.is_empty:
            files[f"tables/{comparison.file_stem}-indicators.csv"] = csv_file(scored.indicators())
    for stem, shown, metric in [*rankings, *overall_tables, *(own for section in sections for own in section.tables)]:
        table = shown if metric is None else metric
        files |= {f"tables/{stem}.csv": csv_file(table), f"tables/{stem}.tex": latex_file(table, stem)}
    files |= {f"figures/{figure.name}.svg": figure.svg.encode() for figure in overall_figures}
    for section in sections:
        for figure in section.maps + section.figures:
            files[f"figures/{section.file_stem}-{safe_name(figure.name)[:60]}.svg"] = figure.svg.encode()
    page = render(
        "researcher/page.html",
        sections=sections,
        rankings=rankings,
        caveats=[*(line for own in overview.rankings if not own.networks for line in own.verdict()), *caveats(found)],
        overall_tables=overall_tables,
        overall_figures=overall_figures,
        tally=_tally(rows),
        most_rows=_MOST_ROWS,
        version=__version__,
        all_confirmed=all(comparison.is_vouched_for for comparison in found),
        has_published=any(comparison.problem["is_benchmark"] for comparison in found),
    )
    _replace_files(store.folder, files | {name: page.encode()})


def _tally(stored: list[Row]) -> str:
    rows = [row for row in stored if not row["is_tuning"]]
    failed = sum(row["status"] != "ok" for row in rows)
    feasible = sum(row["feasible"] for row in rows)
    counts = f"{feasible:,} feasible, {len(rows) - feasible - failed:,} infeasible, {failed:,} failed"
    tuning = f" The {len(stored) - len(rows):,} that were made for tuning are left out."
    return f"{counted(len(rows), 'run')}: {counts}." + (tuning if len(stored) > len(rows) else "")


def _section(store: Store, comparison: Comparison, curves: Curves, fronts: Fronts) -> _Section:
    problem = comparison.problem
    best = comparison.best
    design = store.design(best) if best else None
    all_tables = {
        **({} if fronts.is_empty else fronts.tables()),
        "sizes": tables.sizes_table(comparison, design, units_of(problem)) if design else None,
        "costs": tables.costs_table(comparison),
        "effort": tables.effort_table(comparison),
        "tests": tables.tests_table(comparison),
        "failures": tables.failures_table(comparison),
    }
    metric = {"sizes": tables.sizes_table(comparison, design, StoredUnits())} if design else {}
    return _Section(
        label=comparison.label,
        file_stem=comparison.file_stem,
        headline=answer.headline(comparison),
        facts=answer.facts(comparison),
        warnings=answer.warnings(comparison),
        description=[line for line in (problem["title"], *problem["limits"], *problem["notes"]) if line],
        maps=design_maps(problem, design, best["critical_junction"]) if best and design else [],
        tables=[
            _Listing(f"{comparison.file_stem}-{name}", table, metric.get(name))
            for name, table in all_tables.items()
            if table is not None
        ],
        figures=[
            *([] if fronts.is_empty else fronts.figures()),
            *sensitivity_figures(comparison),
            *run_figures(comparison, curves),
        ],
    )


def _replace_files(folder: Folder, files: dict[str, bytes]) -> None:
    """Remove what the last report wrote and this one does not, but nothing that the user put there."""
    with folder.locked():
        try:
            earlier = set(json.loads(bytes(folder.read(_MANIFEST) or b"[]")))
        except (ValueError, TypeError):
            earlier = set()
        present = folder.files("tables", "") | folder.files("figures", "")
        in_use = []
        for name in (earlier & present.keys()) - files.keys():
            try:
                folder.delete(name)
            except FileInUse:
                folder.note_in_use(name)
                in_use.append(name)
        folder.write(_MANIFEST, json.dumps([*files, *in_use]).encode())
        written = [folder.write_or_beside(name, content) for name, content in files.items()]
        if written != list(files):
            folder.write(_MANIFEST, json.dumps(list(dict.fromkeys([*files, *in_use, *written]))).encode())
