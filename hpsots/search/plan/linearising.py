"""Make estimates: find what each option of each pipe would add to a limit's slack, if flows stayed as they are.

Let a unit of further demand at a junction draw the flow u[p] through pipe p, in the network as it is linearised about
a snapshot. By reciprocity, the junction's head then gains

    u[p] · (loss(q[p], present option) − loss(q[p], other option))

One solve gives u for all pipes. Where water has other ways, its flow does change. With c the pipe's conductance and R
the whole network's resistance between its ends, its *leverage* is L = 1 / (c·R), which is 1 for a pipe on no loop. A
lone change of its loss by the ratio ρ then gains 1 / (1 + (ρ − 1)·(1 − 1/L)) times as much. An estimate takes the lower
of the two gains, since the second does not add up over pipes.

A pipe and its duplicate count as one. A pipe's own velocity or gradient is taken to depend on its own option alone.
Tank levels are held as they are, so what storage does is left to trials.py.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.head_loss import PipeLaw, head_losses
from hpsots.hydraulics.linearised.devices import Devices
from hpsots.hydraulics.nodal.arrays import CLOSED
from hpsots.hydraulics.nodal.losses import LEAST_GRADIENT
from hpsots.hydraulics.nodal.star_mesh import SHUT, Mesh, factorised, mesh_of, resistances_across, substitute
from hpsots.hydraulics.pipe_laws import pipe_law, size_laws
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import PipeFlow
from hpsots.model.deficiencies import Deficiencies
from hpsots.model.problem import Problem
from hpsots.model.tables import modelled_duplicates
from hpsots.native.compiled import compiled
from hpsots.search.plan.estimates import Estimate
from hpsots.search.plan.parameters import PlanParameters
from hpsots.search.plan.works import Works
from hpsots.search.plan.worst_steps import Limit, Reading, Target, WorstSteps
from hpsots.search.plan_keeper import SPARE

_MOST_GAIN = 1e5  # a pipe that is not laid would lose without bound, and drown the other gains in rounding
_MOST_LEVERAGE = 50.0  # beyond this, the flow changes too much for any linear account of it
_VALUES_AT_ONCE = 500_000  # targets times links, which bounds the memory
_FLOW_INFLUENCE = 0.1  # of the busiest pipe, beside that of 1 for the pipe that matters most to a deficiency


class _Linearised(NamedTuple):
    """_Linearised holds arrays of (limits, pipes), each row from the snapshot of its limit."""

    indices: np.ndarray  # of the design
    flows: np.ndarray  # q
    shares: np.ndarray  # u; negated for a maximum, and 0 for a pipe's own limit
    leverages: np.ndarray
    effects: np.ndarray  # about how far enlarging the pipe, or not working on it, could move the limit


class Lineariser:
    """A Lineariser makes the estimates under one demand.

    Attributes:
        influence: Per pipe, how much it has borne on the limits that were found missed.
    """

    def __init__(self, deficiencies: Deficiencies, works: Works, parameters: PlanParameters) -> None:
        self._deficiencies = deficiencies
        self._problem = problem = deficiencies.problem
        self._works = works
        self._parameters = parameters
        self._worst_steps = WorstSteps(deficiencies, parameters.most_limits)
        self._devices = Devices(problem)
        self._full_laws = size_laws(problem)
        self._tables = tables = problem.merged.tables
        viscosity = simulations(problem)[0].engine.viscosity_ft2_s
        self._laws = pipe_law(problem.network, viscosity, tables.diameters_mm, tables.roughness)
        self._merged_of, self._merging = _merging(problem)
        self._leaders = problem.pipes.leaders
        self._is_choosable = (works.is_allowed.sum(axis=1) > 1)[self._leaders]
        self.influence = np.zeros(problem.pipe_count)

    def estimates(self, designs: np.ndarray, targets: Sequence[Target]) -> list[Estimate | None]:
        """Return an estimate for each target, or None if it is unsolved, or has no limit that can be estimated."""
        found: list[Estimate | None] = []
        all_readings = self._worst_steps.read(self._problem.sizes(designs), targets)
        at_once = max(1, _VALUES_AT_ONCE // len(self._problem.full_network.link_ids))
        for first in range(0, len(targets), at_once):
            some = all_readings[first : first + at_once]
            limits = [pair for readings in some for pair in readings.items()]
            linearised = self._linearised(designs, limits) if limits else ()
            ends = np.cumsum([len(readings) for readings in some])
            for target, readings, end in zip(targets[first:], some, ends, strict=False):
                is_event = self._deficiencies.is_event(target.deficiency)
                own = (values[end - len(readings) : end] for values in linearised)
                found.append(self._estimate(readings, _Linearised(*own), is_event) if readings else None)
        return found

    def _linearised(self, designs: np.ndarray, limits: list[tuple[Limit, Reading]]) -> _Linearised:
        snapshots = list({id(reading.snapshot): reading.snapshot for _, reading in limits}.values())
        row_of = {id(snapshot): row for row, snapshot in enumerate(snapshots)}
        rows = np.array([row_of[id(reading.snapshot)] for _, reading in limits])
        design_rows, heads, full_flows, statuses = map(np.array, zip(*snapshots, strict=True))
        indices, full_flows = designs[design_rows][:, self._leaders], full_flows * (statuses > CLOSED)

        network = self._problem.full_network
        count, mesh = network.pipe_count, mesh_of(network)
        laws = _chosen(self._full_laws, indices[:, network.model_pipe_of])
        _, gradients = head_losses(network.head_loss, laws, full_flows[:, :count])
        gradients = np.hstack([gradients, self._devices.gradients(full_flows, heads)])
        conductances = np.where(self._devices.resist(statuses), 1 / np.maximum(gradients, LEAST_GRADIENT), SHUT)
        factors = factorised(mesh, conductances, self._devices.grounds(statuses, heads))
        inflows = np.zeros((len(limits), len(network.node_ids)))
        for at, ((key, element), _) in enumerate(limits):
            if CONSTRAINTS[key].element == "junction":
                inflows[at, element] = -CONSTRAINTS[key].sign
        full_shares = np.empty((len(limits), count))
        _fill_shares(tuple(mesh), *factors, conductances, rows, inflows, full_shares)

        flows, shares = full_flows[:, :count] @ self._merging, full_shares @ self._merging
        own_parts = (conductances * resistances_across(mesh, factors))[:, :count] @ abs(self._merging)
        leverages = 1 / own_parts.clip(1 / _MOST_LEVERAGE, 1)
        losses = np.maximum(self._losses(flows, indices), self._losses(flows, self._works.least[self._leaders]))
        effects = np.abs(shares) * losses[rows] * self._is_choosable
        found = _Linearised(indices[rows], flows[rows], shares, leverages[rows], effects)
        self._note_influence(found, np.array([reading.slack < 0 for _, reading in limits]))
        return found

    def _losses(self, flows: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """Return the head losses of these flows under these indices, without their sign."""
        return np.abs(head_losses(self._problem.network.head_loss, _chosen(self._laws, indices), flows)[0])

    def _note_influence(self, linearised: _Linearised, is_missed: np.ndarray) -> None:
        """Take in the limits that are missed. Where u and q are opposed, a narrower pipe would help."""
        _, flows, shares, _, effects = (values[is_missed] for values in linearised)
        for values, weight in ((effects, 1), (np.maximum(-shares * flows, 0), 1), (np.abs(flows), _FLOW_INFLUENCE)):
            relative = values / np.maximum(values.max(axis=1, keepdims=True), np.finfo(float).tiny)
            np.maximum.at(self.influence, self._leaders, weight * relative.max(axis=0, initial=0))

    def _estimate(self, readings: dict[Limit, Reading], linearised: _Linearised, is_event: bool) -> Estimate:
        slacks = np.array([reading.slack for reading in readings.values()]) - SPARE
        key, element = next(iter(readings))
        if CONSTRAINTS[key].element == "pipe":
            pipes = self._merged_of[[element]]
            gains = self._gains_of_own_limits(pipes, [key for key, _ in readings], linearised)
        else:
            greatest = linearised.effects.max(axis=0)
            pipes = np.flatnonzero(greatest >= self._least_effect(float(slacks.min()), is_event))
            pipes = pipes[np.argsort(-greatest[pipes], kind="stable")[: self._parameters.most_pipes]]
            gains = self._gains_of_heads(pipes, linearised)
        if self._problem.pipes.has_groups:
            pipes, gains = _by_leader(self._leaders[pipes], gains)
        gains = np.ascontiguousarray(gains.clip(-_MOST_GAIN, _MOST_GAIN), np.float32)
        most_gains = gains.max(axis=2, where=self._works.is_gain[pipes, None], initial=0).sum(axis=0)
        return Estimate(list(readings), pipes, gains, slacks, most_gains, linearised.leverages[0, pipes])

    def _least_effect(self, slack: float, is_event: bool) -> float:
        parameters = self._parameters
        if is_event:
            return parameters.least_effect_m
        return min(max(parameters.least_effect_share * abs(slack), SPARE), parameters.least_effect_m)

    def _gains_of_heads(self, pipes: np.ndarray, linearised: _Linearised) -> np.ndarray:
        """Return the gains of some junctions' limits, as (pipes, limits, indices)."""
        losses = self._losses_by_index(pipes, linearised)
        present = _as_designed(losses, pipes, linearised)
        gains = linearised.shares.T[pipes, :, None] * (present - losses)
        ratios = np.divide(losses, present, out=np.ones(losses.shape), where=present != 0)
        return np.minimum(gains, gains / (1 + (ratios - 1) * (1 - 1 / linearised.leverages.T[pipes, :, None])))

    def _gains_of_own_limits(self, pipe: np.ndarray, keys: list[str], linearised: _Linearised) -> np.ndarray:
        """Return the same for the limits of one pipe. A rating has none, since works that are too weak are left out."""
        losses = np.abs(self._losses_by_index(pipe, linearised))
        areas, lengths = self._tables.areas_m2[pipe], self._problem.network.lengths_m[pipe, None]
        values = np.zeros(losses.shape)
        for at, key in enumerate(keys):
            flows = np.abs(linearised.flows[at, pipe, None])
            if (
                measure := CONSTRAINTS[key].measure_of_flow(PipeFlow(flows, areas, losses[:, at], lengths))
            ) is not None:
                values[:, at] = CONSTRAINTS[key].sign * measure
        return values - _as_designed(values, pipe, linearised)

    def _losses_by_index(self, pipes: np.ndarray, linearised: _Linearised) -> np.ndarray:
        laws = PipeLaw(*(table[pipes, None] for table in self._laws))
        return head_losses(self._problem.network.head_loss, laws, linearised.flows.T[pipes, :, None])[0]


