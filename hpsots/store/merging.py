"""Copy the runs of one results folder into another, with all that they refer to."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hpsots.store.commands import files_of_commands
from hpsots.store.fronts import front_of
from hpsots.store.reader import Store, by_run
from hpsots.store.schema import TRACES, Row, RunRecord, front_file
from hpsots.store.writer import StoreWriter

_NO_TRACE = {name: np.empty(0, int) for name in TRACES.names[1:]}
_COPIED_IF_ABSENT = ("references", "tuning", "tuning/algorithm")


class Copied(NamedTuple):
    """Copied says what became of a folder's runs."""

    added: int
    present: int  # those that the target had already
    differing: list[str]  # the IDs of those among them that have another result or other code there


def copy_runs(source: Store, writer: StoreWriter) -> Copied:
    """Add the runs that the target lacks, or has only as failed. A run is written after all that it refers to."""
    target = Store(writer.folder)
    there = {row["run_id"]: row for row in target.runs()}
    rows = source.runs()
    fresh = {row["run_id"]: row for row in rows if _is_news(row, there.get(row["run_id"]))}
    _copy_records(source, target, {row["problem_id"] for row in rows})
    for records in _records(source, fresh):
        with writer.folder.locked():  # or another command could take the fronts for a killed one's
            for record in records:
                _copy_front(source, target, fresh[record.run_id])
            writer.add(records)
            writer.write()
    twice = [row for row in rows if row["run_id"] not in fresh]
    return Copied(len(fresh), len(twice), [row["run_id"] for row in twice if _differ(row, there[row["run_id"]])])


def _is_news(row: Row, other: Row | None) -> bool:
    return other is None or (row["status"] == "ok" and other["status"] != "ok")


def _differ(row: Row, other: Row) -> bool:
    keys = ("feasible", "cost", "deficiencies", "evaluations", "code_hash")
    return row["status"] == "ok" and any(None not in (row[key], other[key]) and row[key] != other[key] for key in keys)


def _copy_records(source: Store, target: Store, problem_ids: set[str]) -> None:
    present = target.folder.files("problems", ".json")
    for key in problem_ids:
        name = f"problems/{key}.json"
        revision = source.problem(key)["judge_revision"]
        if name not in present or revision > target.problem(key)["judge_revision"]:
            _copy(source, target, name)
    for name in files_of_commands(source.folder) - files_of_commands(target.folder):
        _copy(source, target, name)
    for subfolder in _COPIED_IF_ABSENT:
        for name in source.folder.files(subfolder, "").keys() - target.folder.files(subfolder, "").keys():
            _copy(source, target, name)


def _copy_front(source: Store, target: Store, row: Row) -> None:
    if row["front_designs"] is not None:
        front_of(source, row)  # which names a file that is missing or damaged
        for subfolder in ("fronts", "front_traces"):
            _copy(source, target, front_file(row["run_id"], subfolder))


def _copy(source: Store, target: Store, name: str) -> None:
    if (content := source.folder.read(name)) is not None:
        target.folder.write(name, content)


def _records(source: Store, wanted: dict[str, Row]) -> Iterator[list[RunRecord]]:
    """Yield the runs file by file, without their fronts. Their traces are in the file of the same name."""
    for name in dict.fromkeys(row["file"] for row in wanted.values()):
        traces = _traces(source.table(name.replace("runs/", "traces/", 1)))
        yield [
            RunRecord(row["run_id"], row, traces.get(row["run_id"], _NO_TRACE) if row["status"] == "ok" else None)
            for row in source.table(name).to_pylist()
            if row["run_id"] in wanted and wanted[row["run_id"]]["file"] == name
        ]


def _traces(table: pa.Table) -> dict[str, dict[str, np.ndarray]]:
    columns = {name: table[name].to_numpy() for name in _NO_TRACE}
    return {run_id: {name: values[rows] for name, values in columns.items()} for run_id, rows in by_run(table)}
