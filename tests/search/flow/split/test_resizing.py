import numpy as np

from hpsots.search.flow.split.rerouting import Exchange, Rerouting
from hpsots.search.flow.split.resizing import resize


def test_water_really_takes_the_new_way(relaxation, optimum, forest):
    largest_flows = []
    for chord in forest.chords:
        loop, rerouting = forest.loop(chord), Rerouting(relaxation.hull, optimum)
        place = np.abs(optimum.pipe_flows[0, loop.pipes]).argmax()
        rerouting.apply(Exchange(loop, place))
        if resized := resize(relaxation, optimum, rerouting.flows, rerouting.idle, max_steps=8):
            assert resized.positions[loop.pipes[place]] == 0
            largest_flows.append([abs(design.pipe_flows[0, loop.pipes[place]]) for design in (optimum, resized)])
    before, after = np.sum(largest_flows, axis=0)
    assert len(largest_flows) >= 8
    assert after < 0.1 * before
