"""Score the designs that the search tries, in the scenarios that matter, and hand the best of them over."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.simulation import MAX_STEPS, simulations
from hpsots.hydraulics.system.evaluator import SystemEvaluator
from hpsots.model.constraints import TOLERANCE
from hpsots.model.plans import HALF_A_CENT, budgets
from hpsots.search.ledger import Ledger
from hpsots.search.plan_keeper import PlanKeeper
from hpsots.search.scores import DOUBT, UNSOLVED_VIOLATION
from hpsots.search.system.parameters import SystemParameters

_FEW_SCENARIOS = 6  # are all solved from the start
_ADMITTED_AT_ONCE = 3
_HALF_MISSED_M = 5.0  # a deficiency counts for more the further it is from being mended, and for 3/4 at this miss
_OVERSPENDING = 100.0  # the shortfall of spending twice the budget


class Outcomes(NamedTuple):
    """Outcomes have an entry per design."""

    costs: np.ndarray
    shortfalls: np.ndarray  # that the penalty is in proportion to
    counts: np.ndarray  # of a plan's deficiencies; 0 for a feasible design; infinite for one that cannot be handed over


class Trials(ABC):
    """Trials solve designs in a *working set* of scenarios, which grows by those that a design is found to fail in.

    Attributes:
        scenarios: The working set.
        best: The best design so far or, until one can be handed over, the closest.
    """

    def __init__(self, ledger: Ledger, is_event: list[bool], parameters: SystemParameters) -> None:
        self._ledger = ledger
        self._problem = ledger.problem
        self.scenarios = [at for at, own in enumerate(is_event) if not own or len(is_event) <= _FEW_SCENARIOS]
        self._scenario_count = len(is_event)
        self._parameters = parameters
        usual_steps = max(simulation.end // simulation.step_seconds for simulation in simulations(ledger.problem))
        self._most_steps = self._fewest_steps = parameters.steps_allowed_per_step * usual_steps + parameters.spare_steps

    @abstractmethod
    def score(self, designs: np.ndarray) -> Outcomes:
        """Solve designs in the working set."""

    @abstractmethod
    def offer(self, design: np.ndarray) -> bool:
        """Solve a design in all scenarios, and hand it over. Return whether it has become the best."""

    @property
    @abstractmethod
    def rank(self) -> tuple[float, float]:
        """Return the count and the cost of the best design."""

    @property
    @abstractmethod
    def best(self) -> np.ndarray:
        """Return the best design so far or, until there is one, the closest."""

    def _adapt_most_steps(self, solved_share: float) -> None:
        """Allow more time steps while most designs are given up, and else fewer.

        Links at a full tank can open and shut every few seconds. That takes a hundred times as long to simulate, and
        nobody would run a network so.
        """
        if solved_share < self._parameters.least_solved_share:
            self._most_steps = min(2 * self._most_steps, MAX_STEPS)
        else:
            self._most_steps = max(self._most_steps * 3 // 4, self._fewest_steps)

    def _admit(self, scenarios: np.ndarray) -> None:
        """Add the first few of these scenarios that the working set lacks."""
        new = [at for at in dict.fromkeys(scenarios.tolist()) if at not in self.scenarios]
        self.scenarios = sorted([*self.scenarios, *new[:_ADMITTED_AT_ONCE]])


class DesignTrials(Trials):
    """DesignTrials seek the cheapest design that keeps every limit."""

    def __init__(self, ledger: Ledger, parameters: SystemParameters) -> None:
        super().__init__(ledger, [bool(scenario.detail) for scenario in ledger.problem.scenarios], parameters)
        self._evaluator = SystemEvaluator(ledger.problem, ledger.traits.is_exact)

    def score(self, designs: np.ndarray) -> Outcomes:
        """Return shortfalls that grow with the square root of the violations, since those span many powers of ten."""
        violations, slacks, energy = self._solve(designs, self.scenarios)
        self._adapt_most_steps(np.isfinite(violations).all(axis=1).mean())
        is_feasible = slacks.min(axis=1) >= -TOLERANCE
        violations = np.minimum(violations.sum(axis=1), UNSOLVED_VIOLATION) + self._parameters.least_violation
        costs = self._problem.cost(designs) + energy
        return Outcomes(costs, np.sqrt(violations) * ~is_feasible, np.where(is_feasible, 0, np.inf))

    def _solve(self, designs: np.ndarray, scenarios: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        meter = self._ledger.meter
        meter.spend(len(designs), len(scenarios) / self._scenario_count)
        meter.tally.solvers.add(self._evaluator.traits.solver)
        self._evaluator.most_steps = self._most_steps
        return self._evaluator.by_scenario(designs, scenarios)

    def offer(self, design: np.ndarray) -> bool:
        """Let the ledger evaluate a design. If it fails outside the working set, that grows."""
        before = self._ledger.best_cost
        scores = self._ledger.evaluate(design[None])
        if scores.violation[0] > DOUBT and len(self.scenarios) < self._scenario_count:
            (violations,), _, _ = self._solve(design[None], list(range(self._scenario_count)))
            self._admit(np.argsort(-violations, kind="stable")[: np.count_nonzero(violations)])
        if self._ledger.best_cost < before:
            self._ledger.incumbent.audit()
        return self._ledger.best_cost < before

    @property
    def rank(self) -> tuple[float, float]:
        """Return a count of 0 and the ledger's best cost, or two infinities."""
        return (0 if math.isfinite(self._ledger.best_cost) else math.inf), self._ledger.best_cost

    @property
    def best(self) -> np.ndarray:
        """Return the ledger's best design."""
        return self._ledger.best_design.astype(np.int8)


