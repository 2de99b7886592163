"""An exported model as EPANET's own library reports it, in the file's units, with no code of hpsots in between."""

import ctypes
import os
import re
from pathlib import Path
from typing import NamedTuple

import pandas
from wntr.epanet.toolkit import ENepanet

LIBRARY = ENepanet(version=2.2).ENlib
NODE_FIELDS = {"elevation": 0, "demand": 9, "head": 10, "pressure": 11}
LINK_FIELDS = {"diameter": 0, "length": 1, "roughness": 2, "flow": 8, "velocity": 9, "loss": 10}


class Run(NamedTuple):
    """Each is indexed by the time and the ID."""

    nodes: pandas.DataFrame
    links: pandas.DataFrame


def simulate(path, multiplier=1.0, steady_at=None, demands=None, closed=None, diameters=None):
    handle = ctypes.c_void_p()
    LIBRARY.EN_createproject(ctypes.byref(handle))

    def call(name, *arguments):
        arguments = [ctypes.c_double(value) if isinstance(value, float) else value for value in arguments]
        code = getattr(LIBRARY, f"EN_{name}")(handle, *arguments)
        assert code < 100, (name, code)

    def get(kind, name, *arguments):
        value = kind()
        call(name, *arguments, ctypes.byref(value))
        return value.value

    def ids(what, count):
        names = [ctypes.create_string_buffer(64) for _ in range(get(ctypes.c_int, "getcount", count))]
        for index, name in enumerate(names, 1):
            call(f"get{what}id", index, name)
        return {name.value.decode(): index for index, name in enumerate(names, 1)}

    call("open", os.fsencode(path), os.fsencode(os.devnull), b"")
    nodes, links = ids("node", 0), ids("link", 2)
    call("setoption", 0, 500.0)
    call("setoption", 1, 1e-6)
    call("setoption", 4, multiplier * get(ctypes.c_double, "getoption", 4))
    if steady_at is not None:
        call("settimeparam", 0, ctypes.c_long(0))
        call("settimeparam", 4, ctypes.c_long(steady_at))
    call("addpattern", b"flat")
    for name, flow in (demands or {}).items():
        call("adddemand", nodes[name], flow / multiplier, b"flat", b"")
    if closed:
        call("setlinkvalue", links[closed], 4, 0.0)
    for name, diameter in (diameters or {}).items():
        call("setlinkvalue", links[name], 0, float(diameter))
    call("openH")
    call("initH", 10)
    rows = {"node": {}, "link": {}}
    step = 1
    while step:
        now = get(ctypes.c_long, "runH")
        for what, items, fields in (("node", nodes, NODE_FIELDS), ("link", links, LINK_FIELDS)):
            for name, index in items.items():
                values = (get(ctypes.c_double, f"get{what}value", index, code) for code in fields.values())
                rows[what][now, name] = dict(zip(fields, values, strict=True))
        step = get(ctypes.c_long, "nextH")
    LIBRARY.EN_deleteproject(handle)
    return Run(
        *(pandas.DataFrame.from_dict(found, orient="index").rename_axis(["time", "id"]) for found in rows.values())
    )


def resilience_of(path, min_pressure_m):
    """Prasad and Park's, term by term, at the first step with the most demand. Units of flow cancel."""
    text = re.sub(";.*", "", Path(path).read_text())

    def section(name):
        blocks = re.findall(rf"\[{name}\]([^[]*)", text)
        return [line.split() for block in blocks for line in block.splitlines() if line.strip()]

    run = simulate(path)
    junctions = [fields[0] for fields in section("JUNCTIONS")]
    peak = run.nodes.demand.unstack()[junctions].sum(axis=1).round(6).idxmax()
    nodes, links = run.nodes.loc[peak], run.links.loc[peak]
    metre = 1 / 0.3048 if re.search(r"(?i)units\s+GPM", text) else 1
    useful = spare = 0
    for name, node in nodes.iterrows():
        if name in junctions and node.demand > 0:
            bores = [links.diameter[fields[0]] for fields in section("PIPES") if name in fields[1:3]]
            required = node.elevation + min_pressure_m * metre
            useful += sum(bores) / len(bores) / max(bores) * node.demand * (node["head"] - required)
            spare -= node.demand * required
        else:
            spare -= node.demand * node["head"]
    for name, start, end, *_ in section("PUMPS"):
        spare += links.flow[name] * (nodes["head"][end] - nodes["head"][start])
    return useful / spare
