"""Ends a simulation that outlasts the time allowed, however deep in a search it was started."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """A simulation was given up between two of its steps."""


@contextmanager
def time_allowed(seconds: float) -> Iterator[None]:
    """For all simulations in the block together. It replaces the limit of any block around it."""
    token = _deadline.set(time.perf_counter() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    """Raise OutOfTime if the innermost `time_allowed` has run out."""
    if time.perf_counter() > _deadline.get():
        raise OutOfTime
