"""The pressures in a model, put in a unit that EPANET 2.2 and 2.3 read alike.

|                    | EPANET 2.2                        | EPANET 2.3                          |
| Valves, controls   | psi if US; if metric, kPa or m    | The stated unit, whatever the flows |
| Emitters           | The same unit                     | psi if US; if metric, m             |
| Specific gravity   | Applies to every unit, metres too | Applies to psi, kPa and bar         |

They agree on psi in a US model, and on metres at a specific gravity of 1 in a metric one.
"""

import math
from typing import NamedTuple

from hpsots.files.inp.controls import pressure_fields
from hpsots.files.inp.lines import InpText, Line, is_number
from hpsots.model.units import US_FLOW_UNITS, pressure_units

# EPANET's keywords, and our names for them.
_UNITS = {"PSI": "psi", "KPA": "kPa", "METERS": "m", "BAR": "bar", "FEET": "ft"}
_UNKNOWN_TO_OLD = ("bar", "ft")
_DEFAULT_EMITTER_EXPONENT = 0.5


class _Reading(NamedTuple):
    """The metres of head that one unit of pressure stands for."""

    settings: float
    emitters: float


def specific_gravity(text: InpText) -> float:
    """From [OPTIONS]; 1 if it is not given."""
    return _last_number(text.options("SPEC"), "specific gravity", text, 1.0)


def stated_unit(text: InpText) -> str | None:
    """Of pressures, if [OPTIONS] names one. Ask before `unify_pressures`, which may remove the line."""
    return next(filter(None, map(_unit_of, reversed(text.options("PRESSURE")))), None)


def is_ignored_by_older(text: InpText) -> bool:
    """Whether 2.2 would ignore the stated unit. It never writes such a unit, so that is meant as it stands."""
    return stated_unit(text) not in (None, _older_unit(text))


def unify_pressures(text: InpText, takes_newer: bool) -> list[str]:
    """Change the text in place where the two versions would differ; return what the user should be told."""
    gravity = specific_gravity(text)
    usual = _usual_unit(text)
    unit_lines = [(line, unit) for line in text.options("PRESSURE") if (unit := _unit_of(line))]
    stated = stated_unit(text) or usual
    older_unit = _older_unit(text)
    metres = pressure_units(gravity)
    older_metres = 1 / gravity if older_unit == "m" else metres[older_unit.lower()]
    older = _Reading(older_metres, older_metres)
    newer = _Reading(metres[stated.lower()], metres[usual])

    settings = list(pressure_fields(text))
    if text.option("DEMA", "MODEL").startswith("PDA"):
        settings += [(line, 2) for line in text.options("MINI") + text.options("REQ")]
    emitters = text.rows("EMITTERS")
    differ = (settings and older.settings != newer.settings) or (emitters and older.emitters != newer.emitters)
    for line, unit in unit_lines:
        if differ or unit in _UNKNOWN_TO_OLD:
            line.comment_out()
    if not differ:
        return []

    taken = newer if takes_newer else older
    exponent = _last_number(text.options("EMIT"), "emitter exponent", text, _DEFAULT_EMITTER_EXPONENT)
    for line, position in settings:
        line.scale_field(position, taken.settings / metres[usual])
    for line in emitters:  # flow = coefficient × pressure ^ exponent
        line.scale_field(1, (metres[usual] / taken.emitters) ** exponent)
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
    word = "".join(line.keywords[1:2])
    return next((unit for keyword, unit in _UNITS.items() if word.startswith(keyword)), None)


def _last_number(lines: list[Line], meaning: str, text: InpText, default: float) -> float:
    """Of an option whose name has two words."""
    value = default
    for line in lines:
        if len(line.fields) > 2:
            value = float(line.fields[2]) if is_number(line.fields[2]) else math.nan
            if not value > 0:
                raise text.error(line, f"the {meaning} is '{line.fields[2]}'; it must be a number above zero.")
    return value
