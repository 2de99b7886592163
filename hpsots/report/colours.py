"""Choose the colours of a map, and the classes of size, pressure or velocity that they stand for."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from hpsots.store.table import Cell

ACTION_COLOURS = {  # Okabe and Ito's, which stay distinct under colour blindness
    "new": "#0072b2",
    "duplicate": "#d55e00",
    "replace": "#cc79a7",
    "reline": "#009e73",
    "keep": "#98a0a8",
    "not priced": "#e69f00",
    "not laid": "#e1e5e9",
}
MAP_COLOURS = {
    "device": "#1b1f23",  # a pump or a valve
    "faint": "#c3c9cf",  # a pipe, while the colours are those of the junctions
    "critical": "#d1001f",  # the ring round the critical junction
    "failing": "#d1001f",  # whatever misses a limit, in any colouring
    "holding": "#56b4e9",
    "doubtful": "#e69f00",  # a hydrant that is not solved, or at which only a pipe misses its limit
    "built": "#0072b2",  # in the stage that is shown
    "earlier": "#1b1f23",  # in a stage before it
}
# Colours that a grey print cannot tell from others get dashes too: a dash and a gap, in widths of the line.
DASHES = {
    ACTION_COLOURS["duplicate"]: (2.0, 1.8),
    ACTION_COLOURS["reline"]: (0.05, 1.6),
    ACTION_COLOURS["not priced"]: (4.0, 1.8),
    MAP_COLOURS["failing"]: (0.8, 1.6),
}
_MOST_SIZES = 15  # more colours than this cannot be told apart
_BANDS = 6
_OUTLIERS = 0.02  # the share of the values, at either end, that does not widen the bands
_PALEST = 0.92  # of viridis, whose yellow end is lost on white
_PALEST_WARM = 0.35  # likewise, of the colours from yellow to red
_RELIABILITIES = [50.0, 80.0, 90.0, 95.0, 99.0]  # the four classes under the usual 95% are warm, and the others blue


class Scale(NamedTuple):
    """A Scale sorts values into classes. Each class has a label and a colour, and an edge starts all but the first."""

    edges: list[float]
    labels: list[str]
    colours: list[str]

    def colour_of(self, value: float) -> str:
        """Return the colour of a value's class."""
        return self.colours[bisect_right(self.edges, value)]


def size_scale(bores: Iterable[Cell]) -> Scale:
    """Return a class for each bore, or bands if there are too many bores."""
    values = _numbers(bores)
    sizes = sorted(set(values))
    if len(sizes) > _MOST_SIZES:
        return band_scale(values)
    return Scale(sizes[1:], [f"{size:.10g}" for size in sizes], _palette(len(sizes)))


def band_scale(cells: Iterable[Cell], is_low_worse: bool = False) -> Scale:
    """Return bands of a round width, over all values but the outliers. The darkest band holds the worst."""
    low, high = np.quantile(_numbers(cells) or [0], [_OUTLIERS, 1 - _OUTLIERS], method="nearest").tolist()
    rough = (high - low) / _BANDS or 1
    power = 10 ** math.floor(math.log10(rough))
    width = power * next(times for times in (1, 2, 2.5, 5, 10) if times * power >= rough)
    multiples = (float(f"{step * width:.10g}") for step in range(math.floor(low / width), math.ceil(high / width) + 2))
    above = [edge for edge in multiples if edge > low]
    return _labelled([edge for edge in above if edge < high] or above[:1], is_low_worse)


def _labelled(edges: list[float], is_low_worse: bool) -> Scale:
    names = [f"{edge:.10g}" for edge in edges]
    labels = [f"under {names[0]}", *(f"{start} to {end}" for start, end in pairwise(names)), f"{names[-1]} or more"]
    colours = _palette(len(labels))
    return Scale(edges, labels, colours[::-1] if is_low_worse else colours)


def margin_scale(cells: Iterable[Cell]) -> Scale:
    """Return bands of the margins that hold, and below them, if any is missed, one class in the colour of failure."""
    margins = _numbers(cells)
    holding = band_scale([margin for margin in margins if margin >= 0], is_low_worse=True)
    if min(margins, default=0) >= 0:
        return holding
    labels = ["missed", f"0 to {holding.edges[0]:.10g}", *holding.labels[1:]]
    return Scale([0, *holding.edges], labels, [MAP_COLOURS["failing"], *holding.colours])


def deficit_scale(cells: Iterable[Cell]) -> Scale:
    """Return a class for no deficit, and then bands of those that there are."""
    deficits = [deficit for deficit in _numbers(cells) if deficit > 0]
    if not deficits:
        return Scale([], ["none"], [MAP_COLOURS["holding"]])
    bands = band_scale(deficits)
    colours = _warm_palette(len(bands.labels))
    return Scale([min(deficits), *bands.edges], ["none", *bands.labels], [MAP_COLOURS["holding"], *colours])


def reliability_scale(_: Iterable[Cell]) -> Scale:
    """Return fixed classes of a reliability in per cent, whose edges are the shares that people ask for."""
    scale = _labelled(_RELIABILITIES, is_low_worse=True)
    return scale._replace(colours=[*_warm_palette(4)[::-1], MAP_COLOURS["holding"], MAP_COLOURS["built"]])


SCALES: dict[str, Callable[[Iterable[Cell]], Scale]] = {  # by the key of each column that can colour the map
    "new_size": size_scale,
    "velocity": band_scale,
    "gradient": band_scale,
    "lowest_pressure": partial(band_scale, is_low_worse=True),
    "margin": margin_scale,
    "flow_available": partial(band_scale, is_low_worse=True),
    "project": partial(band_scale, is_low_worse=True),
    "reliability": reliability_scale,
    "deficit": deficit_scale,
    "largest_deficit": deficit_scale,
}


def _numbers(cells: Iterable[Cell]) -> list[float]:
    return [cell for cell in cells if isinstance(cell, int | float) and math.isfinite(cell)]


def _palette(count: int) -> list[str]:
    """Return colours from light to dark, so that their order shows on a grey printer too."""
    shades = [0.4] if count == 1 else np.linspace(_PALEST, 0, count)
    return [to_hex(colormaps["viridis"](shade)) for shade in shades]


def _warm_palette(count: int) -> list[str]:
    """Return colours from yellow to dark red, for ever greater wants."""
    return [to_hex(colormaps["YlOrRd"](shade)) for shade in np.linspace(_PALEST_WARM, 1, count)]
