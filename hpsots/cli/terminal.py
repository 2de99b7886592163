"""Give commands their console, and end their process."""

import gc
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NoReturn

from rich.console import Console

from hpsots.cli import interrupts
from hpsots.model.errors import OUR_FAULT, Contradiction, InputError, NoDesign

DONE = 0
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
# With Python's own 700, a twentieth to a tenth of a command goes into looking for cycles among objects that all stay.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader such as `head` has left. The runs are worth finishing all the same."""
        self.quiet = True


def console(stderr: bool = False) -> Console:
    """Return a console that prints users' names as they are: never as markup, and never as an encoding error."""
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else 160
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True, width=width)


def warn(console: Console, warnings: Sequence[object]) -> None:
    """Print each warning on a line of its own."""
    for warning in warnings:
        console.print(f"Warning: {warning}")


def split_cost(console: Console, cost_by_term: Mapping[str, float]) -> None:
    """Print each cost term, if there are several."""
    for title, cost in cost_by_term.items() if len(cost_by_term) > 1 else ():
        console.print(f"  {title}: {cost:,.2f}")


def complain(message: str) -> None:
    """Print to standard error."""
    console(stderr=True).print(message)


def note(console: Console, notices: Sequence[str]) -> None:
    """Print what became of files, each once."""
    for notice in dict.fromkeys(notices):
        console.print(f"Note:    {notice}")


def run_command(command: Callable[[], int]) -> NoReturn:
    """End the process with the command's status. Bad input, storage errors and signals get a line, not a traceback."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    stderr = os.dup(2)  # starting Ray redirects the original for a while

    def interrupted() -> NoReturn:
        os.write(stderr, interrupts.last_words())
        _exit(INTERRUPTED)

    interrupts.listen(interrupted)
    try:
        _exit(command())
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt) or interrupts.is_ending():
            interrupted()
        if isinstance(error, InputError):
            complain(f"Error: {error}")
            _exit(BAD_INPUT)
        if isinstance(error, NoDesign):
            complain(str(error))
            _exit(FAILED)
        if isinstance(error, Contradiction):
            complain(f"Error: {error} {OUR_FAULT}")
            _exit(FAILED)
        if isinstance(error, OSError):
            complain(f"Error: {error} What is stored is safe; mend this and run the same command again.")
            _exit(FAILED)
        raise


def _exit(status: int) -> NoReturn:
    """End the process at once, since a thread may still be trying to reach a cluster."""
    interrupts.leave_nothing_behind()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)
