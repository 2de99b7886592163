"""Define the errors that users are meant to read."""

import traceback
from pathlib import Path

OUR_FAULT = "This is a fault in hpsots; please report it."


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


class SettingsError(InputError):
    """Some keys of a problem are wrong. Its message is that of the first.

    Attributes:
        by_path: The message for each, by the keys that lead to it.
    """

    def __init__(self, by_path: dict[tuple[str, ...], str]) -> None:
        super().__init__(by_path)
        self.by_path = by_path

    def __str__(self) -> str:
        return next(iter(self.by_path.values()))


class NoDesign(RuntimeError):
    """There is no design to give, not even one that fails. The message says why.

    Examples:
        >>> import hpsots
        >>> front = hpsots.Study("town.inp", "sizes.csv", min_pressure=20).front(time_limit=1)
        >>> try:
        ...     front.choose(max_cost=1000)
        ... except hpsots.NoDesign as error:
        ...     print(str(error)[:35])
        No design on the front is so cheap.
    """


class Contradiction(RuntimeError):
    """One of our own checks has refuted a result. That is a fault in hpsots, and the result is not handed over."""


def cause_of(error: Exception) -> str:
    """Describe an unexpected error in one line, with the place where it was raised."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} (in {Path(frame.filename).name}, line {frame.lineno})"
