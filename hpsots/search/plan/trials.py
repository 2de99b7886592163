"""Change single pipes of the best plan, and solve each change.

This finds what estimates cannot: a tank that no longer runs empty, a pump that switches sooner, or a work that the
water can do without. A narrower pipe can hold up the pressure before it, but nobody would choke a main or a tank's
inlet for a hydrant or two. So that is tried only as long as the best plan does nothing.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hpsots.model.plans import is_affordable
from hpsots.model.problem import Problem
from hpsots.native.lanes import DOUBLE_LANES
from hpsots.search.plan.learning import Learner
from hpsots.search.plan.parameters import PlanParameters
from hpsots.search.plan.works import Works
from hpsots.search.plan_keeper import PlanKeeper

_MOST_IN_A_BATCH = 256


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

    def run(self, work: float) -> None:
        """Try to cut each work back, and then go on with the other changes, until about this much work is done."""
        work_each = sum(self._learners[demand].work_per_design for demand in self._keeper.demand_of)
        batch = int(np.clip(self._parameters.batch_work // work_each, DOUBLE_LANES, _MOST_IN_A_BATCH))
        waiting = deque(self._cutbacks(np.flatnonzero(self._best[-1] != self._works.least)))
        while work > 0:
            while len(waiting) < batch and self._keeper.best.deficiencies and (change := next(self._untried, None)):
                waiting.append(change)
            if not waiting:
                self.has_tried_all = True
                return
            changes = [waiting.popleft() for _ in range(min(batch, len(waiting)))]
            plans = {change: plan for change in changes if (plan := self._changed(change)) is not None}
            work -= len(plans) * work_each
            for change in self._promising(plans):
                best = self._keeper.best
                if (plan := self._changed(change)) is not None:
                    self._keeper.evaluate(plan)
                if self._keeper.best is not best:
                    waiting.extendleft(self._cutbacks(np.array([change.pipe])))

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
        if index == best[-1, pipe] or not (self._works.is_gain[pipe, index] or self._keeper.does_nothing):
            return None
        for stage in range(1 if self._works.is_new[pipe] else len(best)):
            plan = best.copy()
            plan[:stage, pipe], plan[stage:, pipe] = least, index
            if is_affordable(self._problem, plan):
                return plan
        return None

    def _promising(self, plans: dict[_Change, np.ndarray]) -> list[_Change]:
        """Return the changes that beat the best plan in the scenarios that are known to matter, the best first."""
        if not plans:
            return []
        keeper = self._keeper
        designs = np.array(list(plans.values()))
        totals = np.zeros(len(plans))
        for stage, demand in enumerate(keeper.demand_of):
            totals += keeper.total(demand, keeper.slacks(demand, designs[:, stage], self._learners[demand].scenarios))
        ranks = dict(
            zip(plans, (keeper.find_of(*pair).rank for pair in zip(designs, totals, strict=True)), strict=True)
        )
        return sorted((change for change in plans if ranks[change] < keeper.best.rank), key=ranks.__getitem__)
