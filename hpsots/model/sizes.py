"""Hold what lies in the ground under a design."""

from typing import NamedTuple

import numpy as np

from hpsots.model.network import LEAST_PIPE_MM, pipe_areas_m2


class Sizes(NamedTuple):
    """Sizes hold arrays over the pipes of the full network. That axis is the last, except in a problem's tables."""

    diameters_mm: np.ndarray
    roughness: np.ndarray
    areas_m2: np.ndarray  # flow over this is the velocity that constraints apply to
    ratings_m: np.ndarray  # infinite where there is none
    is_enlarged: np.ndarray  # whether the pipe is bought, in a size above the smallest that it could have
    is_bought: np.ndarray

    @classmethod
    def of(cls, diameters_mm: np.ndarray, roughness: np.ndarray) -> "Sizes":
        """Return the sizes of pipes that have no rating and are not bought."""
        no_ratings, none = np.full(diameters_mm.shape, np.inf), np.zeros(diameters_mm.shape, bool)
        return cls(diameters_mm, roughness, pipe_areas_m2(diameters_mm), no_ratings, none, none.copy())

    def of_rows(self, rows: int | slice | np.ndarray | None) -> "Sizes":
        """Return the sizes of one design or of some, among several. None makes one design the only one of several."""
        return Sizes(*(values[rows] for values in self))

    @property
    def is_laid(self) -> np.ndarray:
        """Return, per pipe, whether it is laid, rather than left out by the design."""
        return self.diameters_mm >= LEAST_PIPE_MM
