"""The exact methods for branches, against trying every design of small random schemes."""

import itertools

import numpy as np
import pytest

import hpsots
from hpsots.hydraulics.system.evaluator import SystemEvaluator
from hpsots.search.exact.branched.solve import solve_branches
from tests.support import SYSTEMS

SIZES, CLASSES, PUMPS, TANKS = (str(SYSTEMS / f"{name}.csv") for name in ("sizes", "classes", "pumps", "tanks"))
ENERGY = {"years": 20, "discount_rate": "5%", "price": 0.15}
LIFT = {"Lift": {"catalog": PUMPS, "new": True}}


class Branches:
    def search(self, problem, ledger, rng):
        return "optimal" if solve_branches(ledger) else "stalled"


def scheme(folder, seed, count, supply, fall_m=8.0, demand_lps=3.0):
    """A random tree below junction J0, with every third pipe drawn against the flow."""
    rng = np.random.default_rng(seed)
    parents = [int(rng.integers(at // 3, at)) for at in range(1, count + 1)]
    ground = [230.0]
    for parent in parents:
        ground.append(ground[parent] - fall_m * rng.uniform(-0.2, 1))
    junctions = [f"J{at} {level:.1f} {demand_lps * rng.uniform(0.3, 1.7):.3f} Day" for at, level in enumerate(ground)]
    pipes = [
        f"p{at} {' '.join([f'J{parent}', f'J{at}'][:: -1 if at % 3 == 0 else 1])} {rng.uniform(300, 1500):.0f} 100 130"
        for at, parent in enumerate(parents, 1)
    ]
    pump = "[CURVES]\nH 18.5 68\n[PUMPS]\nLift R {} HEAD H\n[RESERVOIRS]\nR 219"
    sections = {
        "gravity": "[PIPES]\np0 R J0 200 100 130\n[RESERVOIRS]\nR 256",
        "pump": pump.format("J0"),
        "tower": "[JUNCTIONS]\nS 219 0\n[PIPES]\nmain S Tower 900 100 130\np0 Tower J0 50 200 130\n"
        f"[TANKS]\nTower 260 2.5 0.2 5 9 0\n[TIMES]\nDuration 8:00\nPattern Timestep 2:00\n{pump.format('S')}",
    }
    text = ["[JUNCTIONS]", *junctions, "[PIPES]", *pipes, sections[supply], "[PATTERNS]", "Day 1 1.4 0.6 0.3"]
    path = folder / "scheme.inp"
    path.write_text("\n".join([*text, "[OPTIONS]", "Units LPS"]))
    return path


def cheapest_of_all(problem):
    options = [np.flatnonzero(row) if row.any() else [0] for row in problem.decisions.allowed]
    designs = np.array(list(itertools.product(*options)), np.int8)
    evaluator = SystemEvaluator(problem)
    _, slacks, energy = evaluator.by_scenario(designs)
    return (problem.cost(designs) + energy)[slacks.min(axis=1) >= 0].min(initial=np.inf)


CASES = {
    "telescoping": (
        "gravity",
        4,
        SIZES,
        {"telescoping": True, "pipes": {"p1": {"catalog": str(SYSTEMS / "rock.csv")}}},
    ),
    "max_sizes": ("gravity", 5, SIZES, {"max_sizes": 2, "max_velocity": 1.5}),
    "fires": ("gravity", 4, SIZES, {"fire_flow": "6 L/s", "fire_pressure": 5, "max_sizes": 3}),
    "groups": ("gravity", 4, SIZES, {"groups": {"street": ["p2", "p4"]}, "telescoping": True}),
    "upgrades": ("gravity", 3, SIZES, {"upgrade": ["replace", "duplicate"], "telescoping": True}),
    "pump": ("pump", 5, SIZES, {"pumps": LIFT, "energy": ENERGY, "max_static_pressure": 130}),
    "tower": (
        "tower",
        3,
        SIZES,
        {
            "pumps": LIFT,
            "tanks": {"Tower": {"catalog": TANKS, "new": True}},
            "energy": ENERGY,
            "existing": ["p0"],
            "junctions": {"S": {"min_pressure": "none"}},
        },
    ),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", CASES)
def test_the_proven_optimum_is_the_cheapest_of_all_designs(tmp_path, name, seed):
    supply, count, catalog, keys = CASES[name]
    problem = hpsots.load_problem(scheme(tmp_path, seed, count, supply), catalog, min_pressure=15, **keys)
    result = hpsots.solve(problem, Branches())
    assert result.proven_optimal and result.cost == pytest.approx(cheapest_of_all(problem), rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("further", [{}, {"max_pressure": 75}, {"telescoping": True}])
def test_reducers_and_classes_are_chosen_together(tmp_path, seed, further):
    reducers = {"pipes": ["p1", "p2", "p3"], "settings": [0, 20], "cost": 4000}
    path = scheme(tmp_path, seed, 3, "gravity", fall_m=70)
    problem = hpsots.load_problem(path, CLASSES, min_pressure=5, reducers=reducers, existing=["p0"], **further)
    result = hpsots.solve(problem, Branches())
    assert (result.cost if result.proven_optimal else np.inf) == pytest.approx(cheapest_of_all(problem))


@pytest.mark.parametrize("seed", range(3))
def test_split_pipes_cost_less_than_whole_ones_and_have_the_larger_size_upstream(tmp_path, seed):
    path = scheme(tmp_path, seed, 9, "gravity", fall_m=3, demand_lps=1.5)
    whole, split = (hpsots.Study(path, SIZES, min_pressure=15, split_pipes=flag).design(10) for flag in (False, True))
    assert whole.proven_optimal and split.proven_optimal and split.lower_bound <= split.cost < whole.cost
    pipes = split.pipes
    for name, piece in split.splits["piece"].items():
        first, second = pipes.loc[name], pipes.loc[piece]
        assert (first["diameter_mm"] > second["diameter_mm"]) == (first["flow_l_s"] > 0)
        assert first["length_m"] + second["length_m"] == pytest.approx(whole.pipes.loc[name, "length_m"], abs=1e-3)


@pytest.mark.parametrize("keys", [{}, {"split_pipes": True}])
def test_a_pumped_scheme_of_a_thousand_pipes_is_proven(tmp_path, keys):
    path = scheme(tmp_path, 0, 1000, "pump", fall_m=0.5, demand_lps=0.0185)
    problem = hpsots.load_problem(path, SIZES, min_pressure=10, pumps=LIFT, energy=ENERGY, **keys)
    result = hpsots.solve(problem, hpsots.FlowSearch(), budget=hpsots.Budget(evaluations=500))
    assert result.proven_optimal and result.cost == pytest.approx(result.capital_cost + result.energy_cost)
