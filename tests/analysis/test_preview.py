"""A preview's figures, against what EPANET finds of the same design."""

import numpy as np
import pytest

from hpsots import Study, load_problem
from hpsots.analysis.as_read import modelled_pipes
from hpsots.analysis.preview import Preview
from hpsots.analysis.schedules import Schedules
from hpsots.analysis.subject import Subject
from hpsots.files.problem_file import EXAMPLE
from hpsots.hydraulics.diagnosis.verification import verify_design
from hpsots.hydraulics.diagnosis.violations import find_violations
from tests.support import DISTRICTS, JOBS, SYSTEMS

FARM = {
    "inp": DISTRICTS / "farm.inp",
    "catalog": DISTRICTS / "pvc.csv",
    "outlets": DISTRICTS / "outlets.csv",
    "min_pressure": 5,
}
PROBLEMS = {
    "riverside": {"file": EXAMPLE / "riverside.yaml"},
    **{name: {"file": JOBS / f"{name}.yaml"} for name in ("bursts", "classes", "duplicate", "gradient", "refill")},
    **{
        name: {"file": SYSTEMS / f"{name}.yaml"}
        for name in ("max_sizes", "pump", "reducers", "split", "telescoping", "tower")
    },
    "shifts": FARM | {"shifts": 3},
    "on demand": FARM | {"on_demand": 0.9},
}


def finished(problem, design):
    preview = Preview(problem, design)
    preview.go_on(np.inf)
    return preview


def as_numbers(column):
    return np.array(column.plain_values, float)


@pytest.mark.parametrize("name", PROBLEMS)
def test_cost_pressures_and_broken_limits_are_epanets(name):
    problem = load_problem(**PROBLEMS[name])
    count = len(problem.catalog)
    for design in np.random.default_rng(1).integers(count // 2, count, size=(2, len(problem.decisions)), dtype=np.int8):
        preview, verification = finished(problem, design), verify_design(problem, design)
        subject = Subject.designed(problem, design, verification.energy_cost)
        schedules = Schedules(subject, verification)
        assert preview.cost == pytest.approx(subject.cost, rel=1e-4)
        assert modelled_pipes(problem, design)["cost"].total == pytest.approx(schedules.pipes["cost"].total)
        for column in preview.junction_columns():
            expected = as_numbers(schedules.junctions[column.key])[: problem.network.junction_count]
            assert as_numbers(column) == pytest.approx(expected, abs=0.02, nan_ok=True)
        violations = find_violations(verification)
        assert len(preview.violations_table()) == len(violations)
        assert preview.deficiencies == schedules.counted.total and bool(preview.counts()) == bool(violations)


def test_the_town_as_it_stands_fails_the_hydrants_that_a_check_fails_and_shows_its_progress():
    study = Study(
        EXAMPLE / "riverside.inp",
        EXAMPLE / "riverside-new.csv",
        min_pressure="40psi",
        fire_flow="1000gpm",
        upgrade="duplicate",
    )
    preview = Preview(study.problem, None)
    assert (preview.untried, preview.cost, preview.hydrants_table()) == (20, None, None)
    assert preview.velocity_column().by_case["fire"] == [None] * 28
    preview.go_on(np.inf)
    check = study.check()
    assert {row["id"]: row["result"] for row in preview.hydrants_table().records} == check.hydrants.result.to_dict()
    assert preview.velocity_column().values == pytest.approx(check.pipes.velocity_ft_s.tolist(), abs=0.01)
    assert preview.counts() == ["12 of 20 hydrants cannot give their flow."] and check.counts[0].startswith("12 of 20")
