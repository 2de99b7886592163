"""The job that makes a plan for each public model."""

import pytest

from jobs.agreement import public_models
from jobs.plans import outcome


@pytest.mark.slow
def test_a_model_gets_a_line_with_its_plan_or_with_why_it_has_none():
    model = next(path for path in public_models() if path.stem == "Net1")
    flags = ["--min-pressure", "20", "--cpus", "1", "--time-limit", "2"]
    assert "EPANET confirms" in outcome(model, [*flags, "--best-effort"])
    assert "status 2" in outcome(model, [*flags, "--max-cost", "plenty"])