def _as_designed(values: np.ndarray, pipes: np.ndarray, linearised: _Linearised) -> np.ndarray:
    """Return, of values by pipe, limit and index, those of the design's own indices."""
    return values[np.arange(len(pipes)), :, linearised.indices[0, pipes], None]


def _chosen(laws: PipeLaw, indices: np.ndarray) -> PipeLaw:
    cells = np.arange(indices.shape[-1]) * laws.friction.shape[1] + indices
    return PipeLaw(*(table.take(cells) for table in laws))


def _merging(problem: Problem) -> tuple[np.ndarray, csr_array]:
    """Return the row of the merged problem that has each pipe of the full network, and the matrix that sums flows."""
    network = problem.full_network
    merged_of = network.model_pipe_of
    old, new = modelled_duplicates(problem.network, problem.pipes).T
    merged_of[old] = new
    pipes = np.arange(network.pipe_count)
    signs = np.where(network.link_nodes[pipes, 0] == network.link_nodes[merged_of, 0], 1.0, -1.0)
    return merged_of, csr_array((signs, (pipes, merged_of)), (len(pipes), problem.pipe_count))


def _by_leader(leaders: np.ndarray, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each of these leaders once, in order, with the sum of its group's gains."""
    distinct, firsts, rows = np.unique(leaders, return_index=True, return_inverse=True)
    sums = np.zeros((len(distinct), *gains.shape[1:]))
    np.add.at(sums, rows, gains)
    order = np.argsort(firsts)
    return distinct[order], sums[order]


@compiled
def _fill_shares(
    mesh_arrays: tuple,
    factor_shares: np.ndarray,
    inverse_totals: np.ndarray,
    conductances: np.ndarray,
    snapshots: np.ndarray,
    inflows: np.ndarray,
    flows: np.ndarray,
) -> None:
    """Fill in the flow of each pipe under each row of inflows, in that row's snapshot. The inflows are lost."""
    mesh = Mesh(*mesh_arrays)
    for row in range(len(snapshots)):
        snapshot, heads = snapshots[row], inflows[row]
        substitute(mesh, factor_shares[snapshot], inverse_totals[snapshot], heads)
        for pipe in range(flows.shape[1]):
            flows[row, pipe] = conductances[snapshot, pipe] * (heads[mesh.starts[pipe]] - heads[mesh.ends[pipe]])
