import numpy as np
import pytest
from scipy.stats import spearmanr

from hpsots.search.flow.split.descent import descend
from hpsots.search.flow.split.resizing import resize
from tests.search.flow.parts import inflows


def test_an_exchange_idles_one_pipe_and_every_junction_still_gets_its_water(relaxation, rerouting):
    network, before, loops = relaxation.problem.network, rerouting.flows.copy(), rerouting.loops
    for place in loops.starts[:-1] + 2:
        after = rerouting.after(place)
        assert (after.idle, after.flows[0, loops.pipes[place]]) == ((loops.pipes[place],), 0)
        assert after.duals[0, loops.pipes[place]] == 0
        assert inflows(network, after.flows) == pytest.approx(inflows(network, before), abs=1e-12)
        changed = set(np.flatnonzero(after.flows != before))
        assert changed == set(np.flatnonzero(after.touched)) == set(loops.pipes[loops.span_at(place)])
    assert np.array_equal(rerouting.flows, before)


def test_estimates_rank_exchanges_roughly_as_their_true_costs_do(relaxation, optimum, rerouting):
    places = np.flatnonzero(np.isfinite(rerouting.estimates))[::5]
    resized = (resize(relaxation, optimum, after.flows, after.idle) for after in map(rerouting.after, places))
    true = [descend(relaxation, design, 1e-4, max_steps=2).merit for design in resized]
    assert len(true) >= 20
    assert spearmanr(rerouting.estimates[places], true).statistic > 0.5
