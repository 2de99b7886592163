import numpy as np
import pytest

from hpsots.hydraulics.batch import cholesky, loops
from jobs.networks import generated_model, problem_of


@pytest.fixture(params=[(60, 0, 1), (60, 12, 1), (150, 30, 3)], ids=["tree", "loops", "sources"])
def analysed(request):
    """The topology, and the (junctions, slots) matrix of what each slot brings in."""
    network = problem_of(generated_model(*request.param)).network
    topology = loops.analyse(network.junction_count, network.link_nodes, np.ones(network.pipe_count, bool))
    graph, slots = topology.graph, np.arange(network.pipe_count)
    as_in_the_file = np.where(
        topology.turned[:, None] > 0, np.c_[graph.start, graph.end], np.c_[graph.end, graph.start]
    )
    assert np.array_equal(as_in_the_file, network.link_nodes[graph.pipe_of])
    incidence = np.zeros((len(network.node_ids), len(slots)))
    incidence[graph.start, slots], incidence[graph.end, slots] = -1, 1
    return topology, incidence[: network.junction_count]


def loops_by_chain(graph):
    members = np.zeros((len(graph.chords), len(graph.chain_start) - 1))
    members[graph.member_loop, graph.member_chain] = graph.member_sign
    return members


def test_the_loops_are_independent_and_span_every_flow_that_keeps_continuity(analysed):
    topology, incidence = analysed
    by_slot = np.repeat(loops_by_chain(topology.graph), np.diff(topology.graph.chain_start).astype(int), axis=1)
    assert not (incidence[:, : topology.core_count] @ by_slot.T).any()
    rank = np.linalg.matrix_rank(by_slot) if by_slot.size else 0
    assert rank == len(by_slot) == incidence.shape[1] - incidence.shape[0]


def test_tree_flows_meet_every_demand_and_leave_the_chords_dry(analysed):
    topology, incidence = analysed
    demands = np.random.default_rng(0).uniform(-1, 5, len(incidence))
    flows = loops.tree_flows(topology.graph, demands)
    assert incidence @ flows == pytest.approx(demands)
    assert not flows[topology.graph.chords].any()


def test_the_terms_add_up_to_newtons_matrix(analysed):
    graph, pattern = analysed[0].graph, analysed[0].pattern
    members = loops_by_chain(graph)
    gradients = np.random.default_rng(0).uniform(1, 2, members.shape[1])
    expected = np.tril(members * gradients @ members.T)
    entries = np.bincount(graph.term_entry, graph.term_sign * gradients[graph.term_chain])
    rows, columns = np.nonzero(expected)
    assert entries[cholesky.entry_positions(pattern, rows, columns)] == pytest.approx(expected[rows, columns])
    assert np.count_nonzero(entries) == len(rows)


def test_a_closed_pipe_gets_no_slot_and_too_many_loops_are_declined(monkeypatch):
    square = np.array([[3, 0], [0, 1], [1, 2], [2, 0], [3, 2]])
    graph = loops.analyse(3, square, np.array([1, 1, 0, 1, 1], bool)).graph
    assert (sorted(graph.pipe_of), len(graph.chords)) == ([0, 1, 3, 4], 1)
    monkeypatch.setattr(loops, "MAX_LOOPS", 1)
    assert loops.analyse(3, square, np.ones(5, bool)) is None
