"""Decide where to reduce the pressure: by a valve, or by a break-pressure tank, which is a valve set to 0."""

from typing import Any, NamedTuple

from hpsots.model import units
from hpsots.model.assets.kind import AssetKind, AssetOption
from hpsots.model.assets.pipes import NEW
from hpsots.model.assets.valves import bare_pressure_warnings, settings_of
from hpsots.model.decisions import KEEP
from hpsots.model.errors import InputError
from hpsots.model.naming import Names
from hpsots.model.network import Network
from hpsots.model.values import Ids, Money, Section, key, quantities

REDUCER = "reducer"
_Pressures: Any = quantities(*filter(None, units.pressure_units(1.0)))


class ReducerKeys(Section):
    """Under `reducers`, a pressure-reducing valve may be put at the upstream end of each of some pipes."""

    pipes: Ids = key("The pipes that may get one.", ..., of="pipe")
    settings: _Pressures = key("The pressures that it may keep. 0 is a break-pressure tank.", ...)
    cost: Money = key("What each one costs.", ...)


class Reducer(NamedTuple):
    """A Reducer is a valve at one end of a pipe. Only a simulation shows which is upstream; see `settled`."""

    pipe: str
    setting_m: float
    end: int = 0  # 0 for the pipe's From node, and 1 for its To node


class Reducers(AssetKind):
    """Reducers have a decision for each pipe that may get one."""

    key = "reducers"
    summary = "Where the pressure may be reduced, to what, and at what cost."
    setting = ReducerKeys
    noun = REDUCER

    def options(self, value: ReducerKeys, network: Network) -> dict[str, list[AssetOption]]:
        """Return each pipe's options, from the lowest setting up, and last of all no reducer."""
        settings = sorted(settings_of(value.settings, units.pressure_units(network.specific_gravity), "the reducers"))
        self.warnings += bare_pressure_warnings(value.settings, "the reducers", network)
        unit = self.circumstances.units.pressure
        items = [f"PRV at {unit.brief(setting)}" if setting else "break-pressure tank" for setting in settings]
        pipes = [network.link_ids[pipe] for pipe in Names(network, "pipe").select(value.pipes)]
        if not pipes:
            raise InputError("pipes in reducers names no pipe.")
        return {
            pipe: [
                *(
                    AssetOption(NEW, item, value.cost, change=Reducer(pipe, setting))
                    for item, setting in zip(items, settings, strict=True)
                ),
                AssetOption(KEEP),
            ]
            for pipe in pipes
        }
