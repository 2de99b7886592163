"""This module writes a design into the text of the user's own model."""

import codecs
import math

import numpy as np

from hpsots.files.inp.lines import FIELD, InpText, Line, number_field, pipe_status
from hpsots.files.inp.marks import Mark, write_mark
from hpsots.files.inp.ranges import in_range
from hpsots.files.inp.repair import repair
from hpsots.model.assets.pipes import DUPLICATE, RELINE, REPLACE, Option
from hpsots.model.network import LEAST_PIPE_MM, Network
from hpsots.model.problem import Problem

_DIAMETER = 4  # fields of a line in [PIPES]
_ROUGHNESS = 5


def sized_model(network: Network, diameters_mm: np.ndarray, roughness: np.ndarray) -> bytes:
    """Return the file with these values in [PIPES], and otherwise only the repairs that EPANET 2.2 needs."""
    return sized_text(network, diameters_mm, roughness).encoded()


def sized_text(network: Network, diameters_mm: np.ndarray, roughness: np.ndarray) -> InpText:
    """Return `sized_model` as lines to edit. A pipe that is not laid is closed, and opened again if it is."""
    text = InpText(network.source, network.label)
    repair(text)
    columns = zip(
        (_DIAMETER, _ROUGHNESS),
        network.in_file_units(diameters_mm, roughness),
        (diameters_mm != network.diameters_mm, roughness != network.roughness),
        strict=True,
    )
    pipes = text.rows("PIPES")
    for position, values, changed in columns:
        for pipe in np.flatnonzero(changed):
            pipes[pipe].replace_field(position, number_field(values[pipe]))
    is_left_out, was_left_out = (
        (sizes > 0) & (sizes < LEAST_PIPE_MM) for sizes in (diameters_mm, network.diameters_mm)
    )
    switched = np.flatnonzero((is_left_out | was_left_out) & ~network.has_check_valve[: len(pipes)])
    for pipe in switched:
        _set_status(pipes[pipe], "Closed" if is_left_out[pipe] else "Open")
    names = {network.link_ids[pipe] for pipe in switched}
    for line in text.rows("STATUS"):
        if line.fields[0] in names:
            line.comment_out()
    return text


def designed_model(problem: Problem, design: np.ndarray) -> bytes:
    """Return the file with a design's sizes and duplicates. Upgraded and rated pipes are marked in their comments."""
    network = problem.network
    full_network = problem.full_network
    count = network.pipe_count
    sizes = problem.sizes(design)
    options = problem.options(design)
    text = sized_text(network, sizes.diameters_mm[:count], sizes.roughness[:count])
    pipes = text.rows("PIPES")
    for pipe, option in enumerate(options):
        write_mark(pipes[pipe], _mark(network, pipe, option))
    laid = count + np.flatnonzero(sizes.is_laid[count:])
    if not laid.size:
        return text.encoded()

    diameters, roughness = network.in_file_units(sizes.diameters_mm, sizes.roughness)
    duplicates = []
    names = {}
    for link, pipe in zip(laid, full_network.model_pipe_of[laid], strict=True):
        name = full_network.link_ids[link]
        names[network.link_ids[pipe]] = name
        ends_and_length = FIELD.findall(pipes[pipe].data)[1:4]
        size = number_field(diameters[link]), number_field(roughness[link])
        duplicates.append(pipes[pipe].another(name, *ends_and_length, *size, "0", "Open"))
        write_mark(duplicates[-1], Mark(DUPLICATE, beside=network.link_ids[pipe], rating_m=_rating(options[pipe])))
    text.append("PIPES", duplicates)
    _copy_to_duplicates(text, names)
    again = InpText(text.encoded(), network.label)
    repair(again)  # for quoted IDs in the new lines
    return again.encoded()


def marked(model: bytes, comment: str) -> bytes:
    """Return a model with a comment as its first line."""
    bom = codecs.BOM_UTF8 if model.startswith(codecs.BOM_UTF8) else b""
    return bom + f"; {comment}\n".encode() + model.removeprefix(bom)


def with_convergence(model: bytes, label: str, accuracy: float, trials: int) -> bytes:
    """Return a model with this accuracy and these trials. An unbalanced time step then gets a warning, not a stop."""
    text = InpText(model, label)
    for start in ("ACCU", "TRIAL", "UNBA"):
        for line in text.options(start):
            line.comment_out()
    options = {"Accuracy": number_field(accuracy), "Trials": str(trials), "Unbalanced": "Continue"}
    text.append("OPTIONS", [text.lines[0].another(*option, section="OPTIONS") for option in options.items()])
    return text.encoded()


def _copy_to_duplicates(text: InpText, names: dict[str, str]) -> None:
    """Give each duplicate the route, the tag and the reaction coefficients of the pipe whose ID is its key."""
    vertices = [line for line in text.rows("VERTICES") if line.fields[0] in names]
    text.append("VERTICES", [line.another(names[line.fields[0]], *line.fields[1:3]) for line in vertices])
    tags = [line for line in text.rows("TAGS") if line.says(0, "LINK") and line.fields[1] in names]
    text.append("TAGS", [line.another("LINK", names[line.fields[1]], *FIELD.findall(line.data)[2:]) for line in tags])
    reactions = []
    for line in text.rows("REACTIONS"):
        if line.says(0, "BULK", "WALL") and len(line.fields) > 2:
            kind, first, *last, value = line.fields
            covered = in_range(first, last[0], names, text.encoding) if last else names.keys() & {first}
            reactions += [line.another(kind, names[name], value) for name in covered]
    text.append("REACTIONS", reactions)


def _mark(network: Network, pipe: int, option: Option) -> Mark | None:
    if option.action in (RELINE, REPLACE):
        return Mark(option.action, (network.diameters_mm[pipe], network.roughness[pipe]), rating_m=_rating(option))
    return Mark(option.action, rating_m=_rating(option)) if option.action != DUPLICATE and _rating(option) else None


def _rating(option: Option) -> float | None:
    return option.rating_m if math.isfinite(option.rating_m) else None


def _set_status(line: Line, status: str) -> None:
    stated = pipe_status(line)
    if (stated or "OPEN") == status.upper():
        return
    if stated:
        line.replace_field(-1, status)
    else:
        minor_loss = " 0" if len(line.fields) == _ROUGHNESS + 1 else ""
        line.data = f"{line.data.rstrip()}{minor_loss} {status} "
