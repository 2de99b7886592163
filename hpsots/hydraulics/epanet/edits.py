"""Changes to an open model that last as long as it does. They must come before its hydraulics are opened."""

import ctypes
from ctypes import byref, c_double, c_int

import numpy as np

from hpsots.hydraulics.epanet.toolkit import Count, Link, LinkType, Project
from hpsots.model.network import Network
from hpsots.model.units import FOOT_M

_ID_BYTES = 64
# The toolkit's own numbers, for the action of a rule.
_RULE_CLOSED = 2
_NO_SETTING = -1e10


def add_duplicates(project: Project, layout: Network, nodes: np.ndarray) -> None:
    """Add the pipes that the layout has beyond its file. `nodes` holds the toolkit's index of each node."""
    for pipe in range(layout.pipe_count - len(layout.duplicated), layout.pipe_count):
        ends = [ctypes.create_string_buffer(_ID_BYTES) for _ in range(2)]
        for node, name in zip(nodes[layout.link_nodes[pipe]].tolist(), ends, strict=True):
            project.call("getnodeid", node, name)
        index = project.integer("addlink", f"hpsots-{pipe}".encode(), LinkType.PIPE, *ends)
        length = float(layout.lengths_m[pipe]) / (FOOT_M if layout.us_units else 1)
        project.call("setlinkvalue", index, Link.LENGTH, length)


def shut_for_good(project: Project, link: int) -> None:
    """Close a link, and remove all that could open it: its check valve, its pattern, controls, and rules."""
    kind = project.integer("getlinktype", link)
    if kind == LinkType.CHECK_VALVE:
        project.call("setlinktype", byref(c_int(link)), LinkType.PIPE, 0)
    if kind == LinkType.PUMP:
        project.call("setlinkvalue", link, Link.SPEED_PATTERN, 0.0)
    project.call("setlinkvalue", link, Link.START_STATUS, 0.0)

    acted_on = c_int()
    for control in range(project.integer("getcount", Count.CONTROLS), 0, -1):
        project.call(
            "getcontrol", control, byref(c_int()), byref(acted_on), byref(c_double()), byref(c_int()), byref(c_double())
        )
        if acted_on.value == link:
            project.call("deletecontrol", control)
    for rule in range(1, project.integer("getcount", Count.RULES) + 1):
        counts = {"then": c_int(), "else": c_int()}
        project.call("getrule", rule, byref(c_int()), *map(byref, counts.values()), byref(c_double()))
        for clause, count in counts.items():
            for action in range(1, count.value + 1):
                project.call(f"get{clause}action", rule, action, byref(acted_on), byref(c_int()), byref(c_double()))
                if acted_on.value == link:
                    project.call(f"set{clause}action", rule, action, link, _RULE_CLOSED, _NO_SETTING)
