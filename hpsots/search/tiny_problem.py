"""Make the problem that searches are warmed up on, so that their machine code is ready."""

import numpy as np

from hpsots.files.inp.reader import parse_network
from hpsots.model.catalog import Catalog
from hpsots.model.problem import Problem
from hpsots.model.settings.build import build_problem

_MODEL = """
[JUNCTIONS]
A 0 10
B 0 20
C 0 30
[RESERVOIRS]
R 40
[PIPES]
RA R A 500 300 130
AB A B 500 300 130
BC B C 500 300 130
AC A C 500 300 130
[EMITTERS]
B {emitter}
[TIMES]
Duration {hours}
[OPTIONS]
Units LPS
"""


def tiny_problem(is_plain: bool = True) -> Problem:
    """Return a problem of four pipes. One that is not plain has an emitter, and runs over time."""
    model = _MODEL.format(emitter=0 if is_plain else 0.1, hours=0 if is_plain else 1)
    network = parse_network(model.encode(), "warm-up.inp")
    catalog = Catalog(np.array([80.0, 150, 200, 300]), np.array([20.0, 40, 60, 100]))
    return build_problem("warm-up", network, catalog, {"min_pressure": 20})
