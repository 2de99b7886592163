"""This module puts the pressures of a model into a unit that EPANET 2.2 and 2.3 read alike.

|                    | EPANET 2.2                        | EPANET 2.3                          |
| Valves, controls   | psi if US; if metric, kPa or m    | The stated unit, whatever the flows |
| Emitters           | The same unit                     | psi if US; if metric, m             |
| Specific gravity   | Applies to every unit, metres too | Applies to psi, kPa and bar         |

They agree on psi in a US model, and on metres at a specific gravity of 1 in a metric one.
"""

from hpsots.files.inp.controls import pressure_fields
from hpsots.files.inp.lines import InpText, Line
from hpsots.model.units import US_FLOW_UNITS, pressure_units

# EPANET's keywords, and our names for them.
_UNITS = {"PSI": "psi", "KPA": "kPa", "METERS": "m", "BAR": "bar", "FEET": "ft"}
_UNKNOWN_TO_OLD = ("bar", "ft")
_DEFAULT_EMITTER_EXPONENT = 0.5


def specific_gravity(text: InpText) -> float:
    """Return the specific gravity in [OPTIONS], or 1 if none is given."""
    return _positive_option(text, "SPEC", "specific gravity", 1.0)


def stated_unit(text: InpText) -> str | None:
    """Return the pressure unit that [OPTIONS] names, if any. Ask before `unify_pressures` removes the line."""
    return next(filter(None, map(_unit_of, reversed(text.options("PRESSURE")))), None)


def is_ignored_by_older(text: InpText) -> bool:
    """Return whether 2.2 would ignore the stated unit. It never writes such a unit, so the author meant it."""
    return stated_unit(text) not in (None, _older_unit(text))


def setting_unit_m(text: InpText, takes_newer: bool) -> float:
    """Return the metres of head that one unit of a valve's setting stands for, as 2.3 or as 2.2 reads the text."""
    gravity = specific_gravity(text)
    if takes_newer:
        return pressure_units(gravity)[(stated_unit(text) or _usual_unit(text)).lower()]
    return 1 / gravity if _older_unit(text) == "m" else pressure_units(gravity)[_older_unit(text).lower()]


def unify_pressures(text: InpText, takes_newer: bool) -> list[str]:
    """Convert the text's pressures where the two versions would read them differently. Return notes for the user."""
    gravity = specific_gravity(text)
    usual = _usual_unit(text)
    unit_lines = [(line, unit) for line in text.options("PRESSURE") if (unit := _unit_of(line))]
    stated = stated_unit(text) or usual
    older_unit = _older_unit(text)
    # The metres of head that one unit of pressure stands for.
    usual_m = pressure_units(gravity)[usual]
    stated_m, older_m = setting_unit_m(text, takes_newer=True), setting_unit_m(text, takes_newer=False)

    settings = list(pressure_fields(text))
    if text.option("DEMA", "MODEL").startswith("PDA"):
        settings += [(line, 2) for line in text.options("MINI") + text.options("REQ")]
    emitters = text.rows("EMITTERS")
    differ = (settings and older_m != stated_m) or (emitters and older_m != usual_m)
    for line, unit in unit_lines:
        if differ or unit in _UNKNOWN_TO_OLD:
            line.comment_out()
    if not differ:
        return []

    setting_m, emitter_m = (stated_m, usual_m) if takes_newer else (older_m, older_m)
    exponent = _positive_option(text, "EMIT", "emitter exponent", _DEFAULT_EMITTER_EXPONENT)
    for line, position in settings:
        line.scale_field(position, setting_m / usual_m)
    for line in emitters:  # flow = coefficient × pressure ^ exponent
        line.scale_field(1, (usual_m / emitter_m) ** exponent)
    note = (
        f"EPANET 2.2 and 2.3 read this model's pressures differently. They are taken as {2.3 if takes_newer else 2.2} "
        f"reads them, with valves and controls set in {stated}, and exported in {usual}, which both read alike."
    )
    if stated != older_unit and stated not in _UNKNOWN_TO_OLD:
        note += f" If they are meant in {older_unit}, as 2.2 would take them, delete the Pressure line in [OPTIONS]."
    if gravity != 1 and usual == "m":
        note += f" The specific gravity of {gravity:g} is part of that conversion, and its line is commented out."
        for line in text.options("SPEC"):
            line.comment_out()
    return [note]


def _usual_unit(text: InpText) -> str:
    return "psi" if text.option("UNIT", default="GPM").startswith(US_FLOW_UNITS) else "m"


def _older_unit(text: InpText) -> str:
    usual = _usual_unit(text)
    return "kPa" if usual == "m" and stated_unit(text) == "kPa" else usual


def _unit_of(line: Line) -> str | None:
    return next((unit for keyword, unit in _UNITS.items() if line.says(1, keyword)), None)


def _positive_option(text: InpText, prefix: str, meaning: str, default: float) -> float:
    """Return the last value given to an option whose name has two words. Refuse any that is not above zero."""
    value = default
    for line in text.options(prefix):
        if len(line.fields) > 2:
            value = line.value(2) or 0.0
            if value <= 0:
                raise text.error(line, f"the {meaning} is '{line.fields[2]}'; it must be a number above zero.")
    return value
