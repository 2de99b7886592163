"""Decide what the flow search does, and when. The methods are in the order in which they run."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from hpsots.search.flow.discrete.polish import Effort
from hpsots.search.flow.hull_searches import HullSearches
from hpsots.search.flow.pace import StintPace
from hpsots.search.flow.parameters import FlowTuning
from hpsots.search.flow.split.relaxation import SplitDesign
from hpsots.search.ledger import Ledger
from hpsots.search.team import Find, News


class FlowSchedule:
    """A FlowSchedule shares out the work of one run. Call `open`, and then go through `rounds`.

    The budget may end the run anywhere, and only discrete designs count. So each round is a stint of the split-pipe
    search and then a discrete design. The first stints are short, and the last ends in time.
    """

    def __init__(self, ledger: Ledger, rng: np.random.Generator, region_pipes: int, tuning: FlowTuning) -> None:
        problem = ledger.problem
        self._ledger = ledger
        self._parameters = parameters = tuning.schedule
        self._pace = StintPace(ledger)
        self._new_searches = partial(HullSearches, self._pace, ledger, rng, region_pipes, tuning)
        self._first = self._new_searches()
        self._second: HullSearches | None = None  # see `_take_turns`
        self._searches = self._first  # those whose turn it is
        self._is_small = len(problem.decisions.choosable) <= parameters.small_pipes
        self._small_temperatures = itertools.cycle(parameters.small_temperatures)
        self._programs = parameters.first_programs
        self._cost_learnt_from = math.inf
        self._solves_to_audit = parameters.solves_to_audit * len(problem.scenarios)
        self._stale_rounds_to_audit = parameters.stale_rounds_to_audit
        self._seconds_to_discretise = 0.0  # as it took the last time
        ledger.end_iteration()

    def open(self) -> None:
        """Reach a good design quickly. A town may need only a pipe or two, which the polish finds in a few trials."""
        if (initial := self._ledger.incumbent.initial) is not None:
            self._searches.adopt(initial)
        start = self._searches.local.best
        if self._ledger.problem.is_optional.any() and start.snapshots:
            effort = Effort(self._parameters.quick_passes, self._parameters.mending_regions)
            self._searches.discretiser.polish(
                self._searches.relaxation.hull.design(start.positions), self._searches.relaxation.priced(start), effort
            )
            self._ledger.end_iteration()
        while self._programs <= self._parameters.opening_programs:
            self._run_round(stale_rounds=0)

    def rounds(self, patience: int) -> Iterator[None]:
        """Run a round per step, until the stale rounds are `patience`, plus as many as it took to find the best.

        A team's stale rounds count together, so that more cores end sooner.
        """
        rounds = 0
        stale_rounds = 0
        team_rounds = 0
        while team_rounds < self._stale_rounds_allowed(patience, rounds - stale_rounds) or self._pace.was_hurried:
            cost_before = self._ledger.best_cost
            self._run_round(stale_rounds)
            rounds += 1
            stale_rounds = 0 if self._ledger.best_cost < cost_before else stale_rounds + 1
            self._audit_if_due(stale_rounds)
            team_rounds = self._ledger.team.stale_rounds(self._ledger.best_cost, stale_rounds)
            yield

    def _audit_if_due(self, stale_rounds: int) -> None:
        """Audit the best design once when that takes a fair share of the work, and whenever the search settles."""
        is_first = self._ledger.meter.solves >= self._solves_to_audit and math.isfinite(self._ledger.best_cost)
        if is_first or stale_rounds == self._stale_rounds_to_audit:
            self._solves_to_audit = math.inf
            self._stale_rounds_to_audit *= 1 if is_first else 2
            self._ledger.incumbent.audit()

    def _stale_rounds_allowed(self, patience: int, rounds_to_best: int) -> int:
        if math.isinf(self._ledger.best_cost):
            return self._parameters.patience_without_a_design
        return patience * (1 if self._is_small else self._parameters.patience_factor) + rounds_to_best

    def _run_round(self, stale_rounds: int) -> None:
        parameters = self._parameters
        ledger = self._ledger
        ledger.meter.check_budget()
        self._take_turns()
        programs = min(self._programs, self._searches.local.full_epoch)
        self._programs = min(parameters.growth * self._programs, parameters.most_programs)
        self._pace.start_stint(programs, self._seconds_to_keep())
        self._hear_from_team()
        self._learn_from_best_design()
        offered = self._searches.local.run_epoch()
        ledger.team.tell(News(split=Find(self._first.local.best.merit, self._first.local.best.positions)))

        began = ledger.meter.seconds
        self._discretise(offered, programs)
        self._seconds_to_discretise = ledger.meter.seconds - began
        if self._is_annealing_due(stale_rounds):
            self._anneal_small_network(offered)
        if (stale_rounds + 1) % parameters.stale_rounds_per_exact_polish == 0:
            self._searches.discretiser.polish(
                ledger.best_design, offered, Effort(parameters.exact_passes, by_integer_program=True)
            )
        ledger.end_iteration()

    def _take_turns(self) -> None:
        """Give every other round to a second hull, which has the classes of the best design, if the first lacks them.

        Between several sources the pressure at rest depends on the sizes, so a design may do with weaker classes than
        the first hull has. On the second, such a design can be refined; but its ratings bar the way to other designs.
        """
        first, second = self._first, self._second
        if self._searches is not first:
            self._searches = first
            return
        latest = second or first
        is_unexplained = self._ledger.best_cost < latest.local.best.merit * (1 - self._parameters.narrow_gap) < math.inf
        design = self._ledger.best_design
        if is_unexplained and latest.relaxation.hull.lacks_classes_of(design):
            self._second = self._new_searches(design, latest.relaxation.working_set.cases)
        self._searches = self._second or first

    def _is_annealing_due(self, stale_rounds: int) -> bool:
        """Anneal at intervals that double, since that takes far longer than a round, and finds most at once."""
        intervals, rest = divmod(stale_rounds + 1, self._parameters.stale_rounds_per_annealing)
        return self._is_small and not rest and intervals.bit_count() == 1

    def _seconds_to_keep(self) -> float:
        """Return the time to keep for discretising at the end of a budget. A stint always gets some of what is left."""
        parameters = self._parameters
        if not self._ledger.meter.budget.seconds:
            return 0
        wanted = max(parameters.kept_share * self._ledger.meter.budget.seconds, self._seconds_to_discretise)
        return min(wanted, parameters.most_kept_share * self._ledger.meter.seconds_left)

    def _hear_from_team(self) -> None:
        design, split, _ = self._ledger.team.latest()
        if design.values is not None:
            self._searches.discretiser.offer(design.values)
        if split.values is not None and split.cost < self._first.local.best.merit * (
            1 - self._parameters.narrow_gap / 10
        ):
            self._first.local.adopt(split.values)

    def _learn_from_best_design(self) -> None:
        """Adopt the best design if the polish, with its long strides, is in a better basin than the local search."""
        cost = self._ledger.best_cost
        merit = self._searches.local.best.merit  # infinite until a descent has ended
        if math.isfinite(merit) and cost < min(merit * (1 - self._parameters.narrow_gap), self._cost_learnt_from):
            self._cost_learnt_from = cost
            self._searches.adopt(self._ledger.best_design)

    def _discretise(self, offered: SplitDesign, programs: int) -> None:
        """Round and polish an optimum: briefly while the split-pipe search gains quickly, as it will soon be outdone.

        Discretising adds cost, so a design that is dearer than the best is passed over. But once the best design is
        about as cheap as the best optimum, that would pass over all, so each is taken.
        """
        parameters = self._parameters
        best_cost = self._ledger.best_cost
        gain = self._searches.merit_discretised - offered.merit
        self._searches.merit_discretised = min(self._searches.merit_discretised, offered.merit)
        is_gaining = gain > parameters.gaining_share * abs(best_cost - offered.merit) or math.isinf(best_cost)
        if self._pace.is_late:
            effort = Effort(parameters.settled_passes)
        elif is_gaining:
            effort = Effort(parameters.quick_passes, math.ceil(programs * parameters.quick_regions_per_program))
        else:
            effort = Effort(parameters.settled_passes, math.ceil(programs * parameters.settled_regions_per_program))
        if offered.merit < best_cost or self._searches.local.best.merit > best_cost * (1 - parameters.narrow_gap):
            self._searches.discretiser.round_and_polish(offered, effort)

    def _anneal_small_network(self, optimum: SplitDesign) -> None:
        """Anneal from the best design and from the optimum rounded up, with a chain per lane, as those come free."""
        starts = np.array([self._ledger.best_design, self._searches.relaxation.hull.design(np.ceil(optimum.positions))])
        self._searches.annealing.run(
            np.repeat(starts, self._ledger.traits.lanes, axis=0), next(self._small_temperatures)
        )
