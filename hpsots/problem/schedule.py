"""A design as a pipe schedule, and as quantities by size."""

import csv
import io
from collections.abc import Iterable, Sequence

import numpy as np

from hpsots.problem.problem import Problem


def spreadsheet_csv(rows: Iterable[Sequence[object]]) -> bytes:
    """CSV in which no text is taken for a formula; the byte-order mark tells Excel that it is UTF-8."""
    stream = io.StringIO()
    csv.writer(stream).writerows([_inert(cell) for cell in row] for row in rows)
    return stream.getvalue().encode("utf-8" if stream.getvalue().isascii() else "utf-8-sig")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def pipe_schedule(problem: Problem, design: np.ndarray) -> list[list[object]]:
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
    sizes = problem.size_table[np.arange(problem.pipe_count), design][~problem.existing]
    lengths = problem.network.lengths_m[~problem.existing]
    rows: list[list[object]] = [["diameter_mm", "pipes", "length_m", "cost_per_m", "cost"]]
    for size in np.unique(sizes):
        length, price = float(lengths[sizes == size].sum()), float(problem.catalog.costs_per_m[size])
        diameter, count = float(problem.catalog.diameters_mm[size]), int((sizes == size).sum())
        rows.append([diameter, count, round(length, 2), round(price, 6), round(length * price, 2)])
    total = round(float(problem.cost(design)), 2)
    return [*rows, ["total", len(sizes), round(float(lengths.sum()), 2), "", total]]
