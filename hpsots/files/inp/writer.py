"""A design, written into the text of the user's own model."""

import numpy as np

from hpsots.files.inp.lines import InpText
from hpsots.files.inp.repair import repair
from hpsots.model.network import Network


def sized_model(network: Network, diameters_mm: np.ndarray, roughness: np.ndarray) -> bytes:
    """The file with these values in [PIPES], and otherwise only the repairs that EPANET 2.2 needs."""
    text = InpText(network.source, network.label)
    repair(text)
    columns = zip(
        (4, 5),
        network.in_file_units(diameters_mm, roughness),
        (diameters_mm != network.diameters_mm, roughness != network.roughness),
        strict=True,
    )
    pipes = text.rows("PIPES")
    for position, values, changed in columns:
        for pipe in np.flatnonzero(changed):
            pipes[pipe].replace_field(position, np.format_float_positional(values[pipe], trim="-"))
    return text.encoded()
