from dataclasses import replace

import numpy as np
import pytest

from hpsots.search.flow.parameters import Tuning
from hpsots.search.flow.schedule import Schedule
from tests.search.flow.parts import new_ledger, town


def opened(problem, tuning=None):
    ledger = new_ledger(problem)
    schedule = Schedule(problem, ledger, np.random.default_rng(0), 70, tuning or Tuning())
    schedule.open()
    return schedule, ledger


@pytest.mark.slow
def test_above_3000_pipes_the_first_program_already_leaves_a_better_design():
    tuning = Tuning()
    unpolished = replace(tuning.schedule, cheap=tuning.schedule.dear)  # the polish would take a minute
    _, ledger = opened(town(3100, 150, sources=3, seed=1), replace(tuning, schedule=unpolished))
    first, after_one_step, after_four, *_, last = ledger.trace
    assert first.lp_solves == 0 < after_one_step.lp_solves < after_four.lp_solves < last.lp_solves
    assert first.best_cost > after_one_step.best_cost >= after_four.best_cost >= last.best_cost
    assert last.best_cost < 0.8 * first.best_cost


def test_the_opening_for_large_networks_ends_near_the_ordinary_one():
    problem, tuning = town(120, 20), Tuning()
    in_parts = replace(tuning, schedule=replace(tuning.schedule, large_pipes=119))
    (_, ordinary), (_, large) = opened(problem), opened(problem, in_parts)
    assert large.lp_solves < ordinary.lp_solves / 2
    assert large.best_cost == pytest.approx(ordinary.best_cost, rel=0.03)


@pytest.mark.parametrize(("improving", "rounds"), [((), 5), ((3,), 3 + 5 + 3), ((3, 11), 11 + 5 + 11), ((6,), 5)])
def test_a_search_gets_its_patience_plus_as_long_as_it_took(monkeypatch, improving, rounds):
    schedule, ledger = opened(town(8, 2))
    made = []

    def scripted_round(stale_rounds):
        made.append(stale_rounds)
        if len(made) in improving:
            ledger.incumbent.cost -= 1

    monkeypatch.setattr(schedule, "_run_round", scripted_round)
    schedule.run_rounds(patience=5)
    assert len(made) == rounds


def test_without_a_design_it_gives_up_after_six_rounds(monkeypatch):
    schedule, _ = opened(town(8, 2, min_pressure=90))
    made = []
    monkeypatch.setattr(schedule, "_run_round", made.append)
    schedule.run_rounds(patience=40)
    assert made == list(range(6))
