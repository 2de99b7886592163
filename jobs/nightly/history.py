"""Keep the history: a Parquet file for each night, with a row for each case."""

import json
from dataclasses import asdict, dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hpsots import InputError
from hpsots.store.folder import Folder

OUR_STUDY = "nightly"
_FORMAT_KEY = b"hpsots.history"
_FORMAT_VERSION = 2
_SCHEMA = pa.schema(
    {
        "time": pa.timestamp("ms", "UTC"),
        **dict.fromkeys(("commit", "machine", "case"), pa.string()),
        "costs": pa.list_(pa.float64()),
        **dict.fromkeys(("speed_ratio", "c_solves_to_record"), pa.float64()),
        **dict.fromkeys(("passed", "accepted"), pa.bool_()),
        # Since format 2:
        **dict.fromkeys(("study", "problem_id", "settings", "environment", "results"), pa.string()),
        **dict.fromkeys(("trial", "worker_environments", "faults", "not_compared"), pa.list_(pa.string())),
        "reference": pa.string(),
        **dict.fromkeys(("reference_cost", "committed_cost"), pa.float64()),
    },
    {_FORMAT_KEY: str(_FORMAT_VERSION).encode()},
)


class Verdict(StrEnum):
    """A Verdict is what a case comes to. A night has the first of these that any of its cases has."""

    FAILED = "failed"
    NOT_COMPARED = "not compared"
    ACCEPTED = "accepted"
    PASSED = "passed"


@dataclass
class Entry:
    """An Entry is one case on one night. docs/nightly.md describes each column."""

    time: datetime
    commit: str
    machine: str
    case: str
    costs: list[float]
    speed_ratio: float | None = None
    c_solves_to_record: float | None = None
    passed: bool = False
    accepted: bool = False
    study: str = OUR_STUDY
    problem_id: str | None = None
    settings: str | None = None
    environment: str | None = None
    results: str | None = None
    trial: list[str] = field(default_factory=list)
    worker_environments: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    not_compared: list[str] = field(default_factory=list)
    reference: str | None = None
    reference_cost: float | None = None
    committed_cost: float | None = None

    @property
    def median_cost(self) -> float:
        """Return the median over all seeds, which is infinite unless most found a feasible design."""
        return float(np.median(self.costs)) if self.costs else np.inf

    @property
    def verdict(self) -> Verdict:
        """Return what it came to. A row of format 1 says only whether it passed."""
        if self.passed:
            return Verdict.ACCEPTED if self.accepted else Verdict.PASSED
        return Verdict.NOT_COMPARED if self.not_compared and not self.faults else Verdict.FAILED

    @property
    def versions(self) -> dict[str, Any]:
        """Return the commit, and all that its environment names."""
        return {"commit": self.commit, "machine": self.machine} | json.loads(self.environment or "{}")

    @property
    def config(self) -> dict[str, Any]:
        """Return its settings, which are empty in format 1."""
        return json.loads(self.settings or "{}")

    def summary(self) -> str:
        """Return its figures, in a few words."""
        feasible = int(np.isfinite(self.costs).sum())
        parts = [f"median {self.median_cost:,.0f}"] if np.isfinite(self.median_cost) else []
        if self.reference_cost is not None:
            parts.append(f"against {self.reference_cost:,.0f} ({self.reference})")
        if not 0 < feasible == len(self.costs):
            parts.append(f"{feasible} of {len(self.costs)} runs feasible")
        if self.speed_ratio:
            parts.append(f"speed ratio {self.speed_ratio:.3g}")
        if self.c_solves_to_record:
            is_reached = np.isfinite(self.c_solves_to_record)
            parts.append(f"the record in {self.c_solves_to_record:,.0f} C solves" if is_reached else "no record")
        return ", ".join(parts)


def worst_verdict(entries: list[Entry]) -> Verdict:
    """Return the verdict of a night."""
    return min((entry.verdict for entry in entries), key=list(Verdict).index)


def read_history(folder: Folder) -> list[Entry]:
    """Return the entries of all nights and trials, oldest first. Raise InputError for a damaged or newer file."""
    entries = []
    for name in folder.files("history", ".parquet"):
        try:
            table = pq.read_table(pa.BufferReader(folder.read(name)))
            if int(table.schema.metadata[_FORMAT_KEY]) > _FORMAT_VERSION:
                raise ValueError(name)
            entries += [Entry(**row) for row in table.to_pylist()]
        except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
            raise InputError(f"{folder.shown(name)} is damaged, or from a newer hpsots. Move it away.") from None
    return sorted(entries, key=lambda entry: entry.time)


def stamp(time: datetime) -> str:
    """Return the name of a night's files."""
    return f"{time:%Y%m%dT%H%M%S%f}"


def write_night(folder: Folder, entries: list[Entry]) -> None:
    """Add a night to the history."""
    sink = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_pylist([asdict(entry) for entry in entries], _SCHEMA), sink)
    folder.write(f"history/{stamp(entries[0].time)}.parquet", sink.getvalue())
