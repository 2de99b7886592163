"""Give the report's tables as DataFrames. pandas is imported late, since the commands do not need it."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from hpsots.hydraulics.diagnosis.violations import Violation
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.problem import Problem
from hpsots.store.table import Column, Table

if TYPE_CHECKING:
    from pandas import DataFrame

_NAMES = {"new_size": "diameter", "old_size": "old_diameter", "bore": "diameter", "outside": "outside_diameter"}
_VIOLATION_COLUMNS = ["id", "element", "constraint", "case", "scenario", "value", "bound", "miss", "unit", "text"]


def frame(table: Table, index: str, currency: str) -> "DataFrame":
    """Return a table, indexed by one of its columns. The name of a column of figures ends with their unit."""
    import pandas

    columns = {
        _name(column, currency): pandas.Series(column.plain_values, dtype=object if column.decimals is None else float)
        for column in table.columns
    }
    counts = {name: int for name in ("pipes", "projects", index) if name in table and table[name].decimals == 0}
    return pandas.DataFrame(columns).fillna(dict.fromkeys(counts, 0)).astype(counts).set_index(index)


def _name(column: Column, currency: str) -> str:
    """Return a name such as "velocity_ft_s", "price_per_m" or "cost"."""
    unit = column.unit
    if currency and unit.startswith(currency):
        unit = unit.removeprefix(currency).replace("/", "per ")
    words = re.findall(r"[a-z0-9]+", unit.lower().replace("³", "3"))
    return "_".join([_NAMES.get(column.key, column.key), *words])


def violations_frame(problem: Problem, violations: Sequence[Violation], other_faults: Sequence[str]) -> "DataFrame":
    """Return a row per violation, indexed by the ID of its element. Any other fault follows, with only its text."""
    import pandas

    rows = [_violation_row(problem, violation) for violation in violations] + [{"text": text} for text in other_faults]
    figures = dict.fromkeys(("value", "bound", "miss"), float)
    return pandas.DataFrame(rows, columns=_VIOLATION_COLUMNS).astype(figures).set_index("id")


def _violation_row(problem: Problem, violation: Violation) -> dict[str, object]:
    constraint = CONSTRAINTS[violation.key]
    scenario = problem.scenarios[violation.scenario]
    unit = constraint.shown_in(problem.units)
    means_nothing = violation.cut_off or constraint.is_impossible(violation.value)
    value = None if means_nothing else unit.of(violation.value)
    return {
        "id": constraint.element_ids(problem.full_network)[violation.element],
        "element": constraint.element,
        "constraint": violation.key,
        "case": scenario.name,
        "scenario": scenario.detail or scenario.name,
        "value": value,
        "bound": unit.of(violation.bound),
        "miss": None if value is None else abs(value - unit.of(violation.bound)),
        "unit": unit.name,
        "text": violation.describe(problem),
    }
