from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hpsots.model.settings.build import build_problem
from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.neighbourhoods import NO_SIZE, Neighbourhoods
from jobs.networks import generated_model, problem_of
from tests.search.flow.parts import town


def neighbourhoods_of(problem, seed=0):
    return Neighbourhoods(SizeHull(problem), np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(5))
def test_a_region_is_connected_and_has_its_first_pipe(seed):
    problem = town(100, 15)
    region = neighbourhoods_of(problem, seed).region(7 * seed, 20, np.zeros(100, bool))
    assert (7 * seed in region, len(set(region))) == (True, 20)
    ends, nodes = problem.network.link_nodes[region], len(problem.network.node_ids)
    _, parts = connected_components(coo_array((np.ones(20), tuple(ends.T)), (nodes, nodes)), directed=False)
    assert len(set(parts[ends.ravel()])) == 1


def test_a_region_grows_across_existing_pipes_and_those_skipped():
    problem = town(100, 15, existing=[f"P{at}" for at in range(1, 100, 3)])
    region = neighbourhoods_of(problem).region(0, 20, is_skipped=np.arange(100) % 3 == 2)
    assert len(region) == 20 and not np.any(region % 3)


def test_next_sizes_skip_what_is_not_allowed_and_reach_past_what_is_poor_value():
    problem = problem_of(generated_model(8, 1), (80, 100, 150, 200, 250))
    overpriced = replace(problem.catalog, costs_per_m=np.array([10.0, 14, 25, 59, 60]))
    settings = {"min_pressure": 20, "pipes": {"P1": {"sizes": [80, 150, 250]}}}
    next_sizes = neighbourhoods_of(build_problem("dear", problem.network, overpriced, settings)).next_sizes[..., :5]
    assert next_sizes[0, 2].tolist() == [2, 1, 3, NO_SIZE, 4]
    assert next_sizes[0, 4].tolist() == [4, 3, NO_SIZE, 2, NO_SIZE]
    assert next_sizes[1, 2].tolist() == [2, 0, 4, NO_SIZE, NO_SIZE]
