"""Turn options into tables of what lies in the ground, as (pipes, indices)."""

import numpy as np

from hpsots.model.assets.pipes import DUPLICATE, Option
from hpsots.model.conveyance import DIAMETER_POWER, conveyance
from hpsots.model.decisions import Decisions
from hpsots.model.network import LEAST_PIPE_MM, NO_PIPE_MM, Network, pipe_areas_m2
from hpsots.model.sizes import Sizes


def size_tables(full_network: Network, decisions: Decisions[Option]) -> Sizes:
    """Return a row per pipe of the full network. An option acts on the duplicate if it lays one, else on the pipe."""
    pipes = full_network.model_pipe_of
    is_duplicate = np.arange(len(pipes)) != pipes
    acts_here = decisions.table(lambda option: option.action == DUPLICATE, bool)[pipes] == is_duplicate[:, None]

    def laid_or(values: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
        return np.where(acts_here & ~np.isnan(values[pipes]), values[pipes], otherwise)

    bought = decisions.table(lambda option: option.diameter_mm)
    diameters = laid_or(bought, full_network.diameters_mm[:, None])
    return Sizes(
        diameters_mm=diameters,
        roughness=laid_or(decisions.table(lambda option: option.roughness), full_network.roughness[:, None]),
        areas_m2=pipe_areas_m2(diameters),
        ratings_m=laid_or(decisions.table(lambda option: option.rating_m), np.inf),
        is_enlarged=laid_or(bought, NO_PIPE_MM) > diameters.min(axis=1, keepdims=True),
        is_bought=laid_or(bought, NO_PIPE_MM) >= LEAST_PIPE_MM,
    )


def merged_tables(network: Network, decisions: Decisions[Option]) -> Sizes:
    """Return a row per pipe of the model, in which a pipe and its duplicate are one that carries as much as both.

    This is exact for Hazen-Williams and Manning without minor losses, and within a few percent otherwise.
    A duplicate that is already in the model takes the whole pair, and leaves the existing pipe's row empty.
    """
    is_paired = decisions.table(lambda option: option.action == DUPLICATE, bool)
    duplicated = np.flatnonzero(is_paired.any(axis=1))
    tables = size_tables(network.with_duplicates(duplicated), decisions)
    merged = Sizes(*(table[: network.pipe_count].copy() for table in tables))
    pair = _side_by_side(network, _rows(tables, duplicated), _rows(tables, slice(network.pipe_count, None)))
    for table, values in zip(merged, pair, strict=True):
        table[duplicated] = np.where(is_paired[duplicated], values, table[duplicated])

    old, new = modelled_duplicates(network, decisions).T
    pair = _side_by_side(network, _rows(tables, old), _rows(tables, new))
    nothing = Sizes.of(np.full(pair.areas_m2.shape, NO_PIPE_MM), pair.roughness)
    for table, values, no_values in zip(merged, pair, nothing, strict=True):
        table[new] = values
        table[old] = no_values
    return merged


def modelled_duplicates(network: Network, decisions: Decisions[Option]) -> np.ndarray:
    """Return, as (pairs, 2), each existing pipe with an optional new one of the same ends and length in the model."""
    is_plain = ~(network.is_closed | network.has_check_valve | network.is_controlled)[: network.pipe_count]
    is_existing = ~decisions.allowed.any(axis=1)
    is_optional = decisions.table(lambda option: option.diameter_mm)[:, 0] < LEAST_PIPE_MM

    def by_route(pipes: np.ndarray) -> dict[tuple[float, ...], int]:
        indices = np.flatnonzero(pipes).tolist()
        return {(*sorted(network.link_nodes[pipe]), network.lengths_m[pipe]): pipe for pipe in indices}

    new = by_route(is_plain & is_optional)
    old = by_route(is_plain & is_existing & (network.diameters_mm >= LEAST_PIPE_MM)) if new else {}
    return np.array([(old[route], pipe) for route, pipe in new.items() if route in old], int).reshape(-1, 2)


def _rows(tables: Sizes, pipes: np.ndarray | slice) -> Sizes:
    return Sizes(*(table[pipes] for table in tables))


def _side_by_side(network: Network, old: Sizes, new: Sizes) -> Sizes:
    old_share, new_share = (conveyance(network.head_loss, part.diameters_mm, part.roughness) for part in (old, new))
    both = old_share + new_share
    new_areas = np.where(new.is_laid, new.areas_m2 * both / new_share, np.inf)
    return Sizes(
        diameters_mm=old.diameters_mm * (both / old_share) ** (1 / DIAMETER_POWER[network.head_loss]),
        roughness=old.roughness,
        areas_m2=np.minimum(old.areas_m2 * both / old_share, new_areas),  # of the faster one
        ratings_m=new.ratings_m,
        is_enlarged=new.is_enlarged,
        is_bought=new.is_bought,
    )
