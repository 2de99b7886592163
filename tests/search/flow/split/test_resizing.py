import numpy as np

from hpsots.search.flow.split.resizing import resize


def test_water_really_takes_the_new_way(relaxation, optimum, rerouting):
    largest_flows = []
    for first in rerouting.loops.starts[:-1]:
        pipes = rerouting.loops.pipes[rerouting.loops.span_at(first)]
        at = np.abs(rerouting.flows[0, pipes]).argmax()
        after = rerouting.after(first + at)
        resized = resize(relaxation, optimum, after.flows, after.idle)
        assert resized.positions[pipes[at]] == 0
        largest_flows.append([design.peak_flows[pipes[at]] for design in (optimum, resized)])
    before, after = np.sum(largest_flows, axis=0)
    assert after < 0.1 * before
