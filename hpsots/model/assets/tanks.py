"""Decide the diameter of a tank and the elevation of its floor. Its levels stay as they are in the model."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hpsots.model.assets.kind import AssetKind, AssetOption
from hpsots.model.assets.pipes import NEW, REPLACE
from hpsots.model.catalog import TankOffer
from hpsots.model.decisions import KEEP
from hpsots.model.equipment import Tank
from hpsots.model.errors import InputError
from hpsots.model.naming import Names
from hpsots.model.network import Network
from hpsots.model.values import ByName, Elevation, File, Section, Switch, key

_NOTABLE_RISE_M = 100.0  # from a junction to a tank's ground; with more, feet may have been read as metres


class TankKeys(Section):
    """A tank under `tanks` may be built in another size, or at another height."""

    catalog: File = key("A list of tanks, one of which may take its place.", ...)
    new: Switch = key("The tank is yet to be built, so the model's own cannot stay.", False)
    ground: Elevation | None = key("The elevation of the ground, for a list that gives heights above it.")


class TankShape(NamedTuple):
    """A TankShape is a tank as it is built. A figure is None where it stays as in the model."""

    tank: str
    diameter_m: float | None
    floor_m: float | None


class Tanks(AssetKind):
    """Tanks have one decision each."""

    key = "tanks"
    summary = "What may be built in the place of single tanks, by ID."
    setting = ByName[TankKeys]
    noun = "tank"

    def options(self, value: Mapping[str, TankKeys], network: Network) -> dict[str, list[AssetOption]]:
        """Return each tank's options, in order of their floors and then of their diameters."""
        names = Names(network, "tank")
        return {
            names.ids[at]: self._options(names.ids[at], TankKeys.model_construct(**stated), network)
            for at, stated in names.entries(value).items()
        }

    def _options(self, name: str, keys: TankKeys, network: Network) -> list[AssetOption]:
        tank, listed = network.equipment.tanks[name], self.offers(keys.catalog)
        ground = keys.ground
        if any(offer.floor_m is None and offer.height_m is not None for offer in listed.offers):
            ground = self._ground_m(name, ground, network)
        elif ground is not None:
            self.notes.append(f"ground of tank {name} has no effect, since {listed.label} gives no height above it.")
        if any(offer.volume_m3 and not offer.diameter_m for offer in listed.offers):
            self.notes.append(f"The volumes in {listed.label} are taken between the levels that tank {name} has.")
        options = [] if keys.new else [AssetOption(KEEP)]
        for offer in listed.offers:
            floor = offer.floor_m
            if floor is None and offer.height_m is not None and ground is not None:
                floor = ground + offer.height_m
            shape = TankShape(name, _diameter_m(name, tank, offer), floor)
            item = ", ".join(filter(None, [offer.name, *self._figures(tank, shape)]))
            source = f"{listed.label}, row {offer.row}"
            options.append(AssetOption(NEW if keys.new else REPLACE, item, offer.cost, (), shape, source))
        if tank.has_volume_curve and any(option.change and option.change.diameter_m for option in options):
            self.notes.append(f"A tank of {listed.label} in the place of {name} is a cylinder, with no volume curve.")
        return sorted(options, key=lambda option: floor_and_diameter_m(tank, option.change))

    def _figures(self, tank: Tank, shape: TankShape) -> list[str]:
        units = self.circumstances.units
        words = []
        if shape.diameter_m:
            volume = units.volume.text(tank.volume_m3(shape.diameter_m))
            words.append(f"{units.length.brief(shape.diameter_m, 3)} across, {volume}")
        if shape.floor_m is not None:
            words.append(f"floor at {units.length.brief(shape.floor_m, 6)}")
        return words

    def _ground_m(self, name: str, stated_m: float | None, network: Network) -> float:
        """Return the ground as stated, or else that of the junction beside the tank. A model gives a tank none."""
        length, junction = self.circumstances.units.length, _junction_beside(name, network)
        if junction is None:
            if stated_m is None:
                raise InputError(
                    f"The list of tank {name} gives heights above the ground. Give its elevation as ground."
                )
            return stated_m
        beside_m, beside = float(network.elevations_m[junction]), f"junction {network.node_ids[junction]} beside it"
        if stated_m is None:
            self.warnings.append(
                f"The ground at tank {name} is taken to be at {length.brief(beside_m, 6)}, like {beside}. "
                "If it is not, give the tank's ground."
            )
            return beside_m
        if abs(stated_m - beside_m) > _NOTABLE_RISE_M:
            self.warnings.append(
                f"The ground at tank {name} is given as {length.brief(stated_m, 6)}, but {beside} lies at "
                f"{length.brief(beside_m, 6)}. A bare number is in metres; for feet, add ft."
            )
        return stated_m


def _junction_beside(tank: str, network: Network) -> int | None:
    """Return the junction nearest to a tank along one link; None if no link leads to one."""
    lengths = np.r_[network.lengths_m, np.zeros(len(network.device_kinds))]
    others = network.link_nodes.min(axis=1)  # junctions come first
    is_tie = (network.link_nodes == network.node_ids.index(tank)).any(axis=1) & (others < network.junction_count)
    return int(others[np.where(is_tie, lengths, np.inf).argmin()]) if is_tie.any() else None


def floor_and_diameter_m(tank: Tank, shape: TankShape | None) -> tuple[float, float]:
    """Return the floor and the diameter that a tank has in this shape, or with None, as it is."""
    if shape is None:
        return tank.floor_m, tank.diameter_m
    return tank.floor_m if shape.floor_m is None else shape.floor_m, shape.diameter_m or tank.diameter_m


def _diameter_m(name: str, tank: Tank, offer: TankOffer) -> float | None:
    if offer.diameter_m or not offer.volume_m3:
        return offer.diameter_m
    if tank.highest_level_m <= tank.lowest_level_m:
        raise InputError(f"Tank {name} has no range between its levels, so no diameter gives it a volume.")
    return round(math.sqrt(offer.volume_m3 / tank.volume_m3(1)), 4)
