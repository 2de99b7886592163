"""The one place that counts evaluations, keeps the budget and remembers the best design."""

import math
import time
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.cautions import design_cautions
from hpsots.hydraulics.compiled import compiled
from hpsots.hydraulics.deadline import OutOfTime, time_allowed
from hpsots.hydraulics.epanet import EpanetEvaluator
from hpsots.hydraulics.evaluation import Evaluation, Evaluator, Extremes, checked_designs
from hpsots.hydraulics.examination import Examination, examine
from hpsots.hydraulics.simulation import QUICK, sizes_of
from hpsots.problem.optimality import meets_bound
from hpsots.problem.problem import Problem
from hpsots.search.budget import Budget, BudgetSpent
from hpsots.search.incumbent import DOUBT, Incumbent
from hpsots.search.result import Result, Trace

_SLICE_SECONDS = 0.05
_HARMLESS_FAILURES = 0.01  # the share of programs that HiGHS may fail on; each only ends one descent of many


class Scores(NamedTuple):
    cost: np.ndarray
    violation: np.ndarray  # the sum of the amounts, in m and m/s, by which limits are missed; inf if unsolved
    feasible: np.ndarray


class Ledger:
    """A search evaluates through this. When the budget is spent, its methods end the search by raising."""

    def __init__(self, problem: Problem, evaluator: Evaluator, budget: Budget) -> None:
        self.problem, self.evaluator, self.budget = problem, evaluator, budget
        self.evaluations = self.lp_solves = self.milp_solves = 0
        self.lower_bound: float | None = None  # for a search to set, where it has a proof
        self._failed_programs = 0
        self._best = Incumbent(problem, budget.seconds_to_examine)
        self._closest = math.inf, np.full(problem.pipe_count, len(problem.catalog) - 1)
        self._trace: list[tuple[float, ...]] = []
        self._seconds_each = _SLICE_SECONDS if evaluator.name == "epanet" else 0.0
        self._start = time.perf_counter()

    @property
    def best_cost(self) -> float:
        return self._best.cost

    @property
    def best_design(self) -> np.ndarray:
        """The cheapest feasible design so far or, while `best_cost` is infinite, the closest to feasible."""
        return (self._closest[1] if self._best.design is None else self._best.design).astype(int)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def seconds_left(self) -> float:
        return (self.budget.seconds or math.inf) - self.seconds

    def evaluate(self, designs: np.ndarray) -> Scores:
        """Score a (designs, pipes) array of catalog indices."""
        designs = checked_designs(self.problem, designs)
        parts: list[Scores] = []
        done = 0
        while done < len(designs) or not parts:
            part = designs[done : done + self._rows_at_once(len(designs) - done)]
            self.check_budget()
            began = time.perf_counter()
            evaluation = self.evaluator.evaluate(part)
            if self._seconds_each and len(part):
                self._seconds_each = (time.perf_counter() - began) / len(part)
            parts.append(self.record(part, evaluation))
            done += len(part)
        return parts[0] if len(parts) == 1 else Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def _rows_at_once(self, wanted: int) -> int:
        """Slow evaluations come in slices, so that a time budget is kept."""
        if self.budget.seconds and self._seconds_each:
            wanted = min(wanted, math.ceil(max(self.seconds_left / 4, _SLICE_SECONDS) / self._seconds_each))
        return self.affordable(wanted)

    def affordable(self, wanted: int) -> int:
        return min(wanted, self.budget.evaluations - self.evaluations) if self.budget.evaluations else wanted

    def check_budget(self) -> None:
        if not self.affordable(1):
            raise BudgetSpent("evaluations")
        if self.budget.seconds and self.evaluations and self.seconds_left <= 0:
            raise BudgetSpent("seconds")

    def evaluate_in_epanet(self, design: np.ndarray) -> bool:
        """Whether a design is feasible, where the batch solver's word is not enough for a proof."""
        self.check_budget()
        evaluation = EpanetEvaluator(self.problem).evaluate(design[None])
        return bool(self._record(checked_designs(self.problem, design[None]), evaluation, by_epanet=True).feasible[0])

    def count_evaluation(self) -> None:
        """For a hydraulic solve of something other than a design."""
        self.evaluations += 1

    def count_program(self, is_integer: bool, failed: bool) -> None:
        self.milp_solves += is_integer
        self.lp_solves += not is_integer
        self._failed_programs += failed

    def record(self, designs: np.ndarray, evaluation: Evaluation) -> Scores:
        """Count designs that the run's kind of evaluator has solved, and keep the best."""
        return self._record(designs, evaluation, by_epanet=self.evaluator.name == "epanet")

    def _record(self, designs: np.ndarray, evaluation: Evaluation, by_epanet: bool) -> Scores:
        self.evaluations += len(designs)
        best, costs = self._best, np.empty(len(designs))
        any_better = _price(self.problem.cost_table, designs, costs, evaluation.slack, best.cost)
        scores = Scores(costs, evaluation.violation, evaluation.feasible)
        if by_epanet:
            best.note_unsolved(costs[np.isinf(scores.violation)].min(initial=math.inf))
        if any_better:
            hopeful = (scores.feasible if by_epanet else evaluation.slack > best.hopeless_slack) & (costs < best.cost)
            for row in np.flatnonzero(hopeful)[np.argsort(costs[hopeful], kind="stable")]:
                scores.feasible[row] = best.offer(designs[row], float(costs[row]), evaluation.slack[row], by_epanet)
                if scores.feasible[row]:
                    break
        if best.design is None and len(designs) and scores.violation.min() < self._closest[0]:
            self._closest = scores.violation.min(), designs[scores.violation.argmin()].copy()
        return scores

    def end_iteration(self) -> None:
        """Add a row to the trace."""
        best = math.nan if self._best.design is None else self.best_cost
        self._trace.append((self.evaluations, self.seconds, best, self.lp_solves, self.milp_solves))

    def result(self, stop_reason: str) -> Result:
        """Have EPANET confirm the best design."""
        problem, seconds = self.problem, self.seconds
        if self._best.fall_back() or not self._trace or self._trace[-1][0] != self.evaluations:
            self.end_iteration()
        confirmed = self._best.confirmed()
        design, examination = confirmed or (self.best_design, self._examined_in_time(self.best_design))
        cost, unsolved = float(problem.cost(design)), self._best.cheapest_unsolved
        extremes = examination.extremes if examination else Extremes.unsolved(problem, 1)
        margin, critical_junction = extremes.pressure_margin(problem)
        bound = None if self.lower_bound is None else float(min(self.lower_bound, cost, unsolved))
        lost_optimum = stop_reason == "optimal" and bound is not None and not (confirmed and meets_bound(cost, bound))
        lost_infeasibility = stop_reason == "infeasible" and math.isfinite(unsolved)
        evaluations, times, best, lp_solves, milp_solves = np.array(self._trace).T
        counts = {"evaluations": evaluations, "lp_solves": lp_solves, "milp_solves": milp_solves}
        return Result(
            feasible=confirmed is not None,
            cost=cost,
            design=design.astype(int),
            diameters_mm=problem.diameters_mm(design),
            pressures_m=extremes.lowest_pressure_m[0].min(axis=0),
            pressure_margin_m=margin,
            critical_junction=critical_junction,
            accuracy=examination.accuracy if examination else math.nan,
            warnings=tuple(self._warnings(confirmed[1], cost)) if confirmed else (),
            evaluator=self.evaluator.name,
            evaluations=self.evaluations,
            lp_solves=self.lp_solves,
            milp_solves=self.milp_solves,
            iterations=len(times),
            seconds=max(seconds, float(times[-1])),
            stop_reason="unproven" if lost_optimum or lost_infeasibility else stop_reason,
            lower_bound=bound,
            trace=Trace(
                iteration=np.arange(1, len(times) + 1),
                seconds=times,
                best_cost=np.maximum(best, cost if confirmed else math.nan),  # no refuted claim stays on record
                **{name: values.astype(int) for name, values in counts.items()},
            ),
        )

    def _examined_in_time(self, design: np.ndarray) -> Examination | None:
        if self.budget.seconds and not self.evaluations:  # not even one simulation fits into the budget
            return None
        try:
            with time_allowed(self.budget.seconds_to_examine):
                return examine(self.problem, sizes_of(self.problem, design), QUICK)
        except OutOfTime:
            return None

    def _warnings(self, examination: Examination, cost: float) -> list[str]:
        warnings, unsolved = design_cautions(examination), self._best.cheapest_unsolved
        if self.lower_bound is not None and not meets_bound(cost, unsolved):
            warnings.append(
                f"EPANET could neither confirm nor refute a cheaper design, at {unsolved:,.2f}, "
                "so this one may not be the cheapest."
            )
        if self._failed_programs > _HARMLESS_FAILURES * (self.lp_solves + self.milp_solves):
            warnings.append(
                f"HiGHS failed on {self._failed_programs:,} of {self.lp_solves + self.milp_solves:,} programs, "
                "so the search may have missed cheaper designs."
            )
        return warnings


@compiled
def _price(table: np.ndarray, designs: np.ndarray, costs: np.ndarray, slacks: np.ndarray, best: float) -> bool:
    """Fill in the costs; return whether any design may be feasible and cheaper than `best`."""
    any_better, pipes = False, len(table)
    for row in range(len(designs)):
        design = designs[row]
        a = b = c = d = 0.0  # four sums, so that none waits for the one before
        for pipe in range(0, pipes - 3, 4):
            at = np.uint64(pipe)
            a += table[at, np.uint8(design[at])]
            b += table[at + np.uint64(1), np.uint8(design[at + np.uint64(1)])]
            c += table[at + np.uint64(2), np.uint8(design[at + np.uint64(2)])]
            d += table[at + np.uint64(3), np.uint8(design[at + np.uint64(3)])]
        for pipe in range(pipes - pipes % 4, pipes):
            a += table[pipe, design[pipe]]
        costs[row] = (a + b) + (c + d)
        any_better |= costs[row] < best and slacks[row] >= -DOUBT
    return any_better
