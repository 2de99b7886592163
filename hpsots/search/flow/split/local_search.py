"""Iterated local search among the optima of the split-pipe relaxation.

An iteration makes a move (moves.py, selection.py), descends (descent.py), and accepts or rejects the optimum that
it reaches (acceptance.py). See Lourenço, Martin and Stützle (2003), "Iterated local search", Handbook of
Metaheuristics. Iterations come in epochs, each of which offers one optimum to be discretised.
"""

import math
from collections import Counter
from operator import attrgetter

import numpy as np

from hpsots.search.flow.split.acceptance import acceptance_threshold
from hpsots.search.flow.split.descent import descend, descend_in_all_scenarios
from hpsots.search.flow.split.moves import Moves
from hpsots.search.flow.split.relaxation import Relaxation, SplitDesign
from hpsots.search.flow.split.selection import ExchangeSelection

_MERIT = attrgetter("merit")


class LocalSearch:
    """Holds where the search stands.

    Attributes:
        current: The optimum that the next move starts from.
        best: The one of least merit that was ever current.
        stale_epochs: How many in a row have found nothing better than those since the last restart.
    """

    def __init__(self, relaxation: Relaxation, start: SplitDesign, rng: np.random.Generator) -> None:
        self._relaxation = relaxation
        self._ledger = relaxation.ledger
        self._parameters = relaxation.parameters.local_search
        self._mix = self._parameters.with_tanks if relaxation.has_working_tanks else self._parameters.without_tanks
        self._rng = rng
        self._moves = Moves(relaxation, rng)
        self._selection = ExchangeSelection(rng, relaxation.parameters.selection)
        self._loops = self._moves.loop_count(start) if start.is_solved else 0
        self.current = start
        self.best = start
        self.stale_epochs = 0
        self._restarts = 0
        self._least_since_restart = math.inf
        self._times_offered: Counter[int] = Counter()  # by `rounded_key`

    def descend_from(self, design: SplitDesign, max_steps: int | None = None) -> bool:
        """Move to the optimum below a design. Return whether that is a new best."""
        return self._move_to(self._descend_roughly(design, max_steps))

    def descend_from_trees(self, count: int, noise: float, max_steps: int | None = None) -> bool:
        """Move to the best of the optima below some shortest-path trees. Return whether that is a new best."""
        optima = []
        for _ in range(min(count, self._loops)):
            tree = self._moves.shortest_path_tree(self.best, noise)
            if tree and tree.is_solved:
                optima.append(self._descend_roughly(tree, max_steps))
        return self._move_to(min(optima, key=_MERIT, default=self.current))

    def start_afresh(self) -> bool:
        """As `descend_from_trees`, with the parameters' own count and noise."""
        return self.descend_from_trees(self._parameters.trees, self._parameters.tree_noise)

    def return_to_best(self) -> None:
        """The next move starts from `best`."""
        self.current = self.best

    def run_epoch(self) -> SplitDesign:
        """Iterate for a set number of linear programs. Return the optimum met that is most worth discretising."""
        parameters = self._parameters
        if self.stale_epochs >= parameters.stale_epochs_to_restart:
            self._restart()
        programs = min(
            parameters.programs_per_loop * self._loops,
            parameters.max_programs,
            1 + parameters.max_programs_times_pipes // len(self.current.positions),
        )
        end = self._ledger.lp_solves + programs
        least = self.current.merit
        offered = self.current
        for _ in range(programs):  # a bound even if iterations fail before their first program
            if self._ledger.lp_solves >= end:
                break
            if optimum := self._iterate():
                least = min(least, optimum.merit)
                offered = min(offered, optimum, key=self._charged_merit)

        made_progress = least < self._least_since_restart * (1 - parameters.rough_tolerance)
        self.stale_epochs = 0 if made_progress else self.stale_epochs + 1
        self._least_since_restart = min(self._least_since_restart, least)
        self._times_offered[offered.rounded_key] += 1
        return offered

    def _iterate(self) -> SplitDesign | None:
        """Return the optimum reached, accepted or not."""
        parameters = self._parameters
        temperature = parameters.temperature * self.best.cost / self._loops
        threshold = acceptance_threshold(self.current.merit, temperature, self._rng)
        moved, leeway = self._make_a_move()
        if moved is None:
            return None
        optimum = descend(self._relaxation, moved, self._mix.tolerance, give_up_above=threshold * (1 + leeway))
        optimum = descend_in_all_scenarios(self._relaxation, optimum, self._mix.tolerance, threshold)
        if optimum.merit < threshold:
            self._move_to(optimum)
        return optimum

    def _make_a_move(self) -> tuple[SplitDesign | None, float]:
        """The design that it leads to, and the leeway for the descent from there."""
        parameters = self._parameters
        if self._rng.random() < self._mix.perturbation_share:
            return self._moves.perturb_costs(self.current), parameters.perturbation_leeway
        count = int(self._rng.integers(1, parameters.max_exchanges + 1))
        return self._moves.exchange_branches(self.current, count, self._selection), parameters.exchange_leeway

    def _restart(self) -> None:
        """In turn from new trees, to find another basin, and from the best optimum."""
        self._restarts += 1
        self._selection.forget()
        self._least_since_restart = math.inf
        if self._restarts % 2:
            self.start_afresh()
        else:
            self.return_to_best()

    def _charged_merit(self, optimum: SplitDesign) -> float:
        """The best split design may not discretise best, so an optimum is charged for earlier offers."""
        cost_of_discretising = max(np.nan_to_num(self._ledger.best_cost - self.best.merit, posinf=0, neginf=0), 0)
        charge = self._parameters.repeat_charge * cost_of_discretising
        return optimum.merit + charge * self._times_offered[optimum.rounded_key]

    def _descend_roughly(self, design: SplitDesign, max_steps: int | None) -> SplitDesign:
        tolerance = self._parameters.rough_tolerance
        optimum = descend(self._relaxation, design, tolerance, max_steps=max_steps)
        return optimum if max_steps else descend_in_all_scenarios(self._relaxation, optimum, tolerance)

    def _move_to(self, optimum: SplitDesign) -> bool:
        earlier_best = self.best
        self.current = optimum
        self.best = min(optimum, earlier_best, key=_MERIT)
        return self.best is not earlier_best
