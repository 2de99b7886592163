"""This module sets how the package compiles its inner loops, with Numba."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba import extending
from numba.core import event

from hpsots.native.cache import source_stamp
from hpsots.native.checked_cache import WAITING, CheckedCache
from hpsots.native.pipelines import CompiledPipeline, InlinedPipeline

# NumPy's error model spares each division a test for zero. Without Numba's runtime, no array is reference-counted.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
intrinsic: Any = extending.intrinsic  # Numba supplies the first argument, which its type hints do not say
FUNCTIONS: list[Any] = []  # all that are `compiled`, in the modules imported so far


class _Stopwatch(event.Listener):
    """A _Stopwatch notes when compilation starts and ends. Numba compiles one function at a time, with its callees."""

    def __init__(self) -> None:
        self.spans: list[tuple[float, float]] = []
        self._starts: list[float] = []

    def on_start(self, started: event.Event) -> None:
        self._starts.append(time.monotonic())

    def on_end(self, ended: event.Event) -> None:
        began = self._starts.pop()
        if not self._starts:
            self.spans.append((began, time.monotonic()))


_stopwatch = _Stopwatch()
event.register("numba:compile", _stopwatch)
event.register(WAITING, _stopwatch)


def seconds_since(started: float) -> float:
    """Return the time since a reading of `time.monotonic`, without that of compilation. Loading cached code counts."""
    compiling = sum(end - max(began, started) for began, end in _stopwatch.spans if end > started)
    return time.monotonic() - started - compiling


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use and cache on disk. The function may not allocate, so its caller passes every array."""
    function.__qualname__ += f"_{source_stamp(function.__module__):08x}"  # the cache's files are named after this
    dispatcher = numba.njit(**_OPTIONS, pipeline_class=CompiledPipeline)(function)
    with suppress(RuntimeError):  # nowhere to write the cache
        CheckedCache(function).attach_to(dispatcher)
    FUNCTIONS.append(dispatcher)
    return dispatcher


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function into the compiled functions that call it. Python cannot call it."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "forceinline": True, "pipeline_class": InlinedPipeline}
    return numba.njit(**_OPTIONS, **options)(function)
