"""Track one Ray actor for the driver."""

import math
import pickle
import time
from collections import deque
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import ray

from hpsots.experiment.code import Sources
from hpsots.experiment.plan import Run, Setup, problem_id
from hpsots.experiment.ray.remote import Actor

_KEPT_PROBLEMS = 8
_PREPARATION_SECONDS = 1800


class Call(NamedTuple):
    """A Call has been sent to a worker and is not yet answered. A call without a run prepares the worker."""

    reference: Any
    seconds_allowed: float
    run: Run | None = None


class Slot:
    """A Slot is one actor on one core, with a short queue of calls. They run in order, so the first is running."""

    def __init__(self, actor_class: Any) -> None:
        self.actor = actor_class.remote()
        self.calls = deque([Call(self.actor.hello.remote(), math.inf)])
        self.host: str | None = None  # known once it has answered
        self.usable = False
        self.began = time.monotonic()
        self.last_seconds = math.inf
        self._problems: dict[str, set[type]] = {}  # those sent, each with the algorithms prepared for it

    @property
    def runs(self) -> list[Run]:
        """Return the run that is being made, and those queued behind it."""
        return [call.run for call in self.calls if call.run]

    @property
    def is_overdue(self) -> bool:
        """Return whether the running call has had its time, and so is taken to hang."""
        return bool(self.calls) and time.monotonic() - self.began > self.calls[0].seconds_allowed

    def admit(self, code: Mapping[str, Sources]) -> None:
        """Make it usable, and send it the user's own code."""
        self.usable = True
        for home, sources in code.items():
            self._call(None, _PREPARATION_SECONDS, "receive_code", home, sources)

    def start(self, run: Run, seconds_allowed: float, helpers: int) -> None:
        """Queue a run, after sending its problem and warming up its algorithm if this worker has not seen them."""
        setup = run.setup
        key = problem_id(setup.problem)
        if not self.calls:
            self.began = time.monotonic()
        if key not in self._problems:
            forget = list(self._problems)[: max(0, len(self._problems) + 1 - _KEPT_PROBLEMS)]
            self._call(None, _PREPARATION_SECONDS, "receive", key, pickle.dumps(setup.problem), forget)
            self._problems = {name: kinds for name, kinds in self._problems.items() if name not in forget} | {
                key: set()
            }
        shared = key, _packed_algorithm(setup), setup.evaluator.name
        if type(setup.algorithm) not in self._problems[key]:
            self._problems[key].add(type(setup.algorithm))
            self._call(None, _PREPARATION_SECONDS, "prepare", *shared)
        self._call(run, seconds_allowed, "run", *shared, setup.budget, run.seed, helpers)

    def _call(self, run: Run | None, seconds_allowed: float, *arguments: Any) -> None:
        self.calls.append(Call(self.actor.call.remote(*arguments), seconds_allowed, run))

    def finish_call(self) -> Call:
        """Take the answered call off the queue, and start the clock for the next."""
        now = time.monotonic()
        if self.calls[0].run:
            self.last_seconds = now - self.began
        self.began = now
        return self.calls.popleft()


def actor_class() -> Any:
    """Return Ray's handle for making workers of one core each."""
    return ray.remote(num_cpus=1)(Actor)


@lru_cache(maxsize=4096)
def _packed_algorithm(setup: Setup) -> bytes:
    return ray.cloudpickle.dumps(setup.algorithm)
