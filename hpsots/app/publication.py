"""Write what `design`, `front` and `check` leave in a results folder: the analysis, its files, and the pages."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import PurePosixPath
from typing import NamedTuple

from hpsots.analysis.inputs import short_hash
from hpsots.experiment.designs import ANALYSIS_FILES, EXPORTS, MODEL, hand_over
from hpsots.files.names import safe_name
from hpsots.model.optimality import meets_bound
from hpsots.report.engineer import variants
from hpsots.report.engineer.front_page import FRONT_PAGE, front_page
from hpsots.report.engineer.geojson import geojson
from hpsots.report.engineer.page import SEARCHES_PAGE, Page
from hpsots.report.engineer.workbook import workbook
from hpsots.report.researcher.page import write_report
from hpsots.store.analyses import Analysis, read_analyses, write_analysis
from hpsots.store.folder import Folder
from hpsots.store.front_analyses import FrontAnalysis
from hpsots.store.handover import Handover
from hpsots.store.reader import Store


class Published(NamedTuple):
    """Published says what was written. `files` are those to open: in designs/, or else the analysis's own."""

    analyses: list[Analysis]  # all of the folder's
    files: dict[str, str]
    notices: list[str]
    folder: Folder


def publish(store: Store, analysis: Analysis, exports: dict[str, bytes]) -> Published:
    """Write an analysis, its files and its pages, all together or not at all.

    `exports` are its models and CSV files.
    """
    with store.folder.together():
        return _publish(store, analysis, exports)


def _publish(store: Store, analysis: Analysis, exports: dict[str, bytes]) -> Published:
    folder = store.folder
    earlier = read_analyses(store)
    # A worse design of a problem must not take the place of a better one, so it becomes a variant of its own.
    is_beaten = any(other.key == analysis.key and _beats(other, analysis) for other in earlier)
    key = f"{analysis.key}-{short_hash(analysis.cost)}" if is_beaten else analysis.key
    analysis = replace(analysis, key=key, made_at=now())
    handover = Handover(folder)
    name = safe_name(analysis.name)
    stem = f"designs/{name}"
    contents = exports | dict(zip(ANALYSIS_FILES, (workbook(analysis), geojson(analysis)), strict=True))
    analysis.folder = variants.folder_for(analysis, earlier)
    analysis.files = hand_over(handover, f"{analysis.folder}/{name}", contents)

    # designs/ holds one design under a name, and never a failed search's closest, nor a check beside a design.
    if analysis.is_check:
        is_free = folder.read(stem + EXPORTS[MODEL]) is None
        files = hand_over(handover, stem, contents) if is_free else {}
    elif is_beaten and not analysis.is_to_build:
        files = {}
    else:
        files = hand_over(handover, stem, contents if analysis.is_to_build else {})
    notices = _replacement(store, analysis, earlier, [file for file in handover.replaced if file.startswith(stem)])

    analyses = [*(other for other in earlier if other.key != analysis.key), analysis]
    page = _write_variant(folder, analysis, analyses)
    write_pages(store, analyses, page)
    return Published(analyses, files or analysis.files, [*notices, *handover.notices, *folder.notices], folder)


def _write_variant(folder: Folder, analysis: Analysis, analyses: list[Analysis]) -> Page:
    """Store one of the analyses, and write its own page."""
    write_analysis(folder, analysis)
    name, page = f"{analysis.folder}/report.html", Page(analysis)
    label = variants.labels(analyses)[[other.key for other in analyses].index(analysis.key)]
    folder.write_or_beside(name, page.render(name, analysis.files, label=label))
    return page


def rename_variant(store: Store, key: str, name: str) -> None:
    """Give the variant with this key another name, on every page. Its folder keeps the name that it has."""
    with store.folder.together():
        analyses = read_analyses(store)
        analysis = next(analysis for analysis in analyses if analysis.key == key)
        analysis.variant = name
        _write_variant(store.folder, analysis, analyses)
        write_pages(store, analyses)


def now() -> str:
    """Return the time, as an analysis is stamped with it. The latest stamp decides what report.html shows."""
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def _beats(one: Analysis, other: Analysis) -> bool:
    if one.is_to_build and other.is_to_build and one.deficiencies != other.deficiencies:
        return (one.deficiencies or 0) < (other.deficiencies or 0)
    return one.is_to_build and not (other.is_to_build and meets_bound(other.cost, one.cost))


def write_pages(store: Store, analyses: list[Analysis], page: Page | None = None) -> None:
    """Write report.html for the last analysis, and the researcher's page beside it if the folder has runs."""
    latest = analyses[-1]
    rows = store.runs()
    others = len({row["problem_id"] for row in rows} - analysed_problems(store, analyses))
    store.folder.write_or_beside(
        "report.html", (page or Page(latest)).render("report.html", latest.files, analyses, others)
    )
    if rows:
        designs = [analysis for analysis in analyses if not analysis.is_check]
        labels = dict(zip((analysis.key for analysis in designs), variants.labels(designs), strict=True))
        write_report(store, rows, SEARCHES_PAGE, labels if len(designs) > 1 else None)


def analysed_problems(store: Store, analyses: list[Analysis]) -> set[str]:
    """Return the IDs of the problems that have one of these analyses, or a front's."""
    fronts = (PurePosixPath(name).stem for name in store.folder.files("reviews/fronts", ".json"))
    return {*fronts, *(analysis.problem_id for analysis in analyses)}


def write_front_pages(store: Store, analysis: FrontAnalysis, is_latest: bool = True) -> None:
    """Write front.html. If it `is_latest`, write the same as report.html, and the researcher's page beside it."""
    page = front_page(analysis)
    store.folder.write_or_beside(FRONT_PAGE, page)
    if is_latest:
        store.folder.write_or_beside("report.html", page)
        write_report(store, store.runs(), SEARCHES_PAGE)


def _replacement(store: Store, analysis: Analysis, earlier: list[Analysis], replaced: list[str]) -> list[str]:
    """A design that is made again gives a workbook with another date, which is not worth a word."""
    same_name = [other for other in earlier if other.name == analysis.name]
    last = [other for other in same_name if MODEL in other.files] or same_name
    is_same_problem = bool(last) and last[-1].key == analysis.key
    if not replaced or (is_same_problem and not any(name.endswith(EXPORTS[MODEL]) for name in replaced)):
        return []
    shown = store.folder.shown
    done = "replaced" if analysis.is_to_build or analysis.is_check else "removed"
    notice = f"The earlier files of {analysis.name} in {shown('designs/')} are {done}."
    return [f"{notice} They remain in {shown(last[-1].folder)}/." if last and not is_same_problem else notice]
