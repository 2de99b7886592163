"""What every evaluator takes and returns."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from hpsots.model.limits import TOLERANCE, DemandCase
from hpsots.model.problem import Problem


class Evaluation(NamedTuple):
    """One entry per design. A design that could not be solved has infinite violation and slack -inf."""

    violation: np.ndarray  # the sum of the amounts, in m and m/s, by which limits are missed
    slack: np.ndarray  # the distance to the nearest limit; negative when one is missed

    @property
    def feasible(self) -> np.ndarray:
        """Per design, whether no limit is missed by more than the tolerance. It is a new array each time."""
        return self.slack >= -TOLERANCE


class Extremes(NamedTuple):
    """Over the moments that limits apply to, as (designs, cases, junctions or pipes); NaN where unsolved."""

    lowest_pressure_m: np.ndarray
    highest_pressure_m: np.ndarray
    top_velocity_m_s: np.ndarray

    @classmethod
    def unsolved(cls, problem: Problem, designs: int) -> "Extremes":
        """All NaN, to be filled by `put`."""
        junctions = problem.network.junction_count
        pipes = problem.pipe_count
        return cls(*(np.full((designs, len(problem.cases), count), np.nan) for count in (junctions, junctions, pipes)))

    def put(self, design: int, case: int, values: "Extremes") -> None:
        """Fill in one design in one case, from extremes without those two axes."""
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
        """The slacks of each design, reduced to their violation and their least."""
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


class Traits(NamedTuple):
    """All that a caller may know of an evaluator, so that none has to ask which it is."""

    name: str  # in configs and stored runs
    description: str  # for a person
    error_m: float  # the most by which a slack near 0 differs from EPANET's
    solve_cost: int  # the time of one solve, roughly, in solves of the batch solver
    lanes: int  # the designs that take no longer together than one alone

    @property
    def is_exact(self) -> bool:
        """Whether its figures are EPANET's own."""
        return self.error_m == 0

    @property
    def is_cheap(self) -> bool:
        """Whether thousands of designs take only milliseconds, so that none is worth timing, saving or sending away."""
        return self.solve_cost == 1


class Evaluator(Protocol):
    """Solves designs, given as a (designs, pipes) array of catalog indices."""

    traits: Traits

    def evaluate(self, designs: np.ndarray) -> Evaluation:
        """How far each design is from keeping its limits, all limits together."""
        ...

    def extremes(self, designs: np.ndarray) -> Extremes:
        """The pressures and velocities behind that. It does not affect later evaluations."""
        ...
