"""What EPANET 2.3 writes and EPANET 2.2 rejects or misreads."""

from hpsots.problem.inp_text import InpText, Line, is_number

US_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
SI_FLOW_UNITS = ("LPS", "LPM", "MLD", "CMH", "CMD", "SI")


def downgrade(text: InpText) -> list[str]:
    """Change the text in place, or refuse what EPANET 2.2 cannot model; return notes for the user."""
    notes = []
    for line in text.rows("LEAKAGE"):
        if any(not is_number(field) or float(field) for field in line.fields[1:3]):
            raise text.error(
                line,
                "EPANET 2.2, which confirms every design, cannot model [LEAKAGE]. "
                "Replace the leakage by emitters or demands.",
            )
    for line in text.options("BACKFLOW") + text.options("EMIT", "BACKFLOW"):
        line.comment_out()  # it matters only at negative pressure
    _drop_disabled(text)
    _check_pressure_units(text)
    if text.option("UNIT") == "CMS":
        _to_litres(text)
        notes.append("EPANET 2.2 does not know the flow unit CMS; flows are converted to LPS.")
    return notes


def _drop_disabled(text: InpText) -> None:
    for line in text.rows("CONTROLS"):
        if line.keywords[-1] == "DISABLED":
            line.comment_out()
    rule: list[Line] = []
    for line in text.rows("RULES"):
        rule = [line] if line.keywords[0] == "RULE" else [*rule, line]
        if line.keywords[0] == "DISABLED":
            for part in rule:
                part.comment_out()


def _check_pressure_units(text: InpText) -> None:
    junctions = {line.fields[0] for line in text.rows("JUNCTIONS")}
    uses_pressure = (
        any({"PRV", "PSV", "PBV"} & set(line.keywords[4:5]) for line in text.rows("VALVES"))
        or any("PRESSURE" in line.keywords for line in text.rows("RULES"))
        or any("NODE" in line.keywords and junctions & set(line.fields[5:6]) for line in text.rows("CONTROLS"))
    )
    for line in text.options("PRESSURE", "BAR") + text.options("PRESSURE", "FEET"):
        if uses_pressure:
            raise text.error(
                line,
                f"EPANET 2.2 does not know the pressure unit {line.fields[1]}, in which valves or controls "
                "are set. Save the model with pressures in metres or psi.",
            )
        line.comment_out()


def _to_litres(text: InpText) -> None:
    def scale(line: Line, position: int) -> None:
        if position < len(line.fields) and is_number(line.fields[position]):
            line.replace_field(position, f"{1000 * float(line.fields[position]):.12g}")

    flow_valves = {line.fields[0] for line in text.rows("VALVES") if line.keywords[4:5] == ["FCV"]}
    tank_curves = {name for line in text.rows("TANKS") for name in line.fields[7:8]}
    for section, position in (("JUNCTIONS", 2), ("DEMANDS", 1), ("EMITTERS", 1)):
        for line in text.rows(section):
            scale(line, position)
    for line in text.rows("CURVES"):
        if line.fields[0] not in tank_curves:
            scale(line, 1)
    for section, name_at, position in (("VALVES", 0, 5), ("STATUS", 0, 1), ("CONTROLS", 1, 2)):
        for line in text.rows(section):
            if flow_valves & set(line.fields[name_at : name_at + 1]):
                scale(line, position)
    for line in text.rows("RULES"):
        sets_flow = "SETTING" in line.keywords and flow_valves & set(line.fields[2:3])
        if sets_flow or {"FLOW", "DEMAND"} & set(line.keywords[2:4]):
            scale(line, len(line.fields) - 1)
    for line in text.options("FLOWCHANGE"):
        scale(line, 1)
    for line in text.options("UNIT", "CMS"):
        line.replace_field(1, "LPS")
