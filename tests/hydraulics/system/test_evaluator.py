"""Designs that share a template in the nodal solver, against each one's own built model in EPANET."""

import numpy as np
import pytest

import hpsots
from hpsots.hydraulics.diagnosis.verification import verify_design
from hpsots.hydraulics.system.evaluator import SystemEvaluator
from hpsots.hydraulics.system.templates import Templates
from tests.support import SYSTEMS

CURVES, TANKS = str(SYSTEMS / "curves.csv"), str(SYSTEMS / "hill_tanks.csv")
BY_TARIFF, BY_PRICE = {"years": 20, "discount_rate": "4%"}, {"factor": 3000, "price": 0.2}
BOUGHT = {"catalog": CURVES, "duplicate": True}
KEYS = {
    "purchases": {"pumps": {"Lift": BOUGHT | {"max_starts": 1}, "Booster": BOUGHT | {"new": True}}},
    "schedules": {"pumps": {"Lift": BOUGHT | {"schedule": True, "max_starts": 1}, "Booster": {"schedule": True}}},
    "rules": {"pumps": {"Lift": BOUGHT | {"levels": True}, "Booster": {"levels": True, "max_starts": 2}}},
    "controls": {"pumps": {"Lift": {"levels": True}, "Booster": BOUGHT | {"levels": True}}, "energy": BY_PRICE},
    "tanks": {"tanks": {"Low": {"catalog": TANKS}, "High": {"catalog": TANKS, "new": True}}},
    "tanks and levels": {"tanks": {"Low": {"catalog": TANKS}}, "pumps": {"Lift": {"levels": True}}, "energy": BY_PRICE},
    "valves": {
        "valves": {"V": {"settings": [5, 20, 45]}},
        "reducers": {"pipes": "all", "settings": [0, 25], "cost": 900},
        "max_pressure": 70,
    },
    "fires": {"pumps": {"Lift": BOUGHT | {"schedule": True}}, "fire_flow": "6 L/s", "hydrants": ["A", "B", "C", "F"]},
    "sizes": {"telescoping": True, "max_sizes": 2, "max_velocity": 1},
    "one time": {"pumps": {"Lift": {"levels": True, "max_starts": 1}}, "at": 6},
}


def hills(**keys):
    keys = {"energy": BY_TARIFF} | keys
    return hpsots.load_problem(
        SYSTEMS / "hills.inp", SYSTEMS / "sizes.csv", min_pressure=15, exempt_no_demand=True, **keys
    )


def random_designs(problem, count):
    rng = np.random.default_rng(0)
    allowed = problem.decisions.allowed
    designs = np.column_stack([rng.choice(np.flatnonzero(row) if row.any() else [0], count) for row in allowed])
    designs[:, : problem.pipe_count] = designs[:, : problem.pipe_count].clip(1)
    return designs.astype(np.int8)


@pytest.mark.parametrize("name", KEYS)
def test_a_variant_is_the_model_that_is_built(name):
    problem = hills(**KEYS[name])
    designs = random_designs(problem, 40)
    ours, epanets = (SystemEvaluator(problem, in_epanet).by_scenario(designs) for in_epanet in (False, True))
    assert len(list(Templates(problem).of(designs))) == 1
    is_supplied = (epanets.slack > -1000).all(axis=1)  # or else the figures are those of closed links
    agree = np.isclose(ours.violation, epanets.violation, atol=0.1, rtol=1e-3).all(axis=1)
    agree &= np.isclose(ours.energy_cost, epanets.energy_cost, rtol=1e-3)
    # Where two controls act within a second of each other, EPANET's own versions differ too.
    assert is_supplied.sum() >= 10 and np.sum(is_supplied & ~agree) <= 1
    assert len(np.unique(ours.energy_cost[is_supplied].round())) > 3


def test_a_steady_model_pumps_all_year():
    problem = hpsots.load_problem(file=SYSTEMS / "pump.yaml")
    design = problem.uniform_design(-1)
    kilowatts = 9.8024 * 0.0185 * 110 / 0.71
    worth = kilowatts * 8760 * 0.15 * (1 - 1.05**-25) / 0.05
    assert SystemEvaluator(problem).evaluate(design[None]).energy_cost[0] == pytest.approx(worth, rel=1e-4)
    verification = verify_design(problem, design)
    assert verification.energy_cost == pytest.approx(worth, rel=1e-4)
    assert verification.pumping.water_kwh / verification.pumping.kwh == pytest.approx([0.71], rel=1e-4)
