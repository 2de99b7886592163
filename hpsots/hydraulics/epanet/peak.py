"""When a model's demand is highest."""

from collections import defaultdict

import numpy as np

from hpsots.hydraulics.epanet.toolkit import Project, Time

_SAME_DEMAND = 1e-9  # as a share; sums in another order differ by less


def peak_seconds(project: Project, junctions: np.ndarray, times: dict[Time, int]) -> int:
    """The first moment at which the junctions draw most. A negative demand is a source, and is left out."""
    by_pattern: dict[int, float] = defaultdict(float)
    for junction in junctions.tolist():
        for category in range(1, project.integer("getnumdemands", junction) + 1):
            pattern = project.integer("getdemandpattern", junction, category)
            by_pattern[pattern] += max(project.number("getbasedemand", junction, category), 0)
    start = times[Time.PATTERN_START]
    step = times[Time.PATTERN_STEP]
    periods = np.arange(start // step, (start + times[Time.DURATION]) // step + 1)
    totals = np.zeros(len(periods))
    for pattern, demand in by_pattern.items():
        if pattern:
            length = project.integer("getpatternlen", pattern)
            factors = np.array([project.number("getpatternvalue", pattern, at + 1) for at in range(length)])
            totals += demand * factors[periods % length]
    first_highest = np.argmax(totals >= totals.max() - _SAME_DEMAND * abs(totals.max()))
    return max(int(periods[first_highest]) * step - start, 0)
