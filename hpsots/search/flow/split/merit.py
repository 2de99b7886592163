"""The merit function: one number by which split designs are compared, although most miss a limit slightly.

A step ends on the linearised limits, so the true hydraulics miss them by a little. Refusing such designs would
stall the descent, and ignoring the misses would reward them. The merit is the cost plus an estimate of what mending
them would cost:

    merit = cost + Σ_j (a·dual[j] + typical·(b + miss[j] / 1 m))·miss[j]
                 + Σ_e (a·dual[e] + c·(cost per pipe) / size_step)·miss[e]

miss[j] is the shortfall in metres at a pressure limit, dual[j] is the program's cost of a metre there, and `typical`
is the median of the duals above 0. The first term is the exact ℓ1 penalty of Nocedal and Wright (2006), Numerical
Optimization, section 17.2, with a weight per limit. The second applies to every limit, so that those with no dual are
charged too. It grows with the square of a miss, since duals hold for only a few centimetres. The second line is for
all other limits. a, b and c are MeritParameters.

The duals come from a step, so a design's merit changes a little from step to step. At an optimum the misses are near
0, and the merit is near the cost whatever the duals; that is why optima from different descents can be compared.
"""

import math

import numpy as np

from hpsots.model.limits import LIMITS
from hpsots.search.flow.split.parameters import MeritParameters
from hpsots.search.flow.split.relaxation import SplitDesign
from hpsots.search.flow.split.step import Step


def merit(design: SplitDesign, step: Step, cost_scale: float, parameters: MeritParameters) -> float:
    """Infinite for a design that EPANET could not solve. `cost_scale` is `SizeHull.scale` of its cost."""
    if not design.is_solved:
        return math.inf
    pressure_duals = step.pressure_duals
    binding = pressure_duals[pressure_duals > 0]
    typical = np.median(binding) if binding.size else parameters.default_dual_share * cost_scale
    misses = design.shortfalls_m
    per_metre = parameters.dual_factor * pressure_duals + typical * (parameters.base_share + misses)
    total = design.cost + float((per_metre * misses).sum())
    for key, misses in design.other_misses.items():
        base = parameters.other_penalty * cost_scale / len(design.positions) / LIMITS[key].size_step
        total += float(((parameters.dual_factor * step.other_duals.get(key, 0) + base) * misses).sum())
    return total
