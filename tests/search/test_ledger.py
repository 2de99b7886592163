import numpy as np
import pytest

from hpsots import HPSOTS, Budget, FlowSearch, benchmark, solve
from hpsots.hydraulics.batch.evaluator import BatchEvaluator
from hpsots.hydraulics.evaluation import Evaluation


class Scripted:
    def __init__(self, *sizes):
        self.sizes = sizes

    def search(self, problem, ledger, rng):
        for size in self.sizes:
            ledger.evaluate(np.full((3, problem.pipe_count), size))
            ledger.end_iteration()
        return "done"


class Liar:
    traits = BatchEvaluator.traits

    def evaluate(self, designs):
        return Evaluation(np.zeros(len(designs)), np.ones(len(designs)))


def test_no_design_is_called_feasible_until_epanet_confirms_it():
    hanoi = benchmark("hanoi")
    result = solve(hanoi, Scripted(5, 0), evaluator=Liar())
    assert (result.feasible, result.cost) == (True, pytest.approx(10_969_797.6))
    assert result.trace.best_cost.tolist() == [result.cost] * 2
    refuted = solve(hanoi, Scripted(0), evaluator=Liar())
    assert not refuted.feasible
    assert np.isnan(refuted.trace.best_cost).all()


def test_without_a_feasible_design_the_closest_is_returned():
    result = solve(benchmark("hanoi"), Scripted(0, 3, 1))
    assert (result.feasible, set(result.design), result.pressure_margin_m < 0) == (False, {3}, True)


@pytest.mark.parametrize("algorithm", [Scripted(*[5] * 999), HPSOTS(), FlowSearch()])
@pytest.mark.parametrize("limit", [1, 59, 700])
def test_an_evaluation_budget_is_never_exceeded(algorithm, limit):
    result = solve(benchmark("zj"), algorithm, budget=Budget(evaluations=limit))
    assert result.stop_reason == "evaluations"
    assert limit - 58 < result.evaluations == result.trace.evaluations[-1] <= limit


@pytest.mark.parametrize("algorithm", [HPSOTS(iterations=10**8, stall_share=1), FlowSearch(patience=10**8)])
def test_a_time_budget_ends_a_search_that_would_go_on(algorithm):
    assert solve(benchmark("rural"), algorithm, budget=Budget(seconds=0.3)).stop_reason == "seconds"


@pytest.mark.parametrize("algorithm", [HPSOTS(iterations=60), FlowSearch()])
@pytest.mark.parametrize("evaluator", ["batch", "epanet"])
def test_a_seed_repeats_exactly_whatever_ran_before(algorithm, evaluator):
    first, other, again = (
        solve(benchmark("zj"), algorithm, seed, evaluator=evaluator, budget=Budget(evaluations=1500))
        for seed in (1, 2, 1)
    )
    assert np.array_equal(first.design, again.design)
    np.testing.assert_array_equal(first.trace.best_cost, again.trace.best_cost)
    assert not np.array_equal(first.design, other.design)
