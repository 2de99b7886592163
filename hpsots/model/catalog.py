"""The pipe sizes on offer and their prices."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Catalog:
    """Sizes in ascending order of diameter."""

    diameters_mm: np.ndarray
    costs_per_m: np.ndarray
    roughness: np.ndarray | None = None  # in the units of Network.roughness; None keeps each pipe's own
    currency: str = ""
    notes: tuple[str, ...] = ()  # what the user should know about how the file was read
    warnings: tuple[str, ...] = ()  # where that reading may not be what the user meant

    def __len__(self) -> int:
        return len(self.diameters_mm)
