"""From split pipes to one size each, keeping the limits."""

import numpy as np

from hpsots.search.flow.discrete.parameters import RoundingParameters
from hpsots.search.flow.split.relaxation import Relaxation, SplitDesign


def round_up(relaxation: Relaxation, split: SplitDesign, parameters: RoundingParameters) -> np.ndarray:
    """The design with each split pipe at its larger size, repaired if need be. It may still be infeasible.

    In a loop, a larger pipe can lower a pressure elsewhere. A repair is a step that may only enlarge, rounded up
    again. Only a pipe that is above its ceiling may shrink.
    """
    vertices = np.ceil(split.raised)
    prices = split.prices
    for _ in range(parameters.max_repairs):
        rounded = relaxation.solve(vertices, prices)
        if rounded.feasible or rounded.moments is None:
            break
        step = relaxation.step(rounded, parameters.reach, lowest=vertices)
        if np.array_equal(step.positions, vertices):
            break
        vertices = np.ceil(step.positions)
        prices = step.prices
    return relaxation.hull.design(vertices)
