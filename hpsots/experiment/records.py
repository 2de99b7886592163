"""Turn runs and problems into the records that are stored of them."""

import json
import math
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any

import numpy as np

from hpsots.experiment.environment import environment
from hpsots.experiment.plan import Outcome, problem_id
from hpsots.files.benchmarks import is_benchmark
from hpsots.hydraulics.diagnosis.warnings import problem_warnings
from hpsots.hydraulics.epanet.library import epanet_version
from hpsots.model.assets.pipes import DUPLICATE, Option
from hpsots.model.description import describe_constraints
from hpsots.model.fronts import Points
from hpsots.model.problem import Problem
from hpsots.search.result import Front, Result
from hpsots.store.schema import FORMAT_VERSION, JUDGE_REVISION, RUNS, RunRecord
from hpsots.version import __version__

_RESULT_COLUMNS = [field.name for field in fields(Result) if field.name in RUNS.names]


def run_record(outcome: Outcome, command_id: str | None = None) -> RunRecord:
    """Return the record of a run. A failed run keeps its settings and its cause, and has no trace."""
    run, result, error, made_in = outcome
    setup = run.setup
    row: dict[str, Any] = {
        "network": setup.problem.name,
        "algorithm": setup.algorithm_name,
        "seed": run.seed,
        "evaluator": setup.evaluator.name,
        "config": json.dumps(setup.config | {"seed": run.seed}, default=str),
        "setup_id": setup.id,
        "problem_id": problem_id(setup.problem),
        "code_hash": setup.code_hash,
        "is_tuning": bool(setup.circumstances.get("tuning")),
        "hpsots_version": __version__,
        "epanet_version": epanet_version(),
        "command_id": command_id,
        "environment": json.dumps(made_in or environment()),
        "finished_at": datetime.now(UTC),
    }
    if result is None:
        cause = error and error.encode(errors="replace").decode()  # Parquet takes only valid UTF-8
        return RunRecord(run.id, row | {"status": "failed", "feasible": False, "error": cause}, None)
    row |= {name: getattr(result, name) for name in _RESULT_COLUMNS}
    row |= {"status": "ok", "options": result.design}
    row["search_cost"] = None if math.isnan(result.search_cost) else result.search_cost
    if result.front is None:
        return RunRecord(run.id, row, vars(result.trace))
    row["front_designs"] = len(result.front)
    points = Points(result.front.cost, result.front.resilience)
    row["hypervolume"] = points.absolute_hypervolume(setup.problem.dearest_cost)
    fronts = _front_columns(setup.problem, result.front), _front_trace_columns(result.front)
    return RunRecord(run.id, row, vars(result.trace), *fronts)


def _front_trace_columns(front: Front) -> dict[str, np.ndarray] | None:
    if not front.history:
        return None
    evaluations, seconds, points = zip(*front.history, strict=True)
    counts = [len(own.costs) for own in points]
    costs, resiliences = np.hstack(points)
    work = {"evaluations": np.repeat(evaluations, counts), "seconds": np.repeat(seconds, counts)}
    return work | {"cost": costs, "resilience": resiliences}


def _front_columns(problem: Problem, front: Front) -> dict[str, np.ndarray]:
    duplicates = problem.pipes.table(lambda option: option.diameter_mm if option.action == DUPLICATE else 0)
    return {
        "cost": front.cost,
        "resilience": front.resilience,
        "diameters_mm": problem.diameters_mm(front.designs),
        "duplicate_diameters_mm": duplicates[np.arange(problem.pipe_count), front.designs],
        "options": front.designs.astype(np.int64),
    }


def problem_record(problem: Problem) -> dict[str, Any]:
    """Return what a report needs to know of a problem, so that a results folder stands without the input files."""
    network = problem.network
    return {
        "format": FORMAT_VERSION,
        "judge_revision": JUDGE_REVISION,
        "name": problem.name,
        "title": network.title,
        "is_benchmark": is_benchmark(problem),
        "currency": problem.prices.currency,
        "units": {name: getattr(problem.units, name) for name in ("pressure", "size", "priced_length")},
        "limits": describe_constraints(problem),
        "notes": problem.all_notes,
        "warnings": [warning.text for warning in problem_warnings(problem.copy())],
        "node_ids": network.node_ids,
        "junction_count": network.junction_count,
        "link_ids": network.link_ids,
        "link_nodes": network.link_nodes.tolist(),
        "coordinates": [None if math.isnan(x) else [x, y] for x, y in network.coordinates.tolist()],
        "lengths_m": network.lengths_m.tolist(),
        "existing": np.flatnonzero(problem.existing).tolist(),
        "sizes_mm": problem.prices.diameters_mm.tolist(),
        "costs_per_m": problem.prices.costs_per_m.tolist(),
        "menus": [[_option_record(option) for option in own] for own in problem.pipes.resolved_lists],
        "menu_of": problem.pipes.list_of.tolist(),
    }


def _option_record(option: Option) -> dict[str, Any]:
    """Return an option's fields, without an infinite rating, which JSON lacks, or the item, which its row implies."""
    return {name: value for name, value in option._asdict().items() if value != math.inf and name != "item"}
