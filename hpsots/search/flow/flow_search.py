"""The flow search. docs/flow-search.md describes the method."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from hpsots.hydraulics.head_loss import PipeLaw, head_losses
from hpsots.problem.optimality import meets_bound
from hpsots.problem.problem import Problem
from hpsots.search.flow.anneal import anneal
from hpsots.search.flow.branched import solve_if_branched
from hpsots.search.flow.choices import Choices, binding_limits
from hpsots.search.flow.exhaustive import try_all_cheaper
from hpsots.search.flow.neighbourhoods import Neighbourhoods
from hpsots.search.flow.polish import Polisher
from hpsots.search.flow.relaxation import Point, Relaxation
from hpsots.search.flow.rounding import round_up
from hpsots.search.flow.starts import first_point
from hpsots.search.flow.tinker import Tinkerer
from hpsots.search.flow.walk import Walk
from hpsots.search.ledger import Ledger
from hpsots.search.parameters import require

_ROUNDS_PER_EXACT_POLISH = 10
_PATIENCE_WITHOUT_A_DESIGN = 6
_SMALL_PIPES, _LARGE_PIPES = 100, 3000


@dataclass(frozen=True, kw_only=True)
class FlowSearch:
    """Searches over flows and lets linear programs size the pipes."""

    revision: ClassVar[int] = 1

    patience: int = 40
    region_pipes: int = 70
    exhaustive_solves: int = 1_000_000

    def __post_init__(self) -> None:
        require(self, "patience", 1, whole=True)
        require(self, "region_pipes", 2, 1000, whole=True)
        require(self, "exhaustive_solves", 0, whole=True)

    def warm_up(self) -> None:
        starts, two, effects = np.array([0, 2]), np.arange(2), np.array([[0], [-1]], np.float32)
        slacks = np.zeros(1, np.float32)
        binding_limits(starts, effects, slacks)
        anneal(Choices(starts, two, two, two * 1.0, effects, slacks), 1.0, 0, 0.0, np.random.default_rng(0))
        head_losses("H-W", PipeLaw(*np.ones((4, 1))), np.ones(1))

    def search(self, problem: Problem, ledger: Ledger, rng: np.random.Generator) -> str:
        run = _Run(problem, ledger, rng, self.region_pipes)
        run.open()
        if try_all_cheaper(problem, ledger, self.exhaustive_solves):
            return "optimal" if ledger.lower_bound is not None else "infeasible"
        if solve_if_branched(problem, ledger) and meets_bound(ledger.best_cost, ledger.lower_bound):
            return "optimal"
        rounds = idle = 0
        # A search that has been improving for long gets as long again.
        while idle < (self.patience + rounds - idle if math.isfinite(ledger.best_cost) else _PATIENCE_WITHOUT_A_DESIGN):
            before = ledger.best_cost
            run.round(exact=(idle + 1) % _ROUNDS_PER_EXACT_POLISH == 0)
            rounds, idle = rounds + 1, 0 if ledger.best_cost < before else idle + 1
        return "stalled"


class _Run:
    def __init__(self, problem: Problem, ledger: Ledger, rng: np.random.Generator, region_pipes: int) -> None:
        self.ledger, self.relaxation = ledger, Relaxation(problem, ledger)
        self.walk = Walk(self.relaxation, first_point(self.relaxation), rng)
        near = Neighbourhoods(self.relaxation.ladder, rng)
        self.polisher = Polisher(self.relaxation.ladder, near, ledger, rng, region_pipes)
        self.tinkerer = Tinkerer(self.relaxation.ladder, near, ledger, rng)
        self.is_small = np.count_nonzero(~problem.existing) <= _SMALL_PIPES and not self.relaxation.stores_water
        self.heats = itertools.cycle((0.5, 0.05))
        self.evaluations_are_cheap = ledger.evaluator.name == "batch"
        ledger.end_iteration()

    def open(self) -> None:
        """Each stage leaves a design, in case the budget ends in the next."""
        walk, start = self.walk, self.walk.best
        stages: list[Callable[[], None]] = [
            partial(walk.descend_from_trees, 1, 0.1),
            partial(walk.descend_from, start),
            walk.descend_from_trees,
        ]
        if len(start.levels) > _LARGE_PIPES:  # each program takes seconds, so the first descent comes in parts
            walk.descend_from_trees(1, 0.1, most_steps=1)
            for steps in (3, 6):
                round_up(self.relaxation, walk.best)
                self.ledger.end_iteration()
                walk.descend_from(walk.best, steps)
            stages = [partial(walk.descend_from, walk.best)]
        for stage in stages:
            before = walk.best
            stage()
            if walk.best is not before:
                self._make_whole(walk.best, 0.3 if self.evaluations_are_cheap else 0)
        walk.return_to_best()

    def round(self, exact: bool) -> None:
        walk, ledger = self.walk, self.ledger
        top = walk.stretch()
        # Whole pipes cost more than split ones, so a point dearer than the best design is seldom worth the effort.
        if top.value < ledger.best_cost or walk.best.value > ledger.best_cost * (1 - 1e-3):
            self._make_whole(top, 2 if self.evaluations_are_cheap else 0.4 * (1 + walk.idle_stretches))
        if self.is_small and walk.idle_stretches:
            starts = np.array([ledger.best_design, self.relaxation.ladder.design(np.ceil(top.levels))])
            self.tinkerer.anneal(np.repeat(starts, 16 if self.evaluations_are_cheap else 1, axis=0), next(self.heats))
        if exact:
            self.polisher.polish(self.polisher.candidate(ledger.best_design), 0.5, exact=True)
        ledger.end_iteration()

    def _make_whole(self, point: Point, sweeps: float) -> None:
        """Round, polish and, with sweeps to spare, cross the result with the best design."""
        ledger, polisher = self.ledger, self.polisher
        if self.relaxation.stores_water:
            rounded = self.tinkerer.rounded(point.levels)
            if sweeps:
                self.tinkerer.anneal((ledger.best_design if self.walk.idle_stretches else rounded)[None], heat=0.01)
        else:
            elite, child = (
                polisher.candidate(design) for design in (ledger.best_design, round_up(self.relaxation, point))
            )
            ledger.end_iteration()
            child = polisher.polish(child, sweeps if child.feasible else min(sweeps, 0.3))
            if elite.feasible and sweeps >= 1:
                ledger.end_iteration()
                host, donor = (child, elite) if child.feasible and child.cost < elite.cost else (elite, child)
                polisher.polish(polisher.recombine(host, donor, sweeps), sweeps / 2)
        ledger.end_iteration()
