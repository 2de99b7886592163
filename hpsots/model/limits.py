"""What a design must satisfy."""

from dataclasses import dataclass

import numpy as np

TOLERANCE = 1e-6  # m or m/s by which a limit may be missed


@dataclass(frozen=True, eq=False)
class DemandCase:
    """One set of demands, and the limits that hold under it. An infinite limit is no limit."""

    name: str
    min_pressure_m: np.ndarray  # per junction
    max_pressure_m: np.ndarray  # per junction
    max_velocity_m_s: np.ndarray  # per pipe
    extra_demands_m3_s: np.ndarray  # per junction; constant in time and not multiplied
    exempt: np.ndarray  # per junction: whether its minimum pressure is only the floor that keeps out a vacuum
    demand_multiplier: float = 1.0  # on top of the file's own
    at_seconds: int | None = None  # the one moment of the simulation that counts; None for all of them

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In the order of the fields of `Extremes`."""
        return self.min_pressure_m, self.max_pressure_m, self.max_velocity_m_s
