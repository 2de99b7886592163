import numpy as np

from hpsots.analysis.analysis import make_analysis
from hpsots.analysis.schedules import Schedules
from hpsots.analysis.subject import Subject
from hpsots.hydraulics.diagnosis.verification import verify
from hpsots.model.description import describe_constraints
from jobs.networks import generated_model, problem_of


def analysis_of(problem, design):
    subject = Subject.designed(problem, np.array(design))
    verification = verify(problem, subject.sizes)
    return make_analysis(
        Schedules(subject, verification),
        key="test",
        faults=[],
        warnings=[],
        seconds_allowed=lambda: 600,
        seeks_savings=False,
    )


def test_a_duplicated_main_is_no_only_route_and_counts_as_kept_in_every_table(village):
    analysis = analysis_of(village(upgrade="duplicate"), [4, 0, 0, 0, 0, 0])
    results = {row["id"]: row["result"] for row in analysis.tables["breaks"].records}
    assert [name for name, result in results.items() if result.startswith("only route")] == ["p6"]
    assert {"p1", "p1_dup"} <= results.keys() and "1 pipe is the only route" in analysis.notes["breaks"]
    counts = {row["change"]: row["pipes"] for row in analysis.tables["changes"].records}
    assert counts == {"Duplicates": 1, "Kept": analysis.tables["pipes"]["action"].values.count("keep")}


def test_the_baseline_models_worst_violation_is_quoted_not_its_first(village):
    problem = village(upgrade="replace", min_pressure=30, fire_flow="30 L/s")
    findings = verify(problem, problem.sizes(problem.given_designs()[0])).findings
    worst = min(findings, key=lambda finding: finding.solved[0].lowest_pressure_m.min())
    assert findings[0].solved[0].lowest_pressure_m.min() < 30 and worst.scenario.detail == "fire at E"
    (sentence,) = analysis_of(problem, [4] * 6).changes
    assert "in 6 of 6 scenarios. The worst: Junction E in case fire (fire at E): cannot supply" in sentence


def test_what_the_user_names_is_never_hidden_behind_the_rest():
    model = generated_model(40, 8)
    ids = problem_of(model).network.pipe_ids
    named = [ids[-1], ids[-3]]
    problem = problem_of(model, new=list(ids[:3]), existing=named, pipes={ids[0]: {"sizes": [200, 250]}})
    lines = describe_constraints(problem)
    assert any(line.startswith(f"Existing pipes, kept at no cost: {ids[-3]}, {ids[-1]}, ") for line in lines)
    assert lines[-1] == f"Pipes set singly: {ids[0]} (sizes 200, 250)"
