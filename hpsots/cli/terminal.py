"""How commands talk, and how they end."""

import gc
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

from rich.console import Console

from hpsots.experiment import interrupts
from hpsots.model.errors import Contradiction, InputError

DONE = 0
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
MOST_LISTED = 12
# With Python's own 700, a twentieth to a tenth of a command goes into looking for cycles among objects that all stay.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader such as `head` has left. The runs are worth finishing all the same."""
        self.quiet = True


def console(stderr: bool = False) -> Console:
    """Users' names are printed as they are: never as markup, and never an encoding error."""
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else 160
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True, width=width)


def itemised(lines: Sequence[str], count: int | None = None) -> list[str]:
    """The first few lines of a list, indented. `count` is its whole length, if more than were worth writing."""
    shown = [f"  {line}" for line in lines[:MOST_LISTED]]
    left_out = (len(lines) if count is None else count) - len(shown)
    return [*shown, f"  ... and {left_out:,} more."] if left_out else shown


def warn(console: Console, warnings: Sequence[str]) -> None:
    """Print each on a line of its own."""
    for warning in warnings:
        console.print(f"Warning: {warning}")


def note(console: Console, notices: Sequence[str]) -> None:
    """Print what became of files, each once."""
    for notice in dict.fromkeys(notices):
        console.print(f"Note:    {notice}")


def run_command(command: Callable[[], int]) -> NoReturn:
    """End the process with the command's status. Bad input, storage errors and signals get a line, not a traceback."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    stderr = os.dup(2)  # starting Ray redirects the original for a while

    def interrupted() -> NoReturn:
        os.write(stderr, b"Interrupted. Finished runs are stored; run the same command again to resume.\n")
        _exit(INTERRUPTED)

    interrupts.listen(interrupted)
    try:
        _exit(command())
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt) or interrupts.received():
            interrupted()
        if isinstance(error, InputError):
            console(True).print(f"Error: {error}")
            _exit(BAD_INPUT)
        if isinstance(error, Contradiction):
            console(True).print(f"Error: {error} This is a fault in hpsots; please report it.")
            _exit(FAILED)
        if isinstance(error, OSError):
            console(True).print(f"Error: {error} What is stored is safe; mend this and run the same command again.")
            _exit(FAILED)
        raise


def _exit(status: int) -> NoReturn:
    """At once, since a thread may still be trying to reach a cluster."""
    interrupts.leave_nothing_behind()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)
