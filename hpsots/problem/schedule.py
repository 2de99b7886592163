"""A design as a pipe schedule, and as quantities by size."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import NamedTuple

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


class SizeTotal(NamedTuple):
    diameter_mm: float
    pipes: int
    length_m: float
    cost_per_m: float
    cost: float


def size_totals(
    sizes_mm: Iterable[float], costs_per_m: Iterable[float], diameters_mm: np.ndarray, lengths_m: np.ndarray
) -> list[SizeTotal]:
    """For each size of a price list that some of these pipes have."""
    totals = []
    for size, price in zip(sizes_mm, costs_per_m, strict=True):
        lengths = lengths_m[diameters_mm == size]
        if lengths.size:
            length = float(lengths.sum())
            totals.append(SizeTotal(float(size), lengths.size, length, float(price), length * float(price)))
    return totals


def quantities(problem: Problem, design: np.ndarray) -> list[list[object]]:
    """Length and cost of the new pipes of each size, and their total."""
    catalog, new = problem.catalog, ~problem.existing
    lengths = problem.network.lengths_m[new]
    totals = size_totals(catalog.diameters_mm, catalog.costs_per_m, problem.diameters_mm(design)[new], lengths)
    rows: list[list[object]] = [list(SizeTotal._fields)]
    for size, count, length, price, cost in totals:
        rows.append([size, count, round(length, 2), round(price, 6), round(cost, 2)])
    return [*rows, ["total", len(lengths), round(float(lengths.sum()), 2), "", round(float(problem.cost(design)), 2)]]
