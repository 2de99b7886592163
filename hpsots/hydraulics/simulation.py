"""One demand case of a network, open in EPANET and seen in SI units and in the Network's order."""

import ctypes
import math
from collections.abc import Iterator

import numpy as np

from hpsots.hydraulics.toolkit import (
    DURATION,
    FIRST_ERROR,
    REPORT_STEP,
    Count,
    Link,
    LinkType,
    Node,
    NodeType,
    Option,
    Project,
    library,
)
from hpsots.problem.errors import InputError
from hpsots.problem.limits import DemandCase
from hpsots.problem.network import Network
from hpsots.problem.units import FOOT_M, clock

ACCURACY = 1e-6
_TRIALS = 500
_UNBALANCED = 1
_FRESH_FLOWS = 10  # without it, a result depends on the design solved before
# EPANET's own rounded factors, in its order: CFS, GPM, MGD, IMGD, AFD, LPS, LPM, MLD, CMH, CMD.
_PER_CFS = (1.0, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699.0, 2.4466, 101.94, 2446.6)


class Unsolved(Exception):
    """EPANET found no balanced flows, so its heads mean nothing."""

    def __init__(self, seconds: int) -> None:
        super().__init__(seconds)
        self.seconds = seconds


class Simulation:
    def __init__(self, network: Network, case: DemandCase) -> None:
        self.network, self.case = network, case
        self.project = project = Project(network.solver_input, network.label)
        self.metres = FOOT_M if network.us_units else 1.0
        self.m3_s = FOOT_M**3 / _PER_CFS[project.integer("getflowunits")]
        self.viscosity_ft2_s = project.option(Option.VISCOSITY) * 1.1e-5
        self.nodes, self.node_types = self._ordered(Count.NODES, "getnodetype", NodeType.JUNCTION)
        self.links, self.link_types = self._ordered(Count.LINKS, "getlinktype", LinkType.PIPE)
        if (len(self.nodes), len(self.links)) != (len(network.node_ids), len(network.link_ids)):
            raise InputError(f"{network.label}: EPANET finds other nodes or links than the file seems to list.")
        self.junctions, self.pipes = self.nodes[: network.junction_count], self.links[: network.pipe_count]
        self._with_minor_loss = np.flatnonzero(network.minor_losses)
        self._roughness = network.roughness
        project.call("setoption", Option.TRIALS, float(_TRIALS))
        project.call("setoption", Option.ACCURACY, ACCURACY)
        project.call("setdemandmodel", 0, 0.0, 0.1, 0.5)  # demand-driven: the other model hides deficits
        self._apply(case)
        self.duration = project.integer("gettimeparam", DURATION)
        project.call("openH")

    def _ordered(self, count: Count, query: str, last_of_first_group: int) -> tuple[np.ndarray, np.ndarray]:
        kinds = np.array([self.project.integer(query, at + 1) for at in range(self.project.integer("getcount", count))])
        order = np.argsort(kinds > last_of_first_group, kind="stable")
        return order + 1, kinds[order]

    def _apply(self, case: DemandCase) -> None:
        project = self.project
        multiplier = project.option(Option.MULTIPLIER) * case.demand_multiplier
        if case.demand_multiplier != 1:
            project.call("setoption", Option.MULTIPLIER, multiplier)
        if case.extra_demands_m3_s.any():
            constant = b"hpsots-constant"  # with no pattern of its own, a demand follows the default one
            project.call("addpattern", constant)
            for at in np.flatnonzero(case.extra_demands_m3_s):
                demand = float(case.extra_demands_m3_s[at] / self.m3_s / multiplier)
                project.call("adddemand", int(self.junctions[at]), demand, constant, b"")
        if case.at_seconds is not None:
            duration = project.integer("gettimeparam", DURATION)
            if 0 < duration < case.at_seconds:
                raise InputError(
                    f"The moment {clock(case.at_seconds)} is after the end of the simulation in "
                    f"{self.network.label}, {clock(duration)}. Give hours since its start."
                )
            project.call("settimeparam", DURATION, ctypes.c_long(case.at_seconds))
            # EPANET stops at each reporting time, which makes it stop at this moment.
            every = math.gcd(project.integer("gettimeparam", REPORT_STEP), case.at_seconds)
            project.call("settimeparam", REPORT_STEP, ctypes.c_long(every))

    def resize(self, diameters_mm: np.ndarray, roughness: np.ndarray) -> None:
        network, project = self.network, self.project
        file_diameters, file_roughness = network.in_file_units(diameters_mm, roughness)
        project.write(Link.DIAMETER, self.pipes, file_diameters)
        if not np.array_equal(roughness, self._roughness):
            project.write(Link.ROUGHNESS, self.pipes, file_roughness)
            self._roughness = roughness.copy()
        if self._with_minor_loss.size:  # a new diameter rescales the stored factor, which would drift
            at = self._with_minor_loss
            project.write(Link.MINOR_LOSS, self.pipes[at], network.minor_losses[at])

    def moments(self) -> Iterator[int]:
        """Simulate from a fresh start, pausing at each step that limits apply to, and giving its time."""
        toolkit, handle, only = library(), self.project.handle, self.case.at_seconds
        now, step = ctypes.c_long(), ctypes.c_long(1)
        toolkit.EN_initH(handle, _FRESH_FLOWS)
        while step.value:
            code = toolkit.EN_runH(handle, ctypes.byref(now))
            if code == _UNBALANCED or code >= FIRST_ERROR:
                raise Unsolved(now.value)
            if only is None or now.value >= only:
                yield now.value
            toolkit.EN_nextH(handle, ctypes.byref(step))

    def heads_m(self) -> np.ndarray:
        return self.project.read(Node.HEAD, self.nodes) * self.metres

    def flows_m3_s(self) -> np.ndarray:
        return self.project.read(Link.FLOW, self.links) * self.m3_s
