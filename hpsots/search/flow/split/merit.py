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

from hpsots.search.flow.split.parameters import MeritParameters
from hpsots.search.flow.split.relaxation import SplitDesign
from hpsots.search.flow.split.step import Prices


def merit(design: SplitDesign, prices: Prices, cost_scale: float, parameters: MeritParameters) -> float:
    """Infinite for a design that could not be solved. `cost_scale` is `SizeHull.scale` of its cost."""
    if design.moments is None:
        return math.inf
    gauges = design.moments.gauges
    missed = np.flatnonzero(design.moments.misses)
    misses = design.moments.misses[missed]
    duals = np.bincount(prices.gauges, prices.shares, gauges.count)
    binding = np.sort(duals[(duals > 0) & ~gauges.are_other])
    typical = binding[len(binding) // 2] if binding.size else parameters.default_dual_share
    per_unit = np.where(
        gauges.are_other[missed],
        parameters.other_penalty / len(design.positions) / gauges.size_steps[missed],
        typical * (parameters.base_share + misses),
    )
    return design.cost + cost_scale * float(((parameters.dual_factor * duals[missed] + per_unit) * misses).sum())
