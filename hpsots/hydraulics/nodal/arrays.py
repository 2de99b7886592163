"""Define the arrays that the nodal solver works on, in metres, m³/s and seconds.

Nodes and links are in the Network's order. An *outlet* is an emitter or a leak. Outlets follow as further links, each
from its junction to one further node, whose head is 0. A *job* is one design in one scenario, and a *lane* works on one
job at a time. A field named `curve` is a position in `Model.pieces`, and one named `pattern` is EPANET's index.
"""

from typing import Any, NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.codes import LinkState, LinkType

# Compiled code takes plain numbers.
CHECK_VALVE, PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV, PCV = map(int, LinkType)
CANNOT_LIFT, CLOSED_FOR_NOW, CLOSED, OPEN, ACTIVE, _, CANNOT_PASS_FLOW, _ = map(int, LinkState)
SHUT_FOR_GOOD = -1  # the status of a link that is not laid, or that the scenario closes. No control opens it
NONE = -1  # in place of a position
FIXED = np.nan  # the setting of a valve that is fixed open or closed


def _record(whole: str = "", real: str = "") -> np.dtype:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()])


# `status` and `setting` are those at the start. A setting is a pump's speed, or what a valve keeps: the *head* at its
# node, a drop in head, a flow, a loss coefficient, or the percentage that it is open. A wide-open valve loses
# `resistance`·q², and `per_coefficient` is the resistance of a loss coefficient of 1.
LINK = _record("kind status start end curve pattern", "setting design_flow highest_lift resistance per_coefficient")
ENERGY_USE = _record("link efficiency_curve depends_on_speed price_pattern", "price")  # of a pump
# A reservoir has no volume, and its head is `head` times its pattern. The curves give a volume by head, and back.
SOURCE = _record(
    "is_tank overflows pattern volume_curve head_curve", "head lowest_head highest_head least_volume most_volume"
)
DEMAND = _record("junction pattern", "base")
# A rule's action has the status NONE if it gives a setting. `earlier` is the last action before it on the same link.
ACTION = _record("link status earlier", "setting")
# A simple control acts at `value`, which is a head at its `node` or a time. For a tank, `volume` is that at this head.
CONTROL = _record("link status trigger node", "setting value volume")
# A premise compares (its variable − `datum`) / `unit` with `value`, in the file's own units as EPANET does.
PREMISE = _record("is_alternative item variable relation", "datum unit value")
RULE = _record("first_premise end_premise first_action first_else end_action")  # rules are in order of priority
OPTIONS = _record(
    "formula junctions pipes hydraulic_step pattern_step report_step rule_step clock_start",
    "specific_gravity outlet_backflow",
)
# Only the time steps from `first_counted` on are results, and the last is cut short to end there if that is above 0.
# Unless `most_steps` is 0, a job is given up, as unsettled, after so many time steps, or once a tank has to be emptied
# for it. A user's own EPANET may overdraw that tank, so a search should pass the design over.
# `start` is the row of `Jobs.start_flows` that the trials start from, or NONE. The ranges are of `Jobs`' arrays.
JOB = _record(
    "design start most_steps pattern_start first_counted end first_extra end_extra first_closed end_closed",
    "demand_multiplier",
)
# `period` is that of the patterns which the lane's demands are of, and `design` the one whose pipes it holds.
# Until `rules_due`, the rules would come out as they last did.
CLOCK = _record("job design variant seconds steps period trials next_check rules_due", "system_demand")
PROGRESS = _record("next_job logged trials")


class Model(NamedTuple):
    """A Model is all that no design or scenario changes. reading.py fills it."""

    options: np.ndarray  # one OPTIONS
    links: np.ndarray  # LINK, without the outlets
    switches: np.ndarray  # the links that the water may open or shut: check valves, pumps, valves, and those at sources
    sources: np.ndarray  # SOURCE: the reservoirs and tanks
    demands: np.ndarray  # DEMAND: one per category of each junction
    first_factors: np.ndarray  # per pattern, where it starts in the next; and then that array's length
    factors: np.ndarray
    pieces: np.ndarray  # of all curves; see curves.py
    controls: np.ndarray  # CONTROL
    rules: np.ndarray  # RULE
    premises: np.ndarray  # PREMISE
    actions: np.ndarray  # ACTION
    energy_uses: np.ndarray  # ENERGY_USE


