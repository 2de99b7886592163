import numpy as np
import pytest

from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.linearised.snapshots import Lineariser, Role
from tests.support import CASES, CLEAN, with_sections

PUMP, PRV, EMITTER = ((CASES / f"{name}.inp").read_text() for name in ("pump", "prv", "emitter"))
DESIGN = np.full(8, 3)
TWO_PEAKS = "[DEMANDS]\nC 60 early\nF 20 late\n[PATTERNS]\nearly 0.1 1 0.1 0.1 0.1\nlate 0.1 0.1 0.1 1 0.1\n"


def snapshots(problem, most=1, case=0):
    return Lineariser(simulations(problem)[case], most).linearise(problem.sizes(DESIGN)).snapshots


@pytest.mark.parametrize("most", [1, 2, 4])
def test_however_few_the_moments_they_carry_each_limits_worst(hamlet, most):
    problem = hamlet(with_sections(CLEAN, f"{TWO_PEAKS}[TIMES]\nDuration 4"), max_pressure=60, max_velocity=3)
    lowest, highest, fastest = (
        values[0, 0] for values in EpanetEvaluator(problem).extremes(DESIGN[None]).values.values()
    )
    found = snapshots(problem, most)
    assert len(found) == min(most, 3)  # two peaks and the night say all there is
    assert np.min([each.slack_below for each in found], axis=0) == pytest.approx(lowest - 20)
    assert np.min([each.slack_above for each in found], axis=0) == pytest.approx(60 - highest)
    spare = [each.other_limits["max_velocity"].slacks for each in found]
    assert np.min(spare, axis=0) == pytest.approx(3 - fastest)


@pytest.mark.parametrize(
    ("model", "device"),
    [
        (PUMP, 0),
        (PUMP.replace(" 1 35 66", "1 0 85\n1 30 70\n1 60 30"), 0),
        (PUMP.replace(" 1 35 66", "1 5 85\n1 20 80\n1 45 60\n1 60 30"), 0),
        (PUMP.replace("HEAD 1", "POWER 25"), 0),
        (PRV.replace("TCV 1", "TCV 200"), 0),
    ],
    ids=["one point", "three points", "several points", "constant power", "throttle valve"],
)
def test_a_devices_gradient_is_the_slope_that_epanet_shows(hamlet, model, device):
    problem = hamlet(model, cases={"more": {"demand_multiplier": 1.001}})
    (before,), (after,) = (snapshots(problem, case=case) for case in (0, 1))
    slope = (after.losses - before.losses)[8 + device] / (after.flows - before.flows)[8 + device]
    assert before.device_gradients[device] == pytest.approx(slope, rel=0.01)


def test_an_emitters_slope_is_the_one_that_epanet_shows(hamlet):
    (before,), (after,) = (snapshots(hamlet(EMITTER.replace(" 72", f" {head}"))) for head in (72, 72.1))
    slope = (after.flows - before.flows)[7] / (after.slack_below - before.slack_below)[5]
    assert before.emitter_slopes.tolist() == [0] * 5 + [pytest.approx(slope, rel=0.01)]


@pytest.mark.parametrize(
    ("change", "link", "role"),
    [
        (("PRV 59", "PRV 59"), 9, Role.CAPS_END),
        (("PRV 59", "PRV 159"), 9, Role.RESISTS),
        (("[VALVES]", "[STATUS]\np7 Closed\n[VALVES]"), 6, Role.FIXES_FLOW),
        (("PRV 59 0", "PRV 59 0\nextra A F 100 FCV 0.1 0"), 10, Role.FIXES_FLOW),
    ],
)
def test_a_links_role_follows_its_state(hamlet, change, link, role):
    assert snapshots(hamlet(PRV.replace(*change)))[0].roles[link] == role
