"""What every evaluator takes and returns."""

from typing import NamedTuple, Protocol

import numpy as np

from hpsots.problem.limits import TOLERANCE


class Evaluation(NamedTuple):
    """One entry per design. A design that could not be solved has infinite violation and slack -inf."""

    violation: np.ndarray  # the sum of the amounts, in m and m/s, by which limits are missed
    slack: np.ndarray  # the distance to the nearest limit; negative when one is missed

    @property
    def feasible(self) -> np.ndarray:
        return self.slack >= -TOLERANCE


class Evaluator(Protocol):
    name: str  # "epanet" or "batch"

    def evaluate(self, designs: np.ndarray) -> Evaluation:
        """Solve each row of a (designs, pipes) array of catalog indices."""
        ...
