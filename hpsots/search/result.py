"""Define what a run returns."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpsots.model.fronts import Points
from hpsots.model.optimality import is_proven
from hpsots.model.stop_reasons import StopReason


@dataclass(frozen=True, eq=False)
class Trace:
    """A Trace records a run's progress, with one entry per iteration. Counts and seconds are cumulative."""

    iteration: np.ndarray
    evaluations: np.ndarray
    seconds: np.ndarray
    best_cost: np.ndarray  # of a feasible design; NaN until there is one
    lp_solves: np.ndarray
    milp_solves: np.ndarray


class FrontSoFar(NamedTuple):
    """A FrontSoFar is a front as it stood during the search, before EPANET had confirmed it."""

    evaluations: int
    seconds: float
    points: Points


@dataclass(frozen=True, eq=False)
class Front:
    """A Front holds designs that EPANET confirmed, cheapest first. Each is more resilient than the one before.

    Attributes:
        cost: The cost of each design.
        resilience: The resilience of each design, as EPANET gives it.
        designs: A row per design, with an index per pipe.

    Examples:
        >>> import hpsots
        >>> problem = hpsots.benchmark("hanoi")
        >>> front = hpsots.find_front(problem, budget=hpsots.Budget(evaluations=100_000))
        >>> problem.diameters_mm(front.designs).shape == (len(front), problem.pipe_count)
        True
    """

    cost: np.ndarray
    resilience: np.ndarray
    designs: np.ndarray
    history: tuple[FrontSoFar, ...] = ()

    def __len__(self) -> int:
        return len(self.cost)


@dataclass(frozen=True, eq=False)
class Result:
    """A Result describes the cheapest design that EPANET confirmed or, failing that, the one closest to feasible.

    Look at `feasible` first. Costs are in the price list's currency, and pressures in metres of head.

    Attributes:
        feasible: Whether EPANET confirmed that it keeps every constraint.
        cost: The cost of all that is bought and, if energy is priced, the present worth of that.
        capital_cost, energy_cost: Those two parts of `cost`.
        search_cost: The cost of the cheapest feasible design that the search itself found; NaN if it found none.
            It is above `cost` where the model's own design, or doing nothing, is cheaper.
        design: An index per pipe, and then those of a whole system's other decisions.
        actions: What is done to each pipe: new, keep, reline, replace or duplicate.
        diameters_mm: The diameter of every pipe, in the order of `[PIPES]`; for a duplicated one, its own.
        duplicate_diameters_mm: The diameter of the duplicate laid beside each pipe, or 0.
        pressures_m: The lowest pressure at each junction; NaN if EPANET cannot solve the design.
        pressure_margin_m: The least excess over a minimum pressure; NaN if unsolved.
        critical_junction: The junction with that least excess; empty if unsolved.
        accuracy: The accuracy at which EPANET found those pressures; NaN if unsolved.
        violations: A sentence on each of the worst violations of an infeasible design. `Study` gives all, as a table.
        warnings: What an engineer should know of a feasible design, although it violates no constraint.
        warning_codes: The kind of each warning, as docs/confirmation.md lists them.
        evaluator: "batch" for our own solvers, or "epanet": what `Ledger.evaluate` went through.
        solver: The hydraulic solvers that the search really used, joined by "+": batch, nodal or epanet.
        unsettled: The number of simulations that did not settle in the nodal solver, and were left to EPANET.
        evaluations: The number of designs that the search solved; a solve in some scenarios counts as that share.
        lp_solves: The number of linear programs solved.
        milp_solves: The number of integer programs solved.
        iterations: The number of rows in the trace.
        seconds: The time of the search alone, without start-up or compilation.
        stop_reason: Why the search ended; docs/results.md lists the reasons.
        fitted_to_time: Whether a swarm changed its schedule to fit a time budget (docs/swarms.md).
        lower_bound: A cost that no design is below; None unless that is proven.
        trace: The best cost and the work after each iteration, as arrays.
        resilience: The resilience of the base case at its peak; NaN if EPANET cannot solve that, or it has no demand.
        front: The front of cost against resilience; None unless the run searched for one.
        deficiencies: What a plan leaves, weighted and summed over its stages; None unless the problem asks for a plan.
        work_stages: In a plan, the stage in which each pipe is worked on, counted from 0; −1 if it is not.
            The other attributes describe the end of the last stage, but `feasible` covers all.

    Examples:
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
    design: np.ndarray
    actions: tuple[str, ...]
    diameters_mm: np.ndarray
    duplicate_diameters_mm: np.ndarray
    pressures_m: np.ndarray
    pressure_margin_m: float
    critical_junction: str
    accuracy: float
    warnings: tuple[str, ...]
    evaluator: str
    evaluations: int
    lp_solves: int
    milp_solves: int
    iterations: int
    seconds: float
    stop_reason: str
    lower_bound: float | None
    trace: Trace
    resilience: float = math.nan
    front: Front | None = None
    solver: str = ""
    warning_codes: tuple[str, ...] = ()
    violations: tuple[str, ...] = ()
    unsettled: int = 0
    search_cost: float = math.nan
    fitted_to_time: bool = False
    deficiencies: float | None = None
    work_stages: np.ndarray | None = None
    capital_cost: float = math.nan
    energy_cost: float = 0.0

    @property
    def proven_optimal(self) -> bool:
        """Return whether the design is feasible and costs no more than `lower_bound`."""
        return self.feasible and is_proven(self.cost, self.lower_bound, self.stop_reason == StopReason.OPTIMAL)
