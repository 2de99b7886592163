"""What a run returns."""

import math
from dataclasses import dataclass

import numpy as np

from hpsots.model.optimality import meets_bound


@dataclass(frozen=True, eq=False)
class Trace:
    """One entry per iteration. Counts and seconds are cumulative."""

    iteration: np.ndarray
    evaluations: np.ndarray
    seconds: np.ndarray
    best_cost: np.ndarray  # of a feasible design; NaN until there is one
    lp_solves: np.ndarray
    milp_solves: np.ndarray


@dataclass(frozen=True, eq=False)
class Front:
    """Designs that EPANET confirmed, cheapest first. Each is more resilient than the one before.

    Example:
        >>> import hpsots
        >>> problem = hpsots.benchmark("hanoi")
        >>> front = hpsots.find_front(problem, budget=hpsots.Budget(evaluations=100_000))
        >>> problem.diameters_mm(front.designs).shape == (len(front), problem.pipe_count)
        True
    """

    cost: np.ndarray
    resilience: np.ndarray  # as EPANET gives it
    designs: np.ndarray  # (designs, pipes): an index per pipe

    def __len__(self) -> int:
        return len(self.cost)


@dataclass(frozen=True, eq=False)
class Result:
    """The cheapest design that EPANET confirmed or, failing that, the one closest to feasible.

    Look at `feasible` first. Costs are in the price list's currency, and pressures in metres of head.

    Example:
        >>> import hpsots
        >>> problem = hpsots.benchmark("hanoi")
        >>> result = hpsots.solve(problem, hpsots.HPSOTS(iterations=500))
        >>> result.feasible and result.pressure_margin_m >= 0
        True
        >>> sizes = dict(zip(problem.network.pipe_ids, result.diameters_mm.tolist()))
        >>> sizes["1"]
        1016.0
    """

    feasible: bool
    cost: float
    design: np.ndarray  # an index per pipe
    actions: tuple[str, ...]  # per pipe: new, keep, reline, replace or duplicate
    diameters_mm: np.ndarray  # every pipe, in the order of [PIPES]; for a duplicated one, its own
    duplicate_diameters_mm: np.ndarray  # per pipe: that of the one laid beside it, or 0
    pressures_m: np.ndarray  # per junction, its lowest; NaN if EPANET cannot solve the design
    pressure_margin_m: float  # the least excess over a minimum pressure; NaN likewise
    critical_junction: str  # where that is; empty likewise
    accuracy: float  # EPANET's, at which those pressures were found; NaN likewise
    warnings: tuple[str, ...]  # what an engineer should know of a feasible design, although it breaks no limit
    evaluator: str  # "batch" or "epanet"
    evaluations: int  # hydraulic solves that the search asked for
    lp_solves: int  # linear programs
    milp_solves: int  # integer programs
    iterations: int  # rows of the trace
    seconds: float  # the search alone, without start-up or compilation
    stop_reason: str  # docs/results.md lists them
    lower_bound: float | None  # no design costs less; only where that is proven
    trace: Trace
    resilience: float = math.nan  # of the base case at its peak; NaN if EPANET cannot solve that, or nothing is drawn
    front: Front | None = None  # only of a search for one

    @property
    def proven_optimal(self) -> bool:
        """Whether the design is feasible and costs no more than `lower_bound`."""
        return self.feasible and meets_bound(self.cost, self.lower_bound)
