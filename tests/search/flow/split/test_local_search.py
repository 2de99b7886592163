from dataclasses import replace

import numpy as np

from hpsots.search.flow.split.local_search import LocalSearch
from hpsots.search.flow.split.start import first_design
from tests.search.flow.parts import relaxed, town


def started(relaxation):
    search = LocalSearch(relaxation, first_design(relaxation), np.random.default_rng(0))
    assert search.descend_from(search.best)
    return search


def test_an_epoch_keeps_to_its_programs_and_finds_a_better_optimum(relaxation):
    search = started(relaxation)
    merit_before, programs_before = search.best.merit, relaxation.ledger.lp_solves
    offered = search.run_epoch()
    assert 8 * 15 <= relaxation.ledger.lp_solves - programs_before < 10 * 15
    assert offered.merit == search.best.merit < 0.995 * merit_before


def test_stale_epochs_bring_restarts_and_the_best_is_never_lost():
    search, stale, merits = started(relaxed(town(14, 2))), [], []
    for _ in range(12):
        search.run_epoch()
        stale.append(search.stale_epochs)
        merits.append(search.best.merit)
    assert (max(stale), stale.count(2) > 1) == (2, True)
    assert merits == sorted(merits, reverse=True)


def test_without_loops_an_epoch_has_nothing_to_try():
    relaxation = relaxed(town(loops=0))
    search = started(relaxation)
    programs = relaxation.ledger.lp_solves
    assert search.run_epoch() is search.best
    assert relaxation.ledger.lp_solves == programs


def test_no_worse_optimum_is_accepted_at_temperature_0_and_many_are_when_it_is_high(relaxation):
    def rises(temperature):
        tuned = replace(relaxation.parameters.local_search, temperature=temperature)
        relaxation.parameters = replace(relaxation.parameters, local_search=tuned)
        search = started(relaxation)
        merits = [search.current.merit]
        for _ in range(20):
            search._iterate()
            merits.append(search.current.merit)
        return np.count_nonzero(np.diff(merits) > 0)

    assert (rises(0), rises(10) > 3) == (0, True)
