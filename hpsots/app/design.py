"""Make a Design of what the searches have found."""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hpsots.analysis.analysis import make_analysis
from hpsots.analysis.inputs import short_hash
from hpsots.analysis.projects import Projects
from hpsots.analysis.searches import searches_table
from hpsots.analysis.stages import stages_table
from hpsots.analysis.subject import BuiltStage, Subject
from hpsots.app.assessment import Assessment, write_file
from hpsots.app.explanation import UNCONFIRMED_IN_TIME, closest_design, way_on, why_failed
from hpsots.app.searching import Searches, rows_of
from hpsots.app.time_limit import TimeLimit
from hpsots.experiment.designs import CLOSEST, MODEL, STAGE_MODEL, exports, stored_design
from hpsots.experiment.plan import problem_id
from hpsots.files.inp.writer import marked
from hpsots.files.works.built import as_built
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.hydraulics.diagnosis.confirmation import confirmed_export, exported_model
from hpsots.hydraulics.diagnosis.verification import Verification, verify_design
from hpsots.hydraulics.diagnosis.warnings import design_warnings, narrowed_pipes, problem_warnings
from hpsots.hydraulics.epanet.simulation import QUICK
from hpsots.model.errors import InputError, NoDesign
from hpsots.model.portable import PortableDesign, portable
from hpsots.model.problem import Problem
from hpsots.model.settings.stages import MAX_STAGES
from hpsots.model.warning import WarningRecord
from hpsots.model.wording import listed
from hpsots.store.analyses import Analysis
from hpsots.store.best_run import BestRun, cheapest
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from hpsots.store.schema import Row

if TYPE_CHECKING:
    from pandas import DataFrame

NOT_CONFIRMED_HERE = "EPANET does not confirm the stored design here. Search again, in another folder."
_NEAR = "It was kept near an earlier design, so a fresh search may find a better one that changes more pipes."
_FAILING_MARK = "NOT FEASIBLE: this is the closest design that hpsots found. Do not build it."


class Origin(NamedTuple):
    """An Origin says how a design was found."""

    time_limit: TimeLimit
    rows: Sequence[Row] = ()  # all runs of its problem
    searches: Searches | None = None  # those that this call has made
    best_run: BestRun | None = None
    explanation: str = ""  # why no design is feasible
    stages: Sequence[BuiltStage] = ()  # of a plan

    @property
    def is_near(self) -> bool:
        """Return whether it was kept near an earlier design."""
        return self.searches is not None and self.searches.is_near


