"""How this package compiles its inner loops."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Numba notices a change only in the file that defines a function, not in the files that it draws on.
_INLINED = ("lanes.py", "head_loss.py", "cholesky.py", "../search/draws.py")
_STAMP = zlib.crc32(b"".join((Path(__file__).parent / name).read_bytes() for name in _INLINED))
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use and cache on disk. The function may not allocate, so it counts no references."""
    function.__qualname__ += f"_{_STAMP:08x}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A part of compiled functions that Python never calls."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return numba.njit(**_OPTIONS, **options)(function)
