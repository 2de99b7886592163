"""A network, open in one version of EPANET and seen in SI units and in the Network's order."""

import ctypes
from functools import cached_property

import numpy as np

from hpsots.hydraulics.epanet.edits import add_duplicates, shut_for_good
from hpsots.hydraulics.epanet.peak import peak_seconds
from hpsots.hydraulics.epanet.toolkit import (
    NEWER,
    OLDER,
    Count,
    Link,
    LinkType,
    Node,
    NodeType,
    Option,
    Project,
    Time,
    ToolkitError,
)
from hpsots.model.errors import InputError
from hpsots.model.network import Network
from hpsots.model.scenario import Scenario
from hpsots.model.sizes import Sizes
from hpsots.model.units import EPANET_FLOWS_M3_S, FOOT_M

_LEAST_MULTIPLIER = 1e-9  # stands for 0, since EPANET multiplies a scenario's own demands as well
_LEVEL_MARGIN = 0.001  # in the file's unit: EPANET takes a tank this near its top or floor for full or empty
_KW_PER_HP = 0.7457
_CONSTANT_PATTERN = b"hpsots-constant"  # with no pattern of its own, a demand follows the default one


class Engine:
    """All scenarios of a problem take turns in one engine, since each open model costs memory and a file handle.

    `nodes`, `links`, `junctions`, `pipes` and `tank_nodes` hold the toolkit's indices; `tanks`, positions in `nodes`.
    """

    def __init__(self, network: Network, shut: tuple[int, ...] = (), older: "Engine | None" = None) -> None:
        """EPANET 2.2 or, given that engine, 2.3. The links in `shut` stay closed, whatever would open them."""
        self._shut = shut
        self.network = network
        self._older = older
        self.version = NEWER if older else OLDER
        self._open()
        project = self.project
        self.metres = FOOT_M if network.us_units else 1.0
        self.m3_s = list(EPANET_FLOWS_M3_S.values())[project.integer("getflowunits")]
        self.viscosity_ft2_s = project.option(Option.VISCOSITY) * 1.1e-5
        self.times = {parameter: project.integer("gettimeparam", parameter) for parameter in Time}
        self.tanks = np.flatnonzero(self.node_types == NodeType.TANK)
        self.tank_nodes = self.nodes[self.tanks]
        self.least_volumes = project.read(Node.MIN_VOLUME, self.tank_nodes)  # in the file's unit
        self.initial_levels = project.read(Node.LEVEL, self.tank_nodes)  # likewise
        floors, levels = (project.read(field, self.tank_nodes) for field in (Node.ELEVATION, Node.MIN_LEVEL))
        self.empty_heads_m = (floors + levels) * self.metres
        self._with_minor_loss = np.flatnonzero(network.minor_losses)

    def _open(self) -> None:
        self.project = project = Project(self.network.solver_input, self.network.label, self.version)
        network = self.network
        self.nodes, self.node_types = self._ordered(Count.NODES, "getnodetype", NodeType.JUNCTION)
        counts = len(self.nodes), project.integer("getcount", Count.LINKS) + len(network.duplicated)
        if counts != (len(network.node_ids), len(network.link_ids)):
            raise InputError(f"{network.label}: EPANET finds other nodes or links than the file seems to list.")
        add_duplicates(project, network, self.nodes)
        self.links, _ = self._ordered(Count.LINKS, "getlinktype", LinkType.PIPE)
        for link in self._shut:
            shut_for_good(project, int(self.links[link]))
        self.links, self.link_types = self._ordered(Count.LINKS, "getlinktype", LinkType.PIPE)
        self.junctions = self.nodes[: network.junction_count]
        self.pipes = self.links[: network.pipe_count]
        self._starts_open = project.read(Link.START_STATUS, self.pipes) > 0
        self.own_accuracy = project.option(Option.ACCURACY)
        self._own_multiplier = project.option(Option.MULTIPLIER)
        project.call("setdemandmodel", 0, 0.0, 0.1, 0.5)  # demand-driven: the other model hides deficits
        project.call("addpattern", _CONSTANT_PATTERN)
        if self._older:
            project.call("setoption", Option.EMITTER_BACKFLOW, 0.0)  # or a vacuum draws water out of the air
            project.write(Link.PUMP_POWER, *self._older.powered_pumps)  # 2.3.5 converts kW to horsepower twice
        project.call("openH")
        self._roughness = np.empty(0) if len(network.duplicated) else network.roughness
        self._scenario: Scenario | None = None
        self._added_demands: list[int] = []  # the junctions that the scenario draws more from
        self._convergence = 0.0, 0
        self._spoilt = False

    def _ordered(self, count: Count, query: str, last_of_first_group: int) -> tuple[np.ndarray, np.ndarray]:
        kinds = np.array([self.project.integer(query, at + 1) for at in range(self.project.integer("getcount", count))])
        order = np.argsort(kinds > last_of_first_group, kind="stable")
        return order + 1, kinds[order]

    @cached_property
    def newer(self) -> "Engine | None":
        """The same network in EPANET 2.3, unless that refuses it or does not load on this machine."""
        try:
            return Engine(self.network, self._shut, older=self)
        except (InputError, ToolkitError, OSError):
            return None

    @cached_property
    def powered_pumps(self) -> tuple[np.ndarray, np.ndarray]:
        """The pumps that have a constant power instead of a curve, and that power in the file's unit."""
        pumps = self.links[self.link_types == LinkType.PUMP]
        powers = self.project.read(Link.PUMP_POWER, pumps)
        return pumps[powers > 0], powers[powers > 0]

    @cached_property
    def flow_valves(self) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the flow control valves with a minor loss, and r in their open loss r·q² (m, m³/s)."""
        valves = np.flatnonzero(self.link_types == LinkType.FCV)
        resistances = self.valve_resistances(valves)
        return valves[resistances > 0], resistances[resistances > 0]

    def valve_resistances(self, valves: np.ndarray, coefficients: np.ndarray | None = None) -> np.ndarray:
        """For the valves at these positions, r in r·q², by these loss coefficients or else those when wide open."""
        if coefficients is None:
            coefficients = self.project.read(Link.MINOR_LOSS, self.links[valves])
        per_foot = 12 if self.network.us_units else 1000 * FOOT_M
        diameters_ft = self.project.read(Link.DIAMETER, self.links[valves]) / per_foot
        return 0.02517 * coefficients / diameters_ft**4 / FOOT_M**5

    @cached_property
    def pump_curves(self) -> dict[int, np.ndarray]:
        """By the position of each pump that has one: its flows and heads, as (points, 2)."""
        return {
            link: self.project.curve(curve) * [self.m3_s, self.metres]
            for link in np.flatnonzero(self.link_types == LinkType.PUMP).tolist()
            if (curve := self.project.integer("getheadcurveindex", int(self.links[link]))) > 0
        }

    def pump_kilowatts(self, link: int) -> float:
        """Of the pump at this position, which has no curve."""
        (power,) = self.project.read(Link.PUMP_POWER, self.links[link : link + 1])
        return float(power * (_KW_PER_HP if self.network.us_units else 1))

    @cached_property
    def tanks_at_their_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Per tank, at the start: whether it takes no more water, and whether it gives none."""
        fields = Node.MIN_LEVEL, Node.MAX_LEVEL, Node.CAN_OVERFLOW
        low, high, overflows = (self.project.read(field, self.tank_nodes) for field in fields)
        levels = self.initial_levels
        return (levels >= high - _LEVEL_MARGIN) & (overflows == 0), levels <= low + _LEVEL_MARGIN

    @cached_property
    def peak_seconds(self) -> int:
        """The first moment of the highest total demand, by the patterns."""
        return peak_seconds(self.project, self.junctions, self.times)

    @cached_property
    def devices(self) -> list[str]:
        """The kinds of thing in the model that pipes, reservoirs and tanks are not."""
        project = self.project
        links = self.link_types
        found = {
            "pumps": np.any(links == LinkType.PUMP),
            "valves": np.any(links > LinkType.PUMP),
            "check valves": np.any(links == LinkType.CHECK_VALVE),
            "emitters": project.read(Node.EMITTER, self.junctions).any(),
            "controls": project.integer("getcount", Count.CONTROLS) + project.integer("getcount", Count.RULES),
        }
        return [name for name, present in found.items() if present]

    def load(self, scenario: Scenario, sizes: Sizes) -> None:
        """Put a scenario's demands and these sizes into the open model, in place of the last ones."""
        if self._spoilt:
            self._open()
        if scenario is not self._scenario:
            self._set_demands(scenario)
        self._resize(sizes)
        self._set_statuses(scenario, sizes)

    def starting_statuses(self, scenario: Scenario, sizes: Sizes) -> np.ndarray:
        """Per pipe, whether it is open. EPANET cannot close a check valve; if not laid, that is too thin to matter."""
        network = self.network
        pipes = network.pipe_count
        is_open = (sizes.is_laid & ~network.is_closed[:pipes]) | network.has_check_valve[:pipes]
        if scenario.closed:
            is_open[..., [link for link in scenario.closed if link < pipes]] = False
        return is_open

    def _set_statuses(self, scenario: Scenario, sizes: Sizes) -> None:
        is_open = self.starting_statuses(scenario, sizes)
        changed = np.flatnonzero(is_open != self._starts_open)
        if changed.size:
            self.project.write(Link.START_STATUS, self.pipes[changed], is_open[changed].astype(float))
            self._starts_open = is_open

    def _set_demands(self, scenario: Scenario) -> None:
        project = self.project
        for junction in self._added_demands:
            project.call("deletedemand", junction, project.integer("getnumdemands", junction))
        multiplier = self._own_multiplier * max(scenario.demand_multiplier, _LEAST_MULTIPLIER)
        if scenario.demand_multiplier != (self._scenario.demand_multiplier if self._scenario else 1):
            project.call("setoption", Option.MULTIPLIER, multiplier)
        self._added_demands = [int(self.junctions[at]) for at in scenario.extra_demands_m3_s]
        for junction, flow in zip(self._added_demands, scenario.extra_demands_m3_s.values(), strict=True):
            project.call("adddemand", junction, flow / self.m3_s / multiplier, _CONSTANT_PATTERN, b"")
        self._scenario = scenario

    def _resize(self, sizes: Sizes) -> None:
        network = self.network
        project = self.project
        file_diameters, file_roughness = network.in_file_units(sizes.diameters_mm, sizes.roughness)
        project.write(Link.DIAMETER, self.pipes, file_diameters)
        if not np.array_equal(sizes.roughness, self._roughness):
            project.write(Link.ROUGHNESS, self.pipes, file_roughness)
            self._roughness = sizes.roughness.copy()
        if self._with_minor_loss.size:  # a new diameter rescales the stored factor, which would drift
            at = self._with_minor_loss
            project.write(Link.MINOR_LOSS, self.pipes[at], network.minor_losses[at])

    def set_convergence(self, accuracy: float, trials: int) -> None:
        """In place of the model's own Accuracy and Trials."""
        if (accuracy, trials) != self._convergence:
            self.project.call("setoption", Option.ACCURACY, accuracy)
            self.project.call("setoption", Option.TRIALS, float(trials))
            self._convergence = accuracy, trials

    def set_time(self, parameter: Time, seconds: int) -> None:
        """It stays set; `times` keeps the model's own value."""
        self.project.call("settimeparam", parameter, ctypes.c_long(seconds))

    def drain(self, tank: int) -> None:
        """Put a tank at its lowest level. That overwrites its initial level too, so the next `load` starts afresh."""
        self._spoilt = True
        node = self.nodes[tank : tank + 1]
        self.project.write(Node.LEVEL, node, self.project.read(Node.MIN_LEVEL, node))
