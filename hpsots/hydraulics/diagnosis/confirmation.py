"""The last check on a design: the file that the user gets, read back and solved."""

from dataclasses import replace

import numpy as np

from hpsots.files.inp.original import unpick
from hpsots.files.inp.reader import parse_network
from hpsots.files.inp.writer import designed_model
from hpsots.hydraulics.diagnosis.examination import examine
from hpsots.hydraulics.epanet.toolkit import Project
from hpsots.model.drawn import drawn_sizes
from hpsots.model.problem import Problem


def confirmed_model(problem: Problem, design: np.ndarray) -> bytes:
    """The user's model with this design in it. It is read back as `check` would, and must hold at no more cost."""
    model = designed_model(problem, design)
    label = f"the sized copy of {problem.network.label}"
    Project(model, label)  # EPANET itself must open it, as it stands
    upgradable = {problem.network.link_ids[pipe] for pipe in np.flatnonzero(problem.is_upgradable)}
    network, found = unpick(parse_network(model, label), problem.network, only=upgradable)
    read_back = replace(problem, network=network)
    drawn = drawn_sizes(read_back, found)
    wanted = problem.sizes(design)
    is_same = np.allclose(drawn.sizes.diameters_mm, wanted.diameters_mm, rtol=1e-9, atol=1e-6)
    if not (is_same and drawn.cost <= problem.cost(design) * (1 + 1e-9) and examine(read_back, drawn.sizes).feasible):
        raise RuntimeError(f"EPANET does not confirm {label}. This is a fault in hpsots; please report it.")
    return model
