import numpy as np
import pytest
from scipy.stats import spearmanr

from hpsots.search.flow.split.descent import descend
from hpsots.search.flow.split.rerouting import Exchange, Rerouting
from hpsots.search.flow.split.resizing import resize
from tests.search.flow.parts import inflows


def test_an_exchange_idles_one_pipe_and_every_junction_still_gets_its_water(relaxation, optimum, forest):
    network, before = relaxation.problem.network, optimum.pipe_flows.copy()
    for chord in forest.chords:
        loop, rerouting = forest.loop(chord), Rerouting(relaxation.hull, optimum)
        rerouting.apply(Exchange(loop, 2))
        assert (rerouting.idle, rerouting.flows[0, loop.pipes[2]]) == ([loop.pipes[2]], 0)
        assert rerouting.estimated_changes(loop, np.array([2])) == 0  # its dual has moved away too
        assert inflows(network, rerouting.flows) == pytest.approx(inflows(network, before), abs=1e-12)
        assert (
            set(np.flatnonzero(rerouting.flows != before)) == set(np.flatnonzero(rerouting.touched)) == set(loop.pipes)
        )
    assert np.array_equal(optimum.pipe_flows, before)


def test_estimates_rank_exchanges_roughly_as_their_true_costs_do(relaxation, optimum, forest):
    estimated, true = [], []
    for chord in forest.chords[:8]:
        loop = forest.loop(chord)
        for place in range(1, min(len(loop.pipes), 6)):
            rerouting = Rerouting(relaxation.hull, optimum)
            (estimate,) = rerouting.estimated_changes(loop, np.array([place]))
            rerouting.apply(Exchange(loop, place))
            if resized := resize(relaxation, optimum, rerouting.flows, rerouting.idle, max_steps=8):
                estimated.append(estimate)
                true.append(descend(relaxation, resized, 1e-4, max_steps=2).merit - optimum.merit)
    assert len(true) >= 20
    assert spearmanr(estimated, true).statistic > 0.5
