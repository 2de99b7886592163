"""From split pipes to one size each, keeping the limits."""

import numpy as np

from hpsots.search.flow.discrete.parameters import RoundingParameters
from hpsots.search.flow.split.relaxation import Relaxation, SplitDesign


def round_up(relaxation: Relaxation, split: SplitDesign, parameters: RoundingParameters) -> np.ndarray:
    """The design with each split pipe at its larger size, repaired if need be. It may still be infeasible.

    In a loop, a larger pipe can lower a pressure elsewhere. A repair is a step that may only enlarge, rounded up
    again. Only a pipe that is above its ceiling may shrink.
    """
    steps = relaxation.steps
    vertices = np.ceil(split.positions)
    basis = split.basis
    for _ in range(parameters.max_repairs):
        rounded = relaxation.solve(vertices)
        if rounded.feasible and relaxation.screen(vertices):
            rounded = relaxation.solve(vertices)
        if rounded.feasible or not rounded.is_solved:
            break
        steps.basis = basis
        ceilings = relaxation.ceilings(rounded)
        step = steps.step(vertices, rounded.snapshots, parameters.radius, (np.minimum(vertices, ceilings), ceilings))
        if step is None or np.array_equal(step.positions, vertices):
            break
        vertices = np.ceil(step.positions)
        basis = steps.basis
    return relaxation.hull.design(vertices)
