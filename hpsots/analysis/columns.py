"""Turn arrays in SI units into the columns of a table."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from hpsots.model.constraints import TOLERANCE
from hpsots.model.constraints.pressure import BOILING_M, CANNOT_SUPPLY
from hpsots.model.display import Unit
from hpsots.model.network import Network
from hpsots.model.problem import Problem
from hpsots.store.table import Cell, Column, fixed_point

_SPARE_DECIMALS = 3  # beyond those shown, so that a spreadsheet's sums and products come out right
COUNT = Unit("", decimals=0)


def weighted_count(problem: Problem) -> Unit:
    """Return the unit of a number of deficiencies, which has decimals only if some weight has."""
    return COUNT if problem.weights is None or not np.any(problem.weights % 1) else Unit("")


def figures(values: Any, unit: Unit) -> list[Any]:
    """Return the values in this unit, with None for whatever is not finite."""
    rounded = unit.of(np.asarray(values, float)).round(unit.decimals + _SPARE_DECIMALS) + 0.0  # never −0
    return [value if math.isfinite(value) else None for value in rounded.tolist()]


def numbers(key: str, title: str, values: Any, unit: Unit, **traits: Any) -> Column:
    """Return a column of numbers, in which None counts as missing. `traits` are further fields of the Column."""
    return Column(key, title, figures(values, unit), unit.name, fixed_point(unit.decimals), **traits)


def pressures(key: str, title: str, values_m: Any, unit: Unit, judged_by_m: Any = None) -> Column:
    """Return a column of pressures, with words in place of any that cannot exist.

    For a figure that follows from a pressure, such as a margin, that pressure is `judged_by_m`.
    """
    column = numbers(key, title, values_m, unit)
    for row in np.flatnonzero(np.asarray(values_m if judged_by_m is None else judged_by_m, float) < BOILING_M):
        column.values[row] = CANNOT_SUPPLY
    return column


def settled(margins: np.ndarray) -> np.ndarray:
    """Return the margins with 0 for a miss within the tolerance, which counts as met and must not show as negative."""
    return np.where(margins >= -TOLERANCE, np.maximum(margins, 0), margins)


def roughness(network: Network, values: np.ndarray, **traits: Any) -> Column:
    """Return a column of roughness, as the model's file would give it."""
    unit = Unit("", decimals=0 if network.head_loss == "H-W" else 4)
    return numbers("roughness", "Roughness", network.in_file_units(values, values)[1], unit, **traits)


def texts(key: str, title: str, values: Iterable[str | None], **traits: Any) -> Column:
    """Return a column of text, in which None and empty text count as missing."""
    cells: list[Cell] = [value or None for value in values]
    return Column(key, title, cells, **traits)


def filled(columns: list[Column]) -> list[Column]:
    """Return the first column, and each other column that has any value."""
    return [columns[0], *(column for column in columns[1:] if any(value is not None for value in column.values))]
