import itertools
from types import SimpleNamespace

import pytest

from hpsots import FlowSearch
from hpsots.analysis import analysis, breaks, hydrants, relaxing, timetable
from hpsots.analysis.schedules import Schedules
from hpsots.analysis.subject import Subject
from hpsots.hydraulics.diagnosis import second_opinion
from hpsots.hydraulics.diagnosis.verification import verify
from hpsots.hydraulics.epanet import deadline
from hpsots.hydraulics.nodal import solver
from hpsots.search import meter
from jobs.networks import generated_model, problem_of


@pytest.fixture
def clock(monkeypatch):
    """One that only the test moves."""
    clock = SimpleNamespace(now=0.0)
    clock.perf_counter = lambda: clock.now
    for module in (deadline, relaxing, analysis, timetable, meter):
        monkeypatch.setattr(module, "time", clock)
    return clock


def test_a_slow_analysis_gets_no_more_time_than_a_quick_one(clock):
    done = []

    def task(seconds, count):
        def steps():
            for _ in itertools.islice(itertools.count(), count):
                clock.now += seconds
                done.append(seconds)
                yield

        return SimpleNamespace(steps=steps)

    table = timetable.Timetable([task(5, None), task(1, None), task(2, 3)])
    table.run_until(30)
    table.run_until(66)
    assert [done.count(seconds) for seconds in (5, 1, 2)] == [6, 30, 3]


def test_an_inner_block_cannot_extend_a_final_time(clock):
    with deadline.time_allowed(5, is_final=True), deadline.time_allowed(50):
        deadline.check_time()
        clock.now = 6
        with pytest.raises(deadline.OutOfTime):
            deadline.check_time()
    deadline.check_time()


@pytest.mark.parametrize("allowed", [5, 12])
def test_the_analyses_end_in_their_time_and_each_says_what_it_left(clock, monkeypatch, allowed):
    problem = problem_of(generated_model(60, 12), fire_flow="5L/s")
    subject = Subject.designed(problem, problem.design_of(0 * problem.network.diameters_mm + 1200))
    schedules = Schedules(subject, verify(problem, subject.sizes))
    FlowSearch().warm_up()
    run_jobs = solver.run_jobs

    def slowly(*arguments):
        clock.now += 0.1
        return run_jobs(*arguments)

    monkeypatch.setattr(solver, "run_jobs", slowly)
    for module in (hydrants, breaks, second_opinion):
        monkeypatch.setattr(module, "_AT_ONCE", 1)
    began = []

    def seconds_allowed():
        began.append(clock.now)
        return allowed

    found = analysis.make_analysis(schedules, key="", faults=[], warnings=[], seconds_allowed=seconds_allowed)
    assert 0.9 * allowed < clock.now - began[0] <= allowed
    assert len(found.unreached) == 4 and "hydrants" not in " ".join(found.unreached)
    assert began[0] > allowed / 2 and None not in found.tables["hydrants"]["flow_available"].values


def test_hydrants_that_an_interrupt_leaves_out_are_marked(monkeypatch):
    problem = problem_of(generated_model(60, 12), fire_flow="5L/s")
    subject = Subject.designed(problem, problem.uniform_design(-1))
    found = Schedules(subject, verify(problem, subject.sizes)).hydrants
    monkeypatch.setattr(hydrants, "_AT_ONCE", 10)
    found.find_all(iter([False, True]).__next__)
    fires = found.table().records
    left = [row for row in fires if row["limited_by"] == "not reached"]
    assert {row["flow_available"] for row in left} == {None} and len(left) == len(fires) - 10
    assert f"at {len(left)} of {len(fires)} hydrants" in found.unreached
