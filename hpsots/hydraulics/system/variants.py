"""Put each design's equipment into the nodal solver's arrays of its template.

This does in arrays what files/works/ does in a model's text. A test holds the two to the same results.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from hpsots.files.works.additions import additions_in
from hpsots.hydraulics.epanet.codes import Trigger, Variable
from hpsots.hydraulics.nodal import curves
from hpsots.hydraulics.nodal.arrays import CLOSED, FIXED, OPEN, SHUT_FOR_GOOD, Model, Variants
from hpsots.model.assets.pumps import Purchase, Running, SwitchingLevel, starting_level_m
from hpsots.model.assets.reducers import Reducer
from hpsots.model.assets.tanks import TankShape, floor_and_diameter_m
from hpsots.model.assets.valves import Setting
from hpsots.model.choices import Choice
from hpsots.model.network import Network
from hpsots.model.problem import Problem

_Change = Callable[[Variants, np.ndarray], None]  # writes what some designs decide into their rows
_ABOVE_THE_FLOOR = Variable.LEVEL, Variable.PRESSURE


class VariantMaker:
    """A VariantMaker serves one solver's model of one template. `varied` is that of `Templates`."""

    def __init__(self, original: Network, template: Problem, model: Model, varied: list[tuple[Choice, int]]) -> None:
        self._original = original
        self._network = network = template.full_network
        self._model = model
        self._pieces = [model.pieces]
        self._link_at = {name: at for at, name in enumerate(network.link_ids)}
        by_kind = defaultdict(list)
        by_pump = defaultdict(list)
        for choice, own in varied:
            by_kind[type(choice.change)].append((choice, own))
            by_pump[type(choice.change), getattr(choice.change, "pump", "")].append(choice)
        of_pumps = [(kind, own) for (kind, pump), own in by_pump.items() if pump in self._link_at]
        valves = {pipe: valve for valve, pipe in additions_in(template.network).reducers.items()}
        # In this order, since a pump that is not bought has no status, and a tank takes its controls along.
        self._changes: list[_Change] = [
            *(self._schedule(own) for kind, own in of_pumps if kind is Running),
            *(self._levels(own) for kind, own in of_pumps if kind is SwitchingLevel),
            *(self._purchase(choice) for choice, _ in by_kind[Purchase]),
            *(self._tank(choice) for choice, _ in by_kind[TankShape]),
            *(self._setting(choice.change.valve, choice, "value", own) for choice, own in by_kind[Setting]),
            *(self._setting(valves[one.change.pipe], one, "setting_m", own) for one, own in by_kind[Reducer]),
        ]
        self._all_pieces = np.concatenate(self._pieces)

    def of(self, designs: np.ndarray) -> Variants:
        """Return a variant for each design."""
        variants = Variants.of(self._model, len(designs))._replace(pieces=self._all_pieces)
        for change in self._changes:
            change(variants, designs)
        return variants

    def _curve(self, pieces: np.ndarray) -> int:
        """Add a curve to the model's, and return its position."""
        position = sum(map(len, self._pieces))
        self._pieces += [pieces, curves.END]
        return position

    def _schedule(self, steps: list[Choice]) -> _Change:
        first = self._model.first_factors[self._model.links[self._link_at[steps[0].change.pump]]["pattern"]]
        places = first + self._network.equipment.times.place_of(np.arange(len(steps)), len(steps))
        columns = [step.column for step in steps]

        def change(variants: Variants, designs: np.ndarray) -> None:
            variants.factors[:, places] *= designs[:, columns] > 0

        return change

    def _levels(self, levels: list[Choice]) -> _Change:
        model, equipment = self._model, self._network.equipment
        name, tank_name = levels[0].change[:2]
        pump, node, tank = self._link_at[name], self._network.node_ids.index(tank_name), equipment.tanks[tank_name]
        columns, table = [one.column for one in levels], np.array([one.table("level_m") for one in levels])
        first_period = equipment.pumps[name].tariff_periods(equipment.times)[0] * (len(levels) > 2)
        # The design's own controls or rules are the last ones that switch the pump.
        controls = np.flatnonzero(model.controls["link"] == pump)[-2:]
        rules = model.rules[model.actions["link"][model.rules["first_action"]] == pump][-len(levels) :]
        volumes = curves.curve_from(model.pieces, model.sources[node - self._network.junction_count]["volume_curve"])
        assert len(levels) > 2 or model.controls["trigger"][controls].tolist() == [Trigger.BELOW, Trigger.ABOVE]

        def change(variants: Variants, designs: np.ndarray) -> None:
            chosen = table[np.arange(len(levels)), designs[:, columns]]
            chosen[:, ::2] = starting_level_m(tank, chosen[:, ::2], chosen[:, 1::2])
            if len(levels) > 2:
                premises = rules["first_premise"]
                variants.premises["value"][:, premises] = chosen / model.premises["unit"][premises]
            else:
                variants.controls["value"][:, controls] = tank.floor_m + chosen
                variants.controls["volume"][:, controls] = curves.value_of(volumes, tank.floor_m + chosen)
            is_on = tank.first_level_m <= chosen[:, 2 * first_period]
            variants.links["status"][:, pump] = np.where(is_on, OPEN, CLOSED)
            variants.links["setting"][:, pump] = is_on * (model.links[pump]["setting"] or 1)

        return change

    def _purchase(self, choice: Choice) -> _Change:
        pump = self._link_at[choice.change.pump]
        place = self._network.pumps.index(pump)
        links = np.tile(self._model.links[pump], len(choice.options))
        uses = np.tile(self._model.energy_uses[place], len(choice.options))
        for link, use, option in zip(links, uses, choice.options, strict=True):
            if option.change:
                self._install(option.change, link, use)
        is_left_out = np.array([bool(choice.change.beside) and not option.change for option in choice.options])

        def change(variants: Variants, designs: np.ndarray) -> None:
            indices = designs[:, choice.column]
            for field in ("curve", "design_flow", "highest_lift"):
                variants.links[field][:, pump] = links[field][indices]
            variants.links["status"][is_left_out[indices], pump] = SHUT_FOR_GOOD
            variants.energy_uses[:, place] = uses[indices]

        return change

    def _install(self, purchase: Purchase, link: Any, use: Any) -> None:
        offer = purchase.offer
        law = curves.head_curve(np.column_stack([offer.flows_m3_s, offer.heads_m]))
        link["curve"], link["design_flow"] = self._curve(law.pieces), law.design_flow_m3_s
        link["highest_lift"] = law.highest_lift_m
        efficiency = curves.straight_line(0, self._network.equipment.efficiency / 100, 0)
        if offer.efficiencies:
            efficiency = curves.levelled(np.column_stack([offer.flows_m3_s, np.divide(offer.efficiencies, 100)]))
        use["efficiency_curve"], use["depends_on_speed"] = self._curve(efficiency), bool(offer.efficiencies)

    def _tank(self, choice: Choice) -> _Change:
        model, name = self._model, choice.change.tank
        node = self._network.node_ids.index(name)
        place = node - self._network.junction_count
        shapes = [floor_and_diameter_m(self._original.equipment.tanks[name], one.change) for one in choice.options]
        floors, diameters = np.transpose(shapes)
        areas, rises = np.pi / 4 * diameters**2, floors - self._network.equipment.tanks[name].floor_m
        sources = np.tile(model.sources[place], len(shapes))
        for field in ("head", "lowest_head", "highest_head"):
            sources[field] += rises
        sources["least_volume"] = areas * (sources["lowest_head"] - floors)
        sources["most_volume"] = areas * (sources["highest_head"] - floors)
        for source, floor, area in zip(sources, floors, areas, strict=True):
            source["volume_curve"] = self._curve(curves.straight_line(floor, 0, area))
            source["head_curve"] = self._curve(curves.straight_line(0, floor, 1 / area))
        controls = np.flatnonzero(model.controls["node"] == node)
        premises = np.flatnonzero(
            (model.premises["item"] == node) & np.isin(model.premises["variable"], _ABOVE_THE_FLOOR)
        )

        def change(variants: Variants, designs: np.ndarray) -> None:
            indices = designs[:, choice.column, None]
            variants.sources[:, place] = sources[indices[:, 0]]
            variants.controls["value"][:, controls] += rises[indices]
            levels = variants.controls["value"][:, controls] - floors[indices]
            variants.controls["volume"][:, controls] = areas[indices] * levels
            variants.premises["datum"][:, premises] += rises[indices]

        return change

    def _setting(self, name: str, choice: Choice, field: str, own: int) -> _Change:
        """Set a valve. A reducer that is not built is a valve that stands open, and loses nothing."""
        valve, values = self._link_at[name], choice.table(field)
        settings = np.where(np.isnan(values), FIXED, self._model.links[valve]["setting"] + values - values[own])
        statuses = np.where(np.isnan(values), OPEN, self._model.links[valve]["status"])

        def change(variants: Variants, designs: np.ndarray) -> None:
            variants.links["setting"][:, valve] = settings[designs[:, choice.column]]
            variants.links["status"][:, valve] = statuses[designs[:, choice.column]]

        return change
