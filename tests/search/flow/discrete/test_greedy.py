import numpy as np
import pytest

from hpsots.search.flow.discrete.greedy import Greedy
from hpsots.search.flow.discrete.neighbourhoods import Neighbourhoods
from hpsots.search.flow.discrete.parameters import GreedyParameters
from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.working_set import WorkingSet
from tests.search.flow.parts import cheapest_of_all, new_polish


@pytest.fixture
def parts(village):
    problem = village(upgrade="duplicate")
    hull, polish = SizeHull(problem), new_polish(problem)
    neighbourhoods = Neighbourhoods(hull, np.random.default_rng(0))
    return problem, polish, Greedy(hull, neighbourhoods, polish, WorkingSet(problem, 2), GreedyParameters())


def test_adding_reaches_a_feasible_design_and_only_with_the_pipes_given(parts):
    _, polish, greedy = parts
    nothing = polish.measure(np.zeros(6))
    assert not nothing.feasible and greedy.add(nothing, np.arange(6)).feasible
    assert not greedy.add(nothing, np.array([4, 5])).design[:4].any()


def test_after_dropping_no_single_upgrade_can_be_smaller(parts):
    problem, polish, greedy = parts
    dropped = greedy.drop(polish.measure(np.full(6, 4)))
    smaller = [dropped.design - (np.arange(6) == pipe) for pipe in np.flatnonzero(dropped.design)]
    assert dropped.feasible and not polish.ledger.evaluate(smaller).feasible.any()
    assert cheapest_of_all(problem) <= greedy.swap(dropped, np.arange(6)).cost <= dropped.cost
