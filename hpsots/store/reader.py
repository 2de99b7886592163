"""Read a results folder."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hpsots.model.errors import InputError
from hpsots.store.folder import Folder
from hpsots.store.schema import FORMAT_KEY, FORMAT_VERSION, RUNS, SCHEMAS

T = TypeVar("T")
_BULKY = ("diameters_mm", "pressures_m", "actions", "options", "duplicate_diameters_mm", "environment", "work_stages")


class Store:
    """A Store reads files of every earlier format as today's. A damaged or newer file raises InputError."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder

    def table(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """Return one of the Parquet files; an empty table if it has just been removed."""
        data = self.folder.read(name)
        schema = SCHEMAS[name.partition("/")[0]]
        if data is None:
            return schema.empty_table().select(columns or schema.names)
        try:
            file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
            version = int((file.schema_arrow.metadata or {})[FORMAT_KEY])
            self.check_version(name, version)
            table = file.read(columns, use_threads=False)
            if version < FORMAT_VERSION:  # formats differ only by columns added
                for field in schema:
                    if field.name not in file.schema_arrow.names:
                        table = table.append_column(field, pa.nulls(len(table), field.type))
            return table.select(columns or schema.names)
        except InputError:
            raise
        except (pa.ArrowException, OSError, KeyError, ValueError):
            raise self._damaged(name) from None

    def runs(self) -> list[dict[str, Any]]:
        """Return one row per run, without its long columns, and with the `file` that holds it."""
        rows: dict[str, dict[str, Any]] = {}
        for name in self.folder.files("runs", ".parquet"):
            for row in self.table(name, [column for column in RUNS.names if column not in _BULKY]).to_pylist():
                # Commands that share an object store can both store a run.
                if rows.get(row["run_id"], {}).get("status") != "ok":
                    rows[row["run_id"]] = row | {"file": name}
        return list(rows.values())

    def design(self, row: dict[str, Any]) -> dict[str, Any]:
        """Return the columns that `runs` left out of a row. Those that its format did not have are None."""
        table = self.table(row["file"], ["run_id", *_BULKY])
        return table.slice(table["run_id"].to_pylist().index(row["run_id"]), 1).to_pylist()[0]

    def traces(self) -> Iterator[pa.Table]:
        """Return the traces file by file. All of a run's rows are together in one."""
        return (self.table(name) for name in self.folder.files("traces", ".parquet"))

    def problem(self, problem_id: str) -> dict[str, Any]:
        """Return the record that `StoreWriter.add_problem` stored."""
        name = f"problems/{problem_id}.json"
        try:
            record = json.loads(bytes(self.folder.read(name) or b""))
            version = int(record["format"])
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.folder.shown(name)} is missing or damaged. Run the command that made it again, "
                "which restores it and repeats no run."
            ) from None
        self.check_version(name, version)
        return {"notes": [], "warnings": [], "judge_revision": 0} | record  # which earlier formats lack

    def record(self, name: str, build: Callable[[dict[str, Any]], T], if_unreadable: str) -> T:
        """Return what `build` makes of a JSON file. Otherwise raise InputError, with that text after its name."""
        try:
            record = json.loads(bytes(self.folder.read(name) or b""))
            self.check_version(name, record.pop("format"))
            return build(record)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{self.folder.shown(name)} {if_unreadable}") from None

    def check_version(self, name: str, version: int) -> None:
        """Raise InputError if this file is of a newer format."""
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.folder.shown(name)} has format {version}, from a newer hpsots; this one reads up to "
                f"format {FORMAT_VERSION}. Upgrade hpsots, or use another folder."
            )

    def _damaged(self, name: str) -> InputError:
        return InputError(
            f"{self.folder.shown(name)} is damaged, or was not written by hpsots. Move it out of the folder; "
            "the command that made its runs will then make them again."
        )


def by_run(traces: pa.Table) -> Iterator[tuple[str, slice]]:
    """Yield each run's ID in a table of traces, and where its rows are."""
    runs = pc.run_end_encode(traces["run_id"].combine_chunks())
    ends = runs.run_ends.to_pylist()
    return zip(runs.values.to_pylist(), map(slice, [0, *ends], ends), strict=True)
