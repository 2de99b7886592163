from collections import Counter

import numpy as np

from hpsots.search.flow.split.forest import Forest
from hpsots.search.flow.split.parameters import SelectionParameters
from hpsots.search.flow.split.rerouting import Rerouting
from hpsots.search.flow.split.selection import ExchangeSelection


def new_selection():
    return ExchangeSelection(np.random.default_rng(0), SelectionParameters())


def draws(rerouting, forest, forgetting):
    selection, found = new_selection(), []
    for _ in range(300):
        found.append(selection.choose(rerouting, forest))
        if forgetting:
            selection.forget()
    return found


def test_promising_exchanges_are_preferred_and_repeats_are_avoided(relaxation, optimum, forest):
    rerouting = Rerouting(relaxation.hull, optimum)
    loops = [forest.loop(chord) for chord in forest.chords]
    of_all = np.concatenate([rerouting.estimated_changes(loop, np.arange(1, len(loop.pipes))) for loop in loops])
    fresh, remembering = (draws(rerouting, forest, forgetting) for forgetting in (True, False))
    chosen = [rerouting.estimated_changes(loop, np.array([place]))[0] for loop, place in fresh]
    assert np.median(chosen) < np.quantile(of_all, 0.35)
    repeats = [max(Counter((loop.pipes[0], place) for loop, place in found).values()) for found in (fresh, remembering)]
    assert repeats[0] > 1.5 * repeats[1]


def test_a_second_exchange_shares_a_pipe_with_the_first(relaxation, optimum, forest):
    selection, rerouting = new_selection(), Rerouting(relaxation.hull, optimum)
    first = selection.choose(rerouting, forest)
    rerouting.apply(first)
    assert all(set(second.loop.pipes) & set(first.loop.pipes) for second in draws(rerouting, forest, True))


def test_a_tree_offers_none(relaxation, optimum):
    tree = Forest(np.array([[0, 1], [1, 2]]), np.arange(2))
    assert new_selection().choose(Rerouting(relaxation.hull, optimum), tree) is None
