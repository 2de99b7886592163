"""Improve a whole-sized design, one neighbourhood at a time."""

import math
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.choice import choose_evaluator
from hpsots.hydraulics.evaluation import Evaluation
from hpsots.problem.limits import TOLERANCE
from hpsots.search.flow.anneal import anneal
from hpsots.search.flow.choices import Choices, binding_limits, cheapest_options
from hpsots.search.flow.ladder import Ladder
from hpsots.search.flow.neighbourhoods import Neighbourhoods
from hpsots.search.flow.programs import Solver
from hpsots.search.ledger import Ledger

_ATTEMPTS = 4
# Temperatures, and the charge that keeps a repair small, as shares of what a change of size typically costs.
_HEATS = 0.05, 1.5
_GRAFT_HEAT = 0.1
_CHANGE_COST = 0.002
_MOVES_PER_PIPE = 1500
_SHARE_PASSED_OVER = 0.7
_VALUES_AT_ONCE = 2_000_000


class Candidate(NamedTuple):
    design: np.ndarray
    cost: float
    slacks: np.ndarray
    feasible: bool


class Polisher:
    def __init__(
        self, ladder: Ladder, near: Neighbourhoods, ledger: Ledger, rng: np.random.Generator, region_pipes: int
    ) -> None:
        self.problem, self.ledger, self.rng = ladder.problem, ledger, rng
        self._near, self._region_pipes = near, region_pipes
        self._evaluator = choose_evaluator(self.problem, ledger.evaluator.name)[0]
        self._solver = Solver(ledger, mip_rel_gap=0.0, mip_max_nodes=100)
        self._smallest = ladder.sizes[:, 0]
        self.regions_per_sweep = math.ceil(len(self._near.movable) / region_pipes)

    def candidate(self, design: np.ndarray) -> Candidate:
        design = design.astype(np.int8)
        slacks, feasible = self._measure(design[None])
        return Candidate(design, float(self.problem.cost(design)), slacks[0], bool(feasible[0]))

    def polish(self, here: Candidate, sweeps: float, exact: bool = False) -> Candidate:
        """Improve regions, the least visited first, until this many sweeps of the network have brought nothing."""
        movable, visits, idle = self._near.movable, np.zeros(self.problem.pipe_count), 0
        while movable.size and idle < sweeps * (self.regions_per_sweep + 1):
            # Most pipes at their smallest size belong there. Leaving many out lets a region reach further.
            passed_over = (here.design == self._smallest) & (self.rng.random(len(visits)) < _SHARE_PASSED_OVER)
            pipes = self._region(movable[np.argmin(visits[movable] + 1.5 * self.rng.random(len(movable)))], passed_over)
            visits[pipes] += 1
            heat = None if exact else math.exp(self.rng.uniform(*np.log(_HEATS)))
            better = self._improve(here, pipes, heat, here.cost if here.feasible else math.inf)
            here, idle = (better, 0) if better else (here, idle + 1)
        return here

    def recombine(self, host: Candidate, donor: Candidate, sweeps: float) -> Candidate:
        """Graft regions of the donor onto the host where they are cheaper, and mend the seams."""
        table, all_pipes = self.problem.cost_table, np.arange(self.problem.pipe_count)
        for _ in range(math.ceil(sweeps * self.regions_per_sweep)):
            savings = table[all_pipes, host.design] - table[all_pipes, donor.design]
            if not np.any(savings > 0):
                break
            seeds = self.rng.choice(np.flatnonzero(savings > 0), 3)
            pipes = max(
                (self._region(seed, np.zeros(len(savings), bool)) for seed in seeds),
                key=lambda region: savings[region].sum(),
            )
            design = host.design.copy()
            design[pipes] = donor.design[pipes]
            graft = self.candidate(design)
            if graft.feasible and graft.cost < host.cost:
                host = graft
            host = self._improve(graft, pipes, _GRAFT_HEAT, host.cost) or host
        return host

    def _region(self, seed: int, passed_over: np.ndarray) -> np.ndarray:
        return self._near.region(int(seed), math.ceil(self._region_pipes * self.rng.uniform(0.4, 1.6)), passed_over)

    def _improve(self, here: Candidate, pipes: np.ndarray, heat: float | None, to_beat: float) -> Candidate | None:
        """A feasible design that differs in these pipes and costs less than `to_beat`, if one is found.

        Effects do not quite add up, so a proposal may fail. It is then measured afresh and mended more gently.
        With no heat, an integer program takes the place of annealing.
        """
        for attempt in range(_ATTEMPTS):
            choices = self._choices(here, pipes)
            if choices is None:
                return None
            scale = float(np.median(np.abs(choices.costs[choices.costs != 0]))) if choices.costs.any() else 1.0
            change_cost = _CHANGE_COST * scale * attempt**2
            if heat is None:
                options = cheapest_options(choices, self._solver, to_beat - here.cost, change_cost)
            else:
                options = anneal(
                    choices, heat * scale * 0.4**attempt, _MOVES_PER_PIPE * len(pipes), change_cost, self.rng
                )
            if options is None or here.cost + choices.costs[options].sum() >= to_beat * (1 - 1e-12):
                return None
            here = self.candidate(choices.applied(here.design, options))
            if here.feasible:
                return here
        return None

    def _choices(self, around: Candidate, pipes: np.ndarray) -> Choices | None:
        if not np.isfinite(around.slacks).all():
            return None
        sizes = self._near.next_sizes[pipes, around.design[pipes]]
        row, column = np.nonzero(sizes >= 0)
        pipe_of, sizes, stays = pipes[row], sizes[row, column], column == 0
        designs = np.repeat(around.design[None], np.count_nonzero(~stays), axis=0)
        designs[np.arange(len(designs)), pipe_of[~stays]] = sizes[~stays]
        effects = np.zeros((len(sizes), len(around.slacks)), np.float32)
        effects[~stays] = self._measure(designs)[0] - around.slacks
        usable = np.abs(effects).max(axis=1) < 1e3
        usable &= np.bincount(row[usable], minlength=len(pipes))[row] > 1
        if not usable.any():
            return None
        pipe_of, sizes, effects = pipe_of[usable], sizes[usable], effects[usable]
        starts = np.r_[np.flatnonzero(stays[usable]), len(sizes)]
        table, slacks = self.problem.cost_table, (around.slacks + TOLERANCE).astype(np.float32)
        if around.feasible:
            slacks = np.maximum(slacks, 0)
        limits = binding_limits(starts, effects, slacks)
        costs = table[pipe_of, sizes] - table[pipe_of, around.design[pipe_of]]
        return Choices(starts, pipe_of, sizes, costs, effects[:, limits], slacks[limits])

    def _measure(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slack of every limit, and whether each design is feasible."""
        ledger, parts, feasible = self.ledger, [], []
        at_once = max(16, _VALUES_AT_ONCE // self.problem.pipe_count) if self._evaluator.name == "batch" else 1
        while len(designs):
            ledger.check_budget()
            part, designs = np.split(designs, [ledger.affordable(at_once)])
            parts.append(self._evaluator.extremes(part).slacks(self.problem))
            evaluation = Evaluation(-np.minimum(parts[-1], 0).sum(axis=1), parts[-1].min(axis=1))
            feasible.append(ledger.record(part, evaluation).feasible)
        return np.concatenate(parts), np.concatenate(feasible)
