"""This module reads the pumps, tanks and valves of a repaired model, with its times and its prices of energy.

It refuses nothing. EPANET reads the same rows, and says what is wrong with them.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpsots.files.inp.controls import RuleLines, is_timer, rules
from hpsots.files.inp.lines import InpText, Line, is_number
from hpsots.files.inp.pressure import setting_unit_m
from hpsots.files.inp.repair import is_read_as_newer
from hpsots.files.inp.series import pattern_factors
from hpsots.model.assets.valves import PRESSURE_VALVES
from hpsots.model.catalog import PumpOffer
from hpsots.model.equipment import Equipment, LevelControl, Pump, Tank, Times
from hpsots.model.units import DAY_S, EPANET_FLOWS_M3_S, FOOT_M, US_FLOW_UNITS

_DEFAULT_EFFICIENCY = 75.0  # EPANET's
_SECONDS = {"SEC": 1, "MIN": 60, "HOU": 3600, "DAY": DAY_S}
_NOON_S = DAY_S // 2


class FileUnits(NamedTuple):
    """FileUnits say what one of the file's units is, in m and m³/s."""

    length: float
    flow: float
    pressure: float

    @classmethod
    def of(cls, text: InpText) -> "FileUnits":
        """Return the units of a repaired text."""
        stated = text.option("UNIT", default="GPM")
        flow_unit = next((unit for unit in EPANET_FLOWS_M3_S if stated.startswith(unit)), "LPS")  # "SI" is LPS
        length = FOOT_M if flow_unit in US_FLOW_UNITS else 1.0
        return cls(length, EPANET_FLOWS_M3_S[flow_unit], setting_unit_m(text, is_read_as_newer(text)))

    def of_setting(self, valve: Line) -> float:
        """Return the unit of the setting of the valve in this row."""
        return self.pressure if valve.says(4, *PRESSURE_VALVES) else self.flow if valve.says(4, "FCV") else 1.0


class LevelSwitch(NamedTuple):
    """A LevelSwitch is a control, or a rule's action, by which a tank's level switches the pump that fills it."""

    pump: str
    tank: str
    starts: bool
    level: float  # in the file's unit
    line: Line


def read_equipment(text: InpText, tank_rows: list[Line]) -> Equipment:
    """Read the equipment. `tank_rows` are those of the sources that have a diameter."""
    units = FileUnits.of(text)
    tanks = {line.fields[0]: _tank(line, units.length) for line in tank_rows}
    settings = {line.fields[0]: line.value(1) for line in text.rows("STATUS") if line.value(1) is not None}
    valves = {
        line.fields[0]: (settings.get(line.fields[0], line.value(5)) or 0) * units.of_setting(line)
        for line in text.rows("VALVES")
    }
    reservoirs = {
        line.fields[0]: (line.value(1) or 0) * units.length
        for line in text.rows("RESERVOIRS", "TANKS")
        if line.fields[0] not in tanks
    }
    energy = energy_rows(text)
    efficiency = _last_number(energy["", "EFFI"]) or _DEFAULT_EFFICIENCY
    charge = _last_number([line for line in text.rows("ENERGY") if line.says(0, "DEMA")])
    return Equipment(_times(text), _pumps(text, units), tanks, valves, reservoirs, efficiency, charge)


def energy_rows(text: InpText) -> dict[tuple[str, str], list[Line]]:
    """Return the rows of [ENERGY] by their pump, which is "" for all, and by EFFI, PRIC or PATT."""
    found = defaultdict(list)
    for line in text.rows("ENERGY"):
        if line.says(0, "GLOB", "PUMP"):
            found[line.field(1) if line.says(0, "PUMP") else "", line.field(-2).upper()[:4]].append(line)
    return found


def pump_keywords(pump: Line) -> dict[str, str]:
    """Return what follows HEAD, POWE, SPEE and PATT in a pump's row."""
    fields = pump.fields
    return {keyword.upper()[:4]: value for keyword, value in zip(fields[3::2], fields[4::2], strict=False)}


