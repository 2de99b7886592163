"""What a worker process does. Everything arrives as bytes, since nodes share no disk with the driver."""

import pickle
from contextlib import closing, suppress
from typing import Any

from hpsots.experiment.ray.board import BoardTeam
from hpsots.experiment.ray.pooled import PooledEvaluator
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.model.errors import cause_of
from hpsots.model.problem import Problem
from hpsots.search.budget import Budget
from hpsots.search.result import Result
from hpsots.search.solve import solve_in_team, warm_up

_problems: dict[str, Problem] = {}


def receive(key: str, problem: bytes, forget: list[str]) -> None:
    """Keep a pickled problem under this key, and drop those that the driver will not name again."""
    for old in forget:
        del _problems[old]
    _problems[key] = pickle.loads(problem)


def prepare(key: str, algorithm: bytes, evaluator: str) -> None:
    """Load or compile code, which must not count against a run's time."""
    with suppress(Exception):  # the run will meet the same error, and report it
        warm_up(_problems[key], pickle.loads(algorithm), choose_evaluator(_problems[key], evaluator)[0])


def run(
    key: str, algorithm: bytes, evaluator: str, budget: Budget, seed: int, helpers: int, board: Any
) -> Result | str:
    """The result, or the cause of failure. `board` is that of its team, or None."""
    try:
        problem = _problems[key]
        team = board and BoardTeam(board)
        if not helpers:
            return solve_in_team(problem, pickle.loads(algorithm), seed, evaluator, budget, team)
        with closing(PooledEvaluator(problem, evaluator, helpers)) as pool:
            return solve_in_team(problem, pickle.loads(algorithm), seed, pool, budget, team)
    except Exception as error:
        return cause_of(error)
