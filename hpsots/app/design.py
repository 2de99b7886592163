"""Make a Design of what the searches have found."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hpsots.analysis.analysis import make_analysis
from hpsots.analysis.searches import searches_table
from hpsots.analysis.subject import Subject
from hpsots.app.assessment import Assessment
from hpsots.app.explanation import UNCONFIRMED_IN_TIME, closest_design, why_failed
from hpsots.app.searching import Searches, rows_of
from hpsots.app.time_limit import TimeLimit
from hpsots.experiment.designs import exports, stored_design
from hpsots.experiment.plan import problem_id
from hpsots.files.inp.writer import designed_model
from hpsots.hydraulics.diagnosis.confirmation import confirmed_export
from hpsots.hydraulics.diagnosis.verification import Verification, verify_design
from hpsots.hydraulics.diagnosis.warnings import design_warnings, problem_warnings
from hpsots.model.errors import InputError, NoDesign
from hpsots.model.problem import Problem
from hpsots.model.warning import WarningRecord
from hpsots.store.analyses import Analysis
from hpsots.store.best_run import BestRun, cheapest
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from hpsots.store.schema import Row

NOT_CONFIRMED_HERE = "EPANET does not confirm the stored design here. Search again, in another folder."
_FAILING_MARK = b"; NOT FEASIBLE: this is the closest design that hpsots found. Do not build it.\n"


class Origin(NamedTuple):
    """An Origin says how a design was found."""

    time_limit: TimeLimit
    rows: Sequence[Row] = ()  # all runs of its problem
    searches: Searches | None = None  # those that this call has made
    best_run: BestRun | None = None
    explanation: str = ""  # why no design is feasible


class Design(Assessment):
    """A Design is the cheapest that EPANET confirmed or, if `feasible` is false, the closest. `Study.design` makes one.

    Attributes:
        indices: An index per pipe, as in `Result.design`.
        explanation: Why no feasible design was found, and what might help; empty if one was.
        proven_optimal: Whether it is proven that no design is cheaper.
        lower_bound: No design costs less than this; None unless that is proven.
        was_stopped: Whether you ended the search before its time.
        failures: The cause of each search that ended with an error. The design is the best of the others.

    Examples:
        >>> import hpsots
        >>> design = hpsots.Study("town.inp", "sizes.csv", min_pressure=20).design(time_limit=2)
        >>> design.feasible, round(design.pipes["cost"].sum()) == round(design.cost)
        (True, True)
    """

    def __init__(self, problem: Problem, indices: np.ndarray, verification: Verification, origin: Origin) -> None:
        subject = Subject.designed(problem, indices)
        is_confirmed = verification.feasible and not origin.explanation
        export = confirmed_export(problem, indices) if is_confirmed else None
        warnings = design_warnings(verification) + (export.warnings if export else [])
        warnings += _of_searches(origin.best_run, warnings) + problem_warnings(problem)
        faults = [UNCONFIRMED_IN_TIME] if verification.feasible and not is_confirmed else []
        super().__init__(subject, verification, warnings, faults)
        self.indices = indices
        self.explanation = origin.explanation
        self.proven_optimal = bool(origin.best_run and origin.best_run.is_optimal)
        self.lower_bound = origin.best_run.lower_bound if origin.best_run else None
        self.optimality = origin.best_run.optimality if origin.best_run else None
        self.was_stopped = bool(origin.searches and origin.searches.was_stopped)
        self.failures = tuple(origin.searches.failures if origin.searches else ())
        self._whole_problem = problem
        self._origin = origin
        self._export = export
        problem.clear_workspace()

    def as_start_of(self, problem: Problem) -> np.ndarray:
        """Return the indices of this design in a problem that may have other constraints, prices or further pipes.

        Each pipe takes the option with the same action, if it has one, and the nearest bore and rating.
        """
        mine = self._whole_problem
        if problem_id(problem) == problem_id(mine):
            return self.indices.astype(np.int8)
        chosen = dict(zip(mine.pipes.ids, mine.options(self.indices), strict=True))
        if chosen.keys().isdisjoint(problem.pipes.ids):
            raise InputError(f"The initial design is of {mine.name}, which has no pipe in common with {problem.name}.")
        start = problem.uniform_design(-1).astype(np.int8)
        for pipe, name in enumerate(problem.pipes.ids):
            if wanted := chosen.get(name):
                distances = [option.distance_from(wanted) for option in problem.pipes.options_of(pipe)]
                start[pipe] = distances.index(min(distances))
        return start

    def _analyse(self) -> Analysis:
        analysis = self._analysis_under(problem_id(self._whole_problem), seeks_savings=True)
        if self.optimality:
            analysis.verdict += f" {'It is' if self.proven_optimal else 'It is proven that'} {self.optimality}."
        return analysis

    def _analysis_under(self, key: str, seeks_savings: bool) -> Analysis:
        searches = self._origin.searches
        is_stopped: Callable[[], bool] = searches.is_stopped if searches and not self.was_stopped else lambda: False
        analysis = make_analysis(
            self._schedules,
            key=key,
            faults=self.faults,
            warnings=[warning.text for warning in self.warnings],
            seconds_allowed=lambda: self._origin.time_limit.seconds_to_analyse(self._problem, self.was_stopped),
            seeks_savings=seeks_savings,
            is_stopped=is_stopped,
        )
        analysis.tables["searches"] = searches_table(self._origin.rows, self.currency)
        return analysis

    def _model(self) -> bytes:
        if self._export:
            return self._export.model
        return _FAILING_MARK + designed_model(self._problem, self.indices[: self._problem.pipe_count])

    def _exports(self) -> dict[str, bytes]:
        return exports(self._whole_problem, self.indices, self._export) if self._export else {}

    def _store_origin(self, folder: Folder) -> None:
        if self._origin.searches:
            self._origin.searches.store_in(folder)


def best_design(searches: Searches, store: Store) -> Design:
    """Return the best of all the problem's runs in the store. Raise NoDesign if they have nothing to show."""
    problem = searches.problem.copy()
    rows = rows_of(searches.problem, store)
    origin = Origin(searches.time_limit, rows, searches)
    if cheapest(rows):
        return _cheapest_confirmed(problem, store, searches, origin)
    if not (ended := [row for row in rows if row["status"] == "ok"]):
        raise NoDesign(why_failed(searches.failures))
    indices, verification, explanation = closest_design(problem, store, ended, searches)
    return Design(problem, indices, verification, origin._replace(explanation=explanation))


def _cheapest_confirmed(problem: Problem, store: Store, searches: Searches, origin: Origin) -> Design:
    """A design from an earlier call is verified again, since another EPANET, or other code, may have confirmed it."""
    rows = list(origin.rows)
    while best := cheapest(rows):
        indices = stored_design(problem, store, best)
        verification = searches.verification_of(problem, indices) or verify_design(problem, indices)
        if verification.feasible:
            return Design(problem, indices, verification, origin._replace(best_run=BestRun(best, rows)))
        rows.remove(best)
    raise InputError(NOT_CONFIRMED_HERE)


def _of_searches(best_run: BestRun | None, own: list[WarningRecord]) -> list[WarningRecord]:
    """Return the stored warnings that are not among `own`. Those may be worded in other units than the stored ones."""
    known = {word for warning in own for word in (warning.code, warning.text)}
    stored = best_run.warnings() + best_run.disagreement() if best_run else []
    return [warning for warning in stored if warning.code not in known and warning.text not in known]
