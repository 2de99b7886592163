"""From rerouted flows to a design that carries them.

Left to itself, water would take its old ways again. So the idle pipes get their smallest size and are held at no
flow, while linear programs size the others for the new flows.
"""

from dataclasses import replace

import numpy as np

from hpsots.hydraulics.linearised.snapshots import Role, Snapshot
from hpsots.search.flow.split.relaxation import Relaxation, SplitDesign

_TINY = 1e-30  # keeps a divisor above zero where nothing flows


def resize(
    relaxation: Relaxation, design: SplitDesign, flows: np.ndarray, idle: list[int], max_steps: int
) -> SplitDesign | None:
    """The design for new (snapshots, pipes) flows, with its true hydraulics; None if they are out of a step's reach."""
    parameters = relaxation.parameters.resizing
    pipes = len(design.positions)
    positions = _guessed_positions(relaxation, design, flows)
    positions[idle] = 0
    positions = relaxation.hull.tied(positions)
    snapshots = [_rerouted(snapshot, row, idle) for snapshot, row in zip(design.snapshots, flows, strict=True)]
    bounds = relaxation.lowest, relaxation.highest
    relaxation.steps.basis = design.basis
    for _ in range(max_steps):
        # The snapshots still have the old heads, which the new losses no longer match.
        mismatches = [
            relaxation.hull.split_losses(positions, snapshot.flows[:pipes])[0] - snapshot.losses[:pipes]
            for snapshot in snapshots
        ]
        step = relaxation.steps.step(positions, snapshots, parameters.radius, bounds, mismatches)
        if step is None:
            return None
        longest_shift = np.abs(step.positions - positions).max()
        positions = step.positions
        if longest_shift < parameters.settled_shift:
            break
    return relaxation.solve(positions)


def _guessed_positions(relaxation: Relaxation, design: SplitDesign, flows: np.ndarray) -> np.ndarray:
    """Each pipe keeps its ratio of flow to diameter^exponent. One at its smallest takes the others' median."""
    parameters = relaxation.parameters.resizing
    hull = relaxation.hull
    before = np.abs(design.pipe_flows).max(axis=0)
    after = np.abs(flows).max(axis=0)
    ratios = before / hull.interpolate(hull.diameters_mm, design.positions) ** parameters.flow_exponent
    is_telling = (design.positions > 0) & (before > parameters.least_flow_m3_s)
    usual = np.median(ratios[is_telling]) if is_telling.any() else ratios.max() + _TINY
    diameters_mm = (after / np.where(is_telling, ratios, usual)) ** (1 / parameters.flow_exponent)
    return np.where(before != after, hull.positions_of(diameters_mm), design.positions)


def _rerouted(snapshot: Snapshot, pipe_flows: np.ndarray, idle: list[int]) -> Snapshot:
    roles = snapshot.roles.copy()
    roles[idle] = Role.FIXES_FLOW
    return replace(snapshot, flows=np.r_[pipe_flows, snapshot.flows[len(pipe_flows) :]], roles=roles)
