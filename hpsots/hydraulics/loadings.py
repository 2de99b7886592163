"""A simulation as a list of independent steady states, where it is one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet import simulations
from hpsots.hydraulics.simulation import Simulation, Unsolved
from hpsots.hydraulics.toolkit import Count, Link, LinkType, Node, NodeType
from hpsots.problem.inp_reader import unsupplied
from hpsots.problem.problem import Problem

MAX_LOADINGS = 400


class Unsupported(Exception):
    """The model needs EPANET. The message completes "the model has ..."."""


class Loading(NamedTuple):
    case: int
    demands_m3_s: np.ndarray
    source_heads_m: np.ndarray


def steady_loadings(problem: Problem) -> tuple[list[Loading], np.ndarray]:
    """The distinct loadings of all cases, as EPANET itself reads demands and patterns; and the open pipes."""
    opened = simulations(problem)
    if features := [name for simulation in opened for name in _beyond_plain_pipes(simulation)]:
        raise Unsupported(", ".join(dict.fromkeys(features)))
    network, junctions = problem.network, problem.network.junction_count
    is_open = opened[0].project.read(Link.START_STATUS, opened[0].pipes) > 0
    if unsupplied(junctions, network.link_nodes[is_open]):
        raise Unsupported("junctions behind closed pipes")
    largest = np.full(problem.pipe_count, len(problem.catalog) - 1)
    loadings = {}
    for case, simulation in enumerate(opened):
        simulation.resize(problem.diameters_mm(largest), problem.roughness(largest))
        for _ in _moments(simulation):
            demands = simulation.project.read(Node.DEMAND, simulation.junctions) * simulation.m3_s
            heads = simulation.heads_m()[junctions:]
            loadings[case, demands.tobytes(), heads.tobytes()] = Loading(case, demands, heads)
            if len(loadings) > MAX_LOADINGS:
                raise Unsupported(f"more than {MAX_LOADINGS} different time steps")
    return list(loadings.values()), is_open


def _moments(simulation: Simulation) -> Iterator[int]:
    try:
        yield from simulation.moments()
    except Unsolved:
        raise Unsupported("flows that EPANET cannot balance with the largest sizes") from None


def _beyond_plain_pipes(simulation: Simulation) -> list[str]:
    project, links = simulation.project, simulation.link_types
    tanks = simulation.nodes[simulation.node_types == NodeType.TANK]
    low, level, high = (project.read(field, tanks) for field in (Node.MIN_LEVEL, Node.LEVEL, Node.MAX_LEVEL))
    # For a single moment, a tank that is neither full nor empty is a reservoir.
    tanks_are_steady = simulation.duration == 0 and np.all((low + 0.001 < level) & (level < high - 0.001))
    found = {
        "pumps": np.any(links == LinkType.PUMP),
        "valves": np.any(links > LinkType.PUMP),
        "check valves": np.any(links == LinkType.CHECK_VALVE),
        "tanks": tanks.size and not tanks_are_steady,
        "emitters": project.read(Node.EMITTER, simulation.junctions).any(),
        "controls": project.integer("getcount", Count.CONTROLS) + project.integer("getcount", Count.RULES),
    }
    return [name for name, present in found.items() if present]
