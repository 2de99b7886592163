"""The one place that counts evaluations, keeps the budget and remembers the best design."""

import math
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.compiled import compiled
from hpsots.hydraulics.epanet import EpanetEvaluator
from hpsots.hydraulics.evaluation import Evaluation, Evaluator, checked_designs
from hpsots.problem.limits import TOLERANCE
from hpsots.problem.problem import Problem
from hpsots.search.budget import Budget, BudgetSpent
from hpsots.search.result import Result, Trace

DOUBT = 1e-4  # m; this close to a limit, the batch solver leaves the verdict to EPANET
_SLICE_SECONDS = 0.05


class Scores(NamedTuple):
    cost: np.ndarray
    violation: np.ndarray  # the sum of the amounts, in m and m/s, by which limits are missed; inf if unsolved
    feasible: np.ndarray


class Ledger:
    """A search evaluates through this. When the budget is spent, its methods end the search by raising."""

    def __init__(self, problem: Problem, evaluator: Evaluator, budget: Budget) -> None:
        self.problem, self.evaluator, self.budget = problem, evaluator, budget
        self.evaluations = self.lp_solves = self.milp_solves = 0
        self.best_cost = math.inf
        self.lower_bound: float | None = None  # for a search to set, where it has a proof
        self._epanet = EpanetEvaluator(problem)
        self._claims: deque[np.ndarray] = deque(maxlen=64)  # ever cheaper, should EPANET refute the last
        self._refuted: set[int] = set()
        self._hopeless_slack = -DOUBT  # rises as EPANET refutes designs, or near misses would take all the time
        self._closest = math.inf, np.full(problem.pipe_count, len(problem.catalog) - 1)
        self._trace: list[tuple[float, ...]] = []
        self._seconds_each = _SLICE_SECONDS if evaluator.name == "epanet" else 0.0
        self._start = time.perf_counter()

    @property
    def best_design(self) -> np.ndarray:
        """The cheapest feasible design so far or, while `best_cost` is infinite, the closest to feasible."""
        return (self._claims[-1] if self._claims else self._closest[1]).astype(int)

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

    def record(self, designs: np.ndarray, evaluation: Evaluation) -> Scores:
        """Count designs that have been solved, and keep the best."""
        self.evaluations += len(designs)
        costs = np.empty(len(designs))
        any_better = _price(self.problem.cost_table, designs, costs, evaluation.slack, self.best_cost)
        scores = Scores(costs, evaluation.violation, evaluation.feasible)
        if any_better:
            hopeful = np.flatnonzero((evaluation.slack > self._hopeless_slack) & (costs < self.best_cost))
            for row in hopeful[np.argsort(costs[hopeful], kind="stable")]:
                scores.feasible[row] = self._holds(designs[row], evaluation.slack[row])
                if scores.feasible[row]:
                    self.best_cost = float(costs[row])
                    self._claims.append(designs[row].copy())
                    break
        if not self._claims and len(designs) and scores.violation.min() < self._closest[0]:
            self._closest = scores.violation.min(), designs[scores.violation.argmin()].copy()
        return scores

    def _holds(self, design: np.ndarray, slack: float) -> bool:
        if slack >= DOUBT or self.evaluator.name == "epanet":
            return slack >= -TOLERANCE
        key = hash(design.tobytes())
        if slack <= self._hopeless_slack:
            return False
        if key not in self._refuted and not self._epanet.evaluate(design[None]).feasible[0]:
            self._refuted.add(key)
            if slack < -TOLERANCE:
                self._hopeless_slack = max(self._hopeless_slack, slack)
        return key not in self._refuted

    def end_iteration(self) -> None:
        """Add a row to the trace."""
        best = self.best_cost if self._claims else math.nan
        self._trace.append((self.evaluations, self.seconds, best, self.lp_solves, self.milp_solves))

    def result(self, stop_reason: str) -> Result:
        """Have EPANET confirm the best design."""
        problem, seconds = self.problem, self.seconds
        if not self._trace or self._trace[-1][0] != self.evaluations:
            self.end_iteration()
        for design in reversed(self._claims or [self._closest[1]]):
            extremes = self._epanet.extremes(design[None])
            if feasible := bool(self._claims and extremes.evaluation(problem).feasible[0]):
                break
        cost, pressures = float(problem.cost(design)), extremes.lowest_pressure_m[0]
        margins = (pressures - [case.min_pressure_m for case in problem.cases]).min(axis=0)
        evaluations, times, best, lp_solves, milp_solves = np.array(self._trace).T
        counts = {"evaluations": evaluations, "lp_solves": lp_solves, "milp_solves": milp_solves}
        return Result(
            feasible=feasible,
            cost=cost,
            design=design.astype(int),
            diameters_mm=problem.diameters_mm(design),
            pressures_m=pressures.min(axis=0),
            pressure_margin_m=float(margins.min()),
            critical_junction="" if np.isnan(margins.min()) else problem.network.node_ids[margins.argmin()],
            evaluator=self.evaluator.name,
            evaluations=self.evaluations,
            lp_solves=self.lp_solves,
            milp_solves=self.milp_solves,
            iterations=len(times),
            seconds=max(seconds, float(times[-1])),
            stop_reason=stop_reason,
            lower_bound=None if self.lower_bound is None else min(self.lower_bound, cost),
            trace=Trace(
                iteration=np.arange(1, len(times) + 1),
                seconds=times,
                best_cost=np.maximum(best, cost if feasible else math.nan),  # no refuted claim stays on record
                **{name: values.astype(int) for name, values in counts.items()},
            ),
        )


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
