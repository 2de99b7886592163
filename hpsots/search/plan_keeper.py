"""Evaluate plans for a search, keep the best, and have EPANET confirm it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from hpsots.files.works.built import as_built
from hpsots.hydraulics.diagnosis.counting import DeficiencyCounter
from hpsots.hydraulics.diagnosis.second_opinion import verify_as_it_stands
from hpsots.hydraulics.diagnosis.timing import seconds_to_verify
from hpsots.hydraulics.diagnosis.verification import Verification
from hpsots.hydraulics.epanet.deadline import OutOfTime, time_allowed
from hpsots.hydraulics.epanet.simulation import has_only_plain_pipes
from hpsots.model.deficiencies import Slacks, whole_if_possible
from hpsots.model.plans import by_stage, is_affordable
from hpsots.model.problem import Problem
from hpsots.search.meter import Meter
from hpsots.search.team import News, PlanFind, Team

# A search counts a limit as met only with this much to spare, so that EPANET, which differs by less, agrees.
SPARE = 2e-3
_SECONDS_TO_GO_BACK = 10.0  # past a time budget, for trying earlier plans where EPANET finds the best one worse
_SHARE_TO_AUDIT = 0.15  # of the time that is left


class ConfirmedPlan(NamedTuple):
    """A ConfirmedPlan is a plan with EPANET's count of its deficiencies, and its verification in each stage."""

    find: PlanFind
    verifications: list[Verification]

    @property
    def needs_help(self) -> bool:
        """Return whether the model's first version of EPANET, unaided, leaves any scenario unsolved."""
        first = self.verifications[0].problem.network.versions[0]
        findings = (one for own in self.verifications for one in own.findings if not one.scenario.is_at_rest)
        return any(first in one.unsolved or any(seen.drained for seen in one.solved) for one in findings)

    @property
    def rank(self) -> tuple[bool, float, int, float]:
        """Return what confirmed plans are sorted by. The count is the sterner version's, and the milder breaks ties."""
        fewer = sum(
            one.misses(one.solved[0], own.sizes) - one.misses(one.solved[-1], own.sizes)
            for own in self.verifications
            for one in own.findings
            if len(one.solved) > 1 and not one.scenario.detail
        )
        return self.needs_help, self.find.deficiencies, -fewer, self.find.cost


