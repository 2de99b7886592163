"""Open a network in one version of EPANET, and tell what it holds, in SI units and in the Network's order."""

from functools import cached_property

import numpy as np

from hpsots.hydraulics.epanet.codes import Count, Link, LinkType, Node, NodeType, SimulationOption, Time, Trigger
from hpsots.hydraulics.epanet.controls import controls
from hpsots.hydraulics.epanet.edits import Edits, add_duplicates, fill_tanks, shut_for_good, start_as_timed
from hpsots.hydraulics.epanet.peak import TotalDemand
from hpsots.hydraulics.epanet.toolkit import Project
from hpsots.model.errors import InputError
from hpsots.model.network import Network, unsupplied
from hpsots.model.units import DAY_S, EPANET_FLOWS_M3_S, FOOT_M

_LEVEL_MARGIN = 0.001  # in the file's unit: EPANET takes a tank this near its top or floor for full or empty
_KW_PER_HP = 0.7457
_KEPT_CLOSURES = 512  # a day of a large town has a few hundred sets of closed links, and its fires share a few
_TINY = 1e-3  # keeps a divisor above zero for a tank with no range or volume


class OpenModel:
    """An OpenModel is a network in the toolkit, with some edits. An `Engine` adds the means to solve it.

    `nodes`, `links`, `junctions`, `pipes` and `tank_nodes` hold the toolkit's indices; `tanks`, positions in `nodes`.
    """

    def __init__(self, network: Network, edits: Edits, version: str) -> None:
        self.network = network
        self.edits = edits
        self.version = version
        self._unreached: dict[bytes, np.ndarray] = {}  # by which links are open
        self._open()
        project = self.project
        self.metres = FOOT_M if network.us_units else 1.0
        self.m3_s = EPANET_FLOWS_M3_S[project.flow_unit]
        self.viscosity_ft2_s = project.option(SimulationOption.VISCOSITY) * 1.1e-5
        self.times = {parameter: project.integer("gettimeparam", parameter) for parameter in Time}
        self.least_volumes = project.read(Node.MIN_VOLUME, self.tank_nodes)  # in the file's unit
        self.initial_levels = project.read(Node.LEVEL, self.tank_nodes)  # in the file's unit
        floors, levels = (project.read(field, self.tank_nodes) for field in (Node.ELEVATION, Node.MIN_LEVEL))
        self.empty_heads_m = (floors + levels) * self.metres

    def _open(self) -> None:
        network = self.network
        try:
            project = Project(network.text.hydraulics + network.text.energy, network.label, self.version)
        except InputError:  # a fault in [ENERGY] is reported elsewhere, and must not keep a model from being checked
            project = Project(network.text.hydraulics, network.label, self.version)
        self.project = project
        self.nodes, self.node_types = project.in_our_order(Count.NODES)
        counts = len(self.nodes), project.integer("getcount", Count.LINKS) + len(network.duplicated)
        if counts != (len(network.node_ids), len(network.link_ids)):
            raise InputError(f"{network.label}: EPANET finds other nodes or links than the file seems to list.")
        self.junctions = self.nodes[: network.junction_count]
        self.tanks = np.flatnonzero(self.node_types == NodeType.TANK)
        self.tank_nodes = self.nodes[self.tanks]
        add_duplicates(project, network, self.nodes)
        self._edit()

    def _edit(self) -> None:
        """Make the edits, and note the links' indices and types as they then are."""
        project = self.project
        shut, timed, fills_tanks = self.edits
        self.links, self.link_types = project.in_our_order(Count.LINKS)
        self.pipes = self.links[: self.network.pipe_count]
        self.says_closed = list(self.network.text.says_closed)  # see ModelText
        if timed is not None:  # the timers would take the time to be 0
            self._delete_controls([control.trigger >= Trigger.TIME for control in controls(project)])
            start_as_timed(project, timed)
        for link in self.links[list(shut)].tolist():
            self._delete_controls([control.action.link == link for control in controls(project)])
            shut_for_good(project, link)
        if shut:  # a check valve has become a pipe
            self.link_types = project.in_our_order(Count.LINKS)[1]
        if fills_tanks:
            fill_tanks(project, self.tank_nodes, self.junctions)

    def _delete_controls(self, is_unwanted: list[bool]) -> None:
        for at in reversed(np.flatnonzero(is_unwanted).tolist()):
            self.project.call("deletecontrol", at + 1)
            del self.says_closed[at]

    @cached_property
    def sustaining_valves(self) -> np.ndarray:
        """Return the positions of the pressure-sustaining valves among the links."""
        return np.flatnonzero(self.link_types == LinkType.PSV)

    @cached_property
    def flow_valves(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the positions of flow control valves with a minor loss, and r in their open loss r·q² (m, m³/s)."""
        valves = np.flatnonzero(self.link_types == LinkType.FCV)
        resistances = self.valve_resistances(valves)
        return valves[resistances > 0], resistances[resistances > 0]

    def valve_resistances(self, valves: np.ndarray, coefficients: np.ndarray | None = None) -> np.ndarray:
        """Return r in the loss r·q² of the valves at these positions, by these coefficients or else when wide open."""
        if coefficients is None:
            coefficients = self.project.read(Link.MINOR_LOSS, self.links[valves])
        return 0.02517 * coefficients / self.valve_diameters_ft(valves) ** 4 / FOOT_M**5

    def valve_diameters_ft(self, valves: np.ndarray) -> np.ndarray:
        """Return the diameters of the valves at these positions."""
        return self.project.read(Link.DIAMETER, self.links[valves]) / (12 if self.network.us_units else 1000 * FOOT_M)

    def starts_closed(self) -> np.ndarray:
        """Return whether each pipe starts closed, if it is laid."""
        is_timed = np.isin(self.pipes, [action.link for action in self.edits.timed or ()])
        is_closed = self.network.is_closed[: len(self.pipes)]
        return np.where(is_timed, self.project.read(Link.START_STATUS, self.pipes) == 0, is_closed)

    @cached_property
    def pump_curves(self) -> dict[int, np.ndarray]:
        """Return the flows and heads of each pump's curve, as (points, 2), by the position of the pump."""
        return {
            link: self.project.curve(curve) * [self.m3_s, self.metres]
            for link in np.flatnonzero(self.link_types == LinkType.PUMP).tolist()
            if (curve := self.project.integer("getheadcurveindex", int(self.links[link]))) > 0
        }

    def pump_kilowatts(self, link: int) -> float:
        """Return the constant power of the pump at this position, which has no curve."""
        power = self.network.pump_powers[link - self.network.pipe_count]
        return float(power * (_KW_PER_HP if self.network.us_units else 1))

    @cached_property
    def tanks_at_their_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Return, per tank at the start, whether it takes no more water, and whether it gives none."""
        fields = Node.MIN_LEVEL, Node.MAX_LEVEL, Node.CAN_OVERFLOW
        low, high, overflows = (self.project.read(field, self.tank_nodes) for field in fields)
        levels = self.initial_levels
        return (levels >= high - _LEVEL_MARGIN) & (overflows == 0), levels <= low + _LEVEL_MARGIN

    @cached_property
    def tank_shapes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return, per tank, the range of its level in m, and its mean area in m²."""
        fields = Node.MIN_LEVEL, Node.MAX_LEVEL, Node.MIN_VOLUME, Node.MAX_VOLUME
        low, high, least, most = (self.project.read(field, self.tank_nodes) for field in fields)
        ranges = np.maximum(high - low, _TINY) * self.metres
        return ranges, np.maximum((most - least) * self.metres**3 / ranges, _TINY)

    def heads_a_day_before(self, heads_m: np.ndarray, flows_m3_s: np.ndarray) -> np.ndarray:
        """Return the heads of a day ago, had these flows lasted: a tank's is lower by inflow × 1 day / area."""
        earlier = heads_m.copy()
        earlier[..., self.tanks] -= self.network.inflows(flows_m3_s)[..., self.tanks] * DAY_S / self.tank_shapes[1]
        return earlier

    @cached_property
    def _total_demand(self) -> TotalDemand:
        return TotalDemand(self.project, self.junctions, self.times)

    @cached_property
    def peak_seconds(self) -> int:
        """Return the first time of the highest total demand within the model's duration."""
        return self._total_demand.peak_seconds(self.times[Time.DURATION])

    @cached_property
    def design_period_seconds(self) -> int:
        """Return the period in which a fire or a burst is placed.

        It is the duration or, if that is under a day, a cycle of all patterns.
        """
        duration = self.times[Time.DURATION]
        return duration if duration >= DAY_S else max(duration, self._total_demand.cycle_seconds - 1)

    @cached_property
    def peak_hour_seconds(self) -> int:
        """Return the first time of the highest total demand within the design period."""
        return self._total_demand.peak_seconds(self.design_period_seconds)

    @cached_property
    def devices(self) -> list[str]:
        """Return the kinds of thing that the model has besides pipes, reservoirs and tanks."""
        project = self.project
        links = self.link_types
        found = {
            "pumps": np.any(links == LinkType.PUMP),
            "valves": np.any(links > LinkType.PUMP),
            "check valves": np.any(links == LinkType.CHECK_VALVE),
            "emitters": project.read(Node.EMITTER, self.junctions).any(),
            "leaks": "pipe leakage" in self.network.newer_features,
            "controls": project.integer("getcount", Count.CONTROLS) + project.integer("getcount", Count.RULES),
        }
        return [name for name, present in found.items() if present]

    @cached_property
    def has_pressure_demands(self) -> np.ndarray:
        """Return, per junction, whether an emitter or a leak may be part of its demand."""
        return (self.project.read(Node.EMITTER, self.junctions) > 0) | ("leaks" in self.devices)

    def unreached(self, is_open: np.ndarray) -> np.ndarray:
        """Return the junctions that have no way to a source through the open links."""
        key = np.packbits(is_open).tobytes()
        if key not in self._unreached:
            if len(self._unreached) >= _KEPT_CLOSURES:
                self._unreached.clear()
            network = self.network
            self._unreached[key] = np.array(unsupplied(network.junction_count, network.link_nodes[is_open]), int)
        return self._unreached[key]
