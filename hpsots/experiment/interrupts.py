"""Ctrl-C and SIGTERM, as one orderly stop with a deadline."""

import os
import shutil
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE_SECONDS = 3.0
_received = threading.Event()
_handled = threading.Event()
_deferring = threading.Event()
scratch_folders: list[str] = []  # to remove, if the orderly stop does not get there


def listen(give_up: Callable[[], None]) -> None:
    """A signal raises KeyboardInterrupt. If native code keeps the program from ending in time, `give_up` ends it."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while reader.recv(1)[0] not in _SIGNALS:
            pass
        _received.set()
        time.sleep(_GRACE_SECONDS)
        give_up()

    threading.Thread(target=watch, daemon=True).start()
    reclaim()


def reclaim() -> None:
    """Ray installs a handler of its own when it starts."""
    for number in _SIGNALS:
        signal.signal(number, _stop)


def _stop(_number: int, _frame: object) -> None:
    is_first = not _handled.is_set()  # a second signal must not cut the clean-up short
    _handled.set()
    if is_first and not _deferring.is_set():
        raise KeyboardInterrupt


@contextmanager
def deferred() -> Iterator[None]:
    """A signal that comes meanwhile waits for the next `check`."""
    _deferring.set()
    try:
        yield
    finally:
        _deferring.clear()


def received() -> bool:
    """Whether a signal has come, even if native code has kept Python from handling it."""
    return _received.is_set() or _handled.is_set()


def check() -> None:
    """Native libraries can swallow the exception, so loops ask again."""
    if received():
        raise KeyboardInterrupt


def leave_nothing_behind() -> None:
    """End the processes that this one started, and remove their files."""
    children = psutil.Process(os.getpid()).children(recursive=True)
    for child in children:
        with suppress(psutil.Error):
            child.kill()
    for folder in scratch_folders:
        shutil.rmtree(folder, ignore_errors=True)
