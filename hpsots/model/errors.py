"""The errors that users are meant to read."""

import traceback
from pathlib import Path


class InputError(ValueError):
    """A file, parameter or flag cannot be used. The message names the cause and the remedy.

    Examples:
        >>> import hpsots
        >>> try:
        ...     hpsots.benchmark("hanoy")
        ... except hpsots.InputError as error:
        ...     print(error)
        There is no benchmark network 'hanoy'. Did you mean hanoi?
    """


class Contradiction(RuntimeError):
    """One of our own checks has refuted a result. That is a fault in hpsots, and the result is not handed over."""


def cause_of(error: Exception) -> str:
    """Any other error, in one line."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} (in {Path(frame.filename).name}, line {frame.lineno})"
