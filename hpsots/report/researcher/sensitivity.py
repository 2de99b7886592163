"""Plot cost and time against the numeric parameters that a sweep varied."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from hpsots.report.drawing import COLOURS, Picture, new_axes, picture, plain_ticks, xml_safe
from hpsots.report.researcher.figures import cost_label
from hpsots.report.researcher.groups import Comparison, Group, shown, varied
from hpsots.report.researcher.statistics import describe

_MOST_FIGURES = 8
_MOST_TICKS = 10


def sensitivity_figures(comparison: Comparison) -> list[Picture]:
    """Return the figures, each of which holds only groups that differ in nothing but the parameters on its axes."""
    pictures: list[Picture] = []
    for algorithm in dict.fromkeys(group.algorithm for group in comparison.groups):
        groups = [group for group in comparison.groups if group.algorithm == algorithm]
        keys = [key for key in varied(groups) if key not in ("revision", "code")]
        in_a_grid: set[tuple[str, Group]] = set()
        for pair in combinations(keys, 2):
            for held, members in _slices(groups, pair):
                xs, ys = ({group.settings[key] for group in members} for key in pair)
                if min(len(xs), len(ys)) > 2 and len(members) > len(xs) + len(ys) and len(pictures) < _MOST_FIGURES:
                    pictures += [_grid(comparison, members, pair, held), _trade_off(comparison, members, pair, held)]
                    in_a_grid.update((key, group) for key in pair for group in members)
        for key in keys:
            for held, members in _slices(groups, [key]):
                if not all((key, group) in in_a_grid for group in members) and len(pictures) < _MOST_FIGURES:
                    pictures.append(_line(comparison, members, key, held))
    return [found._replace(name=f"sensitivity-{at + 1}-{found.name}") for at, found in enumerate(pictures)]


def _slices(groups: list[Group], keys: Sequence[str]) -> list[tuple[str, list[Group]]]:
    """Return the sets of groups in which only these settings vary, each with a description of what is held."""
    others = [key for key in varied(groups) if key not in keys]
    found = defaultdict(list)
    for group in groups:
        if all(type(group.settings.get(key)) in (int, float) for key in keys):
            held = [f"{key}={shown(group.settings.get(key))}" for key in others]
            found[" ".join([group.algorithm, *held])].append(group)
    useful = [
        item for item in found.items() if len(item[1]) > 1 and any(len(group.feasible_costs) for group in item[1])
    ]
    return sorted(useful, key=lambda item: -len(item[1]))


def _line(comparison: Comparison, groups: list[Group], key: str, held: str) -> Picture:
    groups = sorted(groups, key=lambda group: group.settings[key])
    values = [group.settings[key] for group in groups]
    best, lower, median, upper, _, _ = np.array([describe(group.feasible_costs) for group in groups]).T
    axes = new_axes(3.6)
    axes.fill_between(values, lower, upper, color=COLOURS[0], alpha=0.18, linewidth=0)
    axes.plot(values, median, "o-", color=COLOURS[0], markersize=4, label="Median cost")
    axes.plot(values, best, "v--", color=COLOURS[2], markersize=4, label="Best cost")
    axes.set(xlabel=xml_safe(key), ylabel=cost_label(comparison))
    axes.yaxis.set_major_formatter(plain_ticks())
    if values[0] > 0 and values[-1] > 50 * values[0]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(plain_ticks())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=all(isinstance(value, int) for value in values)))
    timing = axes.twinx()
    seconds = [describe(group.finished("seconds")).median for group in groups]
    timing.plot(values, seconds, "s:", color=COLOURS[1], markersize=4, label="Median time")
    timing.set(ylabel="Seconds", ylim=(0, 1.1 * np.nanmax(seconds)))
    timing.grid(False)
    timing.spines.right.set_visible(True)
    axes.figure.legend(loc="outside lower center", ncols=3)
    return picture(key, f"{held}: cost of the feasible runs (band: middle half) and time against {key}.", axes)


def _grid(comparison: Comparison, groups: list[Group], keys: Sequence[str], held: str) -> Picture:
    xs, ys = (sorted({group.settings[key] for group in groups}) for key in keys)
    medians = np.full((len(ys), len(xs)), np.nan)
    for group in groups:
        medians[ys.index(group.settings[keys[1]]), xs.index(group.settings[keys[0]])] = describe(
            group.feasible_costs
        ).median
    axes = new_axes(3.8)
    mesh = axes.pcolormesh(
        range(len(xs)), range(len(ys)), medians, cmap="viridis", norm=LogNorm() if np.nanmin(medians) > 0 else None
    )
    axes.plot(*np.unravel_index(np.nanargmin(medians), medians.shape)[::-1], "*", color="white", markersize=11)
    for axis, values in ((axes.xaxis, xs), (axes.yaxis, ys)):
        ticks = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
        axis.set_ticks(ticks, [f"{values[at]:g}" for at in ticks])
    axes.set(xlabel=xml_safe(keys[0]), ylabel=xml_safe(keys[1]))
    axes.grid(False)
    bar = axes.figure.colorbar(
        mesh, label=cost_label(comparison, "Median cost"), ticks=MaxNLocator(6), format=plain_ticks()
    )
    bar.minorticks_off()
    caption = f"{held}: median cost of the feasible runs by {keys[0]} and {keys[1]}; a star marks the lowest."
    return picture("-".join(keys), caption, axes)


def _trade_off(comparison: Comparison, groups: list[Group], keys: Sequence[str], held: str) -> Picture:
    groups = [group for group in groups if len(group.feasible_costs)]
    *_, means, deviations = np.array([describe(group.feasible_costs) for group in groups]).T
    seconds = [group.finished("seconds").mean() for group in groups]
    deviations = np.nan_to_num(deviations)
    axes = new_axes(3.8)
    areas = 8 + 400 * (deviations / max(deviations.max(), 1e-9)) ** 2
    axes.scatter(seconds, means, areas, color=COLOURS[0], alpha=0.4, edgecolors="black", linewidths=0.5)
    for at in {int(means.argmin()), int(means.argmax())}:
        label = ", ".join(f"{groups[at].settings[key]:g}" for key in keys)
        axes.annotate(
            f"({label})", (seconds[at], means[at]), (0, -12), textcoords="offset points", ha="center", fontsize=8
        )
    axes.margins(0.12)
    axes.set(xlabel="Mean seconds", ylabel=cost_label(comparison, "Mean cost"))
    axes.yaxis.set_major_formatter(plain_ticks())
    caption = (
        f"{held}: mean cost against mean time for each pair ({', '.join(keys)}). "
        f"A circle's diameter shows the deviation of cost, at most {deviations.max():,.0f}."
    )
    return picture("-".join([*keys, "time"]), caption, axes)
