"""Measure evaluations per second on one core, from WNTR's simulator to a whole search: python -m jobs.speed"""

import argparse
import ctypes
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import numpy as np

from hpsots import HPSOTS, Problem, benchmark, solve
from hpsots.hydraulics.batch.evaluator import BatchEvaluator
from hpsots.hydraulics.epanet.codes import Link, Node
from hpsots.hydraulics.epanet.engine import Engine
from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.hydraulics.epanet.simulation import MOST_TRIALS
from hpsots.hydraulics.evaluation import Evaluation

C_SOLVE = "EPANET's C solve alone"
SEARCH = "Whole H-PSOTS search"
_SAMPLE = 300


class _Recorder(BatchEvaluator):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.swarms: list[np.ndarray] = []

    def evaluate(self, designs: np.ndarray) -> Evaluation:
        if len(designs):
            self.swarms.append(designs.copy())
        return super().evaluate(designs)


def seconds_per_design(problem: Problem, seed: int) -> dict[str, float]:
    """Time each method on the designs that one search visits. Every design is solved; none is skipped or cached."""
    swarms, sample = _visited(problem, seed)
    replay = BatchEvaluator(problem)
    times = {
        "WNTR's EpanetSimulator": _wntr(problem, sample[:: _SAMPLE // 5]),
        "The toolkit, driven from Python": _toolkit_from_python(problem, sample),
        "Our EPANET evaluator (accuracy 1e-6)": _timed(lambda: EpanetEvaluator(problem).evaluate(sample)) / _SAMPLE,
        "EPANET's C solve, from the last design's flows": _c_solve(problem, _stretches(swarms), 0),
        "Our batch solver": _timed(lambda: list(map(replay.evaluate, swarms))) / sum(map(len, swarms)),
    }
    before = _c_solve(problem, sample)
    result = solve(problem, HPSOTS(), seed)
    after = _c_solve(problem, sample)
    return times | {C_SOLVE: (before + after) / 2, SEARCH: result.seconds / result.evaluations}


def c_solve_timer(problem: Problem) -> Callable[[], float]:
    """Return a function that measures the seconds of one C solve afresh at each call, in the same way."""
    _, sample = _visited(problem, seed=0)
    return lambda: _c_solve(problem, sample)


def c_solve_seconds(problem: Problem, design: np.ndarray) -> float:
    """Return the seconds of one C solve of this design, in the base case."""
    return _c_solve(problem, np.tile(design, (_SAMPLE, 1)))


def _visited(problem: Problem, seed: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the swarms of one search, and an even sample of their designs."""
    recorder = _Recorder(problem)
    solve(problem, HPSOTS(), seed, evaluator=recorder)
    visited = np.concatenate(recorder.swarms)
    return recorder.swarms, visited[np.linspace(0, len(visited) - 1, _SAMPLE).astype(int)]


def _stretches(swarms: list[np.ndarray]) -> np.ndarray:
    """Return stretches of designs, in the order in which a search would hand them to EPANET."""
    return np.concatenate([swarm[: _SAMPLE // 10] for swarm in swarms[:: max(1, len(swarms) // 10)]])


def _timed(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def _usual_engine(problem: Problem) -> Engine:
    engine = Engine(problem.network)
    engine.set_convergence(0.001, MOST_TRIALS)
    return engine


def _c_solve(problem: Problem, designs: np.ndarray, start_flag: int = 10) -> float:
    engine = _usual_engine(problem)
    total = 0.0
    toolkit = engine.project.library
    handle = engine.project.handle
    now = ctypes.byref(ctypes.c_long())
    for design in designs:
        engine.load(problem.scenarios[0], problem.sizes(design))
        total += _timed(lambda: (toolkit.EN_initH(handle, start_flag), toolkit.EN_runH(handle, now)))
    return total / len(designs)


def _toolkit_from_python(problem: Problem, designs: np.ndarray) -> float:
    engine = _usual_engine(problem)
    toolkit = engine.project.library
    handle = engine.project.handle
    now = ctypes.c_long()
    head = ctypes.c_double()
    pipes = engine.pipes.tolist()
    junctions = engine.junctions.tolist()
    began = time.perf_counter()
    for design in designs:
        for pipe, diameter in zip(pipes, problem.diameters_mm(design).tolist(), strict=True):
            toolkit.EN_setlinkvalue(handle, pipe, Link.DIAMETER, ctypes.c_double(diameter))
        toolkit.EN_initH(handle, 10)
        toolkit.EN_runH(handle, ctypes.byref(now))
        for junction in junctions:
            toolkit.EN_getnodevalue(handle, junction, Node.HEAD, ctypes.byref(head))
    return (time.perf_counter() - began) / len(designs)


def _wntr(problem: Problem, designs: np.ndarray) -> float:
    import wntr

    with tempfile.TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings(action="ignore"):
        Path("model.inp").write_bytes(problem.network.text.hydraulics)
        model = wntr.network.WaterNetworkModel("model.inp")
        began = time.perf_counter()
        for design in designs:
            for name, diameter in zip(problem.network.pipe_ids, problem.diameters_mm(design), strict=True):
                model.get_link(name).diameter = diameter / 1000
            wntr.sim.EpanetSimulator(model).run_sim()
        return (time.perf_counter() - began) / len(designs)


def main() -> None:
    """Print a table per network."""
    parser = argparse.ArgumentParser("python -m jobs.speed", description=__doc__)
    parser.add_argument("networks", nargs="*", default=["balerma", "zj", "rural"])
    parser.add_argument("--seeds", type=int, default=5, help="the medians are over this many searches")
    arguments = parser.parse_args()
    for name in arguments.networks:
        runs = [seconds_per_design(benchmark(name), seed) for seed in range(arguments.seeds)]
        print(f"\n{name:48} {'µs per design':>14} {'over the C solve':>17}")
        for method in runs[0]:
            seconds, ratio = np.median([(run[method], run[C_SOLVE] / run[method]) for run in runs], axis=0)
            print(f"{method:48} {seconds * 1e6:14,.1f} {ratio:16.3g}×")


if __name__ == "__main__":
    main()
