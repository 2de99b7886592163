"""Take a case's costs from the night's results folder, and measure its speed on this machine."""

import json
import time
from dataclasses import replace

import numpy as np

from hpsots import FlowSearch, solve
from hpsots.experiment.plan import problem_id
from hpsots.files.benchmarks import is_benchmark
from hpsots.model.wording import counted
from hpsots.report.researcher.groups import search_cost
from hpsots.store.reader import Store
from hpsots.store.schema import Row
from jobs.nightly.cases import Case
from jobs.nightly.history import Entry
from jobs.records import RECORDS, c_solves_to_record
from jobs.speed import c_solve_seconds, c_solve_timer

_SEEDS_TO_RECORD = 15  # runs differ tenfold, so a median of fewer says little
_TIMED_RUNS = 5
_TIMING_SECONDS = 20  # after these, no further run of a case is timed


def stored_rows(store: Store) -> dict[str, Row]:
    """Return the night's rows by their IDs, each with the `environment` that `Store.runs` leaves out."""
    rows = {row["run_id"]: row for row in store.runs()}
    for name in {row["file"] for row in rows.values()}:
        for columns in store.table(name, ["run_id", "environment"]).to_pylist():
            rows[columns["run_id"]] |= columns
    return rows


def with_costs(night: Entry, case: Case, stored: dict[str, Row]) -> Entry:
    """Return the case's entry. `night` has what all cases share, and `stored` the folder's rows by their IDs."""
    rows = [stored[run.id] for run in case.runs if run.id in stored]
    errors = [row["error"] for row in rows if row["status"] != "ok"]
    faults = [f"{counted(len(errors), 'run')} failed: {errors[0]}"] if errors else []
    if len(rows) < len(case.runs):
        faults.append(f"only {len(rows):,} of {counted(len(case.runs), 'run')} were made")
    elif not errors and not any(row["feasible"] for row in rows):
        faults.append("no run found a feasible design")
    setup = case.runs[0].setup
    return replace(
        night,
        case=case.name,
        costs=[search_cost(row) for row in rows],
        problem_id=problem_id(setup.problem),
        settings=json.dumps(
            setup.config | {"seeds": [run.seed for run in case.runs], "code": setup.code_hash}, default=str
        ),
        worker_environments=sorted({row["environment"] for row in rows}),
        faults=faults,
    )


def with_speed(entry: Entry, case: Case) -> Entry:
    """Return the entry with the flow search's time to the record, where there is one; or else with the speed ratio.

    The sweep's own times will not do, since EPANET must be timed on the same core at the same moment.
    """
    setup = case.runs[0].setup
    problem, algorithm = setup.problem, setup.algorithm
    has_record = problem.name in RECORDS and is_benchmark(problem)
    if has_record and isinstance(algorithm, FlowSearch):
        times = c_solves_to_record(problem.name, range(_SEEDS_TO_RECORD), algorithm)
        return replace(entry, c_solves_to_record=float(np.median(times)))
    # The manual's ratios are to EPANET on the designs that a swarm visits, which on a large town take hours to find.
    timer = c_solve_timer(problem) if has_record else None
    ratios = []
    began = time.monotonic()
    for own, seed in case.runs[:_TIMED_RUNS]:
        result = solve(own.problem, own.algorithm, seed, evaluator=own.evaluator.name, budget=own.budget)
        c_solve = timer() if timer else c_solve_seconds(own.problem, result.design)
        ratios.append(c_solve * result.evaluations / result.seconds)
        if time.monotonic() - began > _TIMING_SECONDS:
            break
    return replace(entry, speed_ratio=float(np.median(ratios)) or None)  # a search may need no evaluation
