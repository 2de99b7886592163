"""Cost at equal time, against pymoo's genetic algorithm over EPANET: python -m jobs.peers"""

import argparse
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

from hpsots import HPSOTS, Budget, FlowSearch, Ledger, Problem, benchmark, solve
from hpsots.search.solve import Algorithm


@dataclass(frozen=True)
class PymooGA:
    """Integer genes, uniform crossover and feasibility first. It runs until the budget stops it."""

    population: int = 30
    mutated_pipes: float = 4.0
    eta: float = 10.0

    def search(self, problem: Problem, ledger: Ledger, rng: np.random.Generator) -> str:
        """Every design goes through the ledger, so it is counted and confirmed as ours are."""

        class Sizing(PymooProblem):
            def _evaluate(self, designs: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
                scores = ledger.evaluate(designs.astype(int))
                ledger.end_iteration()
                out["F"] = scores.cost
                out["G"] = np.minimum(scores.violation, 1e12)

        share = self.mutated_pipes / problem.pipe_count
        mutation = PM(prob=1.0, prob_var=share, eta=self.eta, vtype=float, repair=RoundingRepair())
        algorithm = GA(self.population, sampling=IntegerRandomSampling(), crossover=UX(), mutation=mutation)
        sizing = Sizing(problem.pipe_count, 1, n_ieq_constr=1, xl=0, xu=len(problem.catalog) - 1, vtype=int)
        minimize(sizing, algorithm, ("n_gen", 10**9), seed=int(rng.integers(2**31)), copy_algorithm=False)
        return "converged"


def main() -> None:
    """Print the median over the seeds, per network and contender."""
    parser = argparse.ArgumentParser("python -m jobs.peers", description=__doc__)
    parser.add_argument("networks", nargs="*", default=["balerma", "zj", "rural"])
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    contenders: dict[str, tuple[Algorithm, str]] = {
        "pymoo GA over EPANET": (PymooGA(), "epanet"),
        "pymoo GA over the batch solver": (PymooGA(), "batch"),
        "H-PSOTS": (HPSOTS(), "batch"),
        "Flow search": (FlowSearch(), "batch"),
    }
    for name in arguments.networks:
        for label, (algorithm, evaluator) in contenders.items():
            results = [
                solve(benchmark(name), algorithm, seed, evaluator=evaluator, budget=Budget(arguments.seconds))
                for seed in range(arguments.seeds)
            ]
            cost, seconds, count = np.median(
                [(r.cost if r.feasible else np.inf, r.seconds, r.evaluations) for r in results], axis=0
            )
            print(
                f"{name:8} {label:31} median {cost:12,.0f} after {seconds:5.1f} s and {count:9,.0f} evaluations",
                flush=True,
            )


if __name__ == "__main__":
    main()
