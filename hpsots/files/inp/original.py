"""This module takes a model with a design in it back to the model that it came from, and finds what was laid."""

from collections import defaultdict
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from hpsots.files.inp.lines import InpText
from hpsots.files.inp.marks import Mark, read_mark
from hpsots.files.inp.reader import parse_network
from hpsots.files.inp.writer import sized_text
from hpsots.model.modelled import DesignedModel
from hpsots.model.network import Network

_PIPE_ID_AT = {"PIPES": 0, "VERTICES": 0, "STATUS": 0, "LEAKAGE": 0, "TAGS": 1, "REACTIONS": 1}  # by section, the field


class Unpicked(NamedTuple):
    """Unpicked holds a designed model in two parts: the network before its upgrades, and the design found in it."""

    network: Network  # the model without its upgrades, but in all else as it stands
    found: DesignedModel


def unpick(designed: Network, original: Network | None = None, only: Container[str] | None = None) -> Unpicked:
    """Undo the upgrades in a model, or `only` those of these pipes. Its original shows them, or else its marks."""
    lines = InpText(designed.source, designed.label).rows("PIPES")
    marks = {line.fields[0]: mark for line in lines if (mark := read_mark(line))}
    before = {name: mark.was for name, mark in marks.items() if mark.was}
    if original is None:
        added = [name for name, mark in marks.items() if mark.beside]
    else:
        own = dict(zip(original.pipe_ids, zip(original.diameters_mm, original.roughness, strict=True), strict=True))
        before |= own  # the marks then tell only of the pieces of split pipes
        added = [name for name in designed.pipe_ids if name not in before]
    duplicates = {old: new for old, new in _pairs(designed, added, marks).items() if only is None or old in only}

    diameters = designed.diameters_mm.copy()
    roughness = designed.roughness.copy()
    for pipe, name in enumerate(designed.pipe_ids):
        if name in before and before[name][0] > 0 and (only is None or name in only):
            diameters[pipe], roughness[pipe] = before[name]
    now = zip(designed.pipe_ids, designed.diameters_mm, designed.roughness, strict=True)
    changed = {name for name, *values in now if name in before and not np.allclose(values, before[name])} | set(added)
    ratings = {name: mark.rating_m for name, mark in marks.items() if mark.rating_m}
    found = DesignedModel(
        designed, duplicates, ratings, changed, any(mark.was or mark.beside for mark in marks.values())
    )
    if not duplicates and np.array_equal([diameters, roughness], [designed.diameters_mm, designed.roughness]):
        return Unpicked(designed, found)
    text = sized_text(designed, diameters, roughness)
    removed = set(duplicates.values())
    for section, position in _PIPE_ID_AT.items():
        for line in text.rows(section):
            is_of_a_node = position and line.says(0, "NODE", "TANK")
            if line.field(position) in removed and not is_of_a_node:
                line.comment_out()
    return Unpicked(parse_network(text.encoded(), designed.label), found)


def _pairs(network: Network, added: list[str], marks: dict[str, Mark]) -> dict[str, str]:
    """Return, by existing pipe, the added pipe that duplicates it.

    A duplicate has the same ends and length, is open, and has no check valve, control or minor loss.
    """
    position = {name: at for at, name in enumerate(network.pipe_ids)}
    is_added = set(added)
    by_ends = defaultdict(list)
    for name, at in position.items():
        if name not in is_added:
            by_ends[frozenset(network.link_nodes[at].tolist())].append(name)
    pairs: dict[str, str] = {}
    for name in added:
        at = position[name]
        if (
            network.is_closed[at]
            or network.has_check_valve[at]
            or network.is_controlled[at]
            or network.minor_losses[at]
        ):
            continue
        alike = [
            old
            for old in by_ends[frozenset(network.link_nodes[at].tolist())]
            if old not in pairs and np.isclose(network.lengths_m[position[old]], network.lengths_m[at])
        ]
        named = [old for old in alike if name in marks and marks[name].beside == old]
        if alike:
            pairs[(named or alike)[0]] = name
    return pairs
