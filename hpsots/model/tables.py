"""From options to what lies in the ground, as (pipes, indices) tables."""

import numpy as np

from hpsots.model.conveyance import DIAMETER_POWER, conveyance
from hpsots.model.decisions import DUPLICATE, Decisions
from hpsots.model.network import NO_PIPE_MM, Network, pipe_areas_m2
from hpsots.model.sizes import Sizes


def size_tables(layout: Network, decisions: Decisions) -> Sizes:
    """A row per pipe of the layout. An option acts on the duplicate if it lays one, and else on the pipe."""
    pipes = layout.drawn_pipe_of
    is_duplicate = np.arange(len(pipes)) != pipes
    acts_here = decisions.table(lambda option: option.action == DUPLICATE, bool)[pipes] == is_duplicate[:, None]

    def laid_or(values: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
        return np.where(acts_here & ~np.isnan(values[pipes]), values[pipes], otherwise)

    bought = decisions.table(lambda option: option.diameter_mm)
    diameters = laid_or(bought, layout.diameters_mm[:, None])
    return Sizes(
        diameters_mm=diameters,
        roughness=laid_or(decisions.table(lambda option: option.roughness), layout.roughness[:, None]),
        areas_m2=pipe_areas_m2(diameters),
        ratings_m=laid_or(decisions.table(lambda option: option.rating_m), np.inf),
        is_enlarged=laid_or(bought, NO_PIPE_MM) > diameters.min(axis=1, keepdims=True),
    )


def merged_tables(network: Network, decisions: Decisions) -> Sizes:
    """A row per pipe of the network. With a duplicate, it is one pipe that carries as much as both.

    This is exact for Hazen-Williams and Manning without minor losses, and within a few percent otherwise.
    """
    is_paired = decisions.table(lambda option: option.action == DUPLICATE, bool)
    duplicated = np.flatnonzero(is_paired.any(axis=1))
    tables = size_tables(network.with_duplicates(duplicated), decisions)
    merged = Sizes(*(table[: network.pipe_count].copy() for table in tables))
    old = Sizes(*(table[duplicated] for table in tables))
    new = Sizes(*(table[network.pipe_count :] for table in tables))
    old_share, new_share = (conveyance(network.head_loss, part.diameters_mm, part.roughness) for part in (old, new))
    both = old_share + new_share
    pair = Sizes(
        diameters_mm=old.diameters_mm * (both / old_share) ** (1 / DIAMETER_POWER[network.head_loss]),
        roughness=old.roughness,
        areas_m2=np.minimum(old.areas_m2 * both / old_share, new.areas_m2 * both / new_share),  # of the faster one
        ratings_m=new.ratings_m,
        is_enlarged=new.is_enlarged,
    )
    for table, values in zip(merged, pair, strict=True):
        table[duplicated] = np.where(is_paired[duplicated], values, table[duplicated])
    return merged
