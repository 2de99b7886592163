"""The last check on a design: the file that the user gets, read back and solved."""

from dataclasses import replace

import numpy as np

from hpsots.hydraulics.epanet import EpanetEvaluator
from hpsots.hydraulics.toolkit import Project
from hpsots.problem.inp_reader import parse_network
from hpsots.problem.inp_writer import sized_model
from hpsots.problem.problem import Problem


def confirmed_model(problem: Problem, design: np.ndarray) -> bytes:
    """The user's model with this design in it."""
    diameters = problem.diameters_mm(design)
    model = sized_model(problem.network, diameters, problem.roughness(design))
    label = f"the sized copy of {problem.network.label}"
    Project(model, label)  # EPANET itself must open it, as it stands
    written = parse_network(model, label)
    extremes = EpanetEvaluator(replace(problem, network=written)).extremes_of(
        written.diameters_mm[None], written.roughness[None]
    )
    if not (np.allclose(written.diameters_mm, diameters, rtol=1e-9) and extremes.evaluation(problem).feasible[0]):
        raise RuntimeError(f"EPANET does not confirm {label}. This is a fault in hpsots; please report it.")
    return model
