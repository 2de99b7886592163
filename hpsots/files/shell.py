"""Write a command as a line to paste into a shell, in which file names and IDs stay mere text."""

import re
import shlex
from collections.abc import Sequence

_PLAIN = re.compile(r"[\w./\\:=+-]+")
_SINGLE_QUOTES = "'‘’‚‛"  # PowerShell takes the typographic ones as quotes too
# Within double quotes, PowerShell still acts on $, ` and quotes, and cmd on a pair of % or of !.
_ACTIVE_IN_QUOTES = re.compile(r'[$`"“”„\r\n]|%.*%|!.*!')


def command_line(words: Sequence[str], for_windows: bool) -> str:
    """Quote and join the words. A line for Windows suits both cmd and PowerShell if it can, or else only PowerShell."""
    if not for_windows:
        return shlex.join(words)
    if not _ACTIVE_IN_QUOTES.search(" ".join(words)):
        return " ".join(word if _PLAIN.fullmatch(word) else _double_quoted(word) for word in words)
    # Single quotes mean nothing to cmd, but it refuses a line that starts with PowerShell's call operator.
    return " ".join(["&", *(word if _PLAIN.fullmatch(word) else _single_quoted(word) for word in words)])


def _double_quoted(word: str) -> str:
    """Put a word in double quotes. A last backslash would escape the closing quote, so it becomes a slash."""
    return '"' + re.sub(r"\\$", "/", word) + '"'


def _single_quoted(word: str) -> str:
    return "'" + re.sub(f"([{_SINGLE_QUOTES}])", r"\1\1", word) + "'"
