"""Simulate jobs, and measure each kind of constraint at the time step that decides it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.nodal.arrays import CLOSED, Jobs, Results, Steps, Variants
from hpsots.hydraulics.nodal.scenarios import Family
from hpsots.hydraulics.nodal.solver import Solution
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import Constraint, State, Timing
from hpsots.model.constraints.starts import starts_per_day
from hpsots.model.sizes import Sizes


class Measures(NamedTuple):
    """Measures have a row per job."""

    values: dict[str, np.ndarray]  # by the key of a constraint, per element
    results: Results  # a job's values mean nothing unless it `is_settled`


def measure(family: Family, jobs: Jobs, sizes: Sizes, keys: Collection[str], wanted: Sequence[str] = ()) -> Measures:
    """Do some jobs of a family. `sizes` has a row for each of their designs, and `wanted` names further Results."""
    constraints = [CONSTRAINTS[key] for key in keys]
    rows = jobs.jobs["design"] if len(jobs.laws) > 1 else 0
    sizes = sizes.of_rows(rows)
    with np.errstate(all="ignore"):  # a job that has not settled may hold anything
        if family.is_steady:
            return _of_snapshots(family, jobs, sizes, constraints, wanted)
        at_first = [one for one in constraints if one.timing is Timing.AT_THE_START]
        on_pumps = [one for one in constraints if one.element == "pump"]
        others = [one for one in constraints if one not in (*at_first, *on_pumps)]
        method = _of_extremes if all(one.is_decided_by_extremes for one in others) else _of_every_step
        values, results = method(family, jobs, sizes, others, [*wanted, "switches" if on_pumps else ""])
        values |= {one.key: starts_per_day(results.switches, jobs.jobs["end"][:, None]) for one in on_pumps}
        if at_first:
            first_steps = jobs.jobs.copy()
            first_steps["end"] = first_steps["first_counted"]
            values |= _of_snapshots(family, jobs._replace(jobs=first_steps), sizes, at_first, ()).values
        return Measures(values, results)


def _state(family: Family, steps: Steps, sizes: Sizes, first_heads: np.ndarray) -> State:
    network = family.simulations[0].engine.network
    pipes = network.pipe_count
    return State(network, sizes, steps.heads, first_heads, steps.flows[:, :pipes], steps.statuses[:, :pipes] > CLOSED)


def _of_snapshots(
    family: Family, jobs: Jobs, sizes: Sizes, constraints: list[Constraint], wanted: Sequence[str]
) -> Measures:
    simulation = family.simulations[0]
    projects_levels = simulation.projects_levels and simulation.is_steady_model
    has_links = projects_levels or any(constraint.needs_pipes for constraint in constraints)
    results, last = family.solver.solve(jobs, wanted, has_links)
    first_heads = last.heads
    if projects_levels:
        flows = np.where(last.statuses > CLOSED, last.flows, 0)[:, : len(simulation.engine.links)]
        first_heads = simulation.engine.heads_a_day_before(last.heads, flows)
    state = _state(family, last, sizes, first_heads)
    return Measures({constraint.key: constraint.measure(state) for constraint in constraints}, results)


def _of_extremes(
    family: Family, jobs: Jobs, sizes: Sizes, constraints: list[Constraint], wanted: Sequence[str]
) -> Measures:
    """Measure the extremes that the kernel keeps, which spares handing out every time step."""
    extremes = {constraint.key: _extreme_for(constraint) for constraint in constraints}
    solution = family.solver.solve(jobs, [*extremes.values(), *wanted], has_links=False)
    at_the_end = _state(family, solution.last, sizes, _first_heads(jobs, solution))
    results = solution.results
    states = {
        "lowest_heads": at_the_end._replace(heads_m=results.lowest_heads),
        "highest_heads": at_the_end._replace(heads_m=results.highest_heads),
        "largest_flows": at_the_end._replace(flows_m3_s=results.largest_flows, is_open=np.ones(1, bool)),
        "": at_the_end,
    }
    return Measures({key: CONSTRAINTS[key].measure(states[name]) for key, name in extremes.items()}, results)


def _extreme_for(constraint: Constraint) -> str:
    if constraint.timing is Timing.AT_THE_END:
        return ""
    if constraint.needs_pipes:
        return "largest_flows"
    return "lowest_heads" if constraint.deciding is np.minimum else "highest_heads"


def _first_heads(jobs: Jobs, solution: Solution) -> np.ndarray:
    """Return the last heads, with the tanks as they were at the first time step that counts."""
    heads = solution.last.heads.copy()
    at_first = Variants(*jobs.variants).sources["head"]
    at_first = at_first[jobs.jobs["design"]] if len(at_first) > 1 else at_first
    np.copyto(heads[:, -at_first.shape[1] :], at_first, where=jobs.jobs["first_counted"][:, None] == 0)
    return heads


def _of_every_step(
    family: Family, jobs: Jobs, sizes: Sizes, constraints: list[Constraint], wanted: Sequence[str]
) -> Measures:
    solution = family.solver.new_solution(len(jobs.jobs), wanted)
    first_heads: dict[int, np.ndarray] = {}
    found: dict[tuple[str, int], np.ndarray] = {}
    for steps in family.solver.steps(jobs, solution):
        for job in np.unique(steps.jobs).tolist():
            own = Steps(*(values[steps.jobs == job] for values in steps))
            own_sizes = sizes.of_rows(job) if len(jobs.laws) > 1 else sizes
            state = _state(family, own, own_sizes, first_heads.setdefault(job, own.heads[0]))
            for constraint in constraints:
                values = constraint.measure(state)
                place = constraint.key, job
                if constraint.timing is Timing.AT_THE_END:
                    found[place] = values[-1]
                else:
                    values = constraint.deciding.reduce(values)
                    found[place] = constraint.deciding(values, found.get(place, values))
    network = family.simulations[0].engine.network
    measured = {one.key: np.full((len(jobs.jobs), len(one.element_ids(network))), np.nan) for one in constraints}
    for (key, job), values in found.items():
        measured[key][job] = values
    return Measures(measured, solution.results)
