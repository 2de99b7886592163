"""The last check on a design: the file that the user gets, read back and solved."""

from dataclasses import replace

import numpy as np

from hpsots.files.inp.reader import parse_network
from hpsots.files.inp.writer import sized_model
from hpsots.hydraulics.diagnosis.examination import examine
from hpsots.hydraulics.epanet.engine import Sizes
from hpsots.hydraulics.epanet.simulation import sizes_of
from hpsots.hydraulics.epanet.toolkit import Project
from hpsots.model.problem import Problem


def confirmed_model(problem: Problem, design: np.ndarray) -> bytes:
    """The user's model with this design in it."""
    sizes = sizes_of(problem, design)
    model = sized_model(problem.network, *sizes)
    label = f"the sized copy of {problem.network.label}"
    Project(model, label)  # EPANET itself must open it, as it stands
    written = parse_network(model, label)
    examination = examine(replace(problem, network=written), Sizes(written.diameters_mm, written.roughness))
    if not (np.allclose(written.diameters_mm, sizes.diameters_mm, rtol=1e-9) and examination.feasible):
        raise RuntimeError(f"EPANET does not confirm {label}. This is a fault in hpsots; please report it.")
    return model
