"""This module writes a repaired model for EPANET's toolkit. Each line carries its number, so errors can be traced."""

from collections.abc import Iterable

from hpsots.files.inp.lines import InpText, Line
from hpsots.files.inp.repair import HYDRAULIC_SECTIONS, repair
from hpsots.model.network import ModelText

_MAX_LINE_BYTES = 1023
# EPANET can refuse a row of these too. Of the drawing, it refuses nothing that `repair` leaves.
_OTHER_SECTIONS = {"ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "REPORT", "TAGS"}


def model_text(text: InpText, source: bytes, converted_from: str | None, is_repaired: bool) -> ModelText:
    """Return a model's text for the toolkit.

    `text` is `source` after its repairs, which converted its units if `converted_from` names a version.
    """
    unconverted = None
    if converted_from:
        original = InpText(source, text.label)
        repair(original, keeps_units=True)
        unconverted = converted_from, _hydraulics(original)
    others = [line for line in text.lines if line.section in _OTHER_SECTIONS]
    quality = _numbered(text, text.options("QUAL"))
    return ModelText(
        hydraulics=_hydraulics(text),
        energy=_numbered(text, (line for line in others if line.section == "ENERGY")),
        other_sections=_numbered(text, others) + b"[OPTIONS]\n" + quality,
        encoding=text.encoding,
        says_closed=tuple(line.says(2, "CLOSED") for line in text.rows("CONTROLS")),
        is_repaired=is_repaired,
        unconverted=unconverted,
    )


def _hydraulics(text: InpText) -> bytes:
    for line in text.rows("PIPES"):
        if line.value(4) == 0:  # a pipe that is not yet sized, which EPANET refuses
            line.replace_field(4, "1")
    # These name other files, or a trace node, and have no bearing on heads.
    unwanted = {line for start in ("HYDR", "MAP", "QUAL") for line in text.options(start)}
    return _numbered(text, (line for line in text.lines if line.section in HYDRAULIC_SECTIONS and line not in unwanted))


def _numbered(text: InpText, lines: Iterable[Line]) -> bytes:
    rows = []
    for line in lines:
        if line.data.strip():
            padding = line.comment[: len(line.comment) - len(line.comment[1:].lstrip(" "))] or ";"
            rows.append(f"{line.data} {padding} line {line.number}\n".encode(text.encoding))
            if len(rows[-1]) > _MAX_LINE_BYTES:
                raise text.error(line, "the line is longer than EPANET can read.")
    return b"".join(rows)
