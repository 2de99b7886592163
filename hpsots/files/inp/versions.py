"""What one of EPANET 2.2 and 2.3 accepts, and the other rejects or misreads."""

from hpsots.files.inp.lines import InpText, Line, is_number
from hpsots.files.inp.pressure import unify_pressures
from hpsots.model.network import SMOOTH

US_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
SI_FLOW_UNITS = ("LPS", "LPM", "MLD", "CMH", "CMD", "SI")
_TIMER_FIELDS = 7  # as in LINK p1 OPEN AT CLOCKTIME 6 AM


def reconcile_versions(text: InpText) -> list[str]:
    """Change the text in place, or refuse what EPANET 2.2 cannot model; return notes for the user."""
    _refuse_leakage(text)
    backflow = text.options("BACKFLOW") + text.options("EMIT", "BACKFLOW")
    disabled = _disabled(text)
    in_cms = text.option("UNIT") == "CMS"
    saved_by_newer = bool(backflow or disabled or in_cms or any(line.section == "LEAKAGE" for line in text.lines))
    for line in backflow + disabled:
        line.comment_out()
    notes = unify_pressures(text, text.option("UNIT", default="GPM").startswith(US_FLOW_UNITS), saved_by_newer)
    if in_cms:
        _to_litres(text)
        notes.append("EPANET 2.2 does not know the flow unit CMS; flows are converted to LPS.")
    if any(line.keywords[1:2] == ["USE"] for line in text.options("HYDR")):
        notes.append("The model names a file of saved hydraulics, which would not fit new sizes. It is not used.")
        for line in text.options("HYDR"):
            line.comment_out()
    _give_smooth_pipes_a_roughness(text)
    _stop_closed_pumps(text)
    _trim_timers(text)
    _move_demand_multiplier(text)
    return notes


def _refuse_leakage(text: InpText) -> None:
    for line in text.rows("LEAKAGE"):
        if any(not is_number(field) or float(field) for field in line.fields[1:3]):
            raise text.error(
                line,
                "EPANET 2.2, which confirms every design, cannot model [LEAKAGE]. "
                "Replace the leakage by emitters or demands.",
            )


def _disabled(text: InpText) -> list[Line]:
    lines = [line for line in text.rows("CONTROLS") if line.keywords[-1] == "DISABLED"]
    rule: list[Line] = []
    for line in text.rows("RULES"):
        rule = [line] if line.keywords[0] == "RULE" else [*rule, line]
        if line.keywords[0] == "DISABLED":
            lines += rule
    return lines


def _to_litres(text: InpText) -> None:
    flow_valves = {line.fields[0] for line in text.rows("VALVES") if line.keywords[4:5] == ["FCV"]}
    tank_curves = {name for line in text.rows("TANKS") for name in line.fields[7:8]}
    flows = list(text.valve_settings(flow_valves))
    flows += [(line, 2) for line in text.rows("JUNCTIONS")]
    flows += [(line, 1) for line in text.rows("DEMANDS", "EMITTERS") + text.options("FLOWCHANGE")]
    flows += [(line, 1) for line in text.rows("CURVES") if line.fields[0] not in tank_curves]
    flows += [
        (line, len(line.fields) - 1) for line in text.rows("RULES") if {"FLOW", "DEMAND"} & set(line.keywords[2:4])
    ]
    for line, position in flows:
        line.scale_field(position, 1000)
    for line in text.options("UNIT", "CMS"):
        line.replace_field(1, "LPS")


def _give_smooth_pipes_a_roughness(text: InpText) -> None:
    """2.3 refuses a Darcy-Weisbach roughness of 0."""
    if text.option("HEADL").startswith("D-W"):
        for line in text.rows("PIPES"):
            if any(is_number(field) and float(field) == 0 for field in line.fields[5:6]):
                line.replace_field(5, f"{SMOOTH:f}")


def _stop_closed_pumps(text: InpText) -> None:
    """In 2.2, a control on a junction's pressure starts a pump that is at speed 0, but not one that is CLOSED."""
    junctions = {line.fields[0] for line in text.rows("JUNCTIONS")}
    controlled = {
        line.fields[1]
        for line in text.rows("CONTROLS")
        if "NODE" in line.keywords[4:5] and junctions & set(line.fields[5:6])
    }
    pumps = controlled & {line.fields[0] for line in text.rows("PUMPS")}
    for line in text.rows("STATUS"):
        if line.fields[0] in pumps and line.keywords[1:] == ["CLOSED"]:
            line.replace_field(1, "0")


def _trim_timers(text: InpText) -> None:
    """2.2 sets a control to time 0 if any word follows its time."""
    for line in text.rows("CONTROLS"):
        if len(line.fields) > _TIMER_FIELDS and line.keywords[4] in ("TIME", "CLOCKTIME"):
            line.comment_out(_TIMER_FIELDS)


def _move_demand_multiplier(text: InpText) -> None:
    """2.3 takes it only in [OPTIONS]. It keeps its place in the file, since the last one given counts."""
    for line in text.rows("DEMANDS"):
        if line.keywords[0] == "MULTIPLY" and len(line.fields) == 2:
            end = line.end or "\n"
            moved = [
                Line(line.number, "OPTIONS", "[OPTIONS]", "", end, is_heading=True),
                Line(line.number, "OPTIONS", f" Demand Multiplier {line.fields[1]}", "", end),
                Line(line.number, "DEMANDS", "[DEMANDS]", "", end, is_heading=True),
            ]
            at = text.lines.index(line)
            text.lines[at:at] = moved
            line.comment_out()
