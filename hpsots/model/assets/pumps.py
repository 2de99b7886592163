"""Decide which pumps are bought, and when they run: by a schedule, or by the levels in a tank."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np

from hpsots.model import units
from hpsots.model.assets.kind import AssetKind, AssetOption
from hpsots.model.assets.pipes import DUPLICATE, NEW, REPLACE
from hpsots.model.catalog import PumpOffer
from hpsots.model.decisions import KEEP
from hpsots.model.equipment import LevelControl, Pump, Tank
from hpsots.model.errors import InputError
from hpsots.model.naming import Names
from hpsots.model.network import DUPLICATE_SUFFIX, Network, new_id
from hpsots.model.values import PLACE, ByName, Context, Count, File, Section, Switch, key, looks_like, reads

SET = "set"  # the action of an option that buys nothing
MAX_SCHEDULED_STEPS = 750  # a month of hours
# As shares of a tank's range. No level is at its very top or bottom, where EPANET would shut its pipes first.
_LEVEL_SHARES = np.linspace(0.025, 0.975, 20)
_LEAST_BAND_SHARE = 0.1  # between a pump's two levels; in a narrower band it would start every few minutes
_Options = dict[str, list[AssetOption]]


def _tank_or_switch(value: Any, _: Context) -> bool | str:
    return units.switch(value, PLACE) if str(value).lower() in units.SWITCH_WORDS else str(value)


_TankOrSwitch = Annotated[
    bool | str, reads(_tank_or_switch), looks_like("true, false, or a tank's ID", "boolean", "string", "number")
]


class PumpKeys(Section):
    """A pump under `pumps` may be bought, doubled, or run otherwise than in the model."""

    catalog: File | None = key("A list of pumps, one of which may take its place.")
    new: Switch = key("The pump is yet to be bought, so the model's own curve cannot stay.", False)
    duplicate: Switch = key("A second pump of the list may be added between the same nodes.", False)
    schedule: Switch = key("It is on or off in each pattern step, in place of its pattern and controls.", False)
    levels: _TankOrSwitch = key("The levels at which it starts and stops are chosen, in the tank that it fills.", False)
    max_starts: Count | None = key("It starts at most so often in a day, counted round the clock.")


class Purchase(NamedTuple):
    """A Purchase puts a pump of a list in the place of the model's, or `beside` one."""

    pump: str
    offer: PumpOffer
    beside: str = ""


class Running(NamedTuple):
    """Running says whether a scheduled pump is on in one step."""

    pump: str
    step: int
    is_on: bool


class SwitchingLevel(NamedTuple):
    """A SwitchingLevel starts or stops a pump, in one tariff period."""

    pump: str
    tank: str
    period: int
    starts: bool
    level_m: float


class PumpWorks(NamedTuple):
    """PumpWorks gather all that a design does to one pump."""

    pump: str
    purchase: Purchase | None
    schedule: list[bool]  # per step; empty if it has none
    levels: list[LevelControl]  # per tariff period; likewise

    @property
    def original(self) -> str:
        """Return the ID of the model's pump that it is, or stands beside."""
        return (self.purchase and self.purchase.beside) or self.pump


def starting_level_m(tank: Tank, start_m: Any, stop_m: Any) -> Any:
    """Return the level at which a pump really starts, since that must leave a band below the one where it stops."""
    return np.minimum(start_m, stop_m - _LEAST_BAND_SHARE * (tank.highest_level_m - tank.lowest_level_m))


def pump_works(changes: Iterable[Any], network: Network) -> list[PumpWorks]:
    """Gather the changes of a design's options by pump. A duplicate that is not bought is left out."""
    by_pump: dict[str, list[Any]] = defaultdict(list)
    for change in changes:
        if isinstance(change, Purchase | Running | SwitchingLevel):
            by_pump[change.pump].append(change)
    found = []
    for name, own in by_pump.items():
        purchase = next((change for change in own if isinstance(change, Purchase)), None)
        levels = [change for change in own if isinstance(change, SwitchingLevel)]
        controls = []
        for start, stop in zip(levels[::2], levels[1::2], strict=True):
            start_m = float(starting_level_m(network.equipment.tanks[start.tank], start.level_m, stop.level_m))
            controls.append(LevelControl(start.tank, start_m, stop.level_m))
        if purchase or name in network.equipment.pumps:
            found.append(PumpWorks(name, purchase, [one.is_on for one in own if isinstance(one, Running)], controls))
    return found


