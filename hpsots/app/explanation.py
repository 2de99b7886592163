"""Say why a problem has no feasible design, and what might give it one."""

from collections.abc import Sequence

import numpy as np

from hpsots.app.searching import Searches
from hpsots.experiment.designs import stored_design
from hpsots.hydraulics.diagnosis.verification import Verification, verify_design
from hpsots.hydraulics.diagnosis.violations import Violation, find_violations, out_of_reach, prospects
from hpsots.hydraulics.epanet.deadline import OutOfTime, time_allowed
from hpsots.hydraulics.epanet.simulation import QUICK, simulations
from hpsots.model.errors import NoDesign
from hpsots.model.problem import Problem
from hpsots.model.stop_reasons import StopReason
from hpsots.model.wording import MOST_LISTED, counted, itemised
from hpsots.store.reader import Store
from hpsots.store.schema import Row

UNCONFIRMED_IN_TIME = "The search ended before EPANET had confirmed one. Give it a larger budget."
_SECONDS_TO_EXPLAIN = 30  # a few simulations of all but the longest models
_TOO_LONG = "Raise the time limit, or shorten the model's duration."


def way_on(problem: Problem) -> str:
    """Return a sentence on what to ask for where there is no design."""
    if problem.district_keys:  # of which no plan can be made
        return "Ease a limit, or offer larger sizes or more head."
    return "For the plan that leaves the fewest deficiencies, add best_effort (--best-effort)."


def why_hopeless(problem: Problem) -> str | None:
    """Return why no design can be feasible, if that is plain before any search."""
    if not (junctions := out_of_reach(problem)):
        return None
    remedy = "Lower these limits, or add a pump. --exempt-no-demand eases them where there is no demand."
    if problem.connections.always_cut_off:
        remedy = "Open a link to them, or lift their minimum with `min_pressure: none` under `junctions`."
    return "\n".join([f"No feasible design exists for {problem.name}.", *itemised(junctions), remedy])


def why_failed(failures: Sequence[str]) -> str:
    """Return a line on the runs that ended with an error, given the cause of each."""
    return f"{counted(len(failures), 'run')} failed; the same command tries again. {failures[0]}"


def closest_design(
    problem: Problem, store: Store, rows: Sequence[Row], searches: Searches | None = None
) -> tuple[np.ndarray, Verification, str]:
    """Return the design that came nearest in runs without a feasible one, its verification, and why it fails.

    Raise NoDesign if simulations take too long even for that.
    """
    is_proven = any(row["stop_reason"] == StopReason.INFEASIBLE for row in rows)
    opening = f"No feasible design {'exists' if is_proven else 'was found'} for {problem.name}."
    if all(row["stop_reason"] == StopReason.SECONDS and not row["evaluations"] for row in rows):
        raise NoDesign(f"{opening} A single simulation takes longer than the time limit. {_TOO_LONG}")
    closest = max(rows, key=lambda row: np.nan_to_num(row["pressure_margin_m"], nan=-np.inf))
    design = stored_design(problem, store, closest)
    try:
        with time_allowed(_SECONDS_TO_EXPLAIN):
            known = searches and searches.verification_of(problem, design)
            verification = known or verify_design(problem, design, QUICK)
            return design, verification, f"{opening} {_why_it_fails(verification)}"
    except OutOfTime:
        raise NoDesign(f"{opening} Simulations take too long to say why. {_TOO_LONG}") from None


def _why_it_fails(verification: Verification) -> str:
    problem = verification.problem
    if unsolved := verification.why_unsolved():
        has_duration = any(simulation.duration for simulation in simulations(problem))
        way_round = " To design for the first time step alone, give --at 0." if has_duration else ""
        return f"The closest could not be solved. {unsolved}{way_round}"
    violations = find_violations(verification)
    if not violations:
        return UNCONFIRMED_IN_TIME
    shown = violations[:MOST_LISTED]
    try:
        verdicts = [""] * len(shown) if problem.is_drawn else prospects(problem, shown)
    except OutOfTime:
        verdicts = [""] * len(shown)
    described = [f"{violation.describe(problem)} {verdict}" for violation, verdict in zip(shown, verdicts, strict=True)]
    lines = [f"The closest breaks {counted(len(violations), 'limit')}:", *itemised(described, len(violations))]
    return "\n".join(lines + _hints(problem, [one for one in violations if one.key == "min_pressure"]))


def _hints(problem: Problem, too_low: list[Violation]) -> list[str]:
    """Return hints on where the user may have asked for more than was meant."""
    hints = []
    for violation in too_low:
        scenario = problem.scenarios[violation.scenario]
        if violation.cut_off and violation.cut_off.seconds and scenario.closed:
            hints.append("What a case closes stays closed for the whole simulation; `at` ends that sooner.")
        elif violation.cut_off:
            continue
        elif scenario.exempt[violation.element]:
            hints.append("Junctions without demand are kept out of a vacuum; `min_pressure: none` lifts that by name.")
        elif problem.network.has_demand[violation.element]:
            continue
        elif scenario.fire and scenario.fire[0] == violation.element:
            hints.append("Every junction is taken for a hydrant, unless --hydrants names them.")
        else:
            hints.append("Some of these junctions have no demand; --exempt-no-demand lowers their minimum to 0 m.")
    return list(dict.fromkeys(hints))
