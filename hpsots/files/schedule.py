"""Write a design as a pipe schedule, and as quantities by size."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

import numpy as np

from hpsots.files.works.built import as_built
from hpsots.model.assets.pipes import DUPLICATE, Option
from hpsots.model.decisions import KEEP
from hpsots.model.problem import Problem
from hpsots.model.quantities import quantities_of

# Plain sizing gets only these columns, as in the first release.
_SCHEDULE = ("pipe", "from", "to", "length_m", "diameter_mm", "cost_per_m", "cost", "status")
_QUANTITIES = ("diameter_mm", "pipes", "length_m", "cost_per_m", "cost")


def spreadsheet_csv(rows: Iterable[Sequence[object]]) -> bytes:
    """Return CSV in which no text is taken for a formula. A byte-order mark tells Excel if it is UTF-8."""
    stream = io.StringIO()
    csv.writer(stream).writerows([_inert(cell) for cell in row] for row in rows)
    return stream.getvalue().encode("utf-8" if stream.getvalue().isascii() else "utf-8-sig")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def pipe_schedule(problem: Problem, design: np.ndarray) -> list[list[object]]:
    """Return a row of headings, and then a row per pipe in the file's order, with each duplicate below its pipe."""
    problem, design = as_built(problem, design)
    full_network = problem.full_network
    duplicate_of = {pipe: problem.pipe_count + at for at, pipe in enumerate(full_network.duplicated.tolist())}
    diameters = problem.sizes(design).diameters_mm

    def row(link: int, option: Option) -> list[object]:
        length = full_network.lengths_m[link]
        numbers = length, diameters[link], option.cost_per_m, option.cost_per_m * length
        return [
            full_network.link_ids[link],
            *(full_network.node_ids[node] for node in full_network.link_nodes[link]),
            *(round(float(value), 6) for value in numbers),
            "existing" if option.action == KEEP else option.action,
            round(option.rating_m, 2) if math.isfinite(option.rating_m) else "",
            option.price_list,
            option.row or "",
        ]

    rows: list[list[object]] = [[*_SCHEDULE, "max_pressure_m", "price_list", "row"]]
    for pipe, option in enumerate(problem.options(design)):
        if option.action == DUPLICATE:
            rows += [row(pipe, Option(KEEP)), row(duplicate_of[pipe], option)]
        else:
            rows.append(row(pipe, option))
    return [cells[: len(_SCHEDULE)] for cells in rows] if problem.is_plain_sizing else rows


def quantities(problem: Problem, design: np.ndarray) -> list[list[object]]:
    """Return a row of headings, a row per size of pipe and per other asset that is bought, and their total."""
    built, indices = as_built(problem, design)
    found = quantities_of(built.options(indices), built.diameters_mm(indices), built.network.lengths_m)
    rows: list[list[object]] = [[*_QUANTITIES, "action", "max_pressure_m"]]
    for quantity in found:
        option = quantity.option
        figures = round(quantity.length_m, 2), round(option.cost_per_m, 6), round(quantity.cost, 2)
        rating = round(quantity.rating_m, 2) if quantity.rating_m else ""
        rows.append([quantity.diameter_mm, quantity.pipes, *figures, option.action, rating])
    for noun, name, work in problem.other_works(design):
        if work.unit_price:
            rows.append([f"{noun} {name}", "", "", "", round(work.unit_price, 2), work.action, ""])
    pipes = sum(quantity.pipes for quantity in found)
    length = sum(quantity.length_m for quantity in found)
    capital = float(problem.capital_cost(design))  # so that half a cent is rounded as in the design's own cost
    rows.append(["total", pipes, round(length, 2), "", round(capital, 2), "", ""])
    return [cells[: len(_QUANTITIES)] for cells in rows] if problem.is_plain_sizing else rows
