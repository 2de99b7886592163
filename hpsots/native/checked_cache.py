"""This module makes Numba's cache on disk take a damaged file for missing, and processes take turns to fill it.

Numba lets the error from such a file through, runs machine code without checking it, and has every process compile
what is missing. It has no public way to change that, so this overrides private methods.
tests/native/test_cache.py shows whether they are still called.
"""

import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from numba.core import caching, event
from numba.core.compiler_lock import global_compiler_lock

WAITING = "hpsots:waiting"  # the kind of Numba event that lasts while another process compiles for this one
_CHECKSUM_BYTES = 4
_LONGEST_WAIT_SECONDS = 120  # for another process's compilation; it may have been suspended


class _CheckedFiles(caching.IndexDataCacheFile):
    """_CheckedFiles follows each file's pickle with a checksum, which unpickling ignores."""

    def _dump(self, content: Any) -> bytes:
        data = super()._dump(content)
        return data + _checksum(data)

    def _load_index(self) -> dict:
        try:
            return super()._load_index()
        except Exception:  # unpickling raises whatever the damage happens to spell
            return {}

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        is_whole = data[-_CHECKSUM_BYTES:] == _checksum(data[:-_CHECKSUM_BYTES])
        return super()._load_data(name) if is_whole and len(data) > _CHECKSUM_BYTES else None


class CheckedCache(caching.FunctionCache):
    """A CheckedCache keeps a function's code in checked files. It raises RuntimeError without a writable folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles
        self._turn = ExitStack()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached code. If it is missing, wait for any process that is compiling it, or else take the turn.

        A caller's turn is taken before its callees', and none of them calls back, so there is no deadlock.
        """
        found = super().load_overload(signature, context)
        if found is None:
            from filelock import FileLock  # it is slow to import, and seldom needed

            lock = FileLock(f"{self._cache_file._index_path}.lock", _LONGEST_WAIT_SECONDS)
            with suppress(OSError, NotImplementedError), event.trigger_event(WAITING):
                self._turn.enter_context(lock)
            found = super().load_overload(signature, context)
        return found

    def attach_to(self, dispatcher: Any) -> None:
        """Become the function's cache, as `cache=True` does with Numba's own."""
        compile_or_load = dispatcher.compile

        def in_turn(signature: Any) -> Any:
            with global_compiler_lock, self._turn:
                return compile_or_load(signature)

        dispatcher._cache, dispatcher.compile = self, in_turn


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES, "little")
