"""A check of many fires gives what a full verification gives, with far less of EPANET."""

import pytest

import hpsots
from hpsots.files.inp.writer import designed_model
from hpsots.hydraulics.diagnosis import second_opinion
from hpsots.hydraulics.diagnosis.second_opinion import clear_violations, verify_as_it_stands
from hpsots.hydraulics.diagnosis.verification import verify
from hpsots.hydraulics.diagnosis.violations import find_violations, violations_in
from jobs.networks import generated_model, problem_of
from tests.support import with_sections

MODEL = with_sections(generated_model(160, 25), "[EMITTERS]\nJ3 0.1")


@pytest.fixture(scope="module")
def town():
    problem = problem_of(MODEL, fire_flow="40L/s")
    return problem, problem.sizes(problem.uniform_design(7))


def broken(verification):
    return sorted((one.scenario, one.element) for one in find_violations(verification))


def test_every_fire_is_still_solved_by_epanet_and_the_same_limits_are_broken(town):
    quick, full = verify_as_it_stands(*town), verify(*town)
    assert broken(quick) == broken(full) != []
    assert quick.extremes.lowest_pressure_m == pytest.approx(full.extremes.lowest_pressure_m, abs=1e-3)
    versions = [len(finding.solved) for finding in quick.findings]
    assert min(versions) == 1 and 12 <= versions.count(2) < len(versions) / 2


def test_all_are_verified_in_full_if_the_solvers_differ_in_the_sample(town, monkeypatch):
    monkeypatch.setattr(second_opinion, "agree", lambda *_: False)
    assert {len(finding.solved) for finding in verify_as_it_stands(*town).findings} == {2}


def test_clear_violations_are_epanets_and_a_close_call_is_left_to_it(town):
    problem, sizes = town
    findings = verify(problem, sizes).findings
    for finding, ours in zip(findings, clear_violations(problem, sizes, range(len(findings))), strict=True):
        if ours is not None:
            assert {one.element for one in ours} == {one.element for one in violations_in(finding, sizes)}
    close = problem_of(MODEL, min_pressure=findings[0].solved[0].lowest_pressure_m.min() + 0.01)
    assert list(clear_violations(close, sizes, [0])) == [None]


@pytest.mark.parametrize("solvers_agree", [True, False])
def test_the_flow_available_holds_in_epanet_and_a_little_more_does_not(town, tmp_path, monkeypatch, solvers_agree):
    monkeypatch.setattr("hpsots.analysis.hydrants.agree", lambda *_: solvers_agree)
    (tmp_path / "town.inp").write_bytes(designed_model(town[0], town[0].uniform_design(7)))

    def check(flow, hydrants):
        return hpsots.Study(
            tmp_path / "town.inp",
            min_pressure=5,
            cases={"fire": {"fire_flow": f"{flow}L/s", "hydrants": hydrants, "min_pressure": 5}},
        ).check()

    available = check(10, ["J5", "J40", "J99"]).hydrants["flow_available_l_s"]
    for hydrant, flow in available.items():
        assert check(flow * 0.9999, [hydrant]).feasible and not check(flow * 1.002, [hydrant]).feasible
