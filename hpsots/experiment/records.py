"""The stored form of runs, traces and problems. docs/results.md describes it."""

import json
import math
from collections.abc import Sequence
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from hpsots import __version__
from hpsots.experiment.plan import Run, problem_id
from hpsots.hydraulics.cautions import problem_cautions
from hpsots.hydraulics.toolkit import epanet_version
from hpsots.problem.benchmarks import is_benchmark
from hpsots.problem.description import describe_limits
from hpsots.problem.problem import Problem
from hpsots.search.result import Result, Trace

FORMAT_VERSION = 2
FORMAT_KEY = b"hpsots.format"
_METADATA = {FORMAT_KEY: str(FORMAT_VERSION).encode()}
_FROM_RESULT = {
    "feasible": pa.bool_(),
    "cost": pa.float64(),
    "pressure_margin_m": pa.float64(),
    "critical_junction": pa.string(),
    "lower_bound": pa.float64(),
    **dict.fromkeys(("evaluations", "lp_solves", "milp_solves", "iterations"), pa.int64()),
    "seconds": pa.float64(),
    "stop_reason": pa.string(),
    "diameters_mm": pa.list_(pa.float64()),
    "pressures_m": pa.list_(pa.float64()),
}
_SINCE_FORMAT_2 = {"accuracy": pa.float64(), "warnings": pa.list_(pa.string())}
RUNS = pa.schema(
    {
        **dict.fromkeys(("run_id", "network", "algorithm"), pa.string()),
        "seed": pa.int64(),
        **dict.fromkeys(("evaluator", "status"), pa.string()),
        **_FROM_RESULT,
        **dict.fromkeys(("error", "config", "setup_id", "problem_id", "hpsots_version", "epanet_version"), pa.string()),
        "finished_at": pa.timestamp("ms", "UTC"),
        **_SINCE_FORMAT_2,
    },
    _METADATA,
)
TRACES = pa.schema(
    {
        "run_id": pa.string(),
        **dict.fromkeys(("iteration", "evaluations"), pa.int64()),
        **dict.fromkeys(("seconds", "best_cost"), pa.float64()),
        **dict.fromkeys(("lp_solves", "milp_solves"), pa.int64()),
    },
    _METADATA,
)


class Outcome(NamedTuple):
    run: Run
    result: Result | None
    error: str | None = None


def runs_table(outcomes: Sequence[Outcome]) -> pa.Table:
    shared = {"hpsots_version": __version__, "epanet_version": epanet_version(), "finished_at": datetime.now(UTC)}
    rows = []
    for run, result, error in outcomes:
        setup = run.setup
        rows.append(
            {
                "run_id": run.id,
                "network": setup.problem.name,
                "algorithm": setup.algorithm_name,
                "seed": run.seed,
                "evaluator": setup.evaluator,
                "status": "ok" if result else "failed",
                **(
                    {name: getattr(result, name) for name in _FROM_RESULT | _SINCE_FORMAT_2}
                    if result
                    else {"feasible": False}
                ),
                "error": error and error.encode(errors="replace").decode(),
                "config": json.dumps(setup.config | {"seed": run.seed}, default=str),
                "setup_id": setup.id,
                "problem_id": problem_id(setup.problem),
                **shared,
            }
        )
    return pa.Table.from_pylist(rows, RUNS)


def traces_table(outcomes: Sequence[Outcome]) -> pa.Table:
    traces = {run.id: result.trace for run, result, _ in outcomes if result}
    lengths = [len(trace.iteration) for trace in traces.values()]
    columns = {
        field.name: pa.array(
            np.concatenate([getattr(trace, field.name) for trace in traces.values()]), from_pandas=True
        )
        for field in fields(Trace)
    }
    ids = pa.array(list(traces)).take(np.repeat(np.arange(len(traces)), lengths))
    return pa.table({"run_id": ids, **columns}, TRACES)


def problem_record(problem: Problem) -> dict[str, Any]:
    """What a report needs to know, so that a results folder stands without the input files."""
    network = problem.network
    return {
        "format": FORMAT_VERSION,
        "name": problem.name,
        "title": network.title,
        "is_benchmark": is_benchmark(problem),
        "currency": problem.catalog.currency,
        "limits": describe_limits(problem),
        "notes": problem.all_notes,
        "warnings": problem_cautions(problem),
        "node_ids": network.node_ids,
        "junction_count": network.junction_count,
        "link_ids": network.link_ids,
        "link_nodes": network.link_nodes.tolist(),
        "coordinates": [None if math.isnan(x) else [x, y] for x, y in network.coordinates.tolist()],
        "lengths_m": network.lengths_m.tolist(),
        "existing": np.flatnonzero(problem.existing).tolist(),
        "sizes_mm": problem.catalog.diameters_mm.tolist(),
        "costs_per_m": problem.catalog.costs_per_m.tolist(),
    }
