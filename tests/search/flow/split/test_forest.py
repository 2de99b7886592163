import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hpsots.search.flow.split.forest import Forest

GRAPHS = st.lists(st.lists(st.integers(0, 7), min_size=2, max_size=2, unique=True), min_size=1, max_size=16)


@given(GRAPHS)
def test_each_chord_closes_a_loop_of_pipes_that_were_preferred_to_it(pipes):
    ends = np.array(pipes)
    forest = Forest(ends, np.arange(len(ends)))
    parts, _ = connected_components(coo_array((np.ones(len(ends)), tuple(ends.T)), (8, 8)), directed=False)
    assert len(forest.chords) == len(ends) - 8 + parts
    for chord in forest.chords:
        loop, directions = forest.loop(chord)
        assert (loop[0], directions[0]) == (chord, 1)
        assert np.all(loop[1:] < chord) and not set(loop[1:]) & set(forest.chords)
        leaving, entering = (np.bincount(nodes, directions, 8) for nodes in ends[loop].T)
        assert np.array_equal(leaving, entering)


def test_a_pipe_between_sources_and_one_that_is_not_offered_are_no_chords():
    ends = np.array([[0, 2], [2, 2], [0, 1], [1, 2], [1, 0]])
    assert Forest(ends, np.array([3, 2, 1, 0])).chords == [0]