class Pumps(AssetKind):
    """Pumps have a decision for each that may be bought, for each step of a schedule, and for each level."""

    key = "pumps"
    summary = "What may be done to single pumps, by ID."
    setting = ByName[PumpKeys]
    noun = "pump"

    def options(self, value: Mapping[str, PumpKeys], network: Network) -> _Options:
        """Return the options of each pump's decisions, followed by those of its duplicate."""
        names = Names(network, "pump")
        taken = set(network.link_ids)
        found: _Options = {}
        for at, stated in names.entries(value).items():
            name, keys = names.ids[at], PumpKeys.model_construct(**stated)
            pump = network.equipment.pumps[name]
            _check(name, keys, network)
            twins = [new_id(name, DUPLICATE_SUFFIX, taken)] if keys.duplicate else []
            for own in (name, *twins):
                if keys.catalog:
                    found[own] = self._purchases(own, name, keys, pump)
                if keys.schedule:
                    found |= _schedule(own, network)
                if keys.levels:
                    found |= self._levels(own, pump, _level_control(name, keys.levels, network), network)
        return found

    def _purchases(self, name: str, original: str, keys: PumpKeys, pump: Pump) -> list[AssetOption]:
        """Return the options in order of their head at one flow, which is in the middle of the list's."""
        listed = self.offers(str(keys.catalog))
        flow = float(np.median([np.median(offer.flows_m3_s) for offer in listed.offers]))
        beside = original if name != original else ""
        action = DUPLICATE if beside else NEW if keys.new else REPLACE
        ranked = [
            (
                _rough_head_m(offer, flow),
                AssetOption(
                    action,
                    offer.name,
                    offer.cost,
                    (),
                    Purchase(name, offer, beside),
                    f"{listed.label}, row {offer.row}",
                ),
            )
            for offer in listed.offers
        ]
        if action != NEW:
            ranked.insert(0, (-np.inf if beside else _rough_head_m(pump.curve, flow), AssetOption(KEEP)))
        return [option for _, option in sorted(ranked, key=lambda pair: pair[0])]

    def _levels(self, name: str, pump: Pump, control: LevelControl, network: Network) -> _Options:
        """Return a level to start at and then one to stop at, for each tariff period. The model's own may be kept."""
        equipment, unit = network.equipment, self.circumstances.units.length
        tank = equipment.tanks[control.tank]
        span = tank.highest_level_m - tank.lowest_level_m
        metres = units.FOOT_M if network.us_units else 1.0
        grid = metres * np.round((tank.lowest_level_m + span * _LEVEL_SHARES) / metres, 2)
        periods = pump.tariff_periods(equipment.times).max() + 1 if self.circumstances.follows_tariff else 1
        found = {}
        for period in range(periods):
            for starts, own in ((True, control.start_m), (False, control.stop_m)):
                levels = {*grid.tolist(), *([] if own is None else [own])}
                lowest = tank.lowest_level_m + (0 if starts else _LEAST_BAND_SHARE * span)
                found[f"{name} {'starts' if starts else 'stops'} in tariff period {period + 1}"] = [
                    AssetOption(
                        KEEP if level == own else SET,
                        unit.text(level),
                        change=SwitchingLevel(name, control.tank, period, starts, level),
                    )
                    for level in sorted(levels)
                    if lowest < level <= tank.highest_level_m
                ]
        return found


def _check(name: str, keys: PumpKeys, network: Network) -> None:
    for needs_a_list in ("new", "duplicate"):
        if getattr(keys, needs_a_list) and not keys.catalog:
            raise InputError(f"{needs_a_list} of pump {name} needs a catalog beside it: the list of pumps to buy from.")
    if keys.schedule and keys.levels:
        raise InputError(f"Pump {name} has both schedule and levels. Keep one: either decides when it runs.")
    times = network.equipment.times
    for over_time in ("schedule", "levels", "max_starts"):
        if keys.given.get(over_time, False) is not False and not times.duration:
            raise InputError(
                f"{over_time} of pump {name} needs a simulation over time, but {network.label} has a duration of 0. "
                "Set one in [TIMES], such as Duration 24:00."
            )
    if keys.schedule and times.step_count > MAX_SCHEDULED_STEPS:
        raise InputError(
            f"The schedule of pump {name} would have {times.step_count:,} pattern steps; the limit is "
            f"{MAX_SCHEDULED_STEPS}. Shorten the model's duration, or lengthen its pattern step."
        )


def _schedule(name: str, network: Network) -> _Options:
    times = network.equipment.times
    return {
        f"{name} at {units.clock(times.start_of(step))}": [
            AssetOption(SET, "on" if is_on else "off", change=Running(name, step, is_on)) for is_on in (False, True)
        ]
        for step in range(times.step_count)
    }


def _level_control(name: str, stated: bool | str, network: Network) -> LevelControl:
    own = network.equipment.pumps[name].level_control
    if isinstance(stated, str):
        tanks = Names(network, "tank")
        tank = tanks.ids[tanks.select(stated)[0]]
        own = own if own and own.tank == tank else LevelControl(tank)
    if own is None:
        raise InputError(
            f"No control or rule of {network.label} starts pump {name} when a tank is low. "
            "Give the ID of the tank that it fills as its levels, in place of true."
        )
    if (tank_levels := network.equipment.tanks[own.tank]).highest_level_m <= tank_levels.lowest_level_m:
        raise InputError(f"Tank {own.tank} has no range between its levels, so pump {name} cannot follow it.")
    return own


def _rough_head_m(curve: PumpOffer, flow_m3_s: float) -> float:
    """Return about the head at a flow, to sort pumps by. A duty point (Q, H) stands for (4 − (flow / Q)²) · H / 3."""
    if len(curve.heads_m) == 1:
        return (4 - (flow_m3_s / curve.flows_m3_s[0]) ** 2) * curve.heads_m[0] / 3
    return float(np.interp(flow_m3_s, curve.flows_m3_s, curve.heads_m, right=0)) if curve.heads_m else 0.0
