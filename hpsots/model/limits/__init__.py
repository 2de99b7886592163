"""The kinds of limit. Each is one file, and one entry in LIMITS; docs/new-limit.md walks through one."""

from hpsots.model.limits import gradient, min_velocity, pressure, rating, refill, velocity
from hpsots.model.limits.kind import Limit

TOLERANCE = 1e-6  # by which a limit may be missed, in its own unit
_KINDS = (
    pressure.MinPressure(),
    pressure.MaxPressure(),
    velocity.MaxVelocity(),
    gradient.MaxGradient(),
    min_velocity.MinVelocity(),
    refill.RefillTanks(),
    rating.Rating(),
)
LIMITS: dict[str, Limit] = {limit.key: limit for limit in _KINDS}
