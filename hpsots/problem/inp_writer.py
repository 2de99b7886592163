"""A design, written into the text of the user's own model."""

import numpy as np

from hpsots.problem.inp_repair import repair
from hpsots.problem.inp_text import InpText
from hpsots.problem.network import Network
from hpsots.problem.units import FOOT_M, INCH_MM


def sized_model(network: Network, diameters_mm: np.ndarray, roughness: np.ndarray) -> bytes:
    """The file with these values in [PIPES], and otherwise only the repairs that EPANET 2.2 needs."""
    text = InpText(network.source, network.label)
    repair(text)
    diameter_unit = INCH_MM if network.us_units else 1.0
    roughness_unit = FOOT_M if network.us_units and network.head_loss == "D-W" else 1.0
    for pipe, line in enumerate(text.rows("PIPES")):
        if diameters_mm[pipe] != network.diameters_mm[pipe]:
            line.replace_field(4, f"{diameters_mm[pipe] / diameter_unit:.12g}")
        if roughness[pipe] != network.roughness[pipe]:
            line.replace_field(5, f"{roughness[pipe] / roughness_unit:.12g}")
    return text.encoded()
