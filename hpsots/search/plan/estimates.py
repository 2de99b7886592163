"""Keep linear estimates of the deficiencies' slacks, and correct them by what is solved.

An estimate holds flows as they were in one design. Water then finds no better way when pipes change, so the estimate
is exact for that design, and nearly always too low for any other. So a deficiency counts as mended if any one of its
estimates says so.
"""

from dataclasses import dataclass

import numpy as np

from hpsots.search.plan.parameters import PlanParameters
from hpsots.search.plan.worst_steps import Limit


@dataclass(eq=False)
class Estimate:
    """An Estimate gives the slacks of some limits as `slacks` + Σ `gains`[pipe, limit, the pipe's index]."""

    limits: list[Limit]
    pipes: np.ndarray  # those with the greatest effect first
    gains: np.ndarray  # as float32; 0 for the indices of the design that it was made from
    slacks: np.ndarray
    most_gains: np.ndarray  # per limit, with the best option of every pipe
    leverages: np.ndarray  # per pipe; see linearising.py

    @property
    def is_within_reach(self) -> bool:
        """Return whether each of its limits could be met."""
        return bool(np.all(self.slacks + self.most_gains >= 0))

    def slacks_in(self, design: np.ndarray) -> np.ndarray:
        """Return the slack of each limit in a design."""
        return self.slacks + self.gains[np.arange(len(self.pipes)), :, design[self.pipes]].sum(axis=0, dtype=float)


class Estimates:
    """Estimates are those under one demand.

    Attributes:
        of: By each deficiency that some design has had, its estimates. The one that was last of use comes last.
    """

    def __init__(self, parameters: PlanParameters) -> None:
        self._parameters = parameters
        self.of: dict[int, list[Estimate]] = {}

    def correct(self, deficiency: int, design: np.ndarray, slack: float) -> bool:
        """Lower the estimates that promise more than a design's true slack. Return whether the best is true enough."""
        own = self.of.setdefault(deficiency, [])
        predicted = [estimate.slacks_in(design).min() for estimate in own]
        if not own:
            return False
        for estimate, promise in zip(own, predicted, strict=True):
            if promise > max(slack, 0):
                estimate.slacks = estimate.slacks - (promise - slack)
        best = max(predicted)
        own.append(own.pop(predicted.index(best)))
        tolerance = self._parameters.true_within + self._parameters.true_within_share * abs(slack)
        return bool((best >= 0) == (slack >= 0) and abs(best - slack) <= tolerance < np.inf)

    def add(self, deficiency: int, estimate: Estimate) -> None:
        """Keep an estimate, in place of the one that has been of no use for longest.

        If it misses a limit, those that know nothing of that limit would go on promising too much, and are dropped.
        """
        own = self.of.setdefault(deficiency, [])
        if estimate.slacks.min() < 0:
            worst = estimate.limits[estimate.slacks.argmin()]
            own[:] = [other for other in own if worst in other.limits]
        own.append(estimate)
        del own[: -self._parameters.most_estimates]
