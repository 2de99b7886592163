"""Define the stored form of runs, traces and fronts. docs/results.md describes each column."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

Row = dict[str, Any]  # a run, by the columns of RUNS
FORMAT_VERSION = 12
# Raise this when a design could get another verdict than before. What an earlier verification passed is then marked.
JUDGE_REVISION = 3
UNCONFIRMED = (
    "This result is not confirmed. It was stored by an earlier hpsots, which misread some price lists and models, and "
    "overlooked some faults of EPANET. Run its command again. If this notice then stays, use the new result beside it."
)
TUNED = "_tuned"  # ends the name of an algorithm that tuning has set
FORMAT_KEY = b"hpsots.format"
_METADATA = {FORMAT_KEY: str(FORMAT_VERSION).encode()}
RUNS = pa.schema(
    {
        "run_id": pa.string(),
        "network": pa.string(),
        "algorithm": pa.string(),
        "seed": pa.int64(),
        "evaluator": pa.string(),
        "status": pa.string(),
        "feasible": pa.bool_(),
        "cost": pa.float64(),
        "pressure_margin_m": pa.float64(),
        "critical_junction": pa.string(),
        "lower_bound": pa.float64(),
        "evaluations": pa.int64(),
        "lp_solves": pa.int64(),
        "milp_solves": pa.int64(),
        "iterations": pa.int64(),
        "seconds": pa.float64(),
        "stop_reason": pa.string(),
        "diameters_mm": pa.list_(pa.float64()),
        "pressures_m": pa.list_(pa.float64()),
        "error": pa.string(),
        "config": pa.string(),
        "setup_id": pa.string(),
        "problem_id": pa.string(),
        "hpsots_version": pa.string(),
        "epanet_version": pa.string(),
        "finished_at": pa.timestamp("ms", "UTC"),
        # Since format 2:
        "accuracy": pa.float64(),
        "warnings": pa.list_(pa.string()),
        # Since format 3:
        "actions": pa.list_(pa.string()),
        "options": pa.list_(pa.int64()),
        "duplicate_diameters_mm": pa.list_(pa.float64()),
        # Since format 4:
        "resilience": pa.float64(),
        "front_designs": pa.int64(),
        # Since format 6:
        "solver": pa.string(),
        "warning_codes": pa.list_(pa.string()),
        # Since format 7:
        "unsettled": pa.int64(),
        # Since format 8:
        "search_cost": pa.float64(),
        "code_hash": pa.string(),
        "fitted_to_time": pa.bool_(),
        "hypervolume": pa.float64(),
        "is_tuning": pa.bool_(),
        # Since format 9:
        "command_id": pa.string(),
        "environment": pa.string(),
        # Since format 10:
        "deficiencies": pa.float64(),
        "work_stages": pa.list_(pa.int64()),
        # Since format 11:
        "capital_cost": pa.float64(),
        "energy_cost": pa.float64(),
    },
    _METADATA,
)
TRACES = pa.schema(
    {
        "run_id": pa.string(),
        "iteration": pa.int64(),
        "evaluations": pa.int64(),
        "seconds": pa.float64(),
        "best_cost": pa.float64(),
        "lp_solves": pa.int64(),
        "milp_solves": pa.int64(),
    },
    _METADATA,
)
FRONTS = pa.schema(
    {
        "run_id": pa.string(),
        "problem_id": pa.string(),
        "cost": pa.float64(),
        "resilience": pa.float64(),
        "diameters_mm": pa.list_(pa.float64()),
        "duplicate_diameters_mm": pa.list_(pa.float64()),
        "options": pa.list_(pa.int64()),
    },
    _METADATA,
)
FRONT_TRACES = pa.schema(
    {
        "run_id": pa.string(),
        "evaluations": pa.int64(),
        "seconds": pa.float64(),
        "cost": pa.float64(),
        "resilience": pa.float64(),
    },
    _METADATA,
)
SCHEMAS = {"runs": RUNS, "traces": TRACES, "fronts": FRONTS, "front_traces": FRONT_TRACES}


class RunRecord(NamedTuple):
    """A RunRecord is one run, ready to be stored."""

    run_id: str
    row: dict[str, Any]  # by the other columns of RUNS; those left out are null
    trace: dict[str, np.ndarray] | None  # by the other columns of TRACES; None if the run failed
    front: dict[str, np.ndarray] | None = None  # by the columns of FRONTS but its IDs, each with a row per design
    front_trace: dict[str, np.ndarray] | None = None  # by the other columns of FRONT_TRACES


def runs_table(records: Sequence[RunRecord]) -> pa.Table:
    """Return a table with one row per run, failed or not."""
    return pa.Table.from_pylist([record.row | {"run_id": record.run_id} for record in records], RUNS)


def traces_table(records: Sequence[RunRecord]) -> pa.Table:
    """Return a table with one row per iteration, run after run, with null in place of NaN."""
    traces = {record.run_id: record.trace for record in records if record.trace is not None}
    lengths = [len(trace["iteration"]) for trace in traces.values()]
    columns = {"run_id": pa.array(list(traces)).take(np.repeat(np.arange(len(traces)), lengths))}
    for name in TRACES.names[1:]:
        columns[name] = pa.array(np.concatenate([trace[name] for trace in traces.values()]), from_pandas=True)
    return pa.table(columns, TRACES)


def front_file(run_id: str, folder: str = "fronts") -> str:
    """Return the name of a run's front file. Each front has its own, since one can be as large as thousands of runs."""
    return f"{folder}/{run_id}.parquet"


def front_table(record: RunRecord) -> pa.Table:
    """Return a table with one row per design of a run's front, cheapest first."""
    assert record.front is not None
    count = len(record.front["cost"])
    columns: dict[str, Any] = {"run_id": [record.run_id] * count, "problem_id": [record.row["problem_id"]] * count}
    for name, values in record.front.items():
        starts = np.arange(count + 1, dtype=np.int32) * values.shape[-1]
        columns[name] = values if values.ndim == 1 else pa.ListArray.from_arrays(starts, values.ravel())
    return pa.table(columns, FRONTS)


def front_trace_table(record: RunRecord) -> pa.Table:
    """Return a table with one row per point of each recorded front of a run, in the order of their evaluations."""
    assert record.front_trace is not None
    return pa.table({"run_id": [record.run_id] * len(record.front_trace["cost"])} | record.front_trace, FRONT_TRACES)
