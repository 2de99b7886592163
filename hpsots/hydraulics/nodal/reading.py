"""Read a model from EPANET's toolkit into the nodal solver's arrays, so that both solve the very same model."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.codes import (
    Count,
    Link,
    LinkType,
    Node,
    SimulationOption,
    Status,
    Time,
    Trigger,
    Variable,
)
from hpsots.hydraulics.epanet.controls import Action, Control, Premise, controls, rules
from hpsots.hydraulics.epanet.edits import Edits
from hpsots.hydraulics.epanet.open_model import OpenModel
from hpsots.hydraulics.epanet.settings import pressure_unit_m
from hpsots.hydraulics.head_loss import FORMULAS
from hpsots.hydraulics.nodal import arrays, curves
from hpsots.hydraulics.nodal.arrays import ACTIVE, CLOSED, FIXED, NONE, OPEN, Model
from hpsots.model.errors import InputError
from hpsots.model.network import NEWER, OLDER, Network
from hpsots.model.units import FOOT_M, pressure_units

# A leak gives 0.6·√(2g)·area·√pressure (van Zyl and Cassa 2014). EPANET takes g as 32.2 ft/s², and the area in mm².
_LEAK_M3_S = 0.6 * np.sqrt(2 * 32.2 * FOOT_M) * 1e-6
_OF_LINKS = (Variable.FLOW, Variable.STATUS, Variable.SETTING, Variable.POWER)


class Outlets(NamedTuple):
    """Outlets are the emitters and leaks. Each gives coefficient × pressure^exponent."""

    junctions: np.ndarray
    coefficients: np.ndarray
    exponents: np.ndarray


class ReadModel(NamedTuple):
    """A ReadModel is a Model with what the solver needs beside it."""

    model: Model
    outlets: Outlets
    demand_multiplier: float  # the file's own


def read_model(network: Network, edits: Edits) -> ReadModel:
    """Read a full network, as it is after some edits."""
    return _Reader(OpenModel(network, edits, network.versions[0])).read()


def _controls_of(opened: OpenModel) -> list[Control]:
    """Return the simple controls. Where 2.2 shows a valve as set to 1, ask 2.3 whether it is opened instead."""
    found = controls(opened.project)
    valves = opened.links[opened.link_types > LinkType.PUMP].tolist()
    doubtful = [at for at, ((link, _, setting), *_) in enumerate(found) if setting == 1 and link in valves]
    if opened.version == OLDER and doubtful:
        statuses = [Status.OPEN] * len(found)
        with suppress(InputError, OSError):
            statuses = [one.action.status for one in controls(OpenModel(opened.network, opened.edits, NEWER).project)]
        for at in doubtful:
            found[at] = found[at]._replace(action=found[at].action._replace(status=statuses[at]))
    return found


def _records(dtype: np.dtype, rows: list[dict]) -> np.ndarray:
    """Return an array of records. A field that a row leaves out is 0."""
    return np.array([tuple(row.get(name, 0) for name in dtype.names or ()) for row in rows], dtype)


class _Reader:
    def __init__(self, opened: OpenModel) -> None:
        self._opened = opened
        self._project = project = opened.project
        self._network = opened.network
        self._node_at = {index: at for at, index in enumerate(opened.nodes.tolist())}
        self._link_at = {index: at for at, index in enumerate(opened.links.tolist())}
        self._elevations_m = project.read(Node.ELEVATION, opened.nodes) * opened.metres
        self._pressure_m = pressure_unit_m(project)
        project.call("openH")
        project.call("initH", 0)  # only now do both versions tell how each pump and valve starts
        self._curves: list[np.ndarray] = []
        self._piece_count = 0

    def read(self) -> ReadModel:
        opened, network, project = self._opened, self._network, self._project
        patterns = [project.pattern(index) for index in (0, *project.indices(Count.PATTERNS))]
        is_at_source = (network.link_nodes >= network.junction_count).any(axis=1)
        demands = [
            (at, pattern, base * opened.m3_s)
            for at, junction in enumerate(opened.junctions.tolist())
            for base, pattern in project.demands(junction)
            if base
        ]
        volume_curves = [self._volume_curves(at) for at in range(network.junction_count, len(network.node_ids))]
        sources = [self._source(at, *own) for at, own in enumerate(volume_curves, network.junction_count)]
        own_controls = [one for one in zip(_controls_of(opened), opened.says_closed, strict=True) if self._acts(one[0])]
        model = Model(
            self._options(),
            self._links(),
            np.flatnonzero((opened.link_types != LinkType.PIPE) | is_at_source),
            _records(arrays.SOURCE, sources),
            np.array(demands, arrays.DEMAND),
            np.cumsum([0, *map(len, patterns)]),
            np.concatenate(patterns),
            np.empty(0),
            _records(arrays.CONTROL, [self._control(*control, volume_curves) for control in own_controls]),
            *self._rules(),
            _records(arrays.ENERGY_USE, [self._energy_use(pump) for pump in network.pumps]),
        )
        model = model._replace(pieces=np.concatenate(self._curves))
        return ReadModel(model, self._outlets(), project.option(SimulationOption.MULTIPLIER))

    def _curve(self, pieces: np.ndarray) -> int:
        """Add a curve to the model's, and return its position."""
        self._curves += [pieces, curves.END]
        self._piece_count += len(pieces) + 1
        return self._piece_count - len(pieces) - 1

    def _of_node(self, at: int, field: Node) -> float:
        return self._project.number("getnodevalue", int(self._opened.nodes[at]), field)

    def _of_link(self, at: int, field: Link) -> float:
        return self._project.number("getlinkvalue", int(self._opened.links[at]), field)

    def _options(self) -> np.ndarray:
        network, times = self._network, self._opened.times
        options = {
            "formula": FORMULAS[network.head_loss],
            "junctions": network.junction_count,
            "pipes": network.pipe_count,
            "hydraulic_step": times[Time.HYDRAULIC_STEP],
            "pattern_step": times[Time.PATTERN_STEP],
            "report_step": times[Time.REPORT_STEP],
            "rule_step": times[Time.RULE_STEP],
            "clock_start": times[Time.START_CLOCKTIME],
            "specific_gravity": network.specific_gravity,
            "outlet_backflow": -np.inf if OLDER in network.versions else 0,
        }
        return _records(arrays.OPTIONS, [options])

    def _links(self) -> np.ndarray:
        opened, network = self._opened, self._network
        pipes = network.pipe_count
        links = np.zeros(len(opened.links), arrays.LINK)
        links[pipes:] = _records(arrays.LINK, [self._device(at) for at in range(pipes, len(links))])
        links["kind"] = opened.link_types
        links["start"], links["end"] = network.link_nodes.T
        links["status"][:pipes] = np.where(opened.starts_closed(), CLOSED, OPEN)
        return links

    def _device(self, at: int) -> dict:
        opened = self._opened
        kind = opened.link_types[at]
        status, setting = self._of_link(at, Link.STATE), self._of_link(at, Link.SETTING)
        if kind == LinkType.PUMP:
            points = opened.pump_curves.get(at)
            law = curves.power_curve(opened.pump_kilowatts(at)) if points is None else curves.head_curve(points)
            return {
                "status": OPEN if status > CLOSED and setting else CLOSED,
                "setting": setting,
                "curve": self._curve(law.pieces),
                "pattern": self._of_link(at, Link.SPEED_PATTERN),
                "design_flow": law.design_flow_m3_s,
                "highest_lift": law.highest_lift_m,
            }
        valves = np.array([at])
        works = kind != LinkType.GPV and (status == ACTIVE or setting != 0)  # a fixed valve shows a setting of 0
        return {
            "status": ACTIVE if works else status,
            "setting": self._setting(at, setting) if works else FIXED,
            "curve": self._valve_curve(at, setting),
            "design_flow": FOOT_M * np.pi / 4 * (FOOT_M * opened.valve_diameters_ft(valves)[0]) ** 2,
            "resistance": opened.valve_resistances(valves)[0],
            "per_coefficient": opened.valve_resistances(valves, np.ones(1))[0],
        }

    def _valve_curve(self, at: int, setting: float) -> int:
        """Add a GPV's loss by flow, or a PCV's share of its flow coefficient by the percentage that it is open."""
        opened = self._opened
        if opened.link_types[at] == LinkType.GPV:
            return self._curve(curves.extended(self._project.curve(round(setting)) * [opened.m3_s, opened.metres]))
        if opened.link_types[at] != LinkType.PCV:
            return NONE
        index = round(self._of_link(at, Link.VALVE_CURVE))
        points = np.vstack([[0, 0], *(self._project.curve(index) if index else ()), [100, 100]])
        return self._curve(curves.levelled(points / [1, 100]))

    def _scale_of_setting(self, at: int) -> tuple[float, float]:
        """Return the datum and the unit that turn a link's setting in the file into the solver's."""
        kind = self._opened.link_types[at]
        start, end = self._network.link_nodes[at]
        if kind in (LinkType.PRV, LinkType.PSV):
            return self._elevations_m[end if kind == LinkType.PRV else start], self._pressure_m
        return 0.0, self._pressure_m if kind == LinkType.PBV else self._opened.m3_s if kind == LinkType.FCV else 1.0

    def _setting(self, at: int, stated: float) -> float:
        datum, unit = self._scale_of_setting(at)
        return datum + unit * stated

    def _volume_curves(self, at: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a source's volume by head, and its head by volume."""
        metres = self._opened.metres
        floor = self._elevations_m[at]
        if at not in self._opened.tanks:
            return curves.straight_line(0, 0, 0), curves.straight_line(0, 0, 0)
        if index := round(self._of_node(at, Node.VOLUME_CURVE)):
            points = self._project.curve(index) * [metres, metres**3] + [floor, 0]
            return curves.levelled(points), curves.levelled(points[:, ::-1])
        area = np.pi / 4 * (self._of_node(at, Node.DIAMETER) * metres) ** 2
        return curves.straight_line(floor, 0, area), curves.straight_line(0, floor, 1 / area)

    def _source(self, at: int, volumes: np.ndarray, heads: np.ndarray) -> dict:
        first, lowest, highest = (
            self._elevations_m[at] + self._of_node(at, field) * self._opened.metres
            for field in (Node.LEVEL, Node.MIN_LEVEL, Node.MAX_LEVEL)
        )
        return {
            "is_tank": at in self._opened.tanks,
            "overflows": self._of_node(at, Node.CAN_OVERFLOW),
            "pattern": self._of_node(at, Node.PATTERN),
            "volume_curve": self._curve(volumes),
            "head_curve": self._curve(heads),
            "head": first,
            "lowest_head": lowest,
            "highest_head": highest,
            "least_volume": curves.value_of(volumes, lowest),
            "most_volume": curves.value_of(volumes, highest),
        }

    def _acts(self, control: Control) -> bool:
        """In EPANET a junction's pressure neither switches a GPV, nor changes the loss of a PCV by a new setting."""
        link, status, _ = control.action
        kind = self._opened.link_types[self._link_at[link]]
        is_on_junction = control.trigger < Trigger.TIME and self._node_at[control.node] < self._network.junction_count
        return not (is_on_junction and (kind == LinkType.GPV or (kind == LinkType.PCV and status is Status.BY_SETTING)))

    def _control(self, control: Control, says_closed: bool, volume_curves: list[tuple[np.ndarray, np.ndarray]]) -> dict:
        link, status, setting = control.action
        at = self._link_at[link]
        kind = self._opened.link_types[at]
        if says_closed:
            status = Status.CLOSED
        if kind == LinkType.PUMP:
            speed = setting if status is Status.BY_SETTING else float(status is Status.OPEN)
            row = {"status": OPEN if speed > 0 else CLOSED, "setting": speed}
        elif status is Status.BY_SETTING:
            row = {"status": ACTIVE, "setting": self._setting(at, setting)}
        else:
            row = {"status": OPEN if status is Status.OPEN else CLOSED, "setting": FIXED}
        row |= {"link": at, "trigger": control.trigger, "node": NONE, "value": control.value}
        if control.trigger < Trigger.TIME:
            node = self._node_at[control.node]
            source = node - self._network.junction_count
            head = self._elevations_m[node] + control.value * (self._pressure_m if source < 0 else self._opened.metres)
            volume = curves.value_of(volume_curves[source][0], head) if source >= 0 else 0
            row |= {"node": node, "value": head, "volume": volume}
        return row

    def _rules(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the rules, their premises and their actions."""
        found = []
        premises: list[dict] = []
        actions: list[dict] = []
        last_on: dict[int, int] = {}
        for rule in sorted(rules(self._project), key=lambda rule: -rule.priority):
            first_premise, first_action = len(premises), len(actions)
            premises += map(self._premise, rule.premises)
            for action in (*rule.then, *rule.otherwise):
                actions.append(self._action(action) | {"earlier": last_on.get(action.link, NONE)})
                last_on[action.link] = len(actions) - 1
            found.append((first_premise, len(premises), first_action, first_action + len(rule.then), len(actions)))
        return np.array(found, arrays.RULE), _records(arrays.PREMISE, premises), _records(arrays.ACTION, actions)

    def _premise(self, premise: Premise) -> dict:
        variable = premise.variable
        item = (self._link_at if variable in _OF_LINKS else self._node_at).get(premise.item, NONE)
        metres, m3_s = self._opened.metres, self._opened.m3_s
        units = {Variable.HEAD: metres, Variable.GRADE: metres, Variable.LEVEL: metres}
        units |= {Variable.PRESSURE: self._pressure_m, Variable.FLOW: m3_s, Variable.DEMAND: m3_s}
        datum = self._elevations_m[item] if variable in (Variable.LEVEL, Variable.PRESSURE) else 0.0
        datum, unit = self._scale_of_setting(item) if variable is Variable.SETTING else (datum, units.get(variable, 1))
        return premise._asdict() | {"item": item, "datum": datum, "unit": unit}

    def _action(self, action: Action) -> dict:
        at = self._link_at[action.link]
        status = {Status.OPEN: OPEN, Status.CLOSED: CLOSED}.get(action.status, NONE)
        setting = self._setting(at, action.setting) if action.status is Status.BY_SETTING else FIXED
        return {"link": at, "status": status, "setting": setting}

    def _energy_use(self, at: int) -> dict:
        project = self._project
        efficiency = curves.straight_line(0, project.option(SimulationOption.PUMP_EFFICIENCY) / 100, 0)
        if index := round(self._of_link(at, Link.EFFICIENCY_CURVE)):
            efficiency = curves.levelled(project.curve(index) * [self._opened.m3_s, 0.01])
        return {
            "link": at,
            "efficiency_curve": self._curve(efficiency),
            "depends_on_speed": index > 0,
            "price": self._of_link(at, Link.ENERGY_PRICE) or project.option(SimulationOption.ENERGY_PRICE),
            "price_pattern": self._of_link(at, Link.PRICE_PATTERN) or project.option(SimulationOption.PRICE_PATTERN),
        }

    def _outlets(self) -> Outlets:
        opened, network, project = self._opened, self._network, self._project
        exponent = project.option(SimulationOption.EMITTER_EXPONENT)
        unit_m = pressure_units(network.specific_gravity)["psi"] if network.us_units else 1.0
        by_exponent = [(project.read(Node.EMITTER, opened.junctions) * opened.m3_s / unit_m**exponent, exponent)]
        if "leaks" in opened.devices:
            by_exponent += [(self._leaks(Link.LEAK_AREA), 0.5), (self._leaks(Link.LEAK_EXPANSION), 1.5)]
        rows = [(at, own[at], power) for own, power in by_exponent for at in np.flatnonzero(own > 0)]
        junctions, coefficients, exponents = np.array(rows).reshape(-1, 3).T
        return Outlets(junctions.astype(int), coefficients, exponents)

    def _leaks(self, field: Link) -> np.ndarray:
        """Return a coefficient per junction. A pipe's leak is given per 100 units of length, and its ends share it."""
        opened, network = self._opened, self._network
        per_pipe = _LEAK_M3_S * self._project.read(field, opened.pipes) * network.lengths_m / opened.metres / 100
        ends = network.link_nodes[: network.pipe_count]
        shares = per_pipe / np.maximum((ends < network.junction_count).sum(axis=1), 1)
        return np.bincount(ends.ravel(), np.repeat(shares, 2), len(network.node_ids))[: network.junction_count]
