import numpy as np
import pytest

from hpsots import load_problem
from hpsots.files.benchmarks import shipped_network
from jobs import records
from tests.support import ROOT


@pytest.mark.slow
def test_a_run_is_timed_to_the_first_design_below_the_record_and_one_that_never_gets_there_is_infinite(monkeypatch):
    monkeypatch.setattr(records, "c_solve_timer", lambda problem: lambda: 1.0)  # then the count is of seconds
    monkeypatch.setitem(records.RECORDS, "zj", 8_000_000)
    assert 0 < records.c_solves_to_record("zj", [0])[0] < np.inf
    monkeypatch.setitem(records.RECORDS, "zj", 1)
    monkeypatch.setattr(records, "_MOST_C_SOLVES", 0.5)
    assert records.c_solves_to_record("zj", [0, 1]) == [np.inf, np.inf]


@pytest.mark.parametrize(
    ("model", "file", "scenarios"), [("Net3", "net3", 2), ("ZJ", "zj-fire", 114), ("KL", "kl-fire", 936)]
)
def test_the_towns_problem_files_fit_their_models(model, file, scenarios):
    problem = load_problem(shipped_network(f"asce-tf-wdst/{model}.inp"), file=ROOT / f"jobs/towns/{file}.yaml")
    assert len(problem.scenarios) == scenarios
