"""Tell which pipes of a model that is to be checked were there before any design.

An export does not mark a pipe that was simply sized. But it gives each such pipe a size of the price list, with that
size's roughness, and a town's own pipes seldom all have both.
"""

import numpy as np

from hpsots.model.modelled import SAME_SHARE, DesignedModel
from hpsots.model.naming import Names
from hpsots.model.network import LEAST_PIPE_MM
from hpsots.model.problem import Problem
from hpsots.model.values import mapping

# A design may keep a few old pipes that the user forgets to name. With more, the rest match the list by chance.
_MOST_UNLISTED_SHARE = 0.25


def existing_pipes(problem: Problem, found: DesignedModel) -> list[str]:
    """Return the IDs of the pipes that the problem would size, but that no design has changed and nobody calls new."""
    network = problem.network
    count = problem.pipe_count
    is_undecided = problem.is_new & (network.diameters_mm > 0)
    is_undecided &= ~(np.isin(network.pipe_ids, list(found.changed)) | _is_called_new(problem))
    diameters, roughness = (table[:count] for table in problem.tables[:2])
    is_absent = (diameters < LEAST_PIPE_MM) & (network.diameters_mm < LEAST_PIPE_MM)[:, None]
    has_bore = np.isclose(diameters, network.diameters_mm[:, None], rtol=SAME_SHARE)
    has_roughness = np.isclose(roughness, network.roughness[:, None], rtol=SAME_SHARE)
    is_existing = is_undecided & ~((has_bore & has_roughness) | is_absent).any(axis=1)
    if is_existing.sum() > _MOST_UNLISTED_SHARE * count:
        is_existing = is_undecided
    return [network.pipe_ids[pipe] for pipe in np.flatnonzero(is_existing)]


def _is_called_new(problem: Problem) -> np.ndarray:
    """Return, per pipe, whether the user calls it new: by the key `new`, or by its own sizes or price list."""
    is_called = np.full(problem.pipe_count, "new" in problem.settings)
    names = Names(problem.network, "pipe")
    for name, own in mapping(problem.settings.get("pipes", {}), "pipes").items():
        if own.keys() & {"sizes", "catalog"}:
            is_called[names.select(name)] = True
    return is_called
