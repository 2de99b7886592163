"""The one error that users are meant to read."""

import difflib
import traceback
from collections.abc import Iterable, Sequence
from pathlib import Path


class InputError(ValueError):
    """A file, parameter or flag cannot be used. The message names the cause and the remedy."""


def cause_of(error: Exception) -> str:
    """Any other error, in one line."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} (in {Path(frame.filename).name}, line {frame.lineno})"


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few names, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a wrong one, or nothing."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(wrong.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]}?" if near else ""
