"""Sparse linear and integer programs, built from arrays and solved by HiGHS on one thread."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from hpsots.search.ledger import Ledger

_SETTLED = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kTimeLimit,
)
Basis = tuple[list[int], highspy.HighsBasis]  # with the shape of its program


class Solution(NamedTuple):
    values: np.ndarray
    reduced_costs: np.ndarray
    duals: np.ndarray
    objective: float
    bound: float  # of an integer program


class Program:
    """Minimise cost. `columns` and `rows` return the indices of what they add."""

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self._entries: list[list[np.ndarray]] = []
        self.shape = [0, 0]

    def columns(self, cost: Any, lower: Any, upper: Any, whole: bool = False) -> np.ndarray:
        return self._add(self._columns, 1, cost, lower, upper, whole)

    def rows(self, lower: Any, upper: Any) -> np.ndarray:
        return self._add(self._rows, 0, lower, upper)

    def _add(self, blocks: list[np.ndarray], axis: int, *fields: Any) -> np.ndarray:
        block = np.empty((len(fields), *np.broadcast(*fields).shape))
        for at, field in enumerate(fields):
            block[at] = field
        blocks.append(block.reshape(len(fields), block[0].size))
        self.shape[axis] += block[0].size
        return np.arange(self.shape[axis] - block[0].size, self.shape[axis]).reshape(block.shape[1:])

    def entries(self, rows: Any, columns: Any, values: Any) -> None:
        """No position may be given twice."""
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def pass_to(self, highs: highspy.Highs) -> bool:
        """Return whether the program has whole-numbered columns."""
        cost, lower, upper, whole = np.concatenate(self._columns, axis=1)
        row_lower, row_upper = np.concatenate(self._rows, axis=1)
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        kept = np.flatnonzero(np.abs(values) > 1e-9)
        kept = kept[np.argsort(columns[kept], kind="stable")]
        starts = np.searchsorted(columns[kept], np.arange(len(cost))).astype(np.int32)
        by_column, minimise = 1, 1
        sizes = len(cost), len(row_lower), len(kept), by_column, minimise, 0.0
        matrix = starts, rows[kept].astype(np.int32), values[kept].astype(float)
        highs.passModel(*sizes, cost, lower, upper, row_lower, row_upper, *matrix, whole.astype(np.int32))
        return bool(whole.any())


class Solver:
    """Counts its solves in the ledger and keeps to its budget."""

    def __init__(self, ledger: Ledger, **options: Any) -> None:
        self._ledger, self._highs = ledger, highspy.Highs()
        for name, value in ({"output_flag": False, "threads": 1} | options).items():
            self._highs.setOptionValue(name, value)
        self.basis: Basis | None = None  # a linear program of that shape starts from it

    def solve(
        self, program: Program, start: tuple[np.ndarray, np.ndarray] | None = None, **options: Any
    ) -> Solution | None:
        """None if the program is infeasible, or no solution was found within the limits.

        `start` gives columns, and their values in a known solution.
        """
        ledger, highs = self._ledger, self._highs
        ledger.check_budget()
        is_integer = program.pass_to(highs)
        # An integer program leaves time to check its answer. A linear one's limit counts all earlier solves.
        left = max(ledger.seconds_left, 0.001)
        limit = 0.9 * left if is_integer else left + highs.getRunTime()
        for name, value in (options | {"time_limit": limit}).items():
            highs.setOptionValue(name, value)
        if self.basis and self.basis[0] == program.shape and not is_integer:
            highs.setBasis(self.basis[1])
        if start:
            highs.setSolution(start[0].size, start[0].ravel().astype(np.int32), start[1].ravel().astype(float))
        highs.run()
        if not is_integer and highs.getModelStatus() not in _SETTLED:  # the old basis may suit these numbers badly
            highs.clearSolver()
            highs.run()
        ledger.milp_solves += is_integer
        ledger.lp_solves += not is_integer
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if not (found if is_integer else highs.getModelStatus() == highspy.HighsModelStatus.kOptimal):
            return None
        if not is_integer:
            self.basis = program.shape, highs.getBasis()
        solution = highs.getSolution()
        reduced_costs, duals = ([], []) if is_integer else (solution.col_dual, solution.row_dual)
        arrays = np.array(solution.col_value), np.array(reduced_costs), np.array(duals)
        return Solution(*arrays, info.objective_function_value, info.mip_dual_bound)
