"""Make a Design of the best plan that the searches have found."""

import numpy as np

from hpsots.analysis.subject import BuiltStage
from hpsots.app.design import Design, Origin
from hpsots.app.explanation import why_failed
from hpsots.app.searching import Searches, rows_of
from hpsots.experiment.designs import plan_exports, stored_plan
from hpsots.files.works.built import as_built
from hpsots.hydraulics.diagnosis.counting import DeficiencyCounter
from hpsots.hydraulics.diagnosis.second_opinion import verify_as_it_stands
from hpsots.hydraulics.diagnosis.verification import Verification
from hpsots.hydraulics.diagnosis.warnings import narrowed_pipes
from hpsots.model.errors import NoDesign
from hpsots.model.plans import by_stage
from hpsots.model.problem import Problem
from hpsots.model.stop_reasons import StopReason
from hpsots.model.warning import WarningRecord
from hpsots.model.wording import deficiencies, money
from hpsots.store.best_run import best_plan, plan_warnings
from hpsots.store.reader import Store
from hpsots.store.schema import Row


class _Plan(Design):
    """A plan is handed over although it misses limits. It has a design, a verification and a model for each stage."""

    def __init__(self, problem: Problem, designs: np.ndarray, origin: Origin, best: Row) -> None:
        self._best = best
        self._designs = designs
        super().__init__(problem, designs[-1], origin.stages[-1].counted.verification, origin)
        proofs = (row for row in origin.rows if row["stop_reason"] == StopReason.OPTIMAL)
        self.proven_optimal = not origin.is_near and any(
            (row["deficiencies"], row["cost"]) == (self.deficiencies, best["cost"]) for row in proofs
        )
        self.optimality = "proven optimal" if self.proven_optimal else None

    def __repr__(self) -> str:
        cost = money(self.cost, self.currency, 2)
        return f"<Plan of {self._problem.name}: {deficiencies(self.deficiencies)}; cost {cost}>"

    def _to_hand_over(
        self, problem: Problem, indices: np.ndarray, verification: Verification, origin: Origin
    ) -> tuple[dict[str, bytes], list[WarningRecord], list[str]]:
        export, files = plan_exports(problem, self._designs, [built.counted.verification for built in origin.stages])
        warnings = [*export.warnings, *narrowed_pipes(problem, indices), *plan_warnings(self._best, origin.rows)]
        unfinished = [built for built in origin.stages[:-1] if not built.counted.verification.feasible]
        return (
            files,
            warnings,
            [f"Not every limit holds after stage {own.stage.name}." for own in unfinished],
        )


def plan_found(searches: Searches, store: Store) -> Design:
    """Return the best plan of all the problem's runs in the store. Raise NoDesign if all have failed."""
    problem = searches.problem.copy()
    rows = rows_of(searches.searched, store)
    if not (best := best_plan(rows)):
        raise NoDesign(why_failed(searches.failures))
    problems = by_stage(problem)
    counters = {own: DeficiencyCounter(own) for own in set(problems)}
    stages, designs = [], stored_plan(problem, store, best)
    for stage, own, design in zip(problem.stages, problems, designs, strict=True):
        known = searches.verification_of(own, design, stage.demand_multiplier)
        built = as_built(own, design)
        verification = known or verify_as_it_stands(built.problem, built.sizes)
        stages.append(BuiltStage(stage, built.design, counters[own].as_built(built.problem).count(verification)))
    return _Plan(problem, designs, Origin(searches.time_limit, rows, searches, stages=stages), best)
