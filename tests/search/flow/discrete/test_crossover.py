import numpy as np

from hpsots import FlowSearch, solve
from hpsots.search.flow.discrete.crossover import cross
from tests.search.flow.parts import new_polish, town


def test_the_child_takes_cheap_regions_from_both_parents(monkeypatch):
    problem = town(60, 0)
    best, polish = solve(problem, FlowSearch()), new_polish(problem, region_pipes=10)
    monkeypatch.setattr(polish, "improve_region", lambda *_: None)  # or the repair alone would get there
    base, donor = (polish.candidates.solve(best.design + 3 * half) for half in np.repeat(np.eye(2, dtype=int), 30, 1))
    child = cross(polish, base, donor, passes=10, rng=np.random.default_rng(0))
    assert child.holds
    assert np.all((child.design == base.design) | (child.design == donor.design))
    assert child.cost < 0.85 * min(base.cost, donor.cost)


def test_a_donor_that_is_nowhere_cheaper_costs_no_evaluation():
    polish = new_polish(town())
    base, donor = (polish.candidates.solve(np.full(40, size)) for size in (9, 10))
    assert cross(polish, base, donor, passes=2, rng=np.random.default_rng(0)) is base
    assert polish.ledger.evaluations == 2
