"""Merge results folders: their runs, the engineer's variants, and the best designs of them all."""

from collections.abc import Sequence
from typing import NamedTuple

from hpsots.app.publication import analysed_problems, publish
from hpsots.experiment.designs import ANALYSIS_FILES, export_designs
from hpsots.experiment.recall import StoredRun
from hpsots.model.errors import InputError
from hpsots.model.wording import counted, listed
from hpsots.store.analyses import read_analyses
from hpsots.store.folder import Folder
from hpsots.store.front_analyses import read_front_analyses, write_front_analysis
from hpsots.store.handover import Handover
from hpsots.store.merging import Copied, copy_runs
from hpsots.store.reader import Store
from hpsots.store.schema import SCHEMAS
from hpsots.store.writer import StoreWriter


class Merger(NamedTuple):
    """A Merger says what became of each folder's runs, and what the user should be told."""

    copied: list[Copied]
    notices: list[str]


def merge(sources: Sequence[Store], target: Folder) -> Merger:
    """Add what the sources hold to the target. They are only read, and doing it twice adds nothing."""
    for source in sources:
        if not (source.runs() or read_analyses(source)):
            raise InputError(f"{source.folder.label} holds no results. Name the folder that has runs/ in it.")
        if _is_among_tables(target, source.folder):
            raise InputError(
                f"{target.label} would be among the Parquet files of {source.folder.label}. Choose another."
            )
    target.prepare()
    writer, store = StoreWriter(target), Store(target)
    merger = Merger([], [])
    for source in sources:
        copied = copy_runs(source, writer)
        merger.copied.append(copied)
        if copied.differing:
            merger.notices.append(
                f"{counted(len(copied.differing), 'run')} of {source.folder.label} had another result or other code "
                f"in {target.label} already, and that stays: {listed(copied.differing, 3)}."
            )
        merger.notices.extend([*_copy_variants(source, store), *_copy_front_pages(source, store)])
    merger.notices.extend(_export_designs(store))
    return merger


def _is_among_tables(inner: Folder, outer: Folder) -> bool:
    if not (inner.local_path and outer.local_path):
        return False
    return any(inner.local_path.resolve().is_relative_to(outer.local_path.resolve() / name) for name in SCHEMAS)


def _copy_variants(source: Store, target: Store) -> list[str]:
    """Publish the source's analyses as if they had just been made, so that a cheaper design keeps its place."""
    handover = Handover(source.folder)
    present = {(analysis.key, analysis.cost) for analysis in read_analyses(target)}
    notices = []
    for analysis in read_analyses(source):
        if (analysis.key, analysis.cost) in present:
            continue
        names = {purpose: name for purpose, name in analysis.files.items() if purpose not in ANALYSIS_FILES}
        exports = {purpose: content for purpose, name in names.items() if (content := handover.unedited(name))}
        if analysis.is_vouched_for and len(exports) == len(names):
            notices += publish(target, analysis, exports).notices
        else:
            cause = "its files are edited or missing" if analysis.is_vouched_for else "it is not confirmed"
            notices.append(f"{source.folder.shown(analysis.folder)} is left out, since {cause}. Its runs are merged.")
    return notices


def _copy_front_pages(source: Store, target: Store) -> list[str]:
    present = {analysis.key: analysis for analysis in read_front_analyses(target)}
    notices = []
    for analysis in read_front_analyses(source):
        if analysis.is_vouched_for and analysis.key not in present:
            write_front_analysis(target.folder, analysis)
        elif analysis != present.get(analysis.key):
            notices.append(
                f"The page of {source.folder.label}'s front of {analysis.name} is left out. For one of the merged "
                f"front, run `hpsots front` with --output {target.folder.label}."
            )
    return notices


def _export_designs(store: Store) -> list[str]:
    """Export the best design of each problem that only sweeps have solved."""
    with store.folder.together():
        rows = sorted((row for row in store.runs() if not row["is_tuning"]), key=lambda row: row["finished_at"])
        analyses = read_analyses(store)
        analysed, taken = analysed_problems(store, analyses), {analysis.name for analysis in analyses}
        problems, notices = [], []
        with_a_result = (row for row in rows if row["feasible"] or row["deficiencies"] is not None)
        for key, row in {row["problem_id"]: row for row in with_a_result}.items():
            if key not in analysed and row["network"] not in taken:
                try:
                    problems.append(StoredRun(store, row).problem)
                except InputError as error:
                    notices.append(f"No design of {row['network']} is exported. {error}")
        handover = Handover(store.folder)
        return [*notices, *export_designs(store, handover, problems, rows)[1], *handover.notices]
