"""Give the heads and flows of designs at each scenario's critical time step, where the pressure margin is least."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hpsots.files.works.built import as_built
from hpsots.hydraulics.epanet.attempt import Attempt, Unsolved
from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.nodal.arrays import CLOSED
from hpsots.hydraulics.nodal.scenarios import Family, families, pipes_of
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes


class CriticalSnapshots(NamedTuple):
    """CriticalSnapshots are arrays of (designs, scenarios, elements), which `Hydraulics` describes."""

    heads_m: np.ndarray
    pressures_m: np.ndarray
    margins_m: np.ndarray
    flows_m3_s: np.ndarray
    velocities_m_s: np.ndarray


def critical_snapshots(
    problem: Problem, designs: np.ndarray, scenarios: Sequence[int], in_epanet: bool
) -> CriticalSnapshots:
    """Solve designs in these scenarios, with the nodal solver unless `in_epanet`. EPANET takes what does not settle."""
    if problem.other_assets or problem.splits:
        return _of_systems(problem, designs, scenarios, in_epanet)
    network = problem.full_network
    sizes = problem.sizes(designs)
    heads = np.full((len(designs), len(scenarios), len(network.node_ids)), np.nan)
    flows = np.full((len(designs), len(scenarios), len(network.link_ids)), np.nan)
    if len(designs) and not in_epanet:
        for family, columns, places in families(problem).of(scenarios):
            heads[:, columns], flows[:, columns] = _in_nodal_solver(problem, sizes, family, places)
    for row, column in np.argwhere(np.isnan(heads[..., 0])).tolist():
        simulation = simulations(problem)[scenarios[column]]
        with suppress(Unsolved):
            heads[row, column], flows[row, column] = simulation.run(sizes.of_rows(row), _in_epanet)
    pressures = heads[..., : network.junction_count] - network.elevations_m
    margins = pressures - [problem.scenarios[at].min_pressure_m for at in scenarios]
    velocities = np.abs(flows[..., : network.pipe_count]) * (sizes.is_laid / sizes.areas_m2)[:, None]
    own, duplicates = problem.pipe_count, slice(problem.pipe_count, network.pipe_count)
    flows[..., network.duplicated] += flows[..., duplicates]
    velocities[..., network.duplicated] = np.maximum(velocities[..., network.duplicated], velocities[..., duplicates])
    return CriticalSnapshots(heads, pressures, margins, np.delete(flows, duplicates, axis=-1), velocities[..., :own])


def _of_systems(problem: Problem, designs: np.ndarray, scenarios: Sequence[int], in_epanet: bool) -> CriticalSnapshots:
    """Solve each design in the model that its works make, and leave out the nodes and links that they add."""
    own = problem.network
    ids = own.node_ids, own.junction_ids, own.junction_ids, own.link_ids, own.pipe_ids
    found = CriticalSnapshots(*(np.empty((len(designs), len(scenarios), len(names))) for names in ids))
    for row, design in enumerate(designs):
        built, indices = as_built(problem, design)
        snapshots = critical_snapshots(built, indices[None], scenarios, in_epanet)
        nodes, links = np.isin(built.network.node_ids, own.node_ids), np.isin(built.network.link_ids, own.link_ids)
        for into, values, is_own in zip(found, snapshots, (nodes, nodes, nodes, links, links), strict=True):
            into[row] = values[0][:, is_own[: values.shape[-1]]]
    return found


def _in_nodal_solver(problem: Problem, sizes: Sizes, family: Family, places: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the heads and the flows as (designs, places, elements); NaN where a job has not settled."""
    network = problem.full_network
    jobs = family.jobs(pipes_of(problem, sizes), places)
    count, links = len(jobs.jobs), len(network.link_ids)
    needed = network.elevations_m + [family.simulations[place].scenario.min_pressure_m for place in places]
    heads, flows = np.full((count, len(network.node_ids)), np.nan), np.full((count, links), np.nan)
    least = np.full(count, np.inf)
    solution = family.solver.new_solution(count)
    for steps in family.solver.steps(jobs, solution):
        with np.errstate(invalid="ignore"):  # a job that has not settled may hold anything
            margins = (steps.heads[:, : network.junction_count] - needed[steps.jobs % len(places)]).min(axis=1)
        by_margin = np.argsort(margins, kind="stable")
        rows = by_margin[np.unique(steps.jobs[by_margin], return_index=True)[1]]  # each job's worst step here
        rows = rows[margins[rows] < least[steps.jobs[rows]]]
        worse = steps.jobs[rows]
        least[worse], heads[worse] = margins[rows], steps.heads[rows]
        flows[worse] = np.where(steps.statuses[rows] > CLOSED, steps.flows[rows], 0)[:, :links]
    heads[~solution.results.is_settled] = flows[~solution.results.is_settled] = np.nan
    return tuple(values.reshape(-1, len(places), values.shape[1]) for values in (heads, flows))


def _in_epanet(attempt: Attempt) -> tuple[np.ndarray, np.ndarray]:
    network = attempt.engine.network
    needed = network.elevations_m + attempt.scenario.min_pressure_m
    steps = ((attempt.heads_m(), np.where(attempt.is_open(), attempt.flows_m3_s(), 0)) for _ in attempt)
    return min(steps, key=lambda step: (step[0][: network.junction_count] - needed).min())
