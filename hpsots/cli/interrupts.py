"""Handle Ctrl-C and SIGTERM for a command, as one orderly stop with a deadline."""

import _thread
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
_SAME_SIGNAL_SECONDS = 0.5  # `timeout` and some launchers send a signal to the process, and again to its group
_STOPPING = b"Stopping, to confirm and write the best design so far. Press Ctrl-C again to abandon it.\n"
_received = threading.Event()
_handled = threading.Event()
_deferring = threading.Event()
_abandoned = threading.Event()  # by a second signal, after the first has only stopped the search
_stop_requests: list[tuple[threading.Event, bytes]] = []  # see `first_signal_sets`
scratch_folders: list[str] = []  # to remove, if the orderly stop does not get there


def listen(give_up: Callable[[], None]) -> None:
    """Make a signal raise KeyboardInterrupt. If native code keeps the program going too long, `give_up` ends it."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)

    def next_signal() -> float:
        while reader.recv(1)[0] not in _SIGNALS:
            pass
        _received.set()
        return time.monotonic()

    def watch() -> None:
        first = next_signal()
        if _stop_requests:
            stop, words = _stop_requests[0]
            stop.set()
            with suppress(OSError):
                os.write(2, words)
            while next_signal() < first + _SAME_SIGNAL_SECONDS:
                pass
            _abandoned.set()
            _thread.interrupt_main()
        time.sleep(_GRACE_SECONDS)
        give_up()

    threading.Thread(target=watch, daemon=True).start()
    reclaim()


def first_signal_sets(stop: threading.Event, words: bytes = _STOPPING) -> None:
    """Make the first signal only set this event and say these words, with no deadline. A second ends the command."""
    _stop_requests.append((stop, words))


def reclaim() -> None:
    """Install our handlers, as is needed again after Ray has installed its own."""
    for number in _SIGNALS:
        signal.signal(number, _stop)


def _stop(_number: int, _frame: object) -> None:
    if _stop_requests and not _abandoned.is_set():
        return
    is_first = not _handled.is_set()  # a second signal must not cut the clean-up short
    _handled.set()
    if is_first and not _deferring.is_set():
        raise KeyboardInterrupt


@contextmanager
def deferred() -> Iterator[None]:
    """Keep a signal that comes within the block waiting for the next `check`."""
    _deferring.set()
    try:
        yield
    finally:
        _deferring.clear()


def received() -> bool:
    """Return whether a signal has come, even if native code has kept Python from handling it."""
    return _received.is_set() or _handled.is_set()


def is_ending() -> bool:
    """Return whether a signal has come that ends the command, and not only its search."""
    return received() and (not _stop_requests or _abandoned.is_set())


def last_words() -> bytes:
    """Return what to tell the user of a command that a signal ends."""
    if _abandoned.is_set():
        return b"Interrupted again. Nothing more is written.\n"
    return b"Interrupted. Finished runs are stored; run the same command again to resume.\n"


def check() -> None:
    """Raise KeyboardInterrupt if a signal has come. Loops ask, since native libraries can swallow the first one."""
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
