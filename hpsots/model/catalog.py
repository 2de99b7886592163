"""The pipe sizes on offer and their prices."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Catalog:
    """Sizes in ascending order of diameter, and then of rating."""

    diameters_mm: np.ndarray
    costs_per_m: np.ndarray
    roughness: np.ndarray | None = None  # in the units of Network.roughness; None keeps each pipe's own
    currency: str = ""
    ratings_m: np.ndarray | None = None  # the highest pressure that each may bear
    label: str = ""  # the file's name
    rows: tuple[int, ...] = ()  # each size's row in that file
    notes: tuple[str, ...] = ()  # what the user should know about how the file was read
    warnings: tuple[str, ...] = ()  # where that reading may not be what the user meant

    def __len__(self) -> int:
        return len(self.diameters_mm)
