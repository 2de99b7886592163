"""Make estimates: find what each option of each pipe would add to a limit's slack, if flows stayed as they are.

Let a unit of further demand at a junction draw the flow u[p] through pipe p, in the network as it is linearised about
a snapshot. By reciprocity, the junction's head then gains

    u[p] · (loss(q[p], present option) − loss(q[p], other option))

One solve gives u for all pipes. Where water has other ways, its flow does change. With c the pipe's conductance and R
the whole network's resistance between its ends, its *leverage* is L = 1 / (c·R), which is 1 for a pipe on no loop. A
lone change of its loss by the ratio ρ then gains 1 / (1 + (ρ − 1)·(1 − 1/L)) times as much. An estimate takes the lower
of the two gains, since the second does not add up over pipes.

A pipe and its duplicate count as one. A pipe's own velocity or gradient is taken to
depend on its own option alone. Tank levels are held as they are, so what storage does is left to trials.py.
"""

from collections.abc import Sequence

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
from hpsots.search.plan.worst_steps import Limit, Reading, Snapshot, Target, WorstSteps
from hpsots.search.plan_keeper import SPARE

_MOST_GAIN = 1e5  # a pipe that is not laid would lose without bound, and drown the other gains in rounding
_MOST_LEVERAGE = 50.0  # beyond this, the flow changes too much for any linear account of it
_VALUES_AT_ONCE = 500_000  # targets times links, which bounds the memory
_FLOW_INFLUENCE = 0.1  # of the busiest pipe, beside that of 1 for the pipe that matters most to a deficiency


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
        sizes = self._problem.sizes(designs)
        all_readings = self._worst_steps.read(sizes, targets)
        at_once = max(1, _VALUES_AT_ONCE // len(self._problem.full_network.link_ids))
        for first in range(0, len(targets), at_once):
            some = all_readings[first : first + at_once]
            limits = [(limit, reading) for readings in some for limit, reading in readings.items()]
            if not limits:
                found += [None] * len(some)
                continue
            snapshots = list({id(reading.snapshot): reading.snapshot for _, reading in limits}.values())
            row_of = {id(snapshot): row for row, snapshot in enumerate(snapshots)}
            rows = np.array([row_of[id(reading.snapshot)] for _, reading in limits])
            indices = designs[[snapshot.design for snapshot in snapshots]][:, self._leaders]
            flows, leverages, shares = self._linearised(snapshots, indices, rows, [limit for limit, _ in limits])
            losses = np.maximum(self._losses(flows, indices), self._losses(flows, self._works.least[self._leaders]))
            effects = np.abs(shares) * losses[rows] * self._is_choosable  # of enlarging a pipe, or of not working on it
            is_missed = [reading.slack < 0 for _, reading in limits]
            self._note_influence(effects[is_missed], shares[is_missed], flows[rows[is_missed]])
            end = 0
            for readings in some:
                own = slice(end, end := end + len(readings))
                of_snapshots = (values[rows[own]] for values in (flows, leverages, indices))
                found.append(self._estimate(readings, shares[own], effects[own], *of_snapshots))
        return found

    def _linearised(
        self, snapshots: list[Snapshot], indices: np.ndarray, rows: np.ndarray, limits: list[Limit]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return q and the leverages per snapshot; and u per limit, negated for a maximum, and 0 for a pipe's own."""
        network = self._problem.full_network
        count = network.pipe_count
        heads, flows, statuses = (np.array(values) for values in list(zip(*snapshots, strict=True))[1:])
        flows = flows * (statuses > CLOSED)
        laws = _chosen(self._full_laws, indices[:, network.model_pipe_of])
        _, gradients = head_losses(network.head_loss, laws, flows[:, :count])
        gradients = np.hstack([gradients, self._devices.gradients(flows, heads)])
        conductances = np.where(self._devices.resist(statuses), 1 / np.maximum(gradients, LEAST_GRADIENT), SHUT)
        mesh = mesh_of(network)
        factors = factorised(mesh, conductances, self._devices.grounds(statuses, heads))
        rises = np.zeros((len(limits), len(network.node_ids)))
        for at, (key, element) in enumerate(limits):
            if CONSTRAINTS[key].element == "junction":
                rises[at, element] = -CONSTRAINTS[key].sign
        shares = np.empty((len(limits), count))
        _fill_shares(tuple(mesh), *factors, conductances, rows, rises, shares)
        own_parts = (conductances * resistances_across(mesh, factors))[:, :count] @ abs(self._merging)
        leverages = 1 / own_parts.clip(1 / _MOST_LEVERAGE, 1)
        return flows[:, :count] @ self._merging, leverages, shares @ self._merging

    def _losses(self, flows: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """Return the head losses of these flows under these indices, without their sign."""
        return np.abs(head_losses(self._problem.network.head_loss, _chosen(self._laws, indices), flows)[0])

    def _note_influence(self, effects: np.ndarray, shares: np.ndarray, flows: np.ndarray) -> None:
        """Take in a row per missed limit. Where u and q are opposed, a narrower pipe would help."""
        for values, weight in ((effects, 1), (np.maximum(-shares * flows, 0), 1), (np.abs(flows), _FLOW_INFLUENCE)):
            relative = values / np.maximum(values.max(axis=1, keepdims=True), np.finfo(float).tiny)
            np.maximum.at(self.influence, self._leaders, weight * relative.max(axis=0, initial=0))

    def _estimate(
        self,
        readings: dict[Limit, Reading],
        shares: np.ndarray,
        effects: np.ndarray,
        flows: np.ndarray,
        leverages: np.ndarray,
        indices: np.ndarray,
    ) -> Estimate | None:
        """Return one deficiency's estimate. The arrays have a row for each of its readings."""
        if not readings:
            return None
        constraints = [CONSTRAINTS[key] for key, _ in readings]
        if constraints[0].element == "pipe":
            pipes = self._merged_of[[next(iter(readings))[1]]]
        else:
            greatest = effects.max(axis=0)
            pipes = np.flatnonzero(greatest >= self._parameters.least_effect_m)
            pipes = pipes[np.argsort(-greatest[pipes], kind="stable")[: self._parameters.most_pipes]]
        own_flows = flows.T[pipes, :, None]
        laws = PipeLaw(*(table[pipes, None] for table in self._laws))
        losses, _ = head_losses(self._problem.network.head_loss, laws, own_flows)
        values = -shares.T[pipes, :, None] * losses  # as (pipes, limits, indices)
        for at, constraint in enumerate(constraints if constraints[0].element == "pipe" else ()):
            areas, lengths = self._tables.areas_m2[pipes], self._problem.network.lengths_m[pipes, None]
            measure = constraint.measure_of_flow(PipeFlow(abs(own_flows[:, at]), areas, abs(losses[:, at]), lengths))
            values[:, at] = 0 if measure is None else constraint.sign * measure
        gains = values - values[np.arange(len(pipes)), :, indices[0, pipes], None]
        if constraints[0].element == "junction":
            present = losses[np.arange(len(pipes)), :, indices[0, pipes], None]
            ratios = np.divide(losses, present, out=np.ones(losses.shape), where=present != 0)
            gains = np.minimum(gains, gains / (1 + (ratios - 1) * (1 - 1 / leverages.T[pipes, :, None])))
        if self._problem.pipes.has_groups:
            pipes, gains = _by_leader(self._leaders[pipes], gains)
        slacks = np.array([reading.slack for reading in readings.values()]) - SPARE
        gains = np.ascontiguousarray(gains.clip(-_MOST_GAIN, _MOST_GAIN), np.float32)
        most_gains = gains.max(axis=2, where=self._works.is_gain[pipes, None], initial=0).sum(axis=0)
        return Estimate(list(readings), pipes, gains, slacks, most_gains, leverages[0, pipes])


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
