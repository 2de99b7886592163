import shutil

import psutil
import pytest

from hpsots import HPSOTS, benchmark, solve
from tests.support import DATA, RUN, kill_tree, start, stored, wait_for


class Sweep:
    """A sweep of six seeds, any of which can be made to wait, raise or crash."""

    def __init__(self, folder):
        self.folder, self.signals, self.processes = folder, folder / "signals", []
        shutil.copytree(DATA / "faulty", folder, dirs_exist_ok=True)
        self.signals.mkdir()

    def start(self, *overrides, **environment):
        command = [*RUN, "-m", "--config-dir", "conf", "algorithm=faulty", "network=zj", "seed=range(6)", *overrides]
        self.processes.append(start(command, self.folder, SIGNALS=str(self.signals), **environment))
        return self.processes[-1]

    def signal(self, *names):
        """These signals, and no others."""
        for path in self.signals.iterdir():
            if not path.name.startswith("started") and path.name not in names:
                path.unlink()
        for name in names:
            (self.signals / name).touch()

    def attempts(self, seed):
        paths = sorted(self.signals.glob(f"started-{seed}-*"), key=lambda path: path.stat().st_mtime_ns)
        return [int(path.name.split("-")[-1]) for path in paths]

    def worker_of(self, seed, attempt=1):
        wait_for(lambda: len(self.attempts(seed)) >= attempt)
        return psutil.Process(self.attempts(seed)[attempt - 1])

    def rows(self):
        return stored(self.folder / "results")

    def assert_as_undisturbed(self):
        expected = [solve(benchmark("zj"), HPSOTS(iterations=200), seed) for seed in range(6)]
        found = sorted((row["seed"], row["diameters_mm"]) for row in self.rows())
        assert found == [(seed, result.diameters_mm.tolist()) for seed, result in enumerate(expected)]
        assert len(stored(self.folder / "results", "traces")) == sum(result.iterations for result in expected)


@pytest.fixture
def sweep(tmp_path):
    made = Sweep(tmp_path)
    yield made
    for process in made.processes:
        kill_tree(process)
