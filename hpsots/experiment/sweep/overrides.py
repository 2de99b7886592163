"""Parse the words of a command line, in Hydra's grammar."""

import itertools
import json
import os
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Quote, QuotedString, Transformer
from hydra.errors import HydraException

from hpsots.experiment.sweep.sources import loses_its_spelling
from hpsots.model.errors import InputError

MAX_RUNS = 5_000_000
GROUPS = ("network", "algorithm", "study")
# Hydra's grammar refuses many ordinary paths and addresses, so these values never pass through it.
_FILES = ("network.inp", "network.catalog", "network.file", "network.reference_front")
_VERBATIM = (*_FILES, "output", "ray.address", "network.at", "network.best_known_source")
_QUOTED_OR_WORD = re.compile(r"""'[^']*'|"[^"]*"|\$\{[^}]*\}|[^\[\]{},:'"]+""")
_AS_TEXT = "text@"  # makes Hydra read a number as a word; quotes cannot, since it refuses them around a dict's key


class Interval(NamedTuple):
    """An Interval stands for all numbers between two, of which tuning picks some."""

    low: float
    high: float
    is_logarithmic: bool


class Override(NamedTuple):
    """An Override gives a key its values.

    `prefix` is "" to set the key, "+" to add it, and "~" to delete it. A deletion has at most one value.
    """

    key: str
    values: list[Any]
    prefix: str = ""


def parse(word: str, options: Callable[[str], list[str]]) -> Override:
    """Parse one key=value. `options` lists the choices of a group, for `glob`."""
    if re.fullmatch(r"'.+'", word):  # cmd.exe passes single quotes on
        word = word[1:-1]
    marked_key, equals, text = word.partition("=")
    key = marked_key.lstrip("+~")
    prefix = marked_key[0] if key != marked_key else ""
    if not equals:
        if prefix == "~":
            return Override(key, [], prefix)
        raise InputError(f"'{word}' is not a setting. Write key=value, such as network=zj.")
    if key.split(".")[0] == "hydra":
        raise InputError(f"{key} has no effect here, since Hydra only composes the configs. See docs/sweeps.md.")
    if key in _VERBATIM and text[:1] not in "'\"":
        return Override(key, _verbatim(key, text), prefix)
    if key.startswith("network.") and not re.match(r"\w+\(", text):
        text = _QUOTED_OR_WORD.sub(_marked_as_text, text)
    try:
        parsed = OverridesParser.create().parse_overrides([f"{key}={text}"])[0]
    except HydraException:
        raise InputError(f"Hydra cannot parse '{word}'. Put a value with unusual signs in quotes.") from None
    if parsed.is_interval_sweep():
        span: Any = parsed.value()
        return Override(key, [Interval(span.start, span.end, "log" in span.tags)], prefix)
    value = parsed.value()
    if isinstance(value, Glob):
        values: list[Any] = _matching(key, value, options)
    elif parsed.is_sweep_override():
        values = list(itertools.islice(parsed.sweep_iterator(Transformer.identity), MAX_RUNS + 1))
    else:
        values = [value]
    if not values:
        raise InputError(f"'{word}' gives no values.")
    return Override(key, [_plain(value) for value in values], prefix)


def typed(value: Any) -> str:
    """Return a value as `parse` reads it."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(typed, value)) + "]"
    return QuotedString(value, Quote.single).with_quotes() if isinstance(value, str) else json.dumps(value)


def _verbatim(key: str, text: str) -> list[str | None]:
    """Return values that bypass the grammar.

    `${...}` is left to be interpolated, unless it is part of the name of a file that exists.
    """
    if text == "null":
        return [None]
    paths = text.split(",") if key in _FILES and not os.path.exists(text) else [text]
    return [_escaped(path, is_literal=key in _FILES and os.path.exists(path)) for path in paths]


def _escaped(path: str, is_literal: bool) -> str:
    """Escape a path for OmegaConf.

    Before `${`, it reads one backslash as an escape, and two as the backslash that Windows needs there.
    """
    if not is_literal and os.sep != "\\":
        return path
    return re.sub(r"(\\*)\$\{", lambda found: 2 * found[1] + "\\" * is_literal + "${", path)


def _marked_as_text(found: re.Match) -> str:
    word = found[0].strip()
    return _AS_TEXT + word if loses_its_spelling(word) else found[0]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, QuotedString):
        return value.text
    return value.replace(_AS_TEXT, "") if isinstance(value, str) else value


def _matching(group: str, glob: Glob, options: Callable[[str], list[str]]) -> list[str]:
    """Return a group's choices that match a glob.

    As in Hydra, `*` stays out of subfolders, but a pattern may name one: `ablation/*`.
    """
    if group not in GROUPS:
        raise InputError(f"glob() chooses among the configs of a group, and {group} is none. List its values.")
    folders = {pattern.rpartition("/")[0] for pattern in glob.include}
    # `custom` is a form to fill in, not a network.
    names = [name for name in options(group) if (group, name) != ("network", "custom") or name in glob.include]
    return glob.filter([name for name in names if name.rpartition("/")[0] in folders])
