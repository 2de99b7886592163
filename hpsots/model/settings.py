"""From the settings of a problem, as flags, arguments or a problem file give them, to a Problem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hpsots.model import units
from hpsots.model.catalog import Catalog
from hpsots.model.errors import InputError
from hpsots.model.limits import DemandCase
from hpsots.model.network import Network
from hpsots.model.problem import Problem
from hpsots.model.wording import listed, suggestion

BASE_CASE = "base"
SAME_SIZE_MM = 0.05
MAX_CASES = 10_000
MAX_CASES_TIMES_PIPES = 10_000_000  # each case holds its own limits, and its own results for each design
_LIMIT_KEYS = ("min_pressure", "max_pressure", "max_velocity", "at", "junctions", "pipes")
KEYS = (*_LIMIT_KEYS, "exempt_no_demand", "existing", "cases")
_CASE_KEYS = (*_LIMIT_KEYS, "demands", "demand_multiplier")
_UNLIMITED = {"min_pressure": -np.inf, "max_pressure": np.inf, "max_velocity": np.inf}
_Entries = dict[int, tuple[str, dict[str, Any]]]  # by position: the ID, and its keys
_PLAUSIBLE_ROUGHNESS = {"H-W": (20, 200), "D-W": (0, 20), "C-M": (0.001, 0.2)}


def build_problem(name: str, network: Network, catalog: Catalog, settings: Mapping[str, Any]) -> Problem:
    """`settings` has the keys of a problem file. Raises InputError for any that is unknown or makes no sense."""
    settings = mapping(settings, "the problem", KEYS)
    if "min_pressure" not in settings:
        raise InputError("No minimum pressure is given. Set min_pressure (--min-pressure), in metres.")
    _check_roughness(network, catalog)
    further_cases = mapping(settings.get("cases", {}), "cases")
    _check_case_count(len(further_cases), network)
    builder = _Builder(network, catalog, _is_on(settings.get("exempt_no_demand", False)))
    junctions = network.junction_count
    pipes = network.pipe_count
    unlimited = DemandCase(
        BASE_CASE,
        min_pressure_m=np.full(junctions, -np.inf),
        max_pressure_m=np.full(junctions, np.inf),
        max_velocity_m_s=np.full(pipes, np.inf),
        extra_demands_m3_s=np.zeros(junctions),
        exempt=np.zeros(junctions, bool),
    )
    cases = [builder.case(unlimited, settings, "", ("sizes", "max_velocity"))]
    for case_name, given in further_cases.items():
        if case_name == BASE_CASE:
            raise InputError(f"The case name '{BASE_CASE}' stands for the file's own demands. Choose another.")
        given = mapping(given, f"case {case_name}", _CASE_KEYS)
        cases.append(builder.case(replace(cases[0], name=case_name), given, f" in case {case_name}", ("max_velocity",)))
    if not any(np.isfinite(case.min_pressure_m[~case.exempt]).any() for case in cases):
        cause = "" if network.has_demand.any() else f" No junction of {network.label} has a demand."
        raise InputError(f"No junction is left with a minimum pressure, so there is nothing to design for.{cause}")
    return Problem(name, network, catalog, tuple(cases), builder.allowed(settings), warnings=builder.warnings())


def mapping(value: Any, where: str, keys: Sequence[str] | None = None) -> dict[str, Any]:
    """The entries that have a value, with unknown keys refused."""
    if not isinstance(value, Mapping):
        raise InputError(f"Expected lines of 'name: value' for {where}, but found '{value}'.")
    for key in value:
        if keys is not None and key not in keys:
            hint = suggestion(str(key), keys) or f" The keys are: {', '.join(keys)}."
            raise InputError(f"Unknown key '{key}' in {where}.{hint}")
    return {str(key): item for key, item in value.items() if item is not None}


class _Builder:
    def __init__(self, network: Network, catalog: Catalog, exempt_no_demand: bool) -> None:
        self.network = network
        self.catalog = catalog
        self.exempt_no_demand = exempt_no_demand
        self.positions = {
            "junction": {name: at for at, name in enumerate(network.junction_ids)},
            "pipe": {name: at for at, name in enumerate(network.pipe_ids)},
        }
        self._pressure_units = units.pressure_units(network.specific_gravity)
        self._bare_pressures: list[str] = []
        self._lifted_by_name = np.zeros(network.junction_count, bool)  # in the base case

    def warnings(self) -> tuple[str, ...]:
        if not (self.network.us_units and self._bare_pressures):
            return ()
        first = self._bare_pressures[0]
        numbers = listed(list(dict.fromkeys(self._bare_pressures)))
        return (
            f"The model is in US units, but a pressure without a unit is taken as metres: {numbers}. "
            f"Write {first}psi if that is meant, or {first}m to say that it is not.",
        )

    def case(self, base: DemandCase, given: dict[str, Any], where: str, pipe_keys: Sequence[str]) -> DemandCase:
        """The base case with the given demands and limits in place of its own."""
        extra = np.zeros(self.network.junction_count)
        for name, flow in mapping(given.get("demands", {}), f"demands{where}").items():
            extra[self._find("junction", name)] = units.quantity(flow, units.FLOW_M3_S, f"The demand at {name}{where}")
        limited = self.network.has_demand | (extra != 0) | (not self.exempt_no_demand)
        junctions = self._entries(given, "junction", ("min_pressure", "max_pressure"), where)
        pipes = self._entries(given, "pipe", pipe_keys, where)

        def limit(key: str, inherited: np.ndarray, overall: np.ndarray | bool, own_entries: _Entries) -> np.ndarray:
            values = inherited.copy()
            if key in given:
                everywhere = np.full_like(values, self._limit(key, given[key], where))
                values = np.where(overall, everywhere, _UNLIMITED[key])
            for at, (name, own) in own_entries.items():
                if key in own:
                    values[at] = self._limit(key, own[key], f" of {name}{where}")
            return values

        lowest = limit("min_pressure", base.min_pressure_m, True, junctions)
        named = np.zeros(len(lowest), bool)
        named[[at for at, (_, own) in junctions.items() if "min_pressure" in own]] = True
        if base.name == BASE_CASE:
            self._lifted_by_name = named & np.isinf(lowest)
        exempt = (~limited if "min_pressure" in given else base.exempt) & ~named
        lowest[exempt] = np.where(self._lifted_by_name, -np.inf, np.minimum(lowest, 0))[exempt]
        case = DemandCase(
            base.name,
            lowest,
            limit("max_pressure", base.max_pressure_m, limited, junctions),
            limit("max_velocity", base.max_velocity_m_s, True, pipes),
            extra,
            exempt,
            units.quantity(given.get("demand_multiplier", 1), units.FACTOR, f"demand_multiplier{where}"),
            units.moment_seconds(given["at"], f"at{where}") if "at" in given else base.at_seconds,
        )
        self._check(case, where)
        return case

    def _limit(self, key: str, value: Any, where: str) -> float:
        if str(value).lower() == "none":
            return _UNLIMITED[key]
        if key == "max_velocity":
            return units.quantity(value, units.VELOCITY_M_S, f"{key}{where}")
        metres = units.quantity(value, self._pressure_units, f"{key}{where}")
        if metres and units.is_bare(value):
            self._bare_pressures.append(f"{metres:g}")
        return metres

    def _check(self, case: DemandCase, where: str) -> None:
        crossed = [self.network.node_ids[at] for at in np.flatnonzero(case.min_pressure_m > case.max_pressure_m)]
        if crossed:
            raise InputError(f"min_pressure is above max_pressure{where} at {listed(crossed)}.")
        if case.demand_multiplier <= 0 or np.any(case.max_velocity_m_s <= 0):
            key = "demand_multiplier" if case.demand_multiplier <= 0 else "max_velocity"
            raise InputError(f"{key}{where} must be above zero.")
        unlimited = np.flatnonzero((case.extra_demands_m3_s > 0) & (case.exempt | np.isinf(case.min_pressure_m)))
        if self.exempt_no_demand and unlimited.size:
            name = self.network.node_ids[unlimited[0]]
            raise InputError(f"Junction {name} has a demand{where} but no min_pressure. Give the case one.")

    def allowed(self, settings: dict[str, Any]) -> np.ndarray:
        allowed = np.ones((self.network.pipe_count, len(self.catalog)), bool)
        own = self._entries(settings, "pipe", ("sizes", "max_velocity"), "")
        for at, (name, entry) in own.items():
            if "sizes" in entry:
                allowed[at] = False
                allowed[at, [self._size(size, name) for size in _as_list(entry["sizes"])]] = True
                if not allowed[at].any():
                    raise InputError(f"Pipe {name} is allowed no size. To keep its own, list it as existing.")
        for name in _as_list(settings.get("existing", [])):
            at = self._find("pipe", name)
            if at in own and "sizes" in own[at][1]:
                raise InputError(f"Pipe {name} is listed as existing and also given sizes. Choose one.")
            if self.network.diameters_mm[at] == 0:
                raise InputError(f"Pipe {name} is listed as existing, but its diameter in the model is 0.")
            allowed[at] = False
        return allowed

    def _size(self, size: Any, pipe: str) -> int:
        diameter = units.quantity(size, units.DIAMETER_MM, f"A size of pipe {pipe}")
        distance = np.abs(self.catalog.diameters_mm - diameter)
        if distance.min() > SAME_SIZE_MM:
            offered = ", ".join(f"{value:g}" for value in self.catalog.diameters_mm)
            raise InputError(f"Pipe {pipe} is allowed {diameter:g} mm, but the price list has {offered} mm.")
        return int(distance.argmin())

    def _entries(self, given: dict[str, Any], kind: str, keys: Sequence[str], where: str) -> _Entries:
        return {
            self._find(kind, name): (name, mapping(entry, f"{kind} {name}{where}", keys))
            for name, entry in mapping(given.get(f"{kind}s", {}), f"{kind}s{where}").items()
        }

    def _find(self, kind: str, name: Any) -> int:
        known = self.positions[kind]
        if str(name) not in known:
            raise InputError(f"{self.network.label} has no {kind} {name}.{suggestion(str(name), known)}")
        return known[str(name)]


def _as_list(value: Any) -> list[Any]:
    return [value] if isinstance(value, str | int | float | Mapping) else list(value)


def _is_on(value: Any) -> bool:
    if str(value).lower() not in ("true", "yes", "on", "false", "no", "off"):
        raise InputError(f"exempt_no_demand is '{value}'. Give true or false.")
    return str(value).lower() in ("true", "yes", "on")


def _check_case_count(count: int, network: Network) -> None:
    most = min(MAX_CASES, MAX_CASES_TIMES_PIPES // network.pipe_count)
    if count > most:
        raise InputError(
            f"The problem has {count:,} cases; the limit for a model of {network.pipe_count:,} pipes is {most:,}."
        )


def _check_roughness(network: Network, catalog: Catalog) -> None:
    low, high = _PLAUSIBLE_ROUGHNESS[network.head_loss]
    for value in [] if catalog.roughness is None else catalog.roughness[catalog.costs_per_m > 0]:
        if not low <= value <= high:
            raise InputError(
                f"The price list has a roughness of {value:g}, which does not suit the model's "
                f"{network.head_loss} formula ({low:g} to {high:g}). Correct or delete that column."
            )
