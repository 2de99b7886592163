"""What every evaluator takes and returns."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from hpsots.problem.limits import TOLERANCE, DemandCase
from hpsots.problem.problem import Problem


class Evaluation(NamedTuple):
    """One entry per design. A design that could not be solved has infinite violation and slack -inf."""

    violation: np.ndarray  # the sum of the amounts, in m and m/s, by which limits are missed
    slack: np.ndarray  # the distance to the nearest limit; negative when one is missed

    @property
    def feasible(self) -> np.ndarray:
        return self.slack >= -TOLERANCE


class Extremes(NamedTuple):
    """Over the moments that limits apply to, as (designs, cases, junctions or pipes); NaN where unsolved."""

    lowest_pressure_m: np.ndarray
    highest_pressure_m: np.ndarray
    top_velocity_m_s: np.ndarray

    @classmethod
    def unsolved(cls, problem: Problem, designs: int) -> "Extremes":
        junctions, pipes = problem.network.junction_count, problem.pipe_count
        return cls(*(np.full((designs, len(problem.cases), count), np.nan) for count in (junctions, junctions, pipes)))

    def put(self, design: int, case: int, values: "Extremes") -> None:
        for table, row in zip(self, values, strict=True):
            table[design, case] = row

    def slacks_in(self, case: DemandCase) -> Iterator[np.ndarray]:
        """For extremes of that case alone: per kind of limit, the distance to each finite one."""
        for values, limit, sign in zip(self, case.limits, (1, -1, -1), strict=True):
            finite = np.isfinite(limit)
            if finite.any():
                yield sign * (values[..., finite] - limit[finite])

    def slacks(self, problem: Problem) -> np.ndarray:
        """(designs, limits): the distance to each finite limit; -inf where unsolved."""
        parts = [
            part
            for at, case in enumerate(problem.cases)
            for part in Extremes(*(values[:, at] for values in self)).slacks_in(case)
        ]
        slacks = np.concatenate(parts, axis=1)
        slacks[np.isnan(slacks)] = -np.inf
        return slacks

    def pressure_margin(self, problem: Problem) -> tuple[float, str]:
        """The first design's least excess over a minimum pressure, and that junction; NaN and "" if unsolved."""
        margins = (self.lowest_pressure_m[0] - [case.min_pressure_m for case in problem.cases]).min(axis=0)
        least = float(margins.min())
        return least, "" if np.isnan(least) else problem.network.node_ids[margins.argmin()]

    def evaluation(self, problem: Problem) -> Evaluation:
        slacks = self.slacks(problem)
        # Row by row, since the order of a sum over an axis may depend on the number of rows.
        return Evaluation(np.array([-row[row < 0].sum() for row in slacks]), slacks.min(axis=1))


def checked_designs(problem: Problem, designs: np.ndarray) -> np.ndarray:
    """The swarm as compiled code takes it, which checks no bounds itself."""
    designs = np.asarray(designs)
    if designs.ndim != 2 or designs.shape[1] != problem.pipe_count or designs.dtype.kind not in "iu":
        raise ValueError(
            f"Designs must be integers of shape (n, {problem.pipe_count}), not {designs.dtype} {designs.shape}."
        )
    # Seen as unsigned, a negative index is a large one.
    if designs.size and designs.view(f"u{designs.itemsize}").max() >= len(problem.catalog):
        raise ValueError(f"A design holds an index outside the catalog's 0 to {len(problem.catalog) - 1}.")
    return np.ascontiguousarray(designs, np.int8)


class Evaluator(Protocol):
    name: str  # "epanet" or "batch"

    def evaluate(self, designs: np.ndarray) -> Evaluation:
        """Solve each row of a (designs, pipes) array of catalog indices."""
        ...
