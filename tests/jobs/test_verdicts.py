import pytest

from hpsots.files.inp import controls
from hpsots.hydraulics.epanet import engine
from jobs.verdicts.comparison import compare
from jobs.verdicts.drawing import draw_town

SEEDS = range(24)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_no_verdict_on_a_generated_town_is_false(seed, tmp_path):
    tally, faults = compare(seed, tmp_path)
    assert faults == [] and not tally["searches: missed a cheaper design"]


def test_the_towns_have_every_kind_of_part():
    features = set().union(*(draw_town(seed).features for seed in range(200)))
    assert {"PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV", "CV", "tank", "pump", "leakage", "well"} <= features
    assert {f"{kind} on {what}" for kind in ("control", "rule") for what in ("clock", "pressure", "tank")} <= features


def first_fault(seeds, folder):
    return next(fault for seed in seeds for fault in compare(seed, folder).faults)


@pytest.mark.slow
def test_it_notices_fires_that_ignore_timers(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "timed_actions", lambda *_: None)
    timed = (seed for seed in range(200) if (town := draw_town(seed)).fire and town.timers)
    assert " is called " in first_fault(timed, tmp_path)


@pytest.mark.slow
def test_it_notices_controls_on_pressure_that_are_overlooked(tmp_path, monkeypatch):
    monkeypatch.setattr(controls, "pressure_controls", lambda _: [])
    controlled = (seed for seed in range(200) if "control on pressure" in draw_town(seed).features)
    assert " is called " in first_fault(controlled, tmp_path)
