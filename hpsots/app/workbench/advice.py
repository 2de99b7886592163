"""Notice what a new user has most likely not meant, before a run is spent on it, and offer the change."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from hpsots.analysis.preview import Preview
from hpsots.app.workbench.changes import Changes
from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.model.network import LEAST_PIPE_MM
from hpsots.model.problem import Problem
from hpsots.model.units import clock
from hpsots.model.wording import counted, listed

_FEW_NAMES = 3


class Advice(NamedTuple):
    """Advice is a doubt about one `key`, and the `changes` that a button with this `label` makes."""

    key: str
    text: str
    label: str
    changes: Changes


def advice_on(problem: Problem, values: Mapping[str, Any]) -> list[Advice]:
    """Return the advice on a problem that is read whole. It solves the model as it stands, but for fires and bursts."""
    has_sizes = bool((problem.network.diameters_mm >= LEAST_PIPE_MM).any() and problem.network.diameters_mm.all())
    return [
        *(() if problem.district else _peak_missed(problem)),
        *(
            _no_customers(problem, values)
            if has_sizes and (problem.network.pumps or problem.network.tanks.size)
            else ()
        ),
        *(_all_new(problem) if has_sizes and "new" not in values else ()),
    ]


def _peak_missed(problem: Problem) -> Iterator[Advice]:
    base = simulations(problem)[0]
    peak = base.engine.peak_hour_seconds
    if base.scenario.at_seconds is None and peak > base.duration:
        solved = f"runs only until {clock(base.duration)}" if base.duration else "is solved only at 0:00"
        text = f"The model {solved}, but its demand peaks at {clock(peak)}. So the peak is not checked."
        yield Advice("min_pressure", text, f"Check at {clock(peak)}", [(["at"], clock(peak))])


def _no_customers(problem: Problem, values: Mapping[str, Any]) -> Iterator[Advice]:
    """Junctions without demand that are too low today are mostly at pumps and tanks, where no pipe can help."""
    changes: list[tuple[list[str], Any]] = [] if "exempt_no_demand" in values else [(["exempt_no_demand"], "true")]
    if "fire_flow" in values and "hydrants" not in values:
        changes.append((["hydrants"], ["demand>0"]))
    if not changes or "min_pressure" not in values:
        return
    lowest, _ = Preview(problem, None).junction_columns()
    required = problem.units.pressure.of(problem.overall_min_pressure_m)
    is_low = ~(np.array(lowest.plain_values, float) >= required)  # or too low to exist
    if names := [problem.network.node_ids[at] for at in np.flatnonzero(is_low & ~problem.network.has_demand)]:
        text = (
            f"Today the pressure is below the minimum at {counted(len(names), 'junction')} without demand: "
            f"{listed(names, _FEW_NAMES)}. At a pump or a tank, no pipe can mend that."
        )
        yield Advice("min_pressure", text, "Design only for junctions with demand", changes)


def _all_new(problem: Problem) -> Iterator[Advice]:
    if problem.is_new.all():
        text = (
            f"All {problem.pipe_count:,} pipes will be sized and paid for as new, whatever sizes the model gives them."
        )
        yield Advice("upgrade", text, "They are in the ground already", [(["upgrade"], ["replace", "duplicate"])])