class Design(Assessment):
    """A Design is the cheapest that EPANET confirmed or, if `feasible` is false, the closest. `Study.design` makes one.

    Attributes:
        is_plan: Whether the problem has `best_effort`, `max_cost` or `stages`. It is then the best plan, feasible or
            not, and its tables are those of the end of its last stage.
        indices: As in `Result.design`.
        explanation: Why no feasible design was found, and what might help; empty if one was, and for a plan.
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
        files, further_warnings, faults = self._to_hand_over(problem, indices, verification, origin)
        warnings = design_warnings(verification) + further_warnings
        warnings += _of_searches(origin.best_run, warnings) + problem_warnings(problem)
        subject = Subject.designed(
            problem if problem.system_keys else verification.problem, indices, verification.energy_cost
        )
        super().__init__(subject, verification, warnings, faults, origin.stages)
        self.is_plan = bool(origin.stages)
        self.indices = indices
        self.explanation = origin.explanation
        self.proven_optimal = bool(origin.best_run and origin.best_run.is_optimal)
        self.lower_bound = origin.best_run.lower_bound if origin.best_run else None
        self.optimality = origin.best_run.optimality if origin.best_run else None
        self.was_stopped = bool(origin.searches and origin.searches.was_stopped)
        self.failures = tuple(origin.searches.failures if origin.searches else ())
        self._whole_problem = problem
        self._origin = origin
        self._files = files
        problem.clear_workspace()
        self._close_models()

    def _to_hand_over(
        self, problem: Problem, indices: np.ndarray, verification: Verification, origin: Origin
    ) -> tuple[dict[str, bytes], list[WarningRecord], list[str]]:
        """Return the design's files, and the warnings and faults that its verification does not show."""
        if verification.feasible and not origin.explanation:
            export = confirmed_export(problem, indices)
            return exports(problem, indices, export), [*export.warnings, *narrowed_pipes(problem, indices)], []
        model = exported_model(*as_built(problem, indices))
        return {CLOSEST: marked(model, _FAILING_MARK)}, [], [UNCONFIRMED_IN_TIME] if verification.feasible else []

    @property
    def projects(self) -> "DataFrame":
        """Return the works as projects, by number, in order of benefit for cost. `spent` and `left` are the curve.

        Raises:
            InputError: If this is neither a plan, nor a feasible design with upgrades.
        """
        return self._frame(lambda: self._projects().table(), "project")

    @property
    def stages(self) -> "DataFrame":
        """Return each stage's budget, cost and deficiencies, by its name.

        Raises:
            InputError: If the problem has no `stages`.
        """
        if not any(stage.name for stage in self._whole_problem.stages):
            raise InputError(f"{self._problem.name} has no stages.")
        return self._frame(lambda: stages_table(self._schedules, self._projects()), "stage")

    def _projects(self) -> Projects:
        if self._schedules.projects is None:
            raise InputError(
                f"{self._problem.name} has no projects: it is no plan, nor a feasible design with upgrades."
            )
        return self._schedules.projects

    def write_inp(self, path: str | os.PathLike, stage: str | int | None = None) -> None:
        """Write the model with these sizes, or as it is after the `stage` of that name. It replaces no input."""
        if stage is not None and f"{STAGE_MODEL}{stage}" not in self._files:
            names = listed([own.name for own in self._whole_problem.stages if own.name], MAX_STAGES)
            raise InputError(f"{self._problem.name} has no stage {stage}. It has {names or 'none'}.")
        write_file(path, self._model() if stage is None else self._files[f"{STAGE_MODEL}{stage}"], self._problem)

    @property
    def portable(self) -> PortableDesign:
        """Return the design by its assets' IDs, for a problem that may have other limits, prices or further pipes."""
        return portable(self._whole_problem, self.indices)

    def _analyse(self) -> Analysis:
        key = problem_id(self._whole_problem)
        if self._origin.is_near:  # it stands beside the problem's cheapest, and does not take its place
            key += f"-{short_hash(self.indices.tolist())}"
        analysis = self._analysis_under(key, seeks_savings=True)
        if self._origin.is_near:
            analysis.settings["search"] = "near an earlier design"
            analysis.assumptions.append(["Search", _NEAR])
        if self.optimality:
            analysis.verdict += f" {'It is' if self.proven_optimal else 'It is proven that'} {self.optimality}."
        if self.explanation:
            analysis.verdict += f" Do not build it. {way_on(self._whole_problem)}"
        return analysis

    def _analysis_under(self, key: str, seeks_savings: bool) -> Analysis:
        searches = self._origin.searches
        is_stopped: Callable[[], bool] = searches.is_stopped if searches and not self.was_stopped else lambda: False
        analysis = make_analysis(
            self._schedules,
            key=key,
            faults=self.faults,
            counts=self.counts,
            warnings=[warning.text for warning in self.warnings],
            seconds_allowed=lambda: self._origin.time_limit.seconds_to_analyse(self._problem, self.was_stopped),
            seeks_savings=seeks_savings,
            is_stopped=is_stopped,
        )
        analysis.design = self.portable
        if not self._origin.is_near:
            analysis.tables["searches"] = searches_table(self._origin.rows, self._problem)
        return analysis

    def _model(self) -> bytes:
        return self._files.get(MODEL) or self._files[CLOSEST]

    def _exports(self) -> dict[str, bytes]:
        return self._files

    def _store_origin(self, folder: Folder) -> None:
        if self._origin.searches:
            self._origin.searches.store_in(folder)


def best_design(searches: Searches, store: Store) -> Design:
    """Return the best of all the problem's runs in the store. Raise NoDesign if they have nothing to show."""
    problem = searches.problem.copy()
    rows = rows_of(searches.searched, store)
    origin = Origin(searches.time_limit, rows, searches)
    if cheapest(rows):
        return _cheapest_confirmed(problem, store, searches, origin)
    if not (ended := [row for row in rows if row["status"] == "ok"]):
        raise NoDesign(why_failed(searches.failures))
    indices, verification, explanation = closest_design(problem, store, ended, searches)
    return Design(problem, indices, verification, origin._replace(explanation=explanation))


def design_without_search(problem: Problem, origin: Origin) -> Design:
    """Return, where no design can be feasible, the closest among those that need no search."""
    designs = np.array([*problem.given_designs(), problem.uniform_design(-1)])
    closest = designs[choose_evaluator(problem).evaluate(designs).violation.argmin()]
    return Design(problem, closest, verify_design(problem, closest, QUICK), origin)


def _cheapest_confirmed(problem: Problem, store: Store, searches: Searches, origin: Origin) -> Design:
    """A design from an earlier call is verified again, since another EPANET, or other code, may have confirmed it."""
    rows = list(origin.rows)
    while best := cheapest(rows):
        indices = stored_design(problem, store, best)
        verification = searches.verification_of(problem, indices) or verify_design(problem, indices)
        if verification.feasible:
            best_run = None if searches.is_near else BestRun(best, rows)  # its proofs would include the charges
            return Design(problem, indices, verification, origin._replace(best_run=best_run))
        rows.remove(best)
    raise InputError(NOT_CONFIRMED_HERE)


def _of_searches(best_run: BestRun | None, own: list[WarningRecord]) -> list[WarningRecord]:
    """Return the stored warnings that are not among `own`. Those may be worded in other units than the stored ones."""
    known = {word for warning in own for word in (warning.code, warning.text)}
    stored = best_run.warnings() + best_run.disagreement() if best_run else []
    return [warning for warning in stored if warning.code not in known and warning.text not in known]
