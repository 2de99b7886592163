"""Change single pipes of the best plan, and solve each change.

This finds what estimates cannot: a tank that no longer runs empty, a pump that switches sooner, or a work that the
water can do without. A narrower pipe can hold up the pressure before it, but nobody would choke a main or a tank's
inlet to save money on hydrants. So that is tried only for deficiencies that have no event, or if the plan does nothing.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from hpsots.model.deficiencies import DECIMALS
from hpsots.model.plans import is_affordable
from hpsots.model.problem import Problem
from hpsots.native.lanes import DOUBLE_LANES
from hpsots.search.plan.learning import Learner
from hpsots.search.plan.parameters import PlanParameters
from hpsots.search.plan.works import Works
from hpsots.search.plan_keeper import PlanKeeper

_MOST_IN_A_BATCH = 256
_MOST_CONFIRMED = 16  # of a batch; the others mostly mend what these have mended


class _Change(NamedTuple):
    pipe: int
    option: int


class Trials:
    """Trials go through all single changes once, the likeliest first, over as many calls as that takes."""

    def __init__(
        self,
        problem: Problem,
        keeper: PlanKeeper,
        learners: Sequence[Learner],
        works: Works,
        parameters: PlanParameters,
        rng: np.random.Generator,
    ) -> None:
        self._problem = problem
        self._keeper = keeper
        self._learners = learners
        self._works = works
        self._parameters = parameters
        self._rng = rng
        self._untried = self._single_changes()
        self.has_tried_all = False

    def run(self, effort: float) -> None:
        """Try cheaper options, the untried changes, and narrower pipes. Each pass computes for about `effort`."""
        keeper, works = self._keeper, self._works
        watched = [learner.scenarios for learner in self._learners]
        cutbacks = self._cutbacks(np.flatnonzero(self._best[-1] != works.least))
        untried = (change for change in self._untried if works.is_gain[change] or keeper.does_nothing)
        self.has_tried_all = self._try(chain(cutbacks, untried if keeper.best.deficiencies else ()), watched, effort)
        quiet = [counter.without_events for counter in keeper.counters]
        if not keeper.does_nothing and self._totals(self._best[None], quiet)[0]:
            self._try((change for change in self._single_changes() if not works.is_gain[change]), quiet, effort)

    def _try(self, changes: Iterator[_Change], scenarios: list[list[int]], effort: float) -> bool:
        """Take each change that seems better in these scenarios, and is so in all. Return whether all were tried."""
        keeper, learners = self._keeper, self._learners
        watched = [learner.scenarios for learner in learners]
        effort_each, effort_to_confirm = (
            sum(learners[demand].effort_in(own[demand]) for demand in keeper.demand_of) for own in (scenarios, watched)
        )
        lanes = int(np.clip(self._parameters.batch_effort // effort_each, DOUBLE_LANES, _MOST_IN_A_BATCH))
        batch = lanes - 1  # the best plan is solved beside them
        again: list[_Change] = []
        while effort > 0:
            if not (some := [*again, *islice(changes, batch)]):
                return True
            again = []
            plans = {change: plan for change in some if (plan := self._changed(change)) is not None}
            effort -= len(plans) * effort_each
            for change in self._promising(plans, scenarios)[:_MOST_CONFIRMED]:
                best = keeper.best
                if (plan := self._changed(change)) is not None:
                    keeper.evaluate(plan, watched)
                    effort -= effort_to_confirm
                if keeper.best is not best:
                    again += self._cutbacks(np.array([change.pipe]))
        return False

    @property
    def _best(self) -> np.ndarray:
        assert self._keeper.best.designs is not None
        return self._keeper.best.designs

    def _cutbacks(self, pipes: np.ndarray) -> list[_Change]:
        works = self._works
        pipes = self._rng.permutation(pipes)
        indices = works.least[pipes], works.cheaper[pipes, self._best[-1, pipes]]
        return list(dict.fromkeys(_Change(*pair) for own in indices for pair in zip(pipes, own, strict=True)))

    def _single_changes(self) -> Iterator[_Change]:
        """Yield each pipe's two extreme options, and later the others. Chance has a part, so that searches differ."""
        influence = np.max([learner.lineariser.influence for learner in self._learners], axis=0)
        pipes = np.argsort(-influence * self._rng.random(len(influence)), kind="stable").tolist()
        allowed = [np.flatnonzero(self._works.is_allowed[pipe]).tolist() for pipe in pipes]
        for pipe, indices in zip(pipes, allowed, strict=True):
            yield from (_Change(pipe, index) for index in dict.fromkeys((indices[-1], indices[0])))
        for pipe, indices in zip(pipes, allowed, strict=True):
            yield from (_Change(pipe, index) for index in indices[1:-1])

    def _changed(self, change: _Change) -> np.ndarray | None:
        """Return the best plan with a change in the first stage that can pay for it; None if there is no such plan."""
        pipe, index = change
        best, least = self._best, self._works.least[pipe]
        if index == best[-1, pipe]:
            return None
        for stage in range(1 if self._works.is_new[pipe] else len(best)):
            plan = best.copy()
            plan[:stage, pipe], plan[stage:, pipe] = least, index
            if is_affordable(self._problem, plan):
                return plan
        return None

    def _promising(self, plans: dict[_Change, np.ndarray], scenarios: list[list[int]]) -> list[_Change]:
        """Return the changes that beat the best plan in these scenarios, the best first."""
        if not plans:
            return []
        designs = np.array([self._best, *plans.values()])
        to_beat, *ranks = zip(self._totals(designs, scenarios), self._problem.cost(designs[:, -1]), strict=True)
        return [change for rank, change in sorted(zip(ranks, plans, strict=True)) if rank < to_beat]

    def _totals(self, plans: np.ndarray, scenarios: list[list[int]]) -> np.ndarray:
        """Return the deficiencies of each plan in these scenarios of each demand."""
        keeper = self._keeper
        by_stage = [
            keeper.total(demand, keeper.slacks(demand, plans[:, stage], scenarios[demand]))
            for stage, demand in enumerate(keeper.demand_of)
        ]
        return np.sum(by_stage, axis=0).round(DECIMALS)
