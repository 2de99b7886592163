"""Which few of all readings to watch, so that the rest are likely to hold too.

Where a whole district is short of pressure, mending its worst junction mends most. So a junction counts only if no
neighbour has less slack at that moment, and each gauge counts only at its worst such moment.
"""

from functools import lru_cache

import numpy as np

from hpsots.hydraulics.linearised.gauges import NONE, Gauges
from hpsots.native.compiled import compiled

_KEPT_PROBLEMS = 4


def tightest(gauges: Gauges, slacks: np.ndarray, below: float, is_watched: np.ndarray, most: int) -> np.ndarray:
    """Of (moments, gauges) slacks, the least that are `below` and not yet watched, as ascending flat indices."""
    least = np.full(gauges.count, below)
    cells = np.full(gauges.count, NONE)
    _fill_troughs(slacks, is_watched, *_neighbours(gauges), least, cells)
    found = np.flatnonzero(cells != NONE)
    if len(found) > most:
        found = found[np.argsort(least[found] / gauges.size_steps[found], kind="stable")[:most]]
    return np.sort(cells[found])


@lru_cache(_KEPT_PROBLEMS)
def _neighbours(gauges: Gauges) -> tuple[np.ndarray, np.ndarray]:
    """Where each gauge's begin, and then the gauges of the same kind at the other ends of its junction's pipes."""
    network = gauges.network
    ends = network.link_nodes[: network.pipe_count]
    ends = ends[(ends < network.junction_count).all(axis=1)]
    firsts = np.flatnonzero(gauges.junctions == 0)
    owners, others = np.concatenate([first + pairs for first in firsts for pairs in (ends, ends[:, ::-1])]).T
    order = np.argsort(owners, kind="stable")
    return np.searchsorted(owners[order], np.arange(gauges.count + 1)), others[order]


@compiled
def _fill_troughs(
    slacks: np.ndarray,
    is_watched: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    least: np.ndarray,
    cells: np.ndarray,
) -> None:
    for moment in range(len(slacks)):
        for gauge in range(slacks.shape[1]):
            slack = slacks[moment, gauge]
            if slack < least[gauge] and not is_watched[moment, gauge]:
                is_trough = True
                for other in neighbours[starts[gauge] : starts[gauge + 1]]:
                    is_trough &= slack < slacks[moment, other] or (slack == slacks[moment, other] and gauge < other)
                if is_trough:
                    least[gauge] = slack
                    cells[gauge] = moment * slacks.shape[1] + gauge
