"""Mend the slips on a command line that can mean only one thing, and give a hint for the rest."""

import os
import re
from collections.abc import Collection, Sequence

from hpsots.model.wording import suggestion

_NUMBER = re.compile(r"[+-]?\d[\d.,]*")
_UNIT = re.compile(r"[^\W\d][\w/³]*|[%‰]")
_QUANTITY_FLAGS = ("--min-", "--max-", "--fire-")  # how their names start
_LIST_FLAGS = ("--existing", "--new", "--hydrants", "--upgrade", "--stages", "--weights")


def mended(words: Sequence[str], flags: Collection[str]) -> list[str]:
    """Return the words with `--min_pressure` as `--min-pressure`, `40 psi` as `40psi`, and `P1, P2` as `P1,P2`."""
    found: list[str] = []
    for at, word in enumerate(words):
        if word == "--":
            return [*found, *words[at:]]
        flag, value = _last_flag(found)
        name, equals, rest = word.partition("=")
        hyphenated = re.sub("^[–—]-?", "--", name).replace("_", "-")  # a word processor turns -- into a dash
        is_its_unit = flag.startswith(_QUANTITY_FLAGS) and _NUMBER.fullmatch(value) and _UNIT.fullmatch(word)
        goes_on = flag in _LIST_FLAGS and value.endswith(",") and not word.startswith("-")
        if hyphenated in flags:
            found.append(hyphenated + equals + rest)
        elif (is_its_unit or goes_on) and not _is_a_model(word):
            found[-1] += word
        elif found and found[-1].startswith(_QUANTITY_FLAGS) and found[-1] in flags and re.match(r"-\d", word):
            found[-1] += f"={word}"  # or a negative value with a unit is taken for a flag
        else:
            found.append(word)
    return found


def hint(words: Sequence[str], unknown: Sequence[str], flags: Collection[str]) -> str:
    """Return advice on the first word that the parser could not place, or "" if there is none to offer."""
    word = unknown[0]
    if word.startswith("-"):
        return suggestion(word.partition("=")[0].replace("_", "-"), flags)
    flag, value = _last_flag(words[: list(words).index(word)])
    if flag in _LIST_FLAGS:
        return f" Join the values of {flag} with commas: {value},{word}"
    return " Put a value or a path that has spaces in quotes."


def _last_flag(words: Sequence[str]) -> tuple[str, str]:
    """Return the flag and the value that these words end with, if they end with both."""
    if words and words[-1].startswith("--") and "=" in words[-1]:
        flag, _, value = words[-1].partition("=")
        return flag, value
    return (words[-2], words[-1]) if len(words) > 1 else ("", "")


def _is_a_model(word: str) -> bool:
    """Return whether a word names a model, which may follow any flag's value and need not end in .inp."""
    return word.lower().endswith(".inp") or os.path.isfile(word)
