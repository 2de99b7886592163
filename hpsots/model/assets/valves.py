"""Decide the settings of the valves that a model has."""

from collections.abc import Mapping
from typing import NamedTuple

from hpsots.model import units
from hpsots.model.assets.kind import AssetKind, AssetOption
from hpsots.model.assets.pumps import SET
from hpsots.model.display import Unit, Units
from hpsots.model.errors import InputError
from hpsots.model.naming import Names
from hpsots.model.network import Network
from hpsots.model.values import ByName, Quantities, Section, key

PRESSURE_VALVES = ("PRV", "PSV", "PBV")
_THROTTLES_MORE = ("PSV", "PBV", "TCV")  # at a higher setting


class ValveKeys(Section):
    """A valve under `valves` takes one of some settings, at no cost."""

    settings: Quantities = key("Pressures; flows, with their unit; or loss coefficients, as the valve takes.", ...)


class Setting(NamedTuple):
    """A Setting is a valve's pressure in m, its flow in m³/s, or its coefficient."""

    valve: str
    value: float


def valve_kind(network: Network, name: str) -> str:
    """Return the type of the valve with this ID, such as "PRV"."""
    return network.device_kinds[network.link_ids.index(name) - network.pipe_count]


def setting_unit(kind: str, shown: Units) -> Unit:
    """Return the unit in which the setting of a valve of this type is shown."""
    return shown.pressure if kind in PRESSURE_VALVES else shown.flow if kind == "FCV" else Unit("")


class Valves(AssetKind):
    """Valves have one decision each."""

    key = "valves"
    summary = "The settings that single valves may have, by ID."
    setting = ByName[ValveKeys]
    noun = "valve"

    def options(self, value: Mapping[str, ValveKeys], network: Network) -> dict[str, list[AssetOption]]:
        """Return each valve's options, with the one that throttles least last."""
        names = Names(network, "valve")
        return {
            names.ids[at]: self._options(names.ids[at], stated["settings"], network)
            for at, stated in names.entries(value).items()
        }

    def _options(self, name: str, stated: list[str], network: Network) -> list[AssetOption]:
        kind = valve_kind(network, name)
        if kind == "GPV":
            raise InputError(f"Valve {name} is a general purpose valve, which follows a curve and has no setting.")
        known = units.FLOW_M3_S if kind == "FCV" else units.FACTOR
        if kind in PRESSURE_VALVES:
            known = units.pressure_units(network.specific_gravity)
            self.warnings += bare_pressure_warnings(stated, f"valve {name}", network)
        values = settings_of(stated, known, f"valve {name}")
        if network.is_controlled[network.link_ids.index(name)]:
            self.notes.append(f"Valve {name} has controls, which still act on it. Only its first setting is chosen.")
        unit = setting_unit(kind, self.circumstances.units)
        return [
            AssetOption(SET, f"{kind} at {unit.brief(value)}".strip(), change=Setting(name, value))
            for value in sorted(values, reverse=kind in _THROTTLES_MORE)
        ]


def settings_of(stated: list[str], known_units: dict[str, float], owner: str) -> set[float]:
    """Read the settings of a valve or of the reducers. Raise InputError if there is none, or one is below zero."""
    values = {units.quantity(one, known_units, f"One of the settings of {owner}") for one in stated}
    if not values or min(values) < 0:
        raise InputError(f"The settings of {owner} must be one or more numbers, none of them below zero.")
    return values


def bare_pressure_warnings(stated: list[str], owner: str, network: Network) -> list[str]:
    """Return a warning if a model in US units is given a setting without a unit."""
    bare = [one for one in stated if units.is_bare(one) and units.quantity(one, units.FACTOR, owner)]
    if not (network.us_units and bare):
        return []
    return [f"The model is in US units, but the settings of {owner} are taken as metres. Write {bare[0]}psi if meant."]
