"""Steady flow in plain pipes, by Newton's method on heads and flows together (Todini and Pilati 1988), as in EPANET.

With c = 1 / gradient and r = (head at its start − head at its end) − loss in each pipe, an iteration is

    K·Δh = (the net inflow of all pipes at q + c·r) − demand          K as in star_mesh.py
    Δq   = c·(r + Δh[start] − Δh[end])

The batch solver is far quicker for many designs. This takes one, from nearby flows, and leaves K factorised.
"""

from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.linearised.blends import blended_loss
from hpsots.hydraulics.linearised.star_mesh import SHUT, Mesh, factorise, substitute
from hpsots.native.compiled import compiled, inlined
from hpsots.native.lanes import larger, load, store

LEAST_GRADIENT = 1e-4  # m per m³/s. With no flow the tangent is flat, and the conductance would be infinite
_MOST_ITERATIONS = 60  # from a poor start, flows halve each time until they are near
# A pipe is balanced when r is this small. The share is for losses, which are in single precision.
_BALANCED_M = 2e-5
_BALANCED_SHARE = 2e-6


class States(NamedTuple):
    """A row per steady state. `balance` starts from `flows`, and from the heads of the sources, and fills in all."""

    flows: np.ndarray
    heads: np.ndarray
    conductances: np.ndarray
    shares: np.ndarray  # see Factors
    inverse_totals: np.ndarray
    is_balanced: np.ndarray


@compiled
def balance(
    mesh_arrays: tuple,
    formula: int,
    laws: np.ndarray,
    is_open: np.ndarray,
    demands: np.ndarray,
    grounds: np.ndarray,
    state_arrays: tuple,
    lanes: np.ndarray,
    changes: np.ndarray,
) -> None:
    """`is_open` and `demands` have a row per state. The last two are scratch: (2, chunks, LANES), and per node."""
    mesh = Mesh(*mesh_arrays)
    states = States(*state_arrays)
    for at in range(len(demands)):
        flows = states.flows[at]
        heads = states.heads[at]
        conductances = states.conductances[at]
        for iteration in range(_MOST_ITERATIONS):
            residuals, inverse_gradients = _losses(formula, laws, flows, lanes)
            unbalanced = _to_residuals(mesh, is_open[at], heads, residuals)
            states.is_balanced[at] = iteration > 0 and not unbalanced
            if states.is_balanced[at]:
                break
            for node in range(len(changes)):
                changes[node] = -demands[at, node] if node < demands.shape[1] else 0.0
            for pipe in range(len(flows)):
                start = mesh.starts[pipe]
                end = mesh.ends[pipe]
                if is_open[at, pipe]:
                    conductances[pipe] = inverse_gradients[pipe]
                    flows[pipe] += conductances[pipe] * residuals[pipe]
                else:
                    conductances[pipe] = SHUT
                    flows[pipe] = SHUT * (heads[start] - heads[end])
                changes[start] -= flows[pipe]
                changes[end] += flows[pipe]
            factorise(mesh, conductances, grounds, states.shares[at], states.inverse_totals[at])
            substitute(mesh, states.shares[at], states.inverse_totals[at], changes)
            for pipe in range(len(flows)):
                flows[pipe] += conductances[pipe] * (changes[mesh.starts[pipe]] - changes[mesh.ends[pipe]])
            for node in range(demands.shape[1]):
                heads[node] += changes[node]


@inlined
def _losses(formula: int, laws: np.ndarray, flows: np.ndarray, lanes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """And conductances, each per pipe, as views of `lanes`."""
    per_pipe = lanes.reshape(2, -1)
    for pipe in range(len(flows)):
        per_pipe[0, pipe] = flows[pipe]
    for chunk in range(lanes.shape[1]):
        loss, gradient = blended_loss(formula, laws, chunk, load(lanes[0], chunk))
        store(lanes[0], chunk, loss)
        store(lanes[1], chunk, 1 / larger(gradient, LEAST_GRADIENT))
    return per_pipe[0], per_pipe[1]


@inlined
def _to_residuals(mesh: Mesh, is_open: np.ndarray, heads: np.ndarray, losses: np.ndarray) -> int:
    """Overwrite each loss with r. Return how many open pipes are not balanced."""
    unbalanced = 0
    for pipe in range(len(is_open)):
        residual = heads[mesh.starts[pipe]] - heads[mesh.ends[pipe]] - losses[pipe]
        unbalanced += is_open[pipe] & (not abs(residual) <= _BALANCED_M + _BALANCED_SHARE * abs(losses[pipe]))
        losses[pipe] = residual
    return unbalanced
