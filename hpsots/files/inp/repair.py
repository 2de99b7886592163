"""This module makes the least changes that let EPANET 2.2 and 2.3 read a file as its author meant it.

Lines are commented out rather than deleted, so nothing that the user wrote is lost.
"""

from typing import NamedTuple

from hpsots.files.inp.lines import FIELD, LINK_SECTIONS, NODE_SECTIONS, InpText, Line, is_number
from hpsots.files.inp.pressure import is_ignored_by_older, unify_pressures
from hpsots.files.inp.ranges import spell_out_statuses
from hpsots.files.inp.series import rename_unsafe_series
from hpsots.files.inp.versions import convert_cms, is_saved_by_newer, reconcile_versions
from hpsots.model.network import NEWER, OLDER
from hpsots.model.wording import listed

HYDRAULIC_SECTIONS = {*NODE_SECTIONS, *LINK_SECTIONS, "DEMANDS", "EMITTERS", "STATUS", "PATTERNS", "CURVES"}
HYDRAULIC_SECTIONS |= {"CONTROLS", "RULES", "TIMES", "OPTIONS", "ROUGHNESS", "LEAKAGE"}
_KNOWN_SECTIONS = HYDRAULIC_SECTIONS | {"TITLE", "ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING"}
_KNOWN_SECTIONS |= {"REPORT", "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "TAGS", "END"}
# The sections whose rows name nodes or links.
_USERS = {"DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS", "RULES", "ENERGY", "TAGS", "COORDINATES", "VERTICES"}
_USERS |= {"QUALITY", "SOURCES", "REACTIONS", "MIXING"}
_MAX_LINE = 250  # characters; EPANET reads 1,024 bytes at a time and takes the rest for a new line
_MAX_FIELDS = 40  # EPANET drops the rest without a word


class Repairs(NamedTuple):
    """Repairs reports what `repair` did."""

    notes: list[str]  # for the user
    converted_from: str | None  # if units were converted, the version of EPANET whose reading was taken


def is_read_as_newer(text: InpText) -> bool:
    """Return whether the text's units are taken as EPANET 2.3 reads them, where the versions differ."""
    return is_saved_by_newer(text) or is_ignored_by_older(text)


def repair(text: InpText, keeps_units: bool = False) -> Repairs:
    """Repair the text in place. With `keeps_units`, it is only made readable, and the versions may still differ."""
    takes_newer = is_read_as_newer(text)
    notes = _drop_foreign_sections(text)
    rename_unsafe_series(text)
    notes += spell_out_statuses(text)
    notes += reconcile_versions(text)
    notes += _drop_leftovers(text)
    conversions = [] if keeps_units else unify_pressures(text, takes_newer) + convert_cms(text)
    _define_before_use(text)
    text.rewrite([part for line in text.lines for part in _within_line_limits(line)])
    for line in text.lines:
        if '"' in line.data and line.section not in ("TITLE", "LABELS", "BACKDROP", "END"):
            _pad_quoted(line)
    return Repairs(conversions + notes, (NEWER if takes_newer else OLDER) if conversions else None)


def _drop_foreign_sections(text: InpText) -> list[str]:
    dropped = set()
    for line in text.lines:
        if line.section in _KNOWN_SECTIONS:
            if line.is_heading and f"[{line.section}]" not in line.data.upper():
                line.data = f"[{line.section}]"
            elif not line.is_heading and line.section == "TITLE" and line.data.lstrip().startswith("["):
                line.comment_out()
        elif line.data.strip():
            near = [name for name in HYDRAULIC_SECTIONS if name[:4] == line.section[:4]]
            if near and "_" not in line.section:  # ignoring a misspelt section would change the model
                raise text.error(line, f"[{line.section}] is not a section. Did you mean [{near[0]}]?")
            if line.section and not line.is_heading:
                dropped.add(f"[{line.section}]")
            line.comment_out()
    return [f"Sections that EPANET does not know are ignored: {listed(sorted(dropped))}."] if dropped else []


def _drop_leftovers(text: InpText) -> list[str]:
    nodes = text.ids(*NODE_SECTIONS)
    links = text.ids(*LINK_SECTIONS)
    stale = [
        line
        for section, known in (("COORDINATES", nodes), ("VERTICES", links))
        for line in text.rows(section)
        if (fields := line.fields)[0] not in known or len(fields) < 3 or not all(map(is_number, fields[1:3]))
    ]
    stale += [
        line
        for line in text.rows("QUALITY", "SOURCES", "MIXING")
        if line.fields[0] not in nodes and (line.section != "QUALITY" or len(line.fields) == 2)
    ]
    names = list(dict.fromkeys(line.fields[0] for line in stale))
    stale_tags = [  # 2.2 passes over these, and 2.3 refuses the model
        line
        for line in text.rows("TAGS")
        if len(line.fields) < 3
        or line.fields[1] not in (nodes if line.says(0, "NODE") else links)
        or not line.says(0, "NODE", "LINK")
    ]
    for line in stale + stale_tags:
        line.comment_out()
    return [f"Leftover or unreadable drawing or quality data is ignored for {listed(names)}."] if stale else []


def _define_before_use(text: InpText) -> None:
    """Reorder the sections if needed. EPANET reads in one pass: nodes, then links, then what refers to them."""
    users = text.rows(*_USERS) + text.options("QUAL", "TRACE")
    users += [line for line in text.rows("REPORT") if line.says(0, "NODE", "LINK") and not line.says(1, "ALL", "NONE")]
    stages = text.rows(*NODE_SECTIONS), text.rows(*LINK_SECTIONS), users
    numbers = [[line.number for line in rows] for rows in stages if rows]
    spans = [end for stage in numbers for end in (min(stage), max(stage))]
    if spans != sorted(spans):
        rank = {"": 0, "TITLE": 0} | dict.fromkeys(NODE_SECTIONS, 1) | dict.fromkeys(LINK_SECTIONS, 2)
        text.rewrite(sorted(text.lines, key=lambda line: rank.get(line.section, 3)))


def _within_line_limits(line: Line) -> list[Line]:
    def extra(data: str, comment: str) -> Line:
        return Line(line.number, line.section, data, comment, line.end or "\n")

    if line.section == "PATTERNS" and (len(line.fields) > _MAX_FIELDS or len(line.data) > 4 * _MAX_LINE):
        name, *factors = FIELD.findall(line.data)
        rows = [" ".join(["", name, *factors[at : at + 12]]) for at in range(0, len(factors), 12)]
        comments = [extra("", line.comment)] if line.comment else []
        return comments + [extra(row, "") for row in rows]
    whole = line.data + line.comment
    if len(whole) <= _MAX_LINE or len(whole.encode()) <= 4 * _MAX_LINE or line.section == "END":
        return [line]
    if line.section == "TITLE":
        line.comment_out()
    note = line.comment[1:]
    line.comment = ""
    line.data = " ".join(FIELD.findall(line.data))
    return [line] + [extra("", ";" + note[at : at + _MAX_LINE]) for at in range(0, len(note), _MAX_LINE)]


def _pad_quoted(line: Line) -> None:
    """Start a line's comment with blanks, so that EPANET 2.2 finds no stray fields there.

    After a quoted ID, that version misjudges the line's length and takes what follows for more fields.
    """
    overrun = sum(len(field.encode()) for field in FIELD.findall(line.data) if field.startswith('"'))
    if not line.data.endswith("   "):
        line.data += "   "
    if not line.comment.startswith(";" + " " * overrun):
        line.comment = ";" + " " * overrun + line.comment[1:]
