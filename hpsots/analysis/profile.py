"""Follow the ground and the grade line along the water's way from a source: to the critical junction, or to a tank."""

from itertools import islice

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hpsots.analysis.columns import figures, numbers, pressures, texts
from hpsots.analysis.subject import Subject
from hpsots.analysis.survey import Survey
from hpsots.analysis.trace import TightestSnapshot
from hpsots.hydraulics.diagnosis.violations import CUT_OFF_M
from hpsots.hydraulics.epanet.attempt import NO_FLOW_M3_S
from hpsots.model.constraints.pressure import BOILING_M, CANNOT_SUPPLY
from hpsots.model.network import Network
from hpsots.model.scenario import BASE_CASE
from hpsots.store.analyses import Chart, ChartLine
from hpsots.store.table import Table

_LEAST_FLOW_M3_S = 1e-9  # stands for a still or opposing flow, which is crossed only where there is no other way
_MOST_RISING_MAINS = 2
_Route = tuple[list[int], list[int]]  # nodes, and the links between them


def grade_line(subject: Subject, survey: Survey) -> tuple[Chart, Table] | None:
    """Return the grade line as a chart and a table, or None if no open link leads to the critical junction."""
    if survey.critical is None:
        return None
    position, snapshot = survey.critical
    nodes, links = _route(subject.problem.full_network, snapshot, snapshot.junction)
    if not nodes or snapshot.heads_m[snapshot.junction] < CUT_OFF_M:
        return None
    return _long_section(subject, survey, position, snapshot, (nodes, links), "the critical junction,")


def rising_mains(subject: Subject, survey: Survey) -> list[Chart]:
    """Return a chart of the way to each of the tanks that the pumps fill fastest, when they deliver most."""
    network = subject.problem.full_network
    if not (trace := survey.traces.get(BASE_CASE)) or not (snapshot := trace.busiest):
        return []
    inflows = network.inflows(snapshot.flows_m3_s)
    tanks = sorted(
        (tank for tank in network.tanks.tolist() if inflows[tank] > NO_FLOW_M3_S), key=lambda tank: -inflows[tank]
    )
    routes = (
        route for tank in tanks if not set((route := _route(network, snapshot, tank))[1]).isdisjoint(network.pumps)
    )
    return [
        _long_section(subject, survey, 0, snapshot, route, "tank")[0] for route in islice(routes, _MOST_RISING_MAINS)
    ]


def _long_section(
    subject: Subject, survey: Survey, position: int, snapshot: TightestSnapshot, route: _Route, goal: str
) -> tuple[Chart, Table]:
    problem, (nodes, links) = subject.problem, route
    full_network = problem.full_network
    lengths = np.r_[full_network.lengths_m, np.zeros(len(full_network.device_kinds))]
    distances = np.r_[0, np.cumsum(lengths[links])]
    ground = np.full(len(full_network.node_ids), np.nan)  # a model does not say how high it is at a source
    ground[: full_network.junction_count] = full_network.elevations_m
    required = np.full(len(ground), np.nan)
    required[: full_network.junction_count] = full_network.elevations_m + problem.scenarios[position].min_pressure_m
    heads = np.where(snapshot.heads_m - ground < BOILING_M, np.nan, snapshot.heads_m)

    unit = problem.units.length
    ids = [full_network.node_ids[node] for node in nodes]
    along = figures(distances, unit)
    series = [
        ChartLine("ground, to a source's floor or level", "ground", along, figures(full_network.ground_m[nodes], unit)),
        ChartLine("head required", "required", along, figures(required[nodes], unit)),
        ChartLine("grade line", "design", along, figures(heads[nodes], unit)),
    ]
    title = f"From {ids[0]} to {goal} {ids[-1]}, in the scenario {survey.label(position, snapshot.seconds)}"
    size = problem.units.size
    bores = np.r_[subject.sizes.diameters_mm, np.full(len(full_network.device_kinds), np.nan)][links]
    spans = ["" if np.isnan(bore) else size.bore(bore) for bore in bores]
    if np.isnan(heads[nodes]).any():
        title += f". The grade line ends where the pipes {CANNOT_SUPPLY} the demand"
    columns = [
        texts("id", "Node", ids),
        texts("link", "Reached by", [None, *(subject.link_ids[link] for link in links)]),
        numbers("size", "Its size", [np.nan, *bores], size),
        numbers("distance", "Distance", distances, unit),
        numbers("ground", "Ground", ground[nodes], unit),
        pressures("head", "Head", snapshot.heads_m[nodes], unit, (snapshot.heads_m - ground)[nodes]),
        numbers("required", "Head required", required[nodes], unit),
    ]
    chart = Chart("profile", title, f"Distance ({unit.name})", f"Elevation ({unit.name})", series, ids, spans)
    return chart, Table("Grade line", columns, [*nodes], f"{title}.")


def _route(full_network: Network, snapshot: TightestSnapshot, goal: int) -> _Route:
    """Return the nodes and links from a source on, along the main flow: a link counts as 1 / its flow that way."""
    best: dict[tuple[int, int], tuple[float, int]] = {}  # by downstream and upstream node: the weight, and the link
    for link in np.flatnonzero(snapshot.is_open).tolist():
        start, end = full_network.link_nodes[link].tolist()
        for way, flow in (((end, start), snapshot.flows_m3_s[link]), ((start, end), -snapshot.flows_m3_s[link])):
            if way[0] < full_network.junction_count or way[0] == goal:  # a route ends at its first source
                best[way] = min(best.get(way, (np.inf, link)), (1 / max(flow, _LEAST_FLOW_M3_S), link))
    if not best:
        return [], []
    size = len(full_network.node_ids)
    graph = csr_array(([weight for weight, _ in best.values()], tuple(np.array(list(best), np.int32).T)), (size, size))
    weights, downstream = dijkstra(graph, indices=goal, return_predecessors=True)
    weights[goal] = np.inf
    nodes = [full_network.junction_count + int(weights[full_network.junction_count :].argmin())]
    if np.isinf(weights[nodes[0]]):
        return [], []
    links = []
    while nodes[-1] != goal:
        nodes.append(int(downstream[nodes[-1]]))
        links.append(best[nodes[-1], nodes[-2]][1])
    return nodes, links
