"""List the searches behind a design, for the report's appendix."""

import math
from collections.abc import Sequence
from typing import Any

from hpsots.analysis.columns import COUNT, numbers, texts, weighted_count
from hpsots.model.display import Unit
from hpsots.model.problem import Problem
from hpsots.store.table import Table


def searches_table(rows: Sequence[dict[str, Any]], problem: Problem) -> Table:
    """Return a row per stored run of the problem, the best first."""
    rows = sorted(rows, key=lambda row: (_left(row), row["cost"] or 0, row["seed"]))
    columns = [
        texts("algorithm", "Algorithm", (row["algorithm"] for row in rows)),
        texts("seed", "Seed", (str(row["seed"]) for row in rows)),
        numbers(
            "cost",
            "Cost",
            [row["cost"] if _left(row) < math.inf else None for row in rows],
            Unit(problem.prices.currency),
        ),
        numbers("evaluations", "Evaluations", [row["evaluations"] for row in rows], COUNT),
        numbers("programs", "Linear programs", [row["lp_solves"] for row in rows], COUNT),
        numbers("seconds", "Time", [row["seconds"] for row in rows], Unit("s", decimals=1)),
        texts("ended", "Ended by", (row["stop_reason"] or row["error"] for row in rows)),
    ]
    if any(row["deficiencies"] is not None for row in rows):
        columns.insert(2, numbers("deficiencies", "Deficiencies", list(map(_left, rows)), weighted_count(problem)))
    return Table("Searches", columns, note="Every stored search of the same problem.")


def _left(row: dict[str, Any]) -> float:
    """Return a run's deficiencies, which are infinite if it has neither a plan nor a feasible design."""
    if row["deficiencies"] is not None:
        return row["deficiencies"]
    return 0 if row["feasible"] else math.inf
