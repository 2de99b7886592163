"""Estimate what each option of each pipe adds to the cost of energy, so that the flow search can weigh that too.

The pumps must lift a given volume, so their energy goes with their lift. Let each draw a unit of cost w per metre of
lift, and let u be the flows that result if w enters the linearised network at each outlet and leaves at each inlet.
By reciprocity, a pipe that loses Δh more then adds u·Δh to the cost. A pipe that only feeds customers has u = 0.
"""

from typing import Any

import numpy as np

from hpsots.hydraulics.head_loss import PipeLaw, head_losses
from hpsots.hydraulics.linearised.devices import Devices
from hpsots.hydraulics.linearised.records import record_in_nodal_solver
from hpsots.hydraulics.nodal.losses import LEAST_GRADIENT
from hpsots.hydraulics.nodal.star_mesh import SHUT, factorised, mesh_of, substitute_all
from hpsots.hydraulics.pipe_laws import size_laws
from hpsots.hydraulics.system.evaluator import SystemEvaluator
from hpsots.model.costs.term import CostTerm
from hpsots.model.decisions import Decisions
from hpsots.model.network import Network
from hpsots.model.problem import Problem

_MOST_SNAPSHOTS = 100
_PUMP_CONDUCTANCE = 1e-6  # m³/s per m: next to nothing, but a zone without a tank needs a way back for its flow


class Friction(CostTerm):
    """Friction is the estimate for one problem, whose value is a table of (pipes, indices)."""

    title = "Friction"

    def costs(self, decisions: Decisions[Any], network: Network) -> np.ndarray:
        """Return the table."""
        return self.value


def friction_of(problem: Problem, design: np.ndarray) -> Friction | None:
    """Return the estimate about a design of a problem of pipes alone; None if it has no energy, or is unsolved."""
    energy = SystemEvaluator(problem).by_scenario(design[None], [problem.operating_scenario]).energy_cost[0]
    recorded = record_in_nodal_solver(problem, problem.operating_scenario, problem.sizes(design), np.inf)
    if not (problem.energy and recorded and energy > 0):
        return None
    network, times = problem.full_network, recorded[0].times
    moments = (np.arange(_MOST_SNAPSHOTS) + 0.5) / _MOST_SNAPSHOTS * times[-1]
    rows, counts = np.unique(times.searchsorted(moments, "right") - 1, return_counts=True)
    heads, flows, statuses, times = (values[rows] for values in recorded[0])
    inlets, outlets = network.link_nodes[network.pumps].T
    weights = counts[:, None] * flows[:, network.pumps] * (problem.energy.value.price or network.tariffs(times))
    weights *= energy / max(np.sum(weights * np.abs(heads[:, outlets] - heads[:, inlets])), np.finfo(float).tiny)
    inflows = np.zeros(heads.shape)
    np.add.at(inflows.T, outlets, weights.T)
    np.subtract.at(inflows.T, inlets, weights.T)

    pipes, devices, mesh = network.pipe_count, Devices(problem), mesh_of(network)
    law = PipeLaw(*(table[np.arange(pipes), design[problem.columns]] for table in size_laws(problem)))
    gradients = np.hstack([head_losses(network.head_loss, law, flows[:, :pipes])[1], devices.gradients(flows, heads)])
    conductances = np.where(devices.resist(statuses), 1 / np.maximum(gradients, LEAST_GRADIENT), SHUT)
    conductances[:, network.pumps] = _PUMP_CONDUCTANCE
    rises = substitute_all(mesh, factorised(mesh, conductances, devices.grounds(statuses, heads)), inflows)
    shares = (conductances * (rises[:, mesh.starts] - rises[:, mesh.ends]))[:, :pipes]

    merged_flows, merged_shares = np.zeros((2, problem.pipe_count, len(rows)))
    np.add.at(merged_flows, network.model_pipe_of, flows[:, :pipes].T)
    np.add.at(merged_shares, network.model_pipe_of, shares.T)
    laws = PipeLaw(*(table[..., None] for table in size_laws(problem.merged)))
    table = np.sum(merged_shares[:, None] * head_losses(network.head_loss, laws, merged_flows[:, None])[0], axis=2)
    # A far narrower pipe would lose its flow, not the head that is estimated. So no option counts for more than all.
    table = np.clip(table - table[np.arange(len(table)), design[problem.pipes.leaders], None], -energy, energy)
    return Friction(table - table.min(axis=1, keepdims=True))
