"""What lies in the ground under a design."""

from typing import NamedTuple

import numpy as np

from hpsots.model.network import LEAST_PIPE_MM, pipe_areas_m2


class Sizes(NamedTuple):
    """Each array has an axis of the layout's pipes, which is the last, except in a problem's tables."""

    diameters_mm: np.ndarray
    roughness: np.ndarray
    areas_m2: np.ndarray  # flow over this is the velocity that limits apply to
    ratings_m: np.ndarray  # infinite where there is none
    is_enlarged: np.ndarray  # whether the pipe is bought, in a size above the smallest that it could have

    @classmethod
    def of(cls, diameters_mm: np.ndarray, roughness: np.ndarray) -> "Sizes":
        """Pipes of which nothing more is known."""
        shape = diameters_mm.shape
        return cls(diameters_mm, roughness, pipe_areas_m2(diameters_mm), np.full(shape, np.inf), np.zeros(shape, bool))

    @property
    def is_laid(self) -> np.ndarray:
        """False for a pipe that the design leaves out."""
        return self.diameters_mm >= LEAST_PIPE_MM