class PlanKeeper:
    """A PlanKeeper holds the best plan of a run.

    Attributes:
        counters: One for each different demand.
        demand_of: Per stage, the position of its demand among those.
        best: The best so far, going by the nodal solver.
    """

    def __init__(self, problem: Problem, meter: Meter, team: Team) -> None:
        self._problem = problem
        self._meter = meter
        self._team = team
        self._by_stage = by_stage(problem)
        distinct = list(dict.fromkeys(self._by_stage))
        self.counters = [DeficiencyCounter(own) for own in distinct]
        self.demand_of = [distinct.index(own) for own in self._by_stage]
        self.nothing = np.tile(problem.least_design, (len(problem.stages), 1))
        self.best = PlanFind()
        self._claims: list[PlanFind] = []  # ever better, should EPANET find the last one worse
        self._seen_by_epanet: set[bytes] = set()
        self._audited: ConfirmedPlan | None = None  # the last audit's winner; earlier claims need no second look

    @property
    def does_nothing(self) -> bool:
        """Return whether the best plan builds no more than it must."""
        return self.best.designs is None or np.array_equal(self.best.designs, self.nothing)

    def slacks(self, demand: int, designs: np.ndarray, scenarios: Sequence[int] | None = None) -> Slacks:
        """Solve designs under one demand, in all scenarios or only in these. SPARE is taken off their slacks."""
        return self.slacks_and_energy(demand, designs, scenarios)[0]

    def slacks_and_energy(
        self, demand: int, designs: np.ndarray, scenarios: Sequence[int] | None = None, most_steps: int = 0
    ) -> tuple[Slacks, np.ndarray]:
        """Do as `slacks` does, and return each design's energy cost too. For `most_steps`, see SystemEvaluator."""
        self._meter.check_budget()
        counter = self.counters[demand]
        (values, governing), energy = counter.of_designs(designs, scenarios, most_steps)
        self.count_solves(demand, len(designs) * len(scenarios or counter.problem.scenarios))
        return Slacks(values - SPARE, governing), energy

    def count_solves(self, demand: int, count: int) -> None:
        """Count so many solves of one scenario. An evaluation is one plan in all scenarios of all its stages."""
        self._meter.tally.solvers.add("nodal")
        self._meter.count_evaluations(count, 1 / len(self.counters[demand].problem.scenarios) / len(self.demand_of))

    def total(self, demand: int, slacks: Slacks) -> np.ndarray:
        """Return the weighted number of deficiencies of each design."""
        return self.counters[demand].deficiencies.total(slacks.is_missed)

    def evaluate(self, designs: np.ndarray, scenarios: Sequence[Sequence[int]] | None = None) -> list[Slacks]:
        """Return a plan's slacks in each stage, and keep the plan if it is the best.

        Given some `scenarios` for each demand, it tries the others only if the plan may be the best.
        """
        known: dict[tuple[int, bytes], tuple[Slacks, np.ndarray]] = {}
        found = []
        for demand, design in zip(self.demand_of, designs, strict=True):
            if (key := (demand, design.tobytes())) not in known:
                known[key] = self.slacks_and_energy(demand, design[None], scenarios[demand] if scenarios else None)
            found.append(known[key][0])
        total = np.sum(list(map(self.total, self.demand_of, found)))
        find = self.find_of(designs, total, float(known[key][1][0]))
        if find.rank < self.best.rank and is_affordable(self._problem, designs):
            if scenarios and any(
                len(own) < len(counter.problem.scenarios) for own, counter in zip(scenarios, self.counters, strict=True)
            ):
                return self.evaluate(designs)
            self.take(find)
        return found

    def find_of(self, designs: np.ndarray, deficiencies: float, energy_cost: float = 0.0) -> PlanFind:
        """Return a plan with its cost."""
        cost = float(self._problem.cost(designs[-1])) + energy_cost
        return PlanFind(whole_if_possible(deficiencies), cost, designs.astype(np.int8))

    def take(self, find: PlanFind) -> None:
        """Keep an affordable plan, evaluated in all scenarios, if it is the best and EPANET has not refuted it."""
        if find.rank < self.best.rank and _key(find) not in self._seen_by_epanet:
            self.best = find
            self._claims.append(find)
            self._team.tell(News(plan=find))

    def recount_near_misses(self, slacks: Sequence[Slacks]) -> None:
        """Let EPANET count the best plan if all that it lacks is SPARE, so that nothing is bought for that alone."""
        true_slacks = (own._replace(values=own.values + SPARE) for own in slacks)
        if self.best.deficiencies and not any(own.is_missed.any() for own in true_slacks):
            self.best = self._claims[-1] = self._confirm(self.best).find

    def audit(self) -> None:
        """Go back to an earlier plan if EPANET finds it better, and the search has time to act on that."""
        seconds = _SHARE_TO_AUDIT * self._meter.seconds_left
        if (
            has_only_plain_pipes(self._problem)
            or len(self._by_stage) * seconds_to_verify(self._problem).sum() > seconds
        ):
            return
        kept = _key(self._best_confirmed(seconds).find)
        while _key(self._claims[-1]) != kept:
            self._claims.pop()
        self.best = self._claims[-1]

    def confirmed(self) -> ConfirmedPlan:
        """Return the best plan by EPANET's count. Doing nothing is the last resort."""
        return self._best_confirmed(max(self._meter.seconds_left, 0) + _SECONDS_TO_GO_BACK)

    def _best_confirmed(self, seconds: float) -> ConfirmedPlan:
        """Confirm the best plan. If EPANET counts more or needs our help with it, try earlier ones for so long."""
        claims = [*reversed(self._claims)] or [self.find_of(self.nothing, math.inf)]
        if self._audited:
            claims = claims[: [_key(claim) for claim in claims].index(_key(self._audited.find))]
        by_rank = attrgetter("rank")
        best = min(filter(None, [self._audited, *map(self._confirm, claims[:1])]), key=by_rank)
        at = 1
        with suppress(OutOfTime), time_allowed(seconds):
            while at < len(claims) and (claims[at].rank < best.find.rank or best.needs_help):
                best = min(best, self._confirm(claims[at]), key=by_rank)
                at = max(at + 1, min(2 * at, len(claims) - 1))
        self._audited = best
        return best

    def _confirm(self, claim: PlanFind) -> ConfirmedPlan:
        assert claim.designs is not None
        self._seen_by_epanet.add(_key(claim))
        known: dict[tuple[int, bytes], tuple[Verification, float]] = {}
        found = []
        for problem, demand, design in zip(self._by_stage, self.demand_of, claim.designs, strict=True):
            if (key := (demand, design.tobytes())) not in known:
                built = as_built(problem, design)
                verification = verify_as_it_stands(built.problem, built.sizes)
                known[key] = verification, self.counters[demand].as_built(built.problem).count(verification).total
            found.append(known[key])
        verifications, totals = zip(*found, strict=True)
        return ConfirmedPlan(
            self.find_of(claim.designs, sum(totals), verifications[-1].energy_cost), list(verifications)
        )


def _key(find: PlanFind) -> bytes:
    assert find.designs is not None
    return find.designs.tobytes()
