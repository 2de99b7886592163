"""Keep the estimates true: solve the plans that the annealing proposes, and probe other ways to mend deficiencies."""

import math

import numpy as np

from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.model.deficiencies import Slacks
from hpsots.search.meter import Meter
from hpsots.search.plan.arrays import Goal
from hpsots.search.plan.drafting import mended
from hpsots.search.plan.estimates import Estimate, Estimates
from hpsots.search.plan.linearising import Lineariser
from hpsots.search.plan.parameters import PlanParameters
from hpsots.search.plan.works import Works
from hpsots.search.plan.worst_steps import Target
from hpsots.search.plan_keeper import PlanKeeper

_PROBES_AT_ONCE = 500_000  # designs times pipes, which bounds the memory


class Learner:
    """A Learner holds what is known under one demand.

    Attributes:
        scenarios: Those without an event, and those in which some design has had a deficiency.
    """

    def __init__(self, keeper: PlanKeeper, meter: Meter, demand: int, works: Works, parameters: PlanParameters) -> None:
        self._keeper = keeper
        self._meter = meter
        self._demand = demand
        self._works = works
        self._parameters = parameters
        self._counter = counter = keeper.counters[demand]
        self._estimates = Estimates(parameters)
        self._governing = counter.deficiencies.scenarios.copy()
        self.lineariser = Lineariser(counter.deficiencies, works, parameters)
        self.scenarios: list[int] = []
        steps = [1 + simulation.end // simulation.step_seconds for simulation in simulations(counter.problem)]
        self._efforts = np.array(steps) * len(counter.problem.full_network.link_ids)

    def effort_in(self, scenarios: list[int]) -> int:
        """Return the links times the time steps of one design in these scenarios."""
        return int(self._efforts[scenarios].sum())

    def learn(self, design: np.ndarray, slacks: Slacks) -> None:
        """Take in a solved design. Each deficiency that was not foreseen gets an estimate from it."""
        is_missed = slacks.is_missed[0] & (self._counter.deficiencies.weights > 0)
        known = np.array(sorted({*self._estimates.of, *np.flatnonzero(is_missed).tolist()}), int)
        self.scenarios = sorted({*self.scenarios, *self._counter.scenarios_of(slacks, known)})
        self._governing[known] = slacks.scenarios[0, known]
        unforeseen = [
            deficiency
            for deficiency, slack in zip(known.tolist(), slacks.values[0, known].tolist(), strict=True)
            if slack < math.inf and not self._estimates.correct(deficiency, design, slack)
        ]
        for deficiency, estimate in zip(unforeseen, self._estimate(design[None], unforeseen), strict=True):
            if estimate:
                self._estimates.add(deficiency, estimate)
                self._estimates.correct(deficiency, design, slacks.values[0, deficiency])

    def probe(self, design: np.ndarray, share: float, rng: np.random.Generator) -> None:
        """Mend a share of the deficiencies, each alone: from this design, less some of the works that serve it."""
        known = rng.permutation([deficiency for deficiency, own in self._estimates.of.items() if own]).astype(int)
        efforts = np.cumsum(self._efforts[self._governing[known]])
        count = min(math.ceil(share * len(known)), 1 + int(np.searchsorted(efforts, self._parameters.probe_effort)))
        at_once = max(1, _PROBES_AT_ONCE // len(design))
        for first in range(0, count, at_once):
            deficiencies = known[first : min(count, first + at_once)].tolist()
            self._probe({deficiency: self._ruined(design, deficiency, rng) for deficiency in deficiencies}, rng)

    def _ruined(self, design: np.ndarray, deficiency: int, rng: np.random.Generator) -> np.ndarray:
        pipes = self._estimates.of[deficiency][-1].pipes
        least = self._works.least
        works = pipes[design[pipes] != least[pipes]]
        most = 1 + rng.integers(len(works) + 1)
        removed = works[: 1 + rng.integers(most)]  # mostly few, and those with the greatest effect
        ruined = design.astype(np.int64)
        ruined[removed] = least[removed]
        return ruined

    def _probe(self, designs: dict[int, np.ndarray], rng: np.random.Generator) -> None:
        parameters = self._parameters
        for _ in range(parameters.probe_steps):
            estimates = self._estimate(np.array(list(designs.values())), list(designs))
            further = {}
            for (deficiency, design), estimate in zip(designs.items(), estimates, strict=True):
                if estimate is None:
                    continue
                slack = estimate.slacks.min()
                if not self._estimates.correct(deficiency, design, slack):
                    self._estimates.add(deficiency, estimate)
                if slack < 0:
                    boldness = parameters.leverage_power * rng.random()
                    further[deficiency] = mended(estimate, self._works, design, parameters.probe_noise, boldness, rng)
            designs = {key: design for key, design in further.items() if not np.array_equal(design, designs[key])}

    def _estimate(self, designs: np.ndarray, deficiencies: list[int]) -> list[Estimate | None]:
        """Estimate each deficiency from its own row of the designs, or all from the only one."""
        if not deficiencies:
            return []
        self._meter.check_budget()
        targets = [Target(at % len(designs), own, int(self._governing[own])) for at, own in enumerate(deficiencies)]
        self._keeper.count_solves(self._demand, len({(target.design, target.scenario) for target in targets}))
        return self.lineariser.estimates(designs, targets)

    def goals(self) -> list[Goal]:
        """Return the deficiencies that have estimates which some works could meet, with those estimates."""
        weights = self._counter.deficiencies.weights
        found = []
        for deficiency, own in self._estimates.of.items():
            if within_reach := [estimate for estimate in own if estimate.is_within_reach]:
                found.append(Goal(self._demand, float(weights[deficiency]), within_reach))
        return found
