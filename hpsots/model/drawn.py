"""The sizes that a model already has, held against the price list."""

from typing import NamedTuple

import numpy as np

from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.model.wording import listed

_SAME_SIZE = 1e-3  # files round their diameters, above all when they convert inches


class Drawn(NamedTuple):
    """The cost leaves out existing pipes, and any whose size the price list lacks; `unpriced` says if there are."""

    cost: float
    roughness: np.ndarray  # the price list's, where it gives one
    unpriced: bool
    faults: list[str]
    warnings: list[str]


def drawn_sizes(problem: Problem) -> Drawn:
    """Raises InputError if a pipe has no size yet."""
    network = problem.network
    catalog = problem.catalog
    names = np.array(problem.network.pipe_ids)
    diameters = network.diameters_mm
    if not diameters.all():
        unsized = listed(names[diameters == 0].tolist())
        raise InputError(
            f"{network.label} has diameter 0 for {unsized}, so there is nothing to check. `hpsots design` sizes them."
        )
    sizes = np.abs(catalog.diameters_mm - diameters[:, None]).argmin(axis=1)
    priced = ~problem.existing & np.isclose(catalog.diameters_mm[sizes], diameters, rtol=_SAME_SIZE)
    unpriced = ~problem.existing & ~priced
    faults = [
        f"{diameter:g} mm is not in the price list: {listed(names[unpriced & (diameters == diameter)].tolist())}."
        for diameter in np.unique(diameters[unpriced])
    ]
    forbidden = priced & ~problem.allowed[np.arange(len(sizes)), sizes]
    faults += [f"Pipe {names[at]} is not allowed its size of {diameters[at]:g} mm." for at in np.flatnonzero(forbidden)]
    roughness = (
        network.roughness
        if catalog.roughness is None
        else np.where(priced, catalog.roughness[sizes], network.roughness)
    )
    cost = float((catalog.costs_per_m[sizes] * network.lengths_m)[priced].sum())
    warnings = []
    if changed := names[~np.isclose(roughness, network.roughness)].tolist():
        warnings.append(f"These pipes are checked with the price list's roughness, not the model's: {listed(changed)}.")
    return Drawn(cost, roughness, bool(unpriced.any()), faults, warnings)
