"""Make runs in a worker process. Everything arrives as bytes, since nodes share no disk with the driver."""

import pickle
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import ray

from hpsots.experiment.code import Sources, make_importable
from hpsots.experiment.environment import environment
from hpsots.experiment.ray.pooled import PooledEvaluator
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.model.errors import cause_of
from hpsots.model.problem import Problem
from hpsots.search.budget import Budget
from hpsots.search.result import Result
from hpsots.search.solve import Algorithm, run_search, warm_up

_problems: dict[str, Problem] = {}


def receive(key: str, problem: bytes, forget: list[str]) -> None:
    """Keep a pickled problem under this key, and drop those that the driver will not name again."""
    for old in forget:
        del _problems[old]
    _problems[key] = pickle.loads(problem)


def receive_code(home: str, sources: Sources) -> None:
    """Make the user's own modules importable, which are in the folder `home` on the driver's machine."""
    here = ray.get_runtime_context().get_node_id()
    socket = next(node["RayletSocketName"] for node in ray.nodes() if node["NodeID"] == here)
    make_importable(sources, Path(home), scratch=Path(socket).parent.parent)  # copies come and go with Ray's logs


def prepare(key: str, algorithm: bytes, evaluator: str) -> None:
    """Load or compile code, which must not count against a run's time."""
    with suppress(Exception):  # the run will meet the same error, and report it
        warm_up(_problems[key], pickle.loads(algorithm), choose_evaluator(_problems[key], evaluator))


def run(
    key: str, algorithm: bytes, evaluator: str, budget: Budget, seed: int, helpers: int
) -> tuple[Result | None, str | None, dict[str, Any]]:
    """Make one run. Return its result or the cause of its failure, and this machine's environment."""
    try:
        return _search(_problems[key], pickle.loads(algorithm), evaluator, budget, seed, helpers), None, environment()
    except Exception as error:
        return None, cause_of(error), environment()


def _search(problem: Problem, algorithm: Algorithm, evaluator: str, budget: Budget, seed: int, helpers: int) -> Result:
    if not helpers:
        return run_search(problem, algorithm, seed, evaluator, budget)
    with closing(PooledEvaluator(problem, evaluator, helpers)) as pool:
        return run_search(problem, algorithm, seed, pool, budget)
