"""Ctrl-C and SIGTERM, as one orderly stop."""

import signal

_received: list[int] = []


def _stop(number: int, _frame: object) -> None:
    _received.append(number)
    if len(_received) == 1:  # a second must not cut the clean-up short
        raise KeyboardInterrupt


def listen() -> None:
    """Call again after starting Ray, which installs a handler of its own."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)


def check() -> None:
    """Native libraries can swallow the exception, so loops ask again."""
    if _received:
        raise KeyboardInterrupt
