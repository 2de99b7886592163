"""Make a stored run again, and compare the two."""

import json
import math
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpsots.experiment.designs import stored_design
from hpsots.experiment.environment import differences, environment
from hpsots.experiment.plan import Outcome, Run, Setup
from hpsots.experiment.recall import StoredRun
from hpsots.experiment.records import run_record
from hpsots.hydraulics.diagnosis.verification import verify_design
from hpsots.model.errors import cause_of
from hpsots.model.fronts import SAME_COST
from hpsots.model.wording import counted, deficiencies, listed, money
from hpsots.search.result import Result
from hpsots.search.solve import run_search
from hpsots.store.fronts import front_of
from hpsots.store.reader import Store
from hpsots.store.schema import Row


class Repetition(NamedTuple):
    """A Repetition says how a run ended when it was stored and now, each in a few words."""

    then: str
    now: str
    differences: list[str]  # what is not the same; empty if the two agree
    causes: list[str]  # a sentence on each thing that could make them differ
    stored_design_holds: bool | None = None  # in EPANET, here; None unless it was feasible and the two differ


def repeat(store: Store, run: StoredRun, is_trusted: bool) -> Repetition:
    """Make the run in this process. Nothing is written to its folder."""
    row, problem = run.row, run.problem
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        setup = run.setup(Path(scratch), is_trusted)
        causes = _causes(store, run, setup)
        outcome = _search(run, setup)
    if outcome.result is not None and row["status"] == "ok":
        found = _differences(store, run, setup, outcome.result)
    else:
        found = [] if outcome.error == row["error"] else ["how it ended"]
    holds = None
    if found and row["feasible"] and outcome.result is not None:
        holds = verify_design(problem.copy(), stored_design(problem, store, row)).feasible
    then, now = (_in_words(own, problem.prices.currency) for own in (row, run_record(outcome).row))
    return Repetition(then, now, found, causes, holds)


def _search(run: StoredRun, setup: Setup) -> Outcome:
    command, again = run.command, Run(setup, run.row["seed"])
    try:
        result = run_search(
            setup.problem.copy(),
            setup.algorithm,
            again.seed,
            setup.evaluator.name,
            setup.budget,
            initial=np.array(command.initial) if command and command.initial else None,
            shows_baseline=command.shows_baseline if command else "team_size" in run.config,
        )
    except Exception as error:
        return Outcome(again, None, cause_of(error))
    return Outcome(again, result)


def _in_words(row: Row, currency: str) -> str:
    if row["status"] != "ok":
        return f"failed: {row['error']}"
    found = money(row["cost"], currency, 2) if row["feasible"] else "no feasible design"
    if row.get("deficiencies") is not None:
        found = f"a plan for {money(row['cost'], currency, 2)} that leaves {deficiencies(row['deficiencies'])}"
    if row.get("front_designs"):
        found = f"a front of {counted(row['front_designs'], 'design')} from {found}"
    return f"{found}, after {counted(row['evaluations'], 'evaluation')}"


def _differences(store: Store, run: StoredRun, setup: Setup, result: Result) -> list[str]:
    row = run.row
    design = stored_design(setup.problem, store, row)
    is_same = {
        "feasibility": result.feasible == row["feasible"],
        "deficiencies": result.deficiencies == row["deficiencies"],
        "cost": math.isclose(result.cost, row["cost"], rel_tol=SAME_COST),
        "design": _built(setup, result.design) == _built(setup, design),
        # Under a time budget their number follows the machine's speed.
        "evaluations": bool(setup.budget.seconds) or result.evaluations == row["evaluations"],
    }
    if result.front is not None and row["front_designs"] is not None:
        stored, own = np.array(front_of(store, row)), np.array([result.front.cost, result.front.resilience])
        is_same["front"] = stored.shape == own.shape and np.allclose(stored, own)
    return [name for name, same in is_same.items() if not same]


def _built(setup: Setup, design: np.ndarray) -> list[Any]:
    """Return what a design builds, since two indices can stand for one option."""
    return setup.problem.decisions.chosen(design)


def _causes(store: Store, run: StoredRun, setup: Setup) -> list[str]:
    found = []
    if "stopped_after_evaluations" in run.config:
        found.append("The stored run was stopped by hand.")
    if setup.budget.seconds:
        found.append("It has a time limit, so how far it gets depends on the machine's speed.")
    if size := run.config.get("team_size"):
        found.append(f"The stored run was one of a team of {size}, which shared their designs; this one is alone.")
    then, now = (config["algorithm"]["revision"] for config in (run.config, setup.config))
    if then != now:
        found.append(f"{setup.algorithm_name} now has revision {now}, and had revision {then}.")
    elif run.row["code_hash"] not in (None, setup.code_hash):
        found.append(f"The code of {setup.algorithm_name} has changed.")
    made_in = store.design(run.row)["environment"]
    if made_in is None:
        found.append("The run is from before format 9, so its environment is not known.")
    elif changed := differences(json.loads(made_in), environment()):
        found.append(f"The environment differs: {listed(changed, len(changed))}.")
    return found
