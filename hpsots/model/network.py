"""A water network: what we need to know of an EPANET model."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hpsots.model.units import FOOT_M, INCH_MM

HeadLossFormula = Literal["H-W", "D-W", "C-M"]
SMOOTH = 1e-6  # stands for a Darcy-Weisbach roughness of 0, which EPANET 2.3 and the toolkit refuse


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes are ordered junctions, then reservoirs and tanks; links are ordered pipes, then pumps and valves.

    Within each of these four groups the order is the file's. Demands, curves and controls are
    left to EPANET, which reads them from `solver_input`.
    """

    label: str  # the file's name, for messages
    source: bytes  # the file as its author saved it
    solver_input: bytes  # the same model in a form that EPANET 2.2 and 2.3 read correctly
    title: str
    us_units: bool  # of the file; the arrays here are metric either way
    head_loss: HeadLossFormula
    specific_gravity: float
    node_ids: tuple[str, ...]
    link_ids: tuple[str, ...]
    link_nodes: np.ndarray  # (links, 2): start and end, as positions in node_ids
    coordinates: np.ndarray  # (nodes, 2), NaN where the file has none
    elevations_m: np.ndarray  # per junction
    has_demand: np.ndarray  # per junction
    lengths_m: np.ndarray  # per pipe
    diameters_mm: np.ndarray  # per pipe, as drawn
    roughness: np.ndarray  # per pipe: Hazen-Williams C, Darcy-Weisbach mm or Manning's n
    minor_losses: np.ndarray  # per pipe
    patterns: dict[str, np.ndarray]  # the factors of those that demands, reservoirs or pumps follow
    notes: tuple[str, ...] = ()  # what the user should know about how the file was read

    def in_file_units(self, diameters_mm: np.ndarray, roughness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Exactly as a file would hold them. With many valves, the last bit can decide the state that EPANET finds."""
        if not self.us_units:
            return diameters_mm, roughness
        return np.round(diameters_mm / INCH_MM, 9), np.round(roughness / (FOOT_M if self.head_loss == "D-W" else 1), 9)

    @property
    def junction_count(self) -> int:
        """Nodes from this position on are reservoirs and tanks."""
        return len(self.elevations_m)

    @property
    def pipe_count(self) -> int:
        """Links from this position on are pumps and valves. A pipe with a check valve is a pipe."""
        return len(self.lengths_m)

    @property
    def junction_ids(self) -> tuple[str, ...]:
        """In the order of [JUNCTIONS], which is that of a result's pressures."""
        return self.node_ids[: self.junction_count]

    @property
    def pipe_ids(self) -> tuple[str, ...]:
        """In the order of [PIPES], which is that of a design."""
        return self.link_ids[: self.pipe_count]


def pipe_areas_m2(diameters_mm: np.ndarray) -> np.ndarray:
    """The cross-sections of full pipes, for an array of any shape."""
    return np.pi / 4e6 * diameters_mm**2


def unsupplied(junction_count: int, link_nodes: np.ndarray) -> list[int]:
    """The junctions that these links do not join to any source."""
    neighbours: list[list[int]] = [[] for _ in range(junction_count + 1)]
    for start, end in np.minimum(link_nodes, junction_count).tolist():  # all sources count as one node
        neighbours[start].append(end)
        neighbours[end].append(start)
    reached = {junction_count}
    frontier = [junction_count]
    while frontier:
        fresh = set(neighbours[frontier.pop()]) - reached
        reached |= fresh
        frontier += fresh
    return [node for node in range(junction_count) if node not in reached]
