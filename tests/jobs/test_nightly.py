import numpy as np
import pytest

from jobs import nightly
from jobs.regression import regressions
from tests.support import stored

COSTS = np.linspace(100, 104, 15)


@pytest.mark.slow
def test_it_passes_unchanged_and_fails_on_a_worsened_algorithm(tmp_path, capsys, monkeypatch):
    night = ["--history", str(tmp_path), "--case", "zj hpsots", "--no-speed"]
    assert [nightly.main(night) for _ in range(2)] == [0, 0]
    with monkeypatch.context() as patch:
        patch.setattr("hpsots.search.swarm.tabu.TabuList.admit", lambda self, aspiration: 0)
        assert nightly.main(night) == 1
    assert "Worse: zj hpsots" in capsys.readouterr().err
    history = stored(tmp_path, "history")
    assert [row["passed"] for row in history] == [True, True, False]
    assert all(row["commit"] and row["machine"] for row in history)
    assert (tmp_path / "trend.png").read_bytes().startswith(b"\x89PNG")


def entry(costs=COSTS, speed_ratio=100, machine="a", passed=True, accepted=False, **later_columns):
    return {
        "case": "c",
        "costs": list(costs),
        "speed_ratio": speed_ratio,
        "machine": machine,
        "passed": passed,
        "accepted": accepted,
    } | later_columns


@pytest.mark.parametrize(
    ("tonight", "history", "fault"),
    [
        (entry(COSTS + 0.5, 85), [entry()], None),
        (entry(COSTS + 3), [entry()], "median cost rose"),
        (entry(COSTS + 3), [entry(), entry(COSTS + 1.5), entry(COSTS + 3, passed=False)], "median cost rose"),
        (entry(COSTS + 3), [entry(), entry(COSTS + 3, accepted=True)], None),
        (entry([*COSTS[1:], np.inf]), [entry()], "14 of 15 runs are feasible"),
        (entry(speed_ratio=60), [entry()], "speed ratio"),
        (entry(speed_ratio=60, machine="b"), [entry()], None),
        (entry(c_solves_to_record=2500), [entry(c_solves_to_record=1000)], "time to the record rose"),
        (entry(c_solves_to_record=np.inf), [entry(c_solves_to_record=1000)], "time to the record rose"),
        (entry(c_solves_to_record=1500), [entry(c_solves_to_record=1000)], None),
        (entry(c_solves_to_record=2500), [entry()], None),
    ],
)
def test_only_changes_beyond_noise_count(tonight, history, fault):
    found = regressions(tonight, history)
    assert len(found) == bool(fault)
    assert all(fault in message for message in found)
