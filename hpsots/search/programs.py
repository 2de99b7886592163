"""Build sparse integer programs from arrays, and solve them with HiGHS on one thread."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from hpsots.search.ledger import Ledger

_NAME = "HiGHS"
_TIME_SHARE = 0.9  # of the time left; the rest is for checking the answer
_SMALLEST_ENTRY = 1e-9  # HiGHS ignores smaller ones, with a warning
_ERROR = highspy.HighsStatus.kError


class Solution(NamedTuple):
    """A Solution is the best point that was found for a program."""

    values: np.ndarray  # per column
    objective: float
    bound: float  # no solution costs less


class Program:
    """A Program is a cost to minimise under linear constraints. `columns` and `rows` return the indices they add."""

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self._entries: list[list[np.ndarray]] = []
        self._shape = [0, 0]  # rows and columns so far

    def columns(self, cost: Any, lower: Any, upper: Any, integer: Any = False) -> np.ndarray:
        """Add unknowns. The arguments broadcast together, and the indices returned have that shape."""
        return self._add(self._columns, 1, cost, lower, upper, integer)

    def rows(self, lower: Any, upper: Any) -> np.ndarray:
        """Add constraints lower ≤ Σ entry·unknown ≤ upper. The arguments broadcast as in `columns`."""
        return self._add(self._rows, 0, lower, upper)

    def _add(self, blocks: list[np.ndarray], axis: int, *fields: Any) -> np.ndarray:
        block = np.empty((len(fields), *np.broadcast(*fields).shape))
        for at, field in enumerate(fields):
            block[at] = field
        blocks.append(block.reshape(len(fields), block[0].size))
        self._shape[axis] += block[0].size
        return np.arange(self._shape[axis] - block[0].size, self._shape[axis]).reshape(block.shape[1:])

    def entries(self, rows: Any, columns: Any, values: Any) -> None:
        """Add coefficients to the matrix. No position may be given twice."""
        parts = np.broadcast_arrays(rows, columns, values)
        is_entry = parts[2] != 0
        self._entries.append([part[is_entry] for part in parts])

    def keep_whole_numbers(self, values: np.ndarray) -> bool:
        """Fix the integer unknowns at their values in a solution. Return false if that has other columns."""
        if len(values) != self._shape[1]:
            return False
        self._columns = [columns := np.concatenate(self._columns, axis=1)]
        is_integer = columns[3] > 0
        columns[1:3, is_integer] = values[is_integer].round()
        return True

    def pass_to(self, highs: highspy.Highs) -> bool:
        """Load the program into HiGHS. Return false if it is refused, as when a number is absurdly large."""
        cost, lower, upper, integer = np.concatenate(self._columns, axis=1)
        row_lower, row_upper = np.concatenate(self._rows, axis=1)
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        kept = np.flatnonzero(np.abs(values) > _SMALLEST_ENTRY)
        kept = kept[np.argsort(columns[kept], kind="stable")]
        starts = np.searchsorted(columns[kept], np.arange(len(cost))).astype(np.int32)
        by_column = 1
        minimise = 1
        sizes = len(cost), len(row_lower), len(kept), by_column, minimise, 0.0
        matrix = starts, rows[kept].astype(np.int32), values[kept].astype(float)
        status = highs.passModel(*sizes, cost, lower, upper, row_lower, row_upper, *matrix, integer.astype(np.int32))
        return status != _ERROR


def _working_highs() -> highspy.Highs:
    """Return an instance of HiGHS that can solve in this process.

    A process has one pool of threads for HiGHS, sized by its first user, and any other size is an error. So one thread
    is asked for, and failing that the pool is taken as it is.
    """
    trivial = Program()
    trivial.entries(trivial.rows(1, 1), trivial.columns(1, 0, 1), 1)
    for threads in (1, 0):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        if trivial.pass_to(highs) and highs.run() != _ERROR:
            highs.clearModel()
            return highs
    raise RuntimeError("HiGHS cannot solve even a trivial linear program in this process. Reinstall highspy.")


class Solver:
    """A Solver solves integer programs with HiGHS, counts them in the ledger, and keeps to the ledger's budget."""

    def __init__(self, ledger: Ledger, **options: Any) -> None:
        self._ledger = ledger
        self._highs = _working_highs()
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        is_stopped = ledger.meter.is_stopped
        self._highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(is_stopped()))

    def solve(
        self, program: Program, start: tuple[np.ndarray, np.ndarray] | None = None, **options: Any
    ) -> Solution | None:
        """Solve a program. Return None if it is infeasible, HiGHS failed, or a limit came before any solution.

        `start` gives columns, and their values in a known solution.
        """
        meter = self._ledger.meter
        highs = self._highs
        meter.check_budget()
        if not program.pass_to(highs):
            meter.count_program(_NAME, is_integer=True, failed=True)
            return None
        for name, value in (options | {"time_limit": _TIME_SHARE * max(meter.seconds_left, 0.001)}).items():
            highs.setOptionValue(name, value)
        if start:
            highs.setSolution(start[0].size, start[0].ravel().astype(np.int32), start[1].ravel().astype(float))
        has_failed = highs.run() == _ERROR
        meter.count_program(_NAME, is_integer=True, failed=has_failed)
        info = highs.getInfo()
        if has_failed or info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        return Solution(np.array(highs.getSolution().col_value), info.objective_function_value, info.mip_dual_bound)