def level_switches(text: InpText) -> Iterator[LevelSwitch]:
    """Yield what starts a pump below a level, or stops it above one."""
    pumps, sources = text.ids("PUMPS"), text.ids("TANKS", "RESERVOIRS")
    for line in text.rows("CONTROLS"):
        is_on_a_level = line.field(1) in pumps and not is_timer(line) and line.field(5) in sources
        if is_on_a_level and (starts := _opens(line, 2)) == line.says(6, "BELOW"):
            yield LevelSwitch(line.fields[1], line.fields[5], starts, line.value(7) or 0, line)
    for rule in rules(text):
        on_levels = [line for line in rule.premises if line.field(2) in sources and line.says(3, "LEVEL")]
        for action, is_otherwise in _actions(rule):
            for premise in on_levels if action.field(2) in pumps else ():
                if (starts := _opens(action, 5)) == (premise.says(4, "BELOW", "<") != is_otherwise):
                    yield LevelSwitch(action.fields[2], premise.fields[2], starts, premise.value(5) or 0, action)


def _actions(rule: RuleLines) -> Iterator[tuple[Line, bool]]:
    """Yield each action, and whether it stands after ELSE."""
    is_otherwise = False
    for line in rule.actions:
        is_otherwise = is_otherwise or line.says(0, "ELSE")
        yield line, is_otherwise


def _opens(line: Line, position: int) -> bool:
    return line.says(position, "OPEN") or bool(line.value(position))


def _tank(line: Line, metres: float) -> Tank:
    floor, first, lowest, highest, diameter = (metres * (line.value(at) or 0) for at in range(1, 6))
    return Tank(floor, first, lowest, highest, diameter, has_volume_curve=line.field(7) not in ("", "*"))


def _last_number(rows: list[Line]) -> float:
    return (rows[-1].value(-1) or 0) if rows else 0.0


def _pumps(text: InpText, units: FileUnits) -> dict[str, Pump]:
    if not (rows := text.rows("PUMPS")):
        return {}
    curves = defaultdict(list)
    for line in text.rows("CURVES"):
        curves[line.fields[0]].append((line.value(1) or 0, line.value(2) or 0))
    patterns, energy = pattern_factors(text), energy_rows(text)
    controls: dict[str, LevelControl] = {}
    for switch in sorted(level_switches(text), key=lambda switch: not switch.starts):
        control = controls.setdefault(switch.pump, LevelControl(switch.tank))
        level = switch.level * units.length
        if control.tank == switch.tank:
            controls[switch.pump] = control._replace(start_m=level) if switch.starts else control._replace(stop_m=level)

    def named(pump: str, what: str) -> str:
        return energy[pump, what][-1].field(-1) if energy[pump, what] else ""

    found = {}
    for line in rows:
        name = line.fields[0]
        flows, heads = np.reshape(curves[pump_keywords(line).get("HEAD", "")], (-1, 2)).T
        points = curves[named(name, "EFFI")]
        efficiencies = np.interp(flows, *np.transpose(points)) if points else np.empty(0)
        flows, heads = flows * units.flow, heads * units.length
        curve = PumpOffer("", 0.0, tuple(flows.tolist()), tuple(heads.tolist()), tuple(efficiencies.tolist()))
        price = _last_number(energy[name, "PRIC"]) or _last_number(energy["", "PRIC"])
        factors = patterns.get(named(name, "PATT") or named("", "PATT")) or [1.0]
        found[name] = Pump(curve, tuple(price * own for own in factors), controls.get(name))
    return found


def _times(text: InpText) -> Times:
    times = Times()
    for line in text.rows("TIMES"):
        seconds = _seconds(line)
        if line.says(0, "DURA"):
            times = times._replace(duration=seconds)
        elif line.says(0, "PATT") and line.says(1, "TIME"):
            times = times._replace(pattern_step=seconds or Times().pattern_step)
        elif line.says(0, "PATT") and line.says(1, "STAR"):
            times = times._replace(pattern_start=seconds)
        elif line.says(0, "STAR"):
            times = times._replace(clock_start=seconds % DAY_S)
    return times


def _seconds(line: Line) -> int:
    """Return the time at the end of a row: hours, hours:minutes:seconds, or a number with a unit, AM or PM."""
    has_unit = line.field(-1)[:1].isalpha()
    parts = [float(part) for part in line.field(-1 - has_unit).split(":") if is_number(part)]
    seconds = sum(part * 3600 / 60**place for place, part in enumerate(parts))
    if has_unit and line.says(-1, "AM", "PM"):
        seconds = seconds % _NOON_S + _NOON_S * line.says(-1, "PM")
    elif has_unit and len(parts) == 1:
        seconds = parts[0] * _SECONDS.get(line.field(-1).upper()[:3], 3600)
    return int(seconds + 0.5)
