"""Time the flow search until it passes the published records, in EPANET's C solves: python -m jobs.records"""

import argparse
import math
import time
from collections.abc import Sequence

import numpy as np

from hpsots import Budget, FlowSearch, Ledger, Problem, Result, benchmark
from hpsots.search.budget import BudgetSpent
from hpsots.search.solve import run_search
from hpsots.search.team import News, Team
from jobs.speed import c_solve_timer

# The published figures are rounded, so only a cost below these is surely as good (docs/benchmarks.md).
RECORDS = {"balerma": 1_920_450, "zj": 7_067_500, "rural": 30_851_500}
_MOST_C_SOLVES = 200_000  # a run that takes longer counts as never


class _Stopwatch(Team):
    """A _Stopwatch acts as both the algorithm and its team, so that the search itself never learns of the record."""

    def __init__(self, algorithm: FlowSearch, record: float) -> None:
        self._algorithm = algorithm
        self._record = record
        self._began = 0.0
        self.seconds = math.inf
        self.warm_up = algorithm.warm_up

    def search(self, problem: Problem, ledger: Ledger, rng: np.random.Generator) -> str:
        self._began = time.perf_counter()
        return self._algorithm.search(problem, ledger, rng)

    def tell(self, news: News) -> None:
        if news.design.cost < self._record:
            self.seconds = time.perf_counter() - self._began
            raise BudgetSpent("record")


def run_to_record(
    problem: Problem, algorithm: FlowSearch, record: float, seed: int, budget: Budget
) -> tuple[Result, float]:
    """Run until the cost is below the record. Return the result and the seconds taken, infinite if it never is."""
    stopwatch = _Stopwatch(algorithm, record)
    result = run_search(problem, stopwatch, seed, "auto", budget, stopwatch)
    has_passed = result.feasible and result.cost < record  # as EPANET confirms it
    return result, stopwatch.seconds if has_passed else math.inf


def c_solves_to_record(name: str, seeds: Sequence[int], algorithm: FlowSearch | None = None) -> list[float]:
    """Return each seed's time to the record, in C solves. The C solve is timed before and after each run."""
    problem = benchmark(name)
    time_c_solve = c_solve_timer(problem)
    found = []
    for seed in seeds:
        before = time_c_solve()
        _, seconds = run_to_record(
            problem, algorithm or FlowSearch(), RECORDS[name], seed, Budget(_MOST_C_SOLVES * before)
        )
        found.append(seconds / ((before + time_c_solve()) / 2))
    return found


def main() -> None:
    """Print a line per network."""
    parser = argparse.ArgumentParser("python -m jobs.records", description=__doc__)
    parser.add_argument("networks", nargs="*", default=list(RECORDS), help=", ".join(RECORDS))
    parser.add_argument("--seeds", type=int, default=15)
    arguments = parser.parse_args()
    if unknown := set(arguments.networks) - set(RECORDS):
        parser.error(f"there is no record for {', '.join(sorted(unknown))}")
    for name in arguments.networks:
        found = c_solves_to_record(name, range(arguments.seeds))
        print(
            f"{name}: median {np.median(found):,.0f} C solves; by seed", *(f"{one:,.0f}" for one in found), flush=True
        )


if __name__ == "__main__":
    main()
