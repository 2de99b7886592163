"""Spread one run's slow evaluations over several actors, in slices."""

import pickle
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import ray

from hpsots.hydraulics.choice import choose_evaluator
from hpsots.hydraulics.evaluation import AnyEvaluation, Extremes, unsettled_in
from hpsots.model.problem import Problem

_LEAST_SLICE_SECONDS = 0.003  # a remote call costs about a third of this


class _Helper:
    """A _Helper is an actor that solves slices for a run in another process."""

    def __init__(self, problem: bytes, evaluator: str) -> None:
        self._evaluator = choose_evaluator(pickle.loads(problem), evaluator)

    def evaluate(self, designs: np.ndarray) -> tuple[AnyEvaluation, int]:
        """Return the evaluation, and how many of its simulations were left to EPANET."""
        before = unsettled_in(self._evaluator)
        return self._evaluator.evaluate(designs), unsettled_in(self._evaluator) - before


class PooledEvaluator:
    """A PooledEvaluator shares its designs out among helper processes.

    It never waits for a helper to get a core, so it cannot deadlock. It does the work of a lost helper itself.
    """

    def __init__(self, problem: Problem, evaluator: str, helpers: int) -> None:
        self._own = choose_evaluator(problem, evaluator)
        self.traits = self._own.traits
        self._problem = problem
        self._wanted = helpers
        self._starting: dict[Any, Any] = {}
        self._ready: list[Any] = []
        self._seconds_each = 0.0
        self._remote_unsettled = 0
        self.remote_evaluations = 0

    @property
    def unsettled(self) -> int:
        """Return the number of simulations that were left to EPANET, here and in the helpers."""
        return unsettled_in(self._own) + self._remote_unsettled

    def evaluate(self, designs: np.ndarray) -> AnyEvaluation:
        """Evaluate designs in equal slices, here and in as many helpers as are ready and worth a call."""
        worth = min(int(len(designs) * self._seconds_each / _LEAST_SLICE_SECONDS), len(designs))
        helpers = self._helpers()[: worth - 1] if worth > 1 else []
        own, *slices = np.array_split(designs, len(helpers) + 1)
        calls = [helper.evaluate.remote(part) for helper, part in zip(helpers, slices, strict=True)]
        began = time.perf_counter()
        parts = [self._own.evaluate(own)]
        if len(own):
            self._seconds_each = (time.perf_counter() - began) / len(own)
        for helper, call, part in zip(helpers, calls, slices, strict=True):
            try:
                evaluation, unsettled = ray.get(call)
                parts.append(evaluation)
                self._remote_unsettled += unsettled
                self.remote_evaluations += len(part)
            except ray.exceptions.RayError:
                self._ready.remove(helper)
                parts.append(self._own.evaluate(part))
        return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))

    def extremes(self, designs: np.ndarray, scenarios: Sequence[int] | None = None) -> Extremes:
        """Return the designs' extremes, solved in this process, since the ledger asks for one design at a time."""
        return self._own.extremes(designs, scenarios)

    def _helpers(self) -> list[Any]:
        for _ in range(self._wanted):
            helper: Any = ray.remote(num_cpus=1)(_Helper).remote(pickle.dumps(self._problem), self.traits.name)
            self._starting[helper.evaluate.remote(self._problem.uniform_design(0)[None])] = helper
        self._wanted = 0
        if self._starting:
            started, _ = ray.wait(list(self._starting), num_returns=len(self._starting), timeout=0)
            self._ready += [self._starting.pop(call) for call in started]
        return self._ready

    def close(self) -> None:
        """Give the helpers' cores back."""
        for helper in (*self._ready, *self._starting.values()):
            ray.kill(helper)
