"""Evaluate designs for an algorithm, so that each is counted and the best is kept."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from hpsots.hydraulics.choice import choose_evaluator
from hpsots.hydraulics.critical import critical_snapshots
from hpsots.hydraulics.evaluation import AnyEvaluation, Evaluator, checked_designs, unsettled_in
from hpsots.model.problem import Problem
from hpsots.search.budget import Budget
from hpsots.search.front_keeper import FrontKeeper
from hpsots.search.incumbent import Incumbent
from hpsots.search.meter import Meter
from hpsots.search.plan_keeper import PlanKeeper
from hpsots.search.scores import FrontScores, Hydraulics, Scores, charge_cut_offs
from hpsots.search.team import ALONE, Find, News, Team

_SLICE_SECONDS = 0.05  # the least work between two looks at the clock
_SLICES_OF_TIME_LEFT = 4  # so that a slice ends in time even if it is four times as slow as the last
_MANY_SCENARIOS = 20  # with more, even a cheap evaluator takes too long over a whole swarm

Search = Callable[[Problem, "Ledger", np.random.Generator], str]  # a search returns its stop reason


class Ledger:
    """An algorithm evaluates its designs through a Ledger. `solve` makes one per run, and passes it to `search`.

    When the budget is spent, `evaluate` ends the search by raising an exception, which must be let pass.

    Examples:
        >>> import hpsots
        >>> class AllLargest:
        ...     def search(self, problem, ledger, rng):
        ...         ledger.evaluate([[len(problem.catalog) - 1] * problem.pipe_count])
        ...         return "done"
        >>> result = hpsots.solve(hpsots.benchmark("hanoi"), AllLargest())
        >>> result.feasible, result.evaluations
        (True, 1)
    """

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        budget: Budget,
        team: Team = ALONE,
        *,
        initial: np.ndarray | None = None,
        shows_baseline: bool = False,
        has_veto: bool = False,
        meter: Meter | None = None,
        is_traced: bool = True,
    ) -> None:
        self.problem = problem
        self.traits = evaluator.traits
        self.team = team
        self.meter = meter or Meter(budget, team.is_stopped)  # a search within another shares its meter
        self.incumbent = Incumbent(problem, self.meter, initial, shows_baseline)
        self.front_keeper: FrontKeeper | None = None  # until `seek_front`
        self.plan_keeper = PlanKeeper(problem, self.meter, team) if problem.stages else None
        self.is_fitted_to_time = False  # a swarm says so when it leaves its schedule
        self._is_traced = is_traced
        self._evaluator = evaluator
        self._has_veto = has_veto  # a caller's own evaluator may know of more than the problem states
        self._seconds_each = _SLICE_SECONDS  # until it is measured, a slice is a few designs

    @property
    def best_cost(self) -> float:
        """Return the cost of the cheapest feasible design so far, which is infinite until there is one."""
        return self.incumbent.cost

    @property
    def best_design(self) -> np.ndarray:
        """Return the cheapest feasible design so far or, while `best_cost` is infinite, the closest to feasible."""
        design = self.incumbent.design
        return (self.incumbent.closest if design is None else design).astype(int)

    @property
    def evaluations(self) -> int:
        """Return the number of evaluations so far. One is one design in all scenarios."""
        return self.meter.evaluations

    @property
    def evaluations_left(self) -> float:
        """Return the number of evaluations that the budget has left, which is infinite if it does not limit them."""
        return (self.meter.budget.evaluations or math.inf) - self.evaluations

    @property
    def seconds_left(self) -> float:
        """Return the time that the budget has left, which is infinite if it does not limit that."""
        return max(self.meter.seconds_left, 0)

    @property
    def is_slow(self) -> bool:
        """Return whether one call with a whole swarm may take a good part of a time budget."""
        return not self.traits.is_cheap or len(self.problem.scenarios) > _MANY_SCENARIOS

    def evaluate(self, designs: np.ndarray) -> Scores:
        """Solve and count designs, and keep the best.

        Args:
            designs: Catalog indices, as (designs, pipes).

        Returns:
            `cost`, `violation` (summed over all constraints) and `feasible`, per design.
        """
        return Scores(*self._in_slices(designs, self._scores))

    def evaluate_front(self, designs: np.ndarray) -> FrontScores:
        """Do as `evaluate` does, and give each design's `resilience` too. The run then ends with a front."""
        return FrontScores(*self._in_slices(designs, self._front_scores))

    def simulate(self, designs: np.ndarray, scenarios: Sequence[int] | None = None) -> Hydraulics:
        """Do as `evaluate` does, and give heads, pressures, flows and velocities too.

        Args:
            designs: Catalog indices, as (designs, pipes).
            scenarios: The positions of those to solve, if not all. A design then counts as that share of an
                evaluation, and cannot become the best.
        """
        count = len(self.problem.scenarios)
        wanted = list(range(count)) if scenarios is None else _checked_scenarios(scenarios, count)
        return Hydraulics(*self._in_slices(designs, partial(self._hydraulics, wanted)))

    def end_iteration(self) -> None:
        """Add a row to the trace, from which convergence is plotted."""
        cost = self.best_cost
        if self.plan_keeper and self.plan_keeper.best.deficiencies == 0:
            cost = self.plan_keeper.best.cost
        if self._is_traced:
            self.meter.add_trace_row(cost if math.isfinite(cost) else math.nan)

    def within(self, problem: Problem, initial: np.ndarray | None = None, is_traced: bool = False) -> "Ledger":
        """Return the ledger of a search within this one, on a related problem. It shares the meter."""
        evaluator = choose_evaluator(problem, "epanet" if self.traits.is_exact else "auto")
        return Ledger(problem, evaluator, self.meter.budget, initial=initial, meter=self.meter, is_traced=is_traced)

    def seek_front(self) -> FrontKeeper:
        """Make this a search for a front, and return the keeper of that front."""
        self.front_keeper = self.front_keeper or FrontKeeper(self.problem, self._evaluator, self._has_veto, self.meter)
        return self.front_keeper

    def submit(
        self,
        design: np.ndarray,
        evaluation: AnyEvaluation,
        spot_checks: Sequence[int] | None = None,
        share: float = 1.0,
    ) -> bool:
        """Count one int8 design that the search has solved itself, in all scenarios. Return whether it is feasible.

        For `spot_checks`, see `Incumbent.offer`. `share` is that of the scenarios which are not yet counted.
        """
        by_epanet = False
        if self._has_veto and evaluation.feasible[0]:
            verdict = self._evaluator.evaluate(design[None])
            if not verdict.feasible[0]:
                evaluation, by_epanet = verdict, self.traits.is_exact
        return bool(self._record(design[None], evaluation, by_epanet, spot_checks, share).feasible[0])

    def evaluate_in_epanet(self, design: np.ndarray) -> None:
        """Evaluate one design exactly, where an approximate evaluator's word is not enough for a proof."""
        self.meter.check_budget()
        designs = checked_designs(self.problem, design[None])
        self._record(designs, choose_evaluator(self.problem, "epanet").evaluate(designs), by_epanet=True)

    def _in_slices(self, designs: np.ndarray, score: Callable[[np.ndarray], tuple]) -> Iterable[np.ndarray]:
        designs = checked_designs(self.problem, designs)
        parts: list[tuple] = []
        done = 0
        while done < len(designs) or not parts:
            part = designs[done : done + self._rows_at_once(len(designs) - done)]
            self.meter.check_budget()
            self.meter.tally.solvers.add(self.traits.solver)
            began, unsettled = self.meter.seconds, unsettled_in(self._evaluator)
            parts.append(score(part))
            self.meter.tally.count_unsettled(unsettled_in(self._evaluator) - unsettled)
            if len(part):
                self._seconds_each = (self.meter.seconds - began) / len(part)
            done += len(part)
        return parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))

    def _rows_at_once(self, wanted: int) -> int:
        """Return how many designs to evaluate next. Slow evaluations come in slices, to keep a time budget."""
        if self.meter.budget.seconds and self._seconds_each and self.is_slow:
            seconds = max(self.meter.seconds_left / _SLICES_OF_TIME_LEFT, _SLICE_SECONDS)
            wanted = min(wanted, math.ceil(seconds / self._seconds_each))
        return self.meter.affordable(wanted)

    def _scores(self, designs: np.ndarray) -> Scores:
        return self._record(designs, self._evaluator.evaluate(designs), self.traits.is_exact)

    def _hydraulics(self, scenarios: list[int], designs: np.ndarray) -> tuple[np.ndarray, ...]:
        share = len(scenarios) / len(self.problem.scenarios)
        if share == 1 or not len(designs):
            scores = self._scores(designs)
        else:
            evaluation = self._evaluator.extremes(designs, scenarios).evaluation()
            self.meter.count_evaluations(len(designs), share)
            scores = Scores(self.problem.cost(designs), evaluation.violation, evaluation.feasible)
        return *scores, *critical_snapshots(self.problem, designs, scenarios, self.traits.is_exact)

    def _front_scores(self, designs: np.ndarray) -> FrontScores:
        front = self.seek_front()
        evaluation, resiliences = front.rater.rate(designs)
        scores = self._record(designs, evaluation, self.traits.is_exact)
        front.offer(designs, scores.cost, resiliences, evaluation.slack, self.traits.is_exact)
        return FrontScores(*scores, resiliences)

    def _record(
        self,
        designs: np.ndarray,
        evaluation: AnyEvaluation,
        by_epanet: bool,
        spot_checks: Sequence[int] | None = None,
        share: float = 1.0,
    ) -> Scores:
        self.meter.count_evaluations(len(designs), share)
        charge_cut_offs(self.problem, designs, evaluation, self.traits.error_m)
        cost_before = self.best_cost
        scores = self.incumbent.consider(designs, evaluation, by_epanet, spot_checks)
        if self.best_cost < cost_before:
            self.team.tell(News(design=Find(self.best_cost, self.incumbent.design)))
        return scores


def _checked_scenarios(scenarios: Sequence[int], count: int) -> list[int]:
    wanted = [int(at) for at in scenarios]
    if not wanted or len(set(wanted)) < len(wanted) or not all(0 <= at < count for at in wanted):
        raise ValueError(f"scenarios must be distinct positions from 0 to {count - 1}, not {wanted}.")
    return wanted
