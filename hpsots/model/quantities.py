"""How much of each size a design needs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class SizeTotal(NamedTuple):
    """All new pipes of one size. The fields' names head the exported quantities."""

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
