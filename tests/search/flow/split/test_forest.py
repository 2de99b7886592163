import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hpsots.search.flow.split.forest import loops_of

GRAPHS = st.lists(st.lists(st.integers(0, 7), min_size=2, max_size=2, unique=True), min_size=1, max_size=16)


@given(GRAPHS)
def test_each_chord_closes_a_loop_of_pipes_that_were_preferred_to_it(pipes):
    ends = np.array(pipes)
    loops = loops_of(ends, np.arange(len(ends)))
    parts, _ = connected_components(coo_array((np.ones(len(ends)), tuple(ends.T)), (8, 8)), directed=False)
    assert len(loops.chords) == len(ends) - 8 + parts
    for chord, span in zip(loops.chords, map(loops.span_at, loops.starts[:-1]), strict=True):
        loop, directions = loops.pipes[span], loops.directions[span]
        assert (loop[0], directions[0]) == (chord, 1)
        assert np.all(loop[1:] < chord) and not set(loop[1:]) & set(loops.chords)
        leaving, entering = (np.bincount(nodes, directions, 8) for nodes in ends[loop].T)
        assert np.array_equal(leaving, entering)


def test_a_pipe_between_sources_and_one_that_is_not_offered_are_no_chords():
    ends = np.array([[0, 2], [2, 2], [0, 1], [1, 2], [1, 0]])
    assert loops_of(ends, np.array([3, 2, 1, 0])).chords.tolist() == [0]
