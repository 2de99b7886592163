"""The polish: a large neighbourhood search (Shaw 1998) on a discrete design.

It takes one region of pipes at a time, measures it as a knapsack (effects.py), and solves that. The true hydraulics
judge the proposal. Effort is counted in passes: about as many regions as cover the network once.
"""

import math

import numpy as np

from hpsots.search.flow.discrete.effects import Candidate, measure_design, measure_knapsack
from hpsots.search.flow.discrete.knapsack import Knapsack
from hpsots.search.flow.discrete.knapsack_annealing import anneal_knapsack
from hpsots.search.flow.discrete.knapsack_program import solve_knapsack
from hpsots.search.flow.discrete.neighbourhoods import Neighbourhoods
from hpsots.search.flow.discrete.parameters import DiscreteParameters
from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.working_set import WorkingSet
from hpsots.search.ledger import Ledger
from hpsots.search.programs import Solver

_ROUNDING = 1e-12  # a saving of a smaller share than this is none


class Polish:
    """Improves discrete designs for one run, in regions of `region_pipes` pipes on average."""

    def __init__(
        self,
        hull: SizeHull,
        neighbourhoods: Neighbourhoods,
        ledger: Ledger,
        working_set: WorkingSet,
        rng: np.random.Generator,
        region_pipes: int,
        parameters: DiscreteParameters,
    ) -> None:
        self.ledger = ledger
        self._working_set = working_set
        self.parameters = parameters.polish
        self.regions_per_pass = math.ceil(len(neighbourhoods.movable) / region_pipes)
        self._annealing = parameters.knapsack_annealing
        self._neighbourhoods = neighbourhoods
        self._rng = rng
        self._region_pipes = region_pipes
        self._cheapest_sizes = hull.sizes[:, 0]
        self._solver = Solver(ledger, mip_rel_gap=0.0, mip_max_nodes=self.parameters.max_nodes)

    def measure(self, design: np.ndarray) -> Candidate:
        """A design as the polish takes it."""
        return measure_design(self.ledger, self._working_set, design)

    def run(self, candidate: Candidate, passes: float, by_integer_program: bool = False) -> Candidate:
        """Improve regions, the least visited first, until this many passes in a row have brought nothing.

        Any feasible design is an improvement on an infeasible one.
        """
        parameters = self.parameters
        movable = self._neighbourhoods.movable
        visits = np.zeros(len(candidate.design))
        stale_regions = 0
        while movable.size and stale_regions < passes * (self.regions_per_pass + parameters.extra_regions):
            is_cheapest = candidate.design == self._cheapest_sizes
            skipped = is_cheapest & (self._rng.random(len(visits)) < parameters.share_skipped)
            noisy_visits = visits[movable] + parameters.visit_noise * self._rng.random(len(movable))
            region = self.draw_region(movable[np.argmin(noisy_visits)], skipped)
            visits[region] += 1
            temperature = None if by_integer_program else math.exp(self._rng.uniform(*np.log(parameters.temperatures)))
            to_beat = candidate.cost if candidate.feasible else math.inf
            if better := self.improve_region(candidate, region, temperature, to_beat):
                candidate = better
                stale_regions = 0
            else:
                stale_regions += 1
        return candidate

    def draw_region(self, first: int, skipped: np.ndarray) -> np.ndarray:
        """A region of random size, grown from this pipe."""
        size = math.ceil(self._region_pipes * self._rng.uniform(*self.parameters.region_shares))
        return self._neighbourhoods.region(int(first), size, skipped)

    def improve_region(
        self, candidate: Candidate, region: np.ndarray, temperature: float | None, to_beat: float
    ) -> Candidate | None:
        """A feasible design that differs only in the region and costs less than `to_beat`, if one is found.

        With no temperature, an integer program takes the place of annealing. If there is no cost to beat, and no
        feasible design within reach, one that misses clearly less will do.
        """
        start = nearest = candidate
        for repairs in range(self.parameters.max_proposals):
            knapsack = measure_knapsack(
                self.ledger, self._working_set, self._neighbourhoods, candidate, region, self.parameters.max_effect
            )
            if knapsack is None:
                break
            options = self._choose(knapsack, len(region), temperature, repairs, to_beat - candidate.cost)
            if options is None or candidate.cost + knapsack.costs[options].sum() >= to_beat * (1 - _ROUNDING):
                break
            candidate = self.measure(knapsack.applied(candidate.design, options))
            if candidate.feasible:
                return candidate
            if candidate.violation < nearest.violation * (1 - self.parameters.least_mending):
                nearest = candidate
        return nearest if math.isinf(to_beat) and nearest is not start else None

    def _choose(
        self, knapsack: Knapsack, pipe_count: int, temperature: float | None, repairs: int, cutoff: float
    ) -> np.ndarray | None:
        parameters = self.parameters
        changes = knapsack.costs[knapsack.costs != 0]
        typical_cost = float(np.median(np.abs(changes))) if changes.size else 1.0
        change_cost = parameters.change_cost * typical_cost * repairs**2
        if temperature is None:
            return solve_knapsack(knapsack, self._solver, cutoff, change_cost, parameters.min_effect)
        in_money = temperature * typical_cost * parameters.repair_cooling**repairs
        moves = self._annealing.moves_per_pipe * pipe_count
        return anneal_knapsack(knapsack, in_money, moves, change_cost, self._rng, self._annealing)
