"""The few cases that the search works on. There may be thousands, and most never bind.

This is constraint generation: a design that holds in the working set is screened in the other cases, and the worst that
it breaks join the set. Only a design that passes the screening can become the ledger's best.
"""

from dataclasses import dataclass

import numpy as np

from hpsots.hydraulics.linearised.moments import Screening, Simulator


@dataclass(frozen=True)
class WorkingSetParameters:
    """How fast it grows."""

    # The broken cases that join at a time: at least so many, and up to this share of those in it. More would save
    # screenings, but many of them would be mended along with the worst.
    least_admitted: int = 8
    admitted_share: float = 1.0


class WorkingSet:
    """It starts with the simulator's first cases.

    Attributes:
        cases: Ascending.
    """

    def __init__(self, simulator: Simulator, parameters: WorkingSetParameters) -> None:
        self.cases = tuple(simulator.first_cases)
        self._all = range(simulator.case_count)
        self._parameters = parameters

    @property
    def is_whole(self) -> bool:
        """Whether there are no others."""
        return len(self.cases) == len(self._all)

    @property
    def others(self) -> list[int]:
        """The cases that are not in it."""
        return sorted(set(self._all) - set(self.cases))

    def admit(self, screening: Screening, tolerance: float) -> bool:
        """From a screening of `others`, add the most broken, but one only for each gauge. Return whether any was."""
        broken = np.flatnonzero(screening.least_slacks < -tolerance)
        broken = broken[np.argsort(screening.least_slacks[broken], kind="stable")]
        _, firsts = np.unique(screening.tightest[broken], return_index=True)
        most = max(self._parameters.least_admitted, int(self._parameters.admitted_share * len(self.cases)))
        if broken.size:
            self.add(np.array(self.others)[broken[np.sort(firsts)[:most]]].tolist())
        return bool(broken.size)

    def add(self, cases: list[int]) -> None:
        """Whether or not they are in it."""
        self.cases = tuple(sorted({*self.cases, *cases}))
