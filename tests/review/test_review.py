import numpy as np

from hpsots.hydraulics.diagnosis.examination import examine
from hpsots.model.description import describe_limits
from hpsots.review.review import make_review
from hpsots.review.subject import Subject
from jobs.networks import generated_model, problem_of


def review_of(problem, design):
    subject = Subject.designed(problem, np.array(design))
    examination = examine(problem, subject.sizes)
    return make_review(subject, examination, key="test", faults=[], warnings=[], seconds=600, seeks_savings=False)


def test_a_duplicated_main_is_no_only_route_and_counts_as_kept_in_every_table(village):
    review = review_of(village(upgrade="duplicate"), [4, 0, 0, 0, 0, 0])
    results = {row["id"]: row["result"] for row in review.tables["breaks"].records}
    assert [name for name, result in results.items() if result.startswith("only route")] == ["p6"]
    assert {"p1", "p1_dup"} <= results.keys() and "1 pipe is the only route" in review.remarks["breaks"]
    counts = {row["change"]: row["pipes"] for row in review.tables["changes"].records}
    assert counts == {"Duplicates": 1, "Kept": review.tables["pipes"]["action"].values.count("keep")}


def test_the_drawn_models_worst_breach_is_quoted_not_its_first(village):
    problem = village(upgrade="replace", min_pressure=30, fire_flow="30 L/s")
    findings = examine(problem, problem.sizes(problem.given_designs()[0])).findings
    lowest = min(finding.solved[0].lowest_pressure_m.min() for finding in findings)
    assert findings[0].solved[0].lowest_pressure_m.min() < 30
    (sentence,) = review_of(problem, [4] * 6).changes
    assert f"in 6 of 6 scenarios. The worst: Junction E in case fire (fire at E): {lowest:,.2f} m" in sentence


def test_what_the_user_names_is_never_hidden_behind_the_rest():
    model = generated_model(40, 8)
    ids = problem_of(model).network.pipe_ids
    named = [ids[-1], ids[-3]]
    problem = problem_of(model, new=list(ids[:3]), existing=named, pipes={ids[0]: {"sizes": [200, 250]}})
    lines = describe_limits(problem)
    assert any(line.startswith(f"Existing pipes, kept at no cost: {ids[-3]}, {ids[-1]}, ") for line in lines)
    assert lines[-1] == f"Pipes set singly: {ids[0]} (sizes 200, 250)"
