"""Measure what the runner costs, over bare processes and per run: python -m jobs.runner"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow.parquet as pq

from hpsots.model.wording import counted

_CORES = 2
_BARE = """
import sys, time, hpsots
problem, ends = hpsots.benchmark("rural"), []
for seed in range(int(sys.argv[1]), int(sys.argv[2]), 2):
    hpsots.solve(problem, hpsots.HPSOTS(), seed)
    print(time.time())
"""


class _Watched(NamedTuple):
    seconds: float
    runs: dict[str, np.ndarray]
    samples: np.ndarray  # rows of time, the driver's CPU seconds, the driver's MB, and all processes' MB


def _command(output: Path, *overrides: str) -> _Watched:
    began = time.time()
    samples = []
    command = [sys.executable, "-m", "hpsots.run", "-m", f"output={output}", f"ray.cpus={_CORES}", *overrides]
    driver = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while driver.poll() is None:
        with suppress(psutil.Error):
            everything = sum(process.memory_info().rss for process in [driver, *driver.children(recursive=True)])
            samples.append((time.time(), sum(driver.cpu_times()[:2]), driver.memory_info().rss / 1e6, everything / 1e6))
        time.sleep(0.5)
    seconds = time.time() - began
    table = pq.read_table(output / "runs", columns=["finished_at", "seconds"])
    ends = table["finished_at"].cast("int64").to_numpy() / 1000
    return _Watched(seconds, {"ends": np.sort(ends), "seconds": table["seconds"].to_numpy()}, np.array(samples))


def _per_minute(ends: np.ndarray) -> float:
    """Return the runs that end per minute, once both workers are under way."""
    return 60 * (len(ends) - 2) / (ends[-1] - ends[1])


def throughput(folder: Path, runs: int) -> None:
    """Print the rate of long runs on two workers, beside that of two plain processes."""
    began = time.time()
    bare = [
        subprocess.Popen([sys.executable, "-c", _BARE, str(first), str(runs)], stdout=subprocess.PIPE)
        for first in (0, 1)
    ]
    ends = np.sort([float(line) for process in bare for line in process.communicate()[0].split()])
    bare_seconds = time.time() - began
    ours = _command(folder / "throughput", "network=rural", f"seed=range({runs})")
    rates = _per_minute(ours.runs["ends"]), _per_minute(ends)
    print(
        f"{runs} Rural runs: {rates[0]:.1f} a minute on two workers, "
        f"{rates[1]:.1f} on two bare processes ({rates[0] / rates[1]:.0%})"
    )
    print(
        f"  with start-up and report: {ours.seconds:.1f} s against {bare_seconds:.1f} s "
        f"({bare_seconds / ours.seconds:.0%})"
    )
    print(f"  peak memory of all processes: {ours.samples[:, 3].max():,.0f} MB")


def overhead(output: Path, runs: int, configurations: int) -> None:
    """Print what a run costs beside its search, from many that take almost no time themselves."""
    began = time.time()
    swept = f"algorithm.stall_after=range({configurations})", f"seed=range({runs // configurations})"
    ours = _command(output, "network=hanoi", "algorithm.iterations=10", *swept)
    ends = ours.runs["ends"]
    times, cpu, memory, _ = ours.samples.T
    driver_ms = 1000 * np.diff(np.interp(ends[[0, -1]], times, cpu))[0] / runs
    added_ms = 1000 * (_CORES * (ends[-1] - began) - ours.runs["seconds"].sum()) / runs
    print(f"{runs:,} short runs in {counted(configurations, 'configuration')}: {ours.seconds:.0f} s")
    print(f"  added to each run: {added_ms:.1f} ms of a core, with start-up and confirmation")
    print(f"  the driver: {driver_ms:.1f} ms a run, and at most {memory.max():,.0f} MB")
    print(f"  exports and report: {began + ours.seconds - ends[-1]:.0f} s")


def slices(folder: Path) -> None:
    """Print what a second core gains for a single run under EPANET."""
    settings = "network=balerma", "evaluator=epanet", "algorithm.iterations=400"
    one, two = (_command(folder / f"slices{cpus}", *settings, f"ray.cpus={cpus}").runs["seconds"][0] for cpus in (1, 2))
    print(f"One Balerma run under EPANET: {one:.1f} s on one core, {two:.1f} s on two ({one / two:.2f}×)")


def main() -> None:
    """Make all three measurements, which need two idle cores."""
    parser = argparse.ArgumentParser("python -m jobs.runner", description=__doc__)
    parser.add_argument("--long-runs", type=int, default=100)
    parser.add_argument("--short-runs", type=int, default=10_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for configurations in (1, arguments.short_runs):
            overhead(Path(folder, f"overhead{configurations}"), arguments.short_runs, configurations)
        throughput(Path(folder), arguments.long_runs)
        slices(Path(folder))


if __name__ == "__main__":
    main()