class PlanTrials(Trials):
    """PlanTrials seek the fewest deficiencies within a budget, and then the least cost."""

    def __init__(self, ledger: Ledger, keeper: PlanKeeper, parameters: SystemParameters) -> None:
        self._keeper = keeper
        self._counter = keeper.counters[0]
        super().__init__(ledger, [bool(scenario.detail) for scenario in self._counter.problem.scenarios], parameters)
        self._budget = budgets(ledger.problem)[0] + HALF_A_CENT
        self._outside = 0.0  # the best plan's deficiencies that the working set does not show

    def score(self, designs: np.ndarray) -> Outcomes:
        """Return shortfalls that are about the number of deficiencies, and far more for a design over the budget."""
        slacks, energy = self._keeper.slacks_and_energy(0, designs, self.scenarios, self._most_steps)
        self._adapt_most_steps((slacks.values > -np.inf).all(axis=1).mean())
        weights = self._counter.deficiencies.weights
        nearness = _HALF_MISSED_M / (_HALF_MISSED_M + np.maximum(-slacks.values, 0))
        shortfalls = (slacks.is_missed * (1 - nearness / 2)) @ weights
        excess = np.maximum(self._problem.capital_cost(designs) / self._budget - 1, 0)
        shortfalls += (excess > 0) + _OVERSPENDING * np.log1p(excess)
        counts = np.where(excess > 0, np.inf, self._keeper.total(0, slacks) + self._outside)
        return Outcomes(self._problem.cost(designs) + energy, shortfalls, counts)

    def offer(self, design: np.ndarray) -> bool:
        """Let the keeper evaluate a design. The scenarios of the deficiencies nearest to mended are admitted."""
        before = self.rank
        (slacks,) = self._keeper.evaluate(design[None])
        missed = np.flatnonzero(slacks.is_missed[0])
        self._admit(slacks.scenarios[0, missed[np.argsort(-slacks.values[0, missed], kind="stable")]])
        if len(self.scenarios) < self._scenario_count and math.isfinite(self.rank[0]):
            self._outside = (
                self.rank[0] - self._keeper.total(0, self._keeper.slacks(0, self.best[None], self.scenarios))[0]
            )
        return self.rank < before

    @property
    def rank(self) -> tuple[float, float]:
        """Return the best plan's deficiencies and its cost."""
        return self._keeper.best.rank

    @property
    def best(self) -> np.ndarray:
        """Return the best plan's design, or else the least that can be built."""
        designs = self._keeper.best.designs
        return (self._keeper.nothing if designs is None else designs)[0].astype(np.int8)
