import numpy as np
import pytest

from jobs import records


@pytest.mark.slow
def test_a_run_is_timed_to_the_first_design_below_the_record_and_one_that_never_gets_there_is_infinite(monkeypatch):
    monkeypatch.setattr(records, "c_solve_timer", lambda problem: lambda: 1.0)  # then the count is of seconds
    monkeypatch.setitem(records.RECORDS, "zj", 8_000_000)
    assert 0 < records.c_solves_to_record("zj", [0])[0] < np.inf
    monkeypatch.setitem(records.RECORDS, "zj", 1)
    monkeypatch.setattr(records, "_MOST_C_SOLVES", 0.5)
    assert records.c_solves_to_record("zj", [0, 1]) == [np.inf, np.inf]
