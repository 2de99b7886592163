"""The search for a system, on public models whose tanks fill and empty."""

import numpy as np

import hpsots
from hpsots.files.benchmarks import shipped_network
from hpsots.hydraulics.diagnosis.verification import verify_design
from hpsots.hydraulics.system.evaluator import SystemEvaluator

SCHEDULED = {"new": [], "min_pressure": 0, "pumps": {"*": {"schedule": True}}}


def test_schedules_beat_pumping_all_day_where_full_tanks_chatter():
    suctions = {name: {"min_pressure": "none"} for name in ("774", "777", "1963", "2009")}
    model = shipped_network("exeter-benchmarks/Richmond_skeleton.inp")
    problem = hpsots.load_problem(model, **SCHEDULED, junctions=suctions, energy={"factor": 1})
    result = hpsots.solve(problem, hpsots.FlowSearch(), budget=hpsots.Budget(evaluations=5000))
    all_day = 20_200
    assert result.feasible and result.cost < 0.85 * all_day


def test_a_search_gives_up_most_schedules_in_which_epanet_would_overdraw_a_tank():
    problem = hpsots.load_problem(shipped_network("asce-tf-wdst/Net1.inp"), **SCHEDULED)
    designs = np.tile(problem.least_design, (60, 1))
    designs[:, problem.pipe_count :] = np.random.default_rng(0).random(designs[:, problem.pipe_count :].shape) < 0.5
    evaluator = SystemEvaluator(problem)
    evaluator.most_steps = 1000
    is_solved = np.isfinite(evaluator.by_scenario(designs).violation).all(axis=1)
    is_reproducible = np.array([verify_design(problem, design).is_reproducible for design in designs])
    # It turns on how a fraction of a second is rounded, so the nodal solver cannot foretell every case.
    assert 10 <= is_reproducible.sum() <= 50
    assert is_solved[~is_reproducible].mean() < 0.1 and is_solved[is_reproducible].mean() > 0.7
