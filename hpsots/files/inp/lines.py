"""This module holds an EPANET input file as editable lines, so that whatever is not changed stays as it was written."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from hpsots.files.text import LINE, decode
from hpsots.model.errors import InputError

FIELD = re.compile(r'"[^"]*"?|[^ \t]+')
NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# Text pasted from documents brings these; inside an ID they may be half of a two-byte character.
_STRAY_BLANKS = re.compile(r"(?<![^ \t\d.\]])[\xa0\f\u200b]+|[\xa0\f\u200b]+(?![^ \t])")


@dataclass(slots=True, eq=False)
class Line:
    """A Line is one line of an input file. It is written as `data`, `comment` and `end` together."""

    number: int
    section: str  # in capitals, without brackets; empty before the first
    data: str  # up to the comment
    comment: str  # with its semicolon
    end: str
    is_heading: bool = False

    @property
    def fields(self) -> list[str]:
        """Return the data split at blanks, except within quotes, which are removed."""
        return [field.strip('"') for field in FIELD.findall(self.data)]

    @property
    def keywords(self) -> list[str]:
        """Return the fields in capitals, since EPANET ignores the case of its own words."""
        return [field.upper() for field in self.fields]

    def field(self, position: int) -> str:
        """Return one field, or an empty string if the line is too short to have it."""
        fields = self.fields
        return fields[position] if -len(fields) <= position < len(fields) else ""

    def value(self, position: int) -> float | None:
        """Return one field as a number, or None if it is missing or is no number."""
        field = self.field(position)
        return float(field) if is_number(field) else None

    def says(self, position: int, *keywords: str) -> bool:
        """Return whether a field starts with one of the keywords. EPANET reads no further, so OPENED is OPEN."""
        return self.field(position).upper().startswith(keywords)

    def another(self, *fields: str, section: str | None = None) -> "Line":
        """Return a new line to stand beside this one, with its number and, unless another is named, its section."""
        return Line(self.number, section or self.section, " " + "  ".join(fields), "", self.end or "\n")

    def replace_field(self, position: int, text: str) -> None:
        """Change one field, keeping later columns in place where the blanks allow."""
        field = list(FIELD.finditer(self.data))[position]
        rest = self.data[field.end() :]
        blanks = len(rest) - len(rest.lstrip(" "))
        if blanks > 1:
            rest = " " * max(2, blanks + len(field[0]) - len(text)) + rest[blanks:]
        self.data = self.data[: field.start()] + text + rest

    def scale_field(self, position: int, factor: float) -> None:
        """Multiply a field, if it is there and is a number."""
        if factor != 1 and (value := self.value(position)) is not None:
            self.replace_field(position, f"{factor * value:.12g}")

    def comment_out(self, kept_fields: int = 0) -> None:
        """Turn all but the first few fields into a comment, so that nothing the author wrote is lost."""
        cut = list(FIELD.finditer(self.data))[kept_fields].start() if kept_fields else 0
        self.comment = ";" + self.data[cut:] + self.comment
        self.data = self.data[:cut]


class InpText:
    """An InpText holds the lines of an input file, and finds them by section. `label` names the file in messages."""

    def __init__(self, source: bytes, label: str) -> None:
        if b"<EPANET2>" in source[:32]:
            raise InputError(
                f"{label} is EPANET's binary project file. Open it in EPANET, choose "
                "File > Export > Network, and use the .inp file that this saves."
            )
        self.label = label
        text, self.encoding = decode(source, label)
        self.lines: list[Line] = []
        section = ""
        for number, (body, end) in enumerate(LINE.findall(text), start=1):
            if not body and not end:
                break
            data, mark, comment = body.partition(";")
            if section != "END" and (not data.isascii() or "\f" in data):
                data = _STRAY_BLANKS.sub(" ", data)
            is_heading = section != "END" and _is_heading(data, section)
            if is_heading:
                section = data.strip()[1:].partition("]")[0].strip().upper()
            self.lines.append(Line(number, section, data, mark + comment, "\n" if end == "\r" else end, is_heading))
        self.rewrite(self.lines)

    def rewrite(self, lines: list[Line]) -> None:
        """Replace all the file's lines."""
        self.lines = lines
        self._by_section: dict[str, list[Line]] = defaultdict(list)
        for line in lines:
            if not line.is_heading:
                self._by_section[line.section].append(line)
        for line in lines[:-1]:
            line.end = line.end or lines[0].end or "\n"

    def insert(self, after: dict[Line, list[Line]]) -> None:
        """Add new lines, each list of them below the line that is its key."""
        if after:
            self.rewrite([part for line in self.lines for part in (line, *after.get(line, ()))])

    def append(self, section: str, lines: list[Line]) -> None:
        """Add new lines below the last row of a section, which is added too if the file lacks it."""
        if not lines:
            return
        if present := [line for line in self.lines if line.section == section and line.data.strip()]:
            self.insert({present[-1]: lines})
        else:
            last = next(line for line in reversed(self.lines) if line.section != "END")
            self.insert({last: [Line(last.number, section, f"[{section}]", "", lines[0].end, is_heading=True), *lines]})

    def rows(self, *sections: str) -> list[Line]:
        """Return the lines of these sections that hold data, in the file's order."""
        found = [line for name in sections for line in self._by_section[name] if line.data.strip(" \t")]
        return sorted(found, key=lambda line: line.number) if len(sections) > 1 else found

    def options(self, *prefixes: str) -> list[Line]:
        """Return the [OPTIONS] lines whose first words start with these prefixes, as EPANET matches them."""
        return [
            line
            for line in self.rows("OPTIONS")
            if len(line.fields) >= len(prefixes) and all(map(str.startswith, line.keywords, prefixes))
        ]

    def option(self, *prefixes: str, default: str = "") -> str:
        """Return the word after these prefixes, in capitals. Of several such lines the last counts, as in EPANET."""
        given = [line.keywords[len(prefixes) :] for line in self.options(*prefixes)]
        return next((words[0] for words in reversed(given) if words), default)

    def ids(self, *sections: str) -> set[str]:
        """Return the IDs of the items that these sections define."""
        return {line.fields[0] for line in self.rows(*sections)}

    def error(self, line: Line, cause: str) -> InputError:
        """Return an InputError that names the file and the line."""
        return InputError(f"{self.label}, line {line.number}: {cause}")

    def number(self, line: Line, text: str, meaning: str) -> float:
        """Convert one of a line's fields to a finite number, or raise an InputError that calls it `meaning`."""
        if not is_number(text):
            hint = " Write decimals with a point." if "," in text else ""
            raise self.error(line, f"the {meaning} of {line.fields[0]} is '{text}', not a number.{hint}")
        return float(text)

    def encoded(self) -> bytes:
        """Return the file as it now stands, in its own encoding if that has 8 bits, or else in UTF-8."""
        return "".join(line.data + line.comment + line.end for line in self.lines).encode(self.encoding)


def is_number(text: str) -> bool:
    """Return whether a text is a finite number. `float` would also take "nan", "1_000" and digits of other scripts."""
    return bool(_NUMBER.fullmatch(text)) and math.isfinite(float(text))


def number_field(value: float, decimals: int | None = None) -> str:
    """Return a number as a field: in full, or to at most so many decimals, and with no exponent."""
    return np.format_float_positional(value, precision=decimals, trim="-")


def pipe_status(pipe: Line) -> str:
    """Return OPEN, CLOSED or CV as a row of [PIPES] states it after the roughness, or else an empty string."""
    keywords = pipe.keywords
    last = keywords[-1] if len(keywords) > 6 else ""
    return next((status for status in ("OPEN", "CLOSED", "CV") if last.startswith(status)), "")


def quoted(name: str) -> str:
    """Return an ID as it must be written in a line."""
    return f'"{name}"' if re.search(r"[ \t]", name) else name


def _is_heading(data: str, section: str) -> bool:
    text = data.strip(" \t")
    if section == "TITLE":  # a title may itself start with a bracket, as in "[Draft] Town"
        return bool(re.fullmatch(r"\[ *[A-Za-z_]+ *\]", text))
    return text.startswith("[")
