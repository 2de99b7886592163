"""Give a YAML file other values, and leave the rest of its text as its author wrote it.

Only the text of a value that differs is replaced. Libraries that load and dump a whole file lay it out anew, and drop
the comments that follow a removed key.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import yaml

from hpsots.files.yaml.reader import Loader, keys_in, with_plain_blanks
from hpsots.model.errors import InputError

_WIDTH = 110  # of a line of a long list
_INDENT = 2
_PLAIN = re.compile(r"[\w$€£][\w$€£%/.+-]*( [\w$€£%/.+()-]+)*")
# What other readers of YAML would take for something else, though ours would not: 010, 1_000, no, 2030-01-01.
_MISREAD = re.compile(r"0[\dxbo]\w*|\d[\d.]*_[\d_.]*|\d+-\d+-\d+|yes|no|on|off|null", re.IGNORECASE)
_Splice = tuple[int, int, str]  # the text between two positions, and what takes its place


@dataclass
class _Node:
    """A _Node is where a value stands in the text. `entries` are those of a mapping with a line for each."""

    start: int
    end: int
    has_alias: bool = False
    entries: dict[str, tuple["_Node", "_Node"]] = field(default_factory=dict)  # by name: the key and the value


def rewritten(text: str, values: Mapping[str, Any]) -> str:
    """Return valid YAML, changed to hold these values, which are text, lists and mappings. Every comment is kept."""
    newline = "\r\n" if "\r\n" in text else "\n"
    document = _Document(re.sub("\r\n?|[\u2028\u2029]", "\n", text).expandtabs(4))
    for writes_aliases_out in (False, True):  # which is needed if the value that one stands for has changed
        with suppress(InputError):
            changed = document.changed_to(values, writes_aliases_out)
            if json.dumps(keys_in(changed, "")) == json.dumps(values):
                return changed.replace("\n", newline)
    return document.written_anew(values).replace("\n", newline)


class _Document:
    def __init__(self, text: str) -> None:
        self._text = text if text.endswith("\n") or not text else f"{text}\n"
        self._old = keys_in(text, "The problem file")
        self._line_starts = [0, *(found.end() for found in re.finditer("\n", self._text))]
        self._is_in_scalar = bytearray(len(self._text))
        events = yaml.parse(with_plain_blanks(self._text), Loader)
        first = next((event for event in events if isinstance(event, yaml.NodeEvent)), None)
        self._root = self._node(first, events) if first else _Node(0, 0)

    def changed_to(self, values: Mapping[str, Any], writes_aliases_out: bool) -> str:
        if not self._root.entries:
            return self.written_anew(values)
        parts, done = [], 0
        for start, end, new in self._splices(self._root, self._old, values, writes_aliases_out):
            parts += [self._text[done:start], new]
            done = end
        return "".join([*parts, self._text[done:]])

    def written_anew(self, values: Mapping[str, Any]) -> str:
        return self._comments(0, len(self._text), 0) + _lines(values, 0)

    def _node(self, event: Any, events: Iterator[Any]) -> _Node:
        start, end = (self._line_starts[mark.line] + mark.column for mark in (event.start_mark, event.end_mark))
        if not isinstance(event, yaml.CollectionStartEvent):
            end = start + len(self._text[start:end].rstrip())
            self._is_in_scalar[start:end] = b"\1" * (end - start)
            return _Node(start, end, isinstance(event, yaml.AliasEvent))
        names, children = [], []
        while not isinstance(inner := next(events), yaml.CollectionEndEvent):
            names.append(getattr(inner, "value", ""))
            children.append(self._node(inner, events))
        last: Any = inner.end_mark
        end = self._line_starts[last.line] + last.column if event.flow_style else children[-1].end
        node = _Node(start, end, any(child.has_alias for child in children))
        if isinstance(event, yaml.MappingStartEvent) and not event.flow_style:
            node.entries = dict(zip(names[::2], zip(children[::2], children[1::2], strict=True), strict=True))
        return node

    def _splices(self, node: _Node, old: Any, new: Mapping[str, Any], writes_aliases_out: bool) -> Iterator[_Splice]:
        for name, (key, value) in node.entries.items():
            line_start, line_end = self._text.rfind("\n", 0, key.start) + 1, self._text.index("\n", value.end) + 1
            indent = key.start - line_start
            if name not in new:
                yield line_start, line_end, self._comments(line_start, line_end, indent)
            elif new[name] == old.get(name) and not (writes_aliases_out and value.has_alias):
                continue
            elif value.entries and isinstance(new[name], Mapping) and new[name]:
                yield from self._splices(value, old[name], new[name], writes_aliases_out)
            else:
                yield line_start, line_start, self._comments(key.end, value.end, indent)
                yield key.end, value.end, _after_key(new[name], indent)
        yield line_end, line_end, _lines({name: new[name] for name in new if name not in node.entries}, indent)

    def _comments(self, start: int, end: int, indent: int) -> str:
        """Return the comments between two positions, each on a line of its own."""
        lines = []
        while (start := self._text.find("#", start, end)) >= 0:
            after = start + 1 if self._is_in_scalar[start] else self._text.index("\n", start) + 1
            lines += [] if self._is_in_scalar[start] else [" " * indent + self._text[start:after]]
            start = after
        return "".join(lines)


def _lines(values: Mapping[str, Any], indent: int) -> str:
    return "".join(f"{' ' * indent}{_scalar(name)}{_after_key(value, indent)}\n" for name, value in values.items())


def _after_key(value: Any, indent: int) -> str:
    """Return what follows a key. A mapping gets lines of its own at the top, or where it holds more than text."""
    if isinstance(value, Mapping) and value and not (indent and all(isinstance(own, str) for own in value.values())):
        return ":\n" + _lines(value, indent + _INDENT).removesuffix("\n")
    return f": {_in_line(value, indent + _INDENT)}"


def _in_line(value: Any, indent: int) -> str:
    if isinstance(value, str):
        return _scalar(value)
    if not isinstance(value, Mapping | list):
        raise InputError(f"A problem file holds only text, and not {value!r}.")
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_scalar(name)}: {_in_line(own, indent)}" for name, own in value.items()) + "}"
    lines = [""]
    for item in (_in_line(own, indent) for own in value):
        if lines[-1] and indent + len(lines[-1]) + len(item) > _WIDTH:
            lines.append("")
        lines[-1] += f"{item}, "
    return "[" + f"\n{' ' * indent}".join(line.rstrip() for line in lines).removesuffix(",") + "]"


def _scalar(text: str) -> str:
    if _PLAIN.fullmatch(text) and not _MISREAD.fullmatch(text):
        return text
    escaped = (
        sign if sign.isprintable() else sign.encode("unicode_escape").decode() for sign in text.replace("\\", "\\\\")
    )
    return '"' + "".join(escaped).replace('"', '\\"') + '"'