class Variants(NamedTuple):
    """Variants hold the arrays of a Model that other equipment changes, with a row per design, or one row for all."""

    links: np.ndarray
    sources: np.ndarray
    factors: np.ndarray
    controls: np.ndarray
    premises: np.ndarray
    energy_uses: np.ndarray
    pieces: np.ndarray  # has no rows: it is the Model's, with the further curves after those

    @classmethod
    def of(cls, model: Model, count: int = 1) -> "Variants":
        """Return so many copies of a model's own arrays."""
        own = (getattr(model, name) for name in cls._fields[:-1])
        copies = (np.tile(values.view(np.uint8), (count, 1)).view(values.dtype) for values in own)  # bytes are quicker
        return cls._make([*copies, model.pieces])


class Jobs(NamedTuple):
    """Jobs are what one call of the solver is to do."""

    jobs: np.ndarray  # JOB
    laws: np.ndarray  # (designs, parts, 4, pipes), as float32: a PipeLaw for each part of a pipe, in series
    areas: np.ndarray  # (designs, pipes); 0 where none is laid
    extra_junctions: np.ndarray  # with a constant demand that a scenario adds
    extra_demands: np.ndarray
    closed: np.ndarray  # the links that scenarios close
    start_flows: np.ndarray  # (rows, links): solutions to start from
    start_statuses: np.ndarray  # the same
    variants: tuple  # Variants


class Steps(NamedTuple):
    """Steps hold a row per solved time step. The links include the outlets."""

    jobs: np.ndarray
    seconds: np.ndarray
    heads: np.ndarray  # per node
    flows: np.ndarray  # per link
    statuses: np.ndarray  # per link, as int8: a LinkState, or SHUT_FOR_GOOD


class Results(NamedTuple):
    """Results have a row per job. An array with no columns is not wanted, and stays empty."""

    is_settled: np.ndarray  # if not, the job's other results mean nothing
    conductances: np.ndarray  # per link, at the last time step: the flow that a metre more head along it would add
    lowest_heads: np.ndarray  # per node, over the steps that count
    highest_heads: np.ndarray
    largest_flows: np.ndarray  # per pipe, without their sign
    energy_kwh: np.ndarray  # per pump. A single time step counts for an hour, as in EPANET
    energy_costs: np.ndarray  # per pump
    switches: np.ndarray  # per pump, how often it is switched on or off


class Equations(NamedTuple):
    """Equations hold what a trial works on. Each array is (rows, lanes), or (rows,) if there is one lane."""

    flows: np.ndarray  # per link
    losses: np.ndarray  # per link, at those flows
    conductances: np.ndarray  # per link: 1 / the gradient of its loss
    heads: np.ndarray  # per node
    demands: np.ndarray  # per node
    grounds: np.ndarray  # per node: FIXED_HEAD where its head is given, and otherwise 0
    changes: np.ndarray  # per node: the net inflow, and then the change of head that removes it
    shares: np.ndarray  # this and the next are the factors of star_mesh.py
    inverse_totals: np.ndarray
    misfits: np.ndarray  # one row: by how much the links' losses miss their tolerance in all


class Lanes(NamedTuple):
    """Lanes hold the rest of the state of the jobs in hand. The last axis is that of the lanes, unless it says so."""

    statuses: np.ndarray  # per link, as float32
    laws: np.ndarray  # (parts, 4, pipes), as float32
    outlet_laws: np.ndarray  # (3, outlets), as float32; see `outlet_losses`
    settings: np.ndarray  # per link
    volumes: np.ndarray  # per source
    inflows: np.ndarray  # per source, at the last time step
    factors: np.ndarray  # per pattern, in the lane's period
    last_flows: np.ndarray  # per link, but only of pumps and valves: as they were before the trial
    was_on: np.ndarray  # per pump, at the last time step
    kilowatts: np.ndarray  # (pumps,): scratch space for their power
    clocks: np.ndarray  # (lanes,) CLOCK
    is_taken: np.ndarray  # (actions,): scratch space for the rules
    progress: np.ndarray  # one PROGRESS


class Lane(NamedTuple):
    """A Lane is one lane's part of the Equations and the Lanes."""

    clock: Any
    flows: np.ndarray
    heads: np.ndarray
    demands: np.ndarray
    statuses: np.ndarray
    settings: np.ndarray
    volumes: np.ndarray
    inflows: np.ndarray
    factors: np.ndarray
    last_flows: np.ndarray
    was_on: np.ndarray
