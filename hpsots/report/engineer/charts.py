"""Draw the charts of an analysis as SVG."""

from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from hpsots.report.drawing import COLOURS, Picture, new_axes, picture, plain_ticks, style, wrapped
from hpsots.store.analyses import Chart

_STYLES: dict[str, dict] = {
    "design": {"color": COLOURS[0], "linewidth": 2, "zorder": 4},
    "baseline": {"color": "#555", "linewidth": 1.3, "linestyle": "--", "zorder": 5},
    "case": {"linewidth": 1},
    "ground": {"color": "#8c6d46", "linewidth": 1.3},
    "required": {"color": COLOURS[1], "linewidth": 1.2, "linestyle": "--"},
    "bound": {"color": "#999", "linewidth": 0.9, "linestyle": ":"},
}
_WIDE = 9.0  # inches
_MARKS_APART = 0.03  # as a share of the route, so that the names of nodes do not overlap
_ROOM_PER_LETTER = 0.008  # likewise


def draw(charts: list[Chart]) -> list[Picture]:
    """Return a picture of each chart, named for its kind."""
    with style():
        return [_draw(chart) for chart in charts]


def _draw(chart: Chart) -> Picture:
    is_profile = chart.kind == "profile"
    axes = new_axes(3.6, _WIDE) if chart.kind in ("profile", "curve") else new_axes(2.6)
    colours = iter(COLOURS[1:])
    lines = {}
    for series in chart.series:
        look: dict = _STYLES[series.role] | ({"color": next(colours)} if series.role == "case" else {})
        steps = "steps-post" if chart.kind in ("pump", "curve") else "default"  # these hold until the next step
        (lines[series.label],) = axes.plot(series.x, np.array(series.y, float), drawstyle=steps, **look)
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:,.7g}"))
    if is_profile:
        _finish_profile(axes, chart)
    elif chart.kind == "curve":
        _finish_curve(axes)
    else:
        axes.margins(x=0)
        axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 1.2, 2.4, 3, 4.8, 6, 10]))  # parts of a day
    labels = [wrapped(label, 24) for label in lines]
    axes.figure.legend(lines.values(), labels, loc="outside lower center", ncols=4, columnspacing=1.2)
    return picture(chart.kind, chart.title, axes)


def _finish_curve(axes: Axes) -> None:
    """Start both scales at 0, and mark each project, since only there can the spending stop."""
    for line in axes.lines:
        line.set(marker="o", markersize=3, linewidth=1.6, clip_on=False)
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter(plain_ticks())
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _finish_profile(axes: Axes, chart: Chart) -> None:
    """Shade the ground, and name the nodes along the top, the critical junction always."""
    ground = next(series for series in chart.series if series.role == "ground")
    bottom, top = axes.get_ylim()
    bottom -= 0.04 * (top - bottom)  # for the sizes
    axes.fill_between(ground.x, np.array(ground.y, float), bottom, color="#8c6d46", alpha=0.15, linewidth=0)
    axes.set_ylim(bottom, top)
    _name_spans(axes, ground.x, chart.spans)
    gap = _MARKS_APART * ground.x[-1]
    named = [0]
    for at in range(1, len(ground.x) - 1):
        if ground.x[named[-1]] + gap < ground.x[at] < ground.x[-1] - gap:
            named.append(at)
    named.append(len(ground.x) - 1)
    names = axes.secondary_xaxis("top")
    labels = [wrapped(chart.marks[at], 32) for at in named]
    names.set_ticks([ground.x[at] for at in named], labels, rotation=45, ha="left", rotation_mode="anchor", fontsize=8)


def _name_spans(axes: Axes, x: list[float], spans: list[str]) -> None:
    """Write each size along the foot where it has room, with a tick at each change."""
    along_the_foot = axes.get_xaxis_transform()
    for size, same in groupby((at for at, span in enumerate(spans) if span), spans.__getitem__):
        own = list(same)
        start, end = x[own[0]], x[own[-1] + 1]
        axes.vlines([start, end], 0, 0.06, transform=along_the_foot, color="#555", linewidth=0.6)
        if end - start > _ROOM_PER_LETTER * len(size) * x[-1]:
            axes.text((start + end) / 2, 0.012, size, transform=along_the_foot, ha="center", va="bottom", fontsize=7)
