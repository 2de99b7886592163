"""A pump's law as EPANET takes it, in the pieces that plant.py describes. Its loss is minus the head that it adds.

At a relative speed s, the head at a flow q is s² times the curve's at q / s.
"""

import math

import numpy as np

from hpsots.model.units import FOOT_M

_SHUT_OFF_SHARE = 1.33334  # of its head, that a pump with one point gives at no flow; it gives none at twice its flow
_HIGHEST_LIFT_M = 1000.0  # more than any pump in a town
_M4_S_PER_KW = 8.814 / 0.7457 * FOOT_M**4  # head times flow: EPANET's 8.814 ft⁴/s per horsepower


def curve_pieces(curve: np.ndarray, speed: float) -> tuple[np.ndarray, float]:
    """From (points, 2) flows and heads; and the most head that it can lift.

    A power law goes through one point, or through three from zero flow. Others are joined by lines.
    """
    flows, heads = curve[:, 0] * speed, curve[:, 1] * speed**2
    if len(curve) == 1:
        flows, heads = flows * [0, 1, 2], heads * [_SHUT_OFF_SHARE, 1, 0]
    if len(flows) == 3 and flows[0] == 0:
        power = math.log((heads[0] - heads[2]) / (heads[0] - heads[1])) / math.log(flows[2] / flows[1])
        return np.array([[0, -heads[0], (heads[0] - heads[1]) / flows[1] ** power, power]]), heads[0]
    slopes = -np.diff(heads) / np.diff(flows)
    return np.column_stack([flows[:-1], -heads[:-1] - slopes * flows[:-1], slopes, np.ones(len(slopes))]), heads[0]


def power_pieces(kilowatts: float, speed: float) -> np.ndarray:
    """For a pump without a curve. Its head would be infinite at no flow, so far up it goes on along its tangent."""
    product = _M4_S_PER_KW * kilowatts * speed**3
    flow = product / _HIGHEST_LIFT_M
    return np.array([[0, -2 * _HIGHEST_LIFT_M, _HIGHEST_LIFT_M / flow, 1], [flow, 0, -product, -1]])


def gradients_of(pieces: np.ndarray, flows: np.ndarray) -> np.ndarray:
    """Of loss by flow, at flows above 0."""
    _, _, factors, powers = pieces[np.searchsorted(pieces[1:, 0], flows)].T
    return powers * factors * flows ** (powers - 1)
