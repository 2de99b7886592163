"""Quantities as people type them: `20`, `40psi`, `15 L/s`, `7:30`."""

import math
import re

from hpsots.problem.errors import InputError

FOOT_M = 0.3048
INCH_MM = 25.4
_PASCAL_M = 1 / 9806.65  # metres of water
_GALLON_M3 = 0.003785411784

# The empty unit says what a bare number means; a flow has no obvious one.
PRESSURE_M = {"": 1.0, "m": 1.0, "mca": 1.0, "mh2o": 1.0, "ft": FOOT_M, "psi": 6894.757293 * _PASCAL_M}
PRESSURE_M |= {"bar": 1e5 * _PASCAL_M, "kpa": 1e3 * _PASCAL_M, "mpa": 1e6 * _PASCAL_M}
VELOCITY_M_S = {"": 1.0, "m/s": 1.0, "ft/s": FOOT_M, "fps": FOOT_M}
DIAMETER_MM = {"": 1.0, "mm": 1.0, "cm": 10.0, "m": 1000.0, "in": INCH_MM}
FLOW_M3_S = {"l/s": 1e-3, "lps": 1e-3, "l/min": 1e-3 / 60, "lpm": 1e-3 / 60, "m3/s": 1.0, "m3/h": 1 / 3600}
FLOW_M3_S |= {"cmh": 1 / 3600, "m3/d": 1 / 86400, "gpm": _GALLON_M3 / 60, "cfs": FOOT_M**3}
FLOW_M3_S |= {"mgd": 1e6 * _GALLON_M3 / 86400}
FACTOR = {"": 1.0}

_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(.*)")


def quantity(value: object, units: dict[str, float], meaning: str) -> float:
    match = _QUANTITY.fullmatch(str(value).strip().lower().replace("³", "3").replace("−", "-"))
    if not match or match[2] not in units or not math.isfinite(float(match[1].replace(",", "."))):
        named = ", ".join(unit for unit in units if unit)
        form = f"a number{', alone or' * ('' in units)} with a unit ({named})" if named else "a number"
        raise InputError(f"{meaning} is '{value}'. Give {form}.")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", match[1]):
        raise InputError(f"{meaning} is '{value}': the comma may mark decimals or thousands. Leave it out.")
    return float(match[1].replace(",", ".")) * units[match[2]]


def moment_seconds(value: object, meaning: str) -> int:
    """Time since the start of the simulation, as EPANET writes it: hours, or hours:minutes[:seconds]."""
    text = str(value).strip().removesuffix("h")
    if not re.fullmatch(r"\d{1,5}(\.\d+|(:[0-5]\d){1,2})?", text):
        raise InputError(f"{meaning} is '{value}'. Give hours since the start, such as 7 or 7:30.")
    return round(sum(float(part) * 3600 / 60**place for place, part in enumerate(text.split(":"))))


def clock(seconds: float) -> str:
    hours, rest = divmod(round(seconds), 3600)
    return f"{hours}:{rest // 60:02}" + (f":{rest % 60:02}" if rest % 60 else "")
