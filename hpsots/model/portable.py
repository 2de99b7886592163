"""Write a design by its assets' IDs, so that it can be stored, and taken up by a problem with other settings."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hpsots.model.assets.pipes import PIPE, Option
from hpsots.model.problem import Problem
from hpsots.model.splits import Split

# By the noun of each kind of asset, and then by ID, in plain lists as JSON holds them. A pipe has its action, bore and
# rating; a piece of one has those and its length; and any other asset has its action and item.
PortableDesign = Mapping[str, Mapping[str, list[Any]]]
_PIECE = "piece"


def portable(problem: Problem, design: np.ndarray) -> PortableDesign:
    """Return a design in the form that any problem of the same model can take up."""
    pipes = problem.pipes
    found: dict[str, dict[str, list[Any]]] = {
        PIPE: {
            name: _entry(problem, pipe, option)
            for pipe, (name, option) in enumerate(zip(pipes.ids, problem.options(design), strict=True))
        }
    }
    for noun, name, work in problem.other_works(design):
        found.setdefault(noun, {})[name] = [work.action, work.item]
    for pipe, index, length_m in problem.splits.of(design) if problem.splits else ():
        entry = _entry(problem, pipe, pipes.options_of(pipe)[index])
        found.setdefault(_PIECE, {})[pipes.ids[pipe]] = [*entry, length_m]
    return found


def _entry(problem: Problem, pipe: int, option: Option) -> list[Any]:
    bore = float(problem.network.diameters_mm[pipe]) if option.diameter_mm is None else option.diameter_mm
    return [option.action, bore, option.rating_m if math.isfinite(option.rating_m) else None]


def design_in(problem: Problem, design: PortableDesign) -> np.ndarray:
    """Return the indices of the problem's design that is most like this one.

    Each pipe takes the option with the same action, if it has one, and the nearest bore and rating. An asset that the
    design does not know takes the option that gives the highest pressures.
    """
    pipes = problem.pipes
    indices = problem.uniform_design(-1).astype(np.int8)
    known: dict[tuple[Any, ...], int] = {}

    def nearest(pipe: int, action: str, bore: float, rating: float | None) -> int:
        if (key := (pipes.list_of[pipe], action, bore, rating)) not in known:
            wanted = Option(action, diameter_mm=bore, rating_m=rating or math.inf)
            distances = [option.distance_from(wanted) for option in pipes.options_of(pipe)]
            known[key] = int(pipes.index_table[pipe, distances.index(min(distances))])
        return known[key]

    splits = []
    for pipe, name in enumerate(pipes.ids):
        if entry := design[PIPE].get(name):
            indices[pipe] = nearest(pipe, *entry)
        if (piece := design.get(_PIECE, {}).get(name)) and problem.splits and problem.splits.is_piece[pipe].any():
            splits.append(Split(pipe, nearest(pipe, *piece[:-1]), piece[-1]))
    column = problem.pipe_count
    for noun, decisions in problem.other_assets.items():
        for at, name in enumerate(decisions.ids):
            entries = [[option.action, option.item] for option in decisions.options_of(at)]
            if (entry := design.get(noun, {}).get(name)) in entries:
                indices[column + at] = entries.index(entry)
        column += len(decisions)
    return problem.splits.put(indices, splits) if problem.splits else indices
