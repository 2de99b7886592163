"""What the flow search does, and when. The methods are in the order in which they run."""

import itertools
import math

import numpy as np

from hpsots.model.problem import Problem
from hpsots.search.flow.discrete.crossover import cross
from hpsots.search.flow.discrete.direct_annealing import DirectAnnealing
from hpsots.search.flow.discrete.greedy import Greedy
from hpsots.search.flow.discrete.neighbourhoods import Neighbourhoods
from hpsots.search.flow.discrete.polish import Polish
from hpsots.search.flow.discrete.rounding import round_up
from hpsots.search.flow.parameters import Tuning
from hpsots.search.flow.split.local_search import LocalSearch
from hpsots.search.flow.split.relaxation import Relaxation, SplitDesign
from hpsots.search.flow.split.start import first_design
from hpsots.search.ledger import Ledger


class Schedule:
    """One run. Making it finds the first design; call `open`, and then `run_rounds`.

    The budget may end the run anywhere, and only discrete designs count. So no stage goes long without leaving one.
    """

    def __init__(
        self, problem: Problem, ledger: Ledger, rng: np.random.Generator, region_pipes: int, tuning: Tuning
    ) -> None:
        self._ledger = ledger
        self._rng = rng
        self._parameters = tuning.schedule
        self._rounding = tuning.discrete.rounding
        self._effort = tuning.schedule.cheap if ledger.traits.is_cheap else tuning.schedule.dear
        for design in problem.given_designs():
            ledger.evaluate(design[None])
        self._relaxation = Relaxation(problem, ledger, tuning.split)
        self._search = LocalSearch(self._relaxation, first_design(self._relaxation), rng)
        hull = self._relaxation.hull
        neighbourhoods = Neighbourhoods(hull, rng)
        working_set = self._relaxation.working_set
        self._polish = Polish(hull, neighbourhoods, ledger, working_set, rng, region_pipes, tuning.discrete)
        self._greedy = Greedy(hull, neighbourhoods, self._polish, working_set, tuning.discrete.greedy)
        self._has_fixed_charges = bool(problem.is_optional.any())
        self._annealing = DirectAnnealing(hull, neighbourhoods, ledger, rng, tuning.discrete.direct_annealing)
        self._is_large = problem.pipe_count > tuning.schedule.large_pipes
        self._is_small = len(problem.decisions.choosable) <= tuning.schedule.small_pipes
        self._small_temperatures = itertools.cycle(tuning.schedule.small_temperatures)
        ledger.end_iteration()

    def open(self) -> None:
        """Reach a good design quickly, by a few descents from different starts."""
        if self._is_large:
            self._open_large()
        else:
            self._open_ordinary()
        self._search.return_to_best()

    def _open_ordinary(self) -> None:
        search = self._search
        first = search.best
        passes = self._effort.opening_passes
        if search.descend_from_trees(1, self._parameters.first_tree_noise):
            self._discretise(search.best, passes)
        if search.descend_from(first):
            self._discretise(search.best, passes)
        if search.start_afresh():
            self._discretise(search.best, passes)

    def _open_large(self) -> None:
        """There is time for only one descent, and it is rounded on the way."""
        search = self._search
        search.descend_from_trees(1, self._parameters.first_tree_noise, max_steps=1)
        for steps in self._parameters.large_descent_parts:
            round_up(self._relaxation, search.best, self._rounding)
            self._ledger.end_iteration()
            search.descend_from(search.best, steps)
        if search.descend_from(search.best):
            self._discretise(search.best, self._effort.opening_passes)

    def run_rounds(self, patience: int) -> None:
        """Until the stale rounds are `patience`, plus as many as it took to find the best design."""
        rounds = 0
        stale_rounds = 0
        while stale_rounds < self._stale_rounds_allowed(patience, rounds_to_best=rounds - stale_rounds):
            cost_before = self._ledger.best_cost
            self._run_round(stale_rounds)
            rounds += 1
            if self._ledger.best_cost < cost_before:
                stale_rounds = 0
            else:
                stale_rounds += 1

    def _stale_rounds_allowed(self, patience: int, rounds_to_best: int) -> int:
        if math.isinf(self._ledger.best_cost):
            return self._parameters.patience_without_a_design
        return patience + rounds_to_best

    def _run_round(self, stale_rounds: int) -> None:
        optimum = self._search.run_epoch()
        if self._is_worth_discretising(optimum):
            passes = self._effort.round_passes
            if self._effort.grows_when_stale:
                passes *= 1 + self._search.stale_epochs
            self._discretise(optimum, passes)
        if self._is_small and self._search.stale_epochs and not self._relaxation.has_working_tanks:
            self._anneal_small_network(optimum)
        if (stale_rounds + 1) % self._parameters.stale_rounds_per_exact_polish == 0:
            best = self._polish.measure(self._ledger.best_design)
            self._polish.run(best, self._parameters.exact_passes, by_integer_program=True)
        self._ledger.end_iteration()

    def _is_worth_discretising(self, optimum: SplitDesign) -> bool:
        """Discretising adds cost, so an optimum that is dearer than the best design is passed over.

        But once the best design is about as cheap as the best optimum, that would pass over all, so each is taken.
        """
        best_cost = self._ledger.best_cost
        return optimum.merit < best_cost or self._search.best.merit > best_cost * (1 - self._parameters.narrow_gap)

    def _discretise(self, optimum: SplitDesign, passes: float) -> None:
        if self._relaxation.has_working_tanks:
            self._discretise_with_tanks(optimum, then_anneal=passes > 0)
        else:
            self._round_polish_and_cross(optimum, passes)
        self._ledger.end_iteration()

    def _discretise_with_tanks(self, optimum: SplitDesign, then_anneal: bool) -> None:
        if self._has_fixed_charges:
            start = self._greedy.run(optimum, self._relaxation.hull.design(np.ceil(optimum.positions))).design
        else:
            start = self._annealing.round_randomly(optimum.positions)
        if then_anneal:
            if self._search.stale_epochs:  # the optimum is nothing new, so the trials go to the best design
                start = self._ledger.best_design
            self._annealing.run(start[None], self._parameters.tank_temperature)

    def _round_polish_and_cross(self, optimum: SplitDesign, passes: float) -> None:
        parameters = self._parameters
        ledger = self._ledger
        earlier_design = ledger.best_design  # rounding may replace it
        rounded_design = round_up(self._relaxation, optimum, self._rounding)
        if self._has_fixed_charges:
            rounded_design = self._greedy.run(optimum, rounded_design).design
        earlier = self._polish.measure(earlier_design)
        rounded = self._polish.measure(rounded_design)
        ledger.end_iteration()

        polished = self._polish.run(rounded, passes if rounded.feasible else min(passes, parameters.repair_passes))
        if not earlier.feasible or passes < parameters.min_passes_to_cross:
            return
        ledger.end_iteration()

        if polished.feasible and polished.cost < earlier.cost:
            child = cross(self._polish, base=polished, donor=earlier, passes=passes, rng=self._rng)
        else:
            child = cross(self._polish, base=earlier, donor=polished, passes=passes, rng=self._rng)
        self._polish.run(child, passes * parameters.child_pass_share)

    def _anneal_small_network(self, optimum: SplitDesign) -> None:
        """From the best design, and from the optimum rounded up. Each gets a chain per lane, as those come free."""
        starts = np.array([self._ledger.best_design, self._relaxation.hull.design(np.ceil(optimum.positions))])
        self._annealing.run(np.repeat(starts, self._ledger.traits.lanes, axis=0), next(self._small_temperatures))
