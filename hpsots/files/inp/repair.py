"""The least changes that let EPANET 2.2 and 2.3 read a file as its author meant it.

Lines are commented out rather than deleted, so nothing that the user wrote is lost.
"""

from hpsots.files.inp.lines import FIELD, InpText, Line, is_number
from hpsots.files.inp.versions import reconcile_versions
from hpsots.model.wording import listed

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
HYDRAULIC_SECTIONS = {*NODE_SECTIONS, *LINK_SECTIONS, "DEMANDS", "EMITTERS", "STATUS", "PATTERNS", "CURVES"}
HYDRAULIC_SECTIONS |= {"CONTROLS", "RULES", "TIMES", "OPTIONS", "ROUGHNESS"}
_KNOWN_SECTIONS = HYDRAULIC_SECTIONS | {"TITLE", "ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING"}
_KNOWN_SECTIONS |= {"REPORT", "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "TAGS", "END"}
_MAX_LINE = 250  # characters; EPANET reads 1,024 bytes at a time and takes the rest for a new line
_MAX_FIELDS = 40  # EPANET drops the rest without a word


def repair(text: InpText) -> list[str]:
    """Change the text in place; return what the user should be told."""
    notes = reconcile_versions(text) + _drop_foreign_sections(text) + _drop_leftovers(text)
    _rename_quoted_series(text)
    _define_before_use(text)
    text.lines = [part for line in text.lines for part in _within_line_limits(line)]
    for line in text.lines:
        if '"' in line.data and line.section not in ("TITLE", "LABELS", "BACKDROP", "END"):
            _pad_quoted(line)
    return notes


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
            if line.section not in ("", "LEAKAGE") and not line.is_heading:
                dropped.add(f"[{line.section}]")
            line.comment_out()
    return [f"Sections that EPANET 2.2 does not know are ignored: {listed(sorted(dropped))}."] if dropped else []


def _drop_leftovers(text: InpText) -> list[str]:
    nodes = {line.fields[0] for line in text.rows(*NODE_SECTIONS)}
    links = {line.fields[0] for line in text.rows(*LINK_SECTIONS)}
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
        if len(line.fields) < 3 or line.fields[1] not in (nodes if line.keywords[0] == "NODE" else links)
    ]
    for line in stale + stale_tags:
        line.comment_out()
    return [f"Leftover or unreadable drawing or quality data is ignored for {listed(names)}."] if stale else []


def _rename_quoted_series(text: InpText) -> None:
    """EPANET 2.2 cannot find a pattern or curve whose ID is quoted."""
    quoted = {FIELD.findall(line.data)[0] for line in text.rows("PATTERNS", "CURVES") if line.data.strip()[0] == '"'}
    for name in quoted:
        for line in text.lines:
            if line.section not in ("TITLE", "LABELS", "END"):
                line.data = line.data.replace(name, name.strip('"').replace(" ", "_"))


def _define_before_use(text: InpText) -> None:
    """EPANET reads in one pass: nodes must precede links, and both must precede what refers to them."""
    users = ("DEMANDS", "EMITTERS", "STATUS", "CONTROLS", "RULES", "COORDINATES", "VERTICES", "QUALITY")
    stages = [text.rows(*sections) for sections in (NODE_SECTIONS, LINK_SECTIONS, users)]
    spans = [number for rows in stages if rows for number in (rows[0].number, rows[-1].number)]
    if spans != sorted(spans):
        rank = {"": 0, "TITLE": 0} | dict.fromkeys(NODE_SECTIONS, 1) | dict.fromkeys(LINK_SECTIONS, 2)
        text.lines[-1].end = text.lines[-1].end or text.lines[0].end
        text.lines.sort(key=lambda line: rank.get(line.section, 3))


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
    remark = line.comment[1:]
    line.comment = ""
    line.end = line.end or "\n"
    line.data = " ".join(FIELD.findall(line.data))
    return [line] + [extra("", ";" + remark[at : at + _MAX_LINE]) for at in range(0, len(remark), _MAX_LINE)]


def _pad_quoted(line: Line) -> None:
    """After a quoted ID, EPANET 2.2 misjudges the line's length and takes what follows for more fields.

    A comment that starts with enough blanks gives it nothing to find there.
    """
    overrun = sum(len(field.encode()) for field in FIELD.findall(line.data) if field.startswith('"'))
    if not line.data.endswith("   "):
        line.data += "   "
    if not line.comment.startswith(";" + " " * overrun):
        line.comment = ";" + " " * overrun + line.comment[1:]
