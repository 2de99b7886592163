"""Head-loss coefficients, with EPANET's own constants: textbook values move heads by centimetres."""

import numpy as np

from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.head_loss import PipeLaw
from hpsots.model.network import Network
from hpsots.model.problem import Problem
from hpsots.model.units import FOOT_M

_CFS = FOOT_M**3
_LEAST_DIAMETER_MM = 1.0  # a placeholder for no pipe would overflow single precision; this too carries nothing


def pipe_law(network: Network, viscosity_ft2_s: float, diameters_mm: np.ndarray, roughness: np.ndarray) -> PipeLaw:
    """For arrays of (pipes, alternatives). EPANET works in feet, and so does this until the last step."""
    diameters_mm = np.maximum(diameters_mm, _LEAST_DIAMETER_MM)
    length = network.lengths_m[:, None] / FOOT_M
    diameter = diameters_mm / 1000 / FOOT_M
    area = np.pi / 4 * diameter**2
    quadratic = 0.02517 * network.minor_losses[:, None] / diameter**4
    friction = reynolds = wall = np.zeros_like(diameter)
    if network.head_loss == "H-W":
        friction = 4.727 * length / (roughness**1.852 * diameter**4.871) * FOOT_M / _CFS**1.852
    elif network.head_loss == "C-M":
        quadratic = quadratic + length * (roughness / (1.49 * area)) ** 2 * (diameter / 4) ** -1.333
    else:
        reynolds = diameter / (area * viscosity_ft2_s) / _CFS
        friction = length / (2 * 32.2 * diameter * area**2) * FOOT_M / _CFS**2 / reynolds
        wall = roughness / diameters_mm / 3.7
    return PipeLaw(friction, quadratic * FOOT_M / _CFS**2, reynolds, wall)


def size_laws(problem: Problem) -> PipeLaw:
    """Of every pipe of the layout, under every index."""
    viscosity = simulations(problem)[0].engine.viscosity_ft2_s
    return pipe_law(problem.layout, viscosity, problem.tables.diameters_mm, problem.tables.roughness)
