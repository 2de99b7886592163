import numpy as np
import pytest

from hpsots.search.flow.neighbourhoods import Neighbourhoods
from hpsots.search.flow.split.descent import descend
from hpsots.search.flow.split.moves import Moves
from hpsots.search.flow.split.parameters import SelectionParameters
from hpsots.search.flow.split.selection import ExchangeSelection
from tests.search.flow.parts import first_design


@pytest.fixture
def moves(relaxation):
    rng = np.random.default_rng(0)
    return Moves(relaxation, Neighbourhoods(relaxation.hull, rng), rng)


def test_a_path_between_sources_counts_as_a_loop(moves, optimum):
    assert moves.loop_count(optimum) == 14 + 1


def test_a_shortest_path_tree_has_a_smallest_pipe_on_every_loop_and_is_soon_cheap(relaxation, moves):
    first = first_design(relaxation)
    tree = moves.shortest_path_tree(first, noise=0.1)
    assert np.count_nonzero(tree.positions == 0) >= 15
    assert descend(relaxation, tree, 1e-4, max_steps=2).merit < 0.9 * first.cost


def test_exchanges_lead_to_other_optima(relaxation, moves, optimum):
    selection = ExchangeSelection(np.random.default_rng(0), SelectionParameters())
    reached = [descend(relaxation, moves.exchange_branches(optimum, 2, selection), 1e-5) for _ in range(12)]
    assert len({design.rounded_key for design in [optimum, *reached]}) > 6


def test_perturbed_costs_move_the_design_and_leave_no_false_cost(relaxation, moves, optimum):
    moved = moves.perturb_costs(optimum)
    assert not np.allclose(moved.positions, optimum.positions)
    assert (moved.cost, moved.merit) == (relaxation.solve(moved.positions).cost, np.inf)
    assert relaxation.hull.cost(optimum.positions) == optimum.cost
