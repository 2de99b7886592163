"""Write the page of a history: each case's cost and speed night by night, and what each night came to."""

import io
from collections import defaultdict
from datetime import timedelta
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, StrictUndefined
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpsots.experiment.environment import differences
from hpsots.report import drawing
from hpsots.store.folder import Folder
from jobs.nightly.history import OUR_STUDY, Entry, Verdict, worst_verdict

PAGE = "trend.html"
_TEMPLATE = Path(__file__).with_name(f"{PAGE}.jinja")
_WIDTH, _ROW_HEIGHT, _LEGEND_HEIGHT = 9.6, 1.7, 0.6  # inches
_LONE_NIGHT_MARGIN = timedelta(hours=12)
_TIME_MARGIN = 1 / 30  # of the nights' span; this and the next keep a marker clear of the frame
_SPEED_HEADROOM = 1.15
_LEAST_COST_MARGIN = 1e-3  # as a share, so that the axis of a steady cost does not magnify its rounding
_LINE: dict[str, Any] = {"color": drawing.COLOURS[0], "marker": "o", "markersize": 3}
_NOT_COMPARED: dict[str, Any] = {"color": "#555", "marker": "o", "fillstyle": "none", "linestyle": ""}
_FAILED: dict[str, Any] = {"color": drawing.COLOURS[1], "marker": "X", "markersize": 9, "linestyle": ""}


class _Night(NamedTuple):
    """A _Night is a row of the page's table. It may be a trial."""

    entries: list[Entry]
    verdict: Verdict
    changes: list[str]  # since the last night that was no trial
    report: str | None


def write_trend(folder: Folder, history: list[Entry]) -> None:
    """Write the page, and its figure as trend.png. Trials are listed, but not drawn."""
    picture = None
    with drawing.style():
        if entries := [entry for entry in history if not entry.trial]:
            figure = _figure(entries)
            picture = drawing.picture("trend", "The cost and the speed of each case, night by night.", figure.axes[0])
            stream = io.BytesIO()
            figure.savefig(stream, format="png")
            folder.write_or_beside("trend.png", stream.getvalue())
    nights = _nights(folder, history)[::-1]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(_TEMPLATE.read_text("utf-8")).render(
        nights=nights, real=[night for night in nights if not night.entries[0].trial], picture=picture, label=_label
    )
    folder.write_or_beside(PAGE, page.encode())


def _label(entry: Entry) -> str:
    return entry.case if entry.study == OUR_STUDY else f"{entry.study}: {entry.case}"


def _nights(folder: Folder, history: list[Entry]) -> list[_Night]:
    nights = []
    last: Entry | None = None
    last_of: dict[str, Entry] = {}  # by case
    for _, group in groupby(history, lambda entry: entry.time):
        entries = list(group)
        first = entries[0]
        changes = differences(last.versions, first.versions) if last else []
        changes += [change for entry in entries for change in _changed_settings(last_of.get(_label(entry)), entry)]
        has_report = first.results and folder.files(first.results, "report.html")
        nights.append(
            _Night(entries, worst_verdict(entries), changes, f"{first.results}/report.html" if has_report else None)
        )
        if not first.trial:
            last = first
            last_of |= {_label(entry): entry for entry in entries}
    return nights


def _changed_settings(earlier: Entry | None, entry: Entry) -> list[str]:
    if not (earlier and earlier.settings and entry.settings):
        return []
    then, now = (own.config | {"network": own.problem_id} for own in (earlier, entry))
    keys = [key for key in now if now[key] != then.get(key)]
    return [f"{_label(entry)}: {', '.join(keys)}"] if keys else []


def _figure(entries: list[Entry]) -> Figure:
    cases = defaultdict(list)
    for entry in entries:
        cases[_label(entry)].append(entry)
    figure = Figure((_WIDTH, _LEGEND_HEIGHT + _ROW_HEIGHT * len(cases)), layout="constrained")
    rows = figure.subplots(len(cases), 2, sharex=True, squeeze=False)
    for (label, own), (costs, speeds) in zip(cases.items(), rows, strict=True):
        costs.set_title(drawing.wrapped(label, 60), loc="left", fontweight="bold", fontsize="medium")
        _draw_costs(costs, own)
        _draw_speeds(speeds, own)
    first, last = entries[0].time, entries[-1].time
    margin = _LONE_NIGHT_MARGIN if first == last else _TIME_MARGIN * (last - first)
    axes = rows[0, 0]
    axes.set_xlim(first - margin, last + margin)
    axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=2, maxticks=7))
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _draw_costs(axes: Axes, entries: list[Entry]) -> None:
    medians = np.array([entry.median_cost for entry in entries])
    _draw(axes, entries, medians, "No design")
    references = [np.nan if entry.reference_cost is None else entry.reference_cost for entry in entries]
    times: Any = [entry.time for entry in entries]
    axes.plot(times, references, "--", color="#555", drawstyle="steps-post", label="Reference", zorder=1)
    if (found := medians[np.isfinite(medians)]).size:
        # Matplotlib's own limits for a constant cost are far too wide, so those are not kept.
        low, high = axes.get_ylim() if np.ptp(found) else (np.inf, 0)
        shown = np.r_[found, [own for own in references if np.isfinite(own)]]
        axes.set_ylim(
            min(low, shown.min() * (1 - _LEAST_COST_MARGIN)), max(high, shown.max() * (1 + _LEAST_COST_MARGIN))
        )
        axes.yaxis.set_major_formatter(drawing.plain_ticks())
    axes.set_ylabel("Median cost")


def _draw_speeds(axes: Axes, entries: list[Entry]) -> None:
    to_record = any(entry.c_solves_to_record for entry in entries)
    values = np.array([entry.c_solves_to_record if to_record else entry.speed_ratio for entry in entries], float)
    _draw(axes, entries, values, "Not measured")
    axes.set_ylabel("Time to the record\n(C solves)" if to_record else "Speed ratio")
    if np.isfinite(values).any():
        axes.set_ylim(0, _SPEED_HEADROOM * values[np.isfinite(values)].max())


def _draw(axes: Axes, entries: list[Entry], values: np.ndarray, without_any: str) -> None:
    """Draw a line through the nights. One that failed also gets a vertical line, since it may have no value."""
    times, verdicts = np.array([entry.time for entry in entries]), np.array([entry.verdict for entry in entries])
    has_failed, stands_apart = verdicts == Verdict.FAILED, verdicts == Verdict.NOT_COMPARED
    if not np.isfinite(values).any():
        axes.set_yticks([])
        axes.text(0.5, 0.5, without_any, transform=axes.transAxes, ha="center", va="center")
    axes.plot(times[~stands_apart], values[~stands_apart], label="Measured", **_LINE)
    axes.plot(times[stands_apart], values[stands_apart], label="Not compared", **_NOT_COMPARED)
    axes.plot(times[has_failed], values[has_failed], label="Failed", **_FAILED)
    for time in times[has_failed]:
        axes.axvline(time, color=_FAILED["color"], alpha=0.3, zorder=0)
