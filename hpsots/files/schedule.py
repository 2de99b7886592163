"""A design as a pipe schedule, and as quantities by size."""

import csv
import io
from collections.abc import Iterable, Sequence

import numpy as np

from hpsots.model.problem import Problem
from hpsots.model.quantities import SizeTotal, size_totals


def spreadsheet_csv(rows: Iterable[Sequence[object]]) -> bytes:
    """CSV in which no text is taken for a formula; the byte-order mark tells Excel that it is UTF-8."""
    stream = io.StringIO()
    csv.writer(stream).writerows([_inert(cell) for cell in row] for row in rows)
    return stream.getvalue().encode("utf-8" if stream.getvalue().isascii() else "utf-8-sig")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def pipe_schedule(problem: Problem, design: np.ndarray) -> list[list[object]]:
    """A row of headings, and then a row per pipe in the file's order."""
    network = problem.network
    costs = problem.cost_table[np.arange(problem.pipe_count), design]
    rows: list[list[object]] = [["pipe", "from", "to", "length_m", "diameter_mm", "cost_per_m", "cost", "status"]]
    for pipe, diameter in enumerate(problem.diameters_mm(design)):
        ends = [network.node_ids[node] for node in network.link_nodes[pipe]]
        length = network.lengths_m[pipe]
        numbers = [round(float(value), 6) for value in (length, diameter, costs[pipe] / length, costs[pipe])]
        rows.append([network.link_ids[pipe], *ends, *numbers, "existing" if problem.existing[pipe] else "new"])
    return rows


def quantities(problem: Problem, design: np.ndarray) -> list[list[object]]:
    """Length and cost of the new pipes of each size, and their total."""
    catalog = problem.catalog
    new = ~problem.existing
    lengths = problem.network.lengths_m[new]
    totals = size_totals(catalog.diameters_mm, catalog.costs_per_m, problem.diameters_mm(design)[new], lengths)
    rows: list[list[object]] = [list(SizeTotal._fields)]
    for size, count, length, price, cost in totals:
        rows.append([size, count, round(length, 2), round(price, 6), round(cost, 2)])
    return [*rows, ["total", len(lengths), round(float(lengths.sum()), 2), "", round(float(problem.cost(design)), 2)]]
