"""Keep pipes from growing wider downstream."""

from typing import Any

import numpy as np

from hpsots.model.constraints.kind import JumpingConstraint, State, Timing
from hpsots.model.display import Unit, Units
from hpsots.model.network import Network
from hpsots.model.sizes import Sizes
from hpsots.model.units import switch

_MM_PER_CM = 10  # searches weigh a unit of any constraint alike, and a size is a few centimetres
_SAME_BORE_CM = 1e-4
_LEAST_FLOW_M3_S = 1e-8  # less has no direction


class Telescoping(JumpingConstraint):
    """Telescoping bounds a pipe's bore less that of the widest pipe that feeds its upstream junction.

    It does not apply behind a reservoir or a tank, or a junction that only pumps and valves feed. A pipe with no
    flow runs as it is drawn, but feeds only a junction that no other pipe does.
    """

    key = "telescoping"
    summary = "No pipe that is laid leaves a junction wider than the widest that feeds it, at the first time step."
    element = "pipe"
    noun = "widening"
    unit = "cm"
    title = "Telescoping: widening"
    timing = Timing.AT_THE_START
    needs_pipes = True

    def measure(self, state: State) -> np.ndarray:
        """Return by how much each pipe is wider than the widest that feeds it, in cm; 0 if none does."""
        network = state.network
        starts, ends = network.link_nodes[: network.pipe_count].T
        flows = np.where(state.is_open, state.flows_m3_s, 0).reshape(-1, len(starts))
        bores = np.broadcast_to(state.sizes.diameters_mm * state.sizes.is_laid, flows.shape)
        rows, runs_forward = np.arange(len(flows))[:, None], flows > -_LEAST_FLOW_M3_S
        flowing, still = np.zeros((2, len(flows), len(network.node_ids)))
        fed = rows, np.where(runs_forward, ends, starts)
        np.maximum.at(flowing, fed, bores * (np.abs(flows) > _LEAST_FLOW_M3_S))
        np.maximum.at(still, fed, bores)
        widest = np.where(flowing > 0, flowing, still)
        widest[:, network.junction_count :] = 0
        feeding = widest[rows, np.where(runs_forward, starts, ends)]
        return np.where(feeding > 0, bores - feeding, 0).reshape(state.flows_m3_s.shape) / _MM_PER_CM

    def bounds(self, stated: np.ndarray, sizes: Sizes) -> np.ndarray:
        """Return the stated bounds, but none for a pipe that is not bought."""
        return np.where(sizes.is_bought, stated, self.none)

    def parse(self, value: Any, network: Network, meaning: str) -> float:
        """Read true or false, and return the widening allowed, or no bound."""
        return _SAME_BORE_CM if switch(value, meaning) else self.none

    def shown_in(self, units: Units) -> Unit:
        """Return the unit of a bore."""
        return units.size._replace(factor=units.size.factor / _MM_PER_CM)

    def describe(self, stated: np.ndarray, unit: Unit) -> str:
        """Put the constraint into words, which need no number."""
        return "no bore wider than the one that feeds it"

    def describe_violation(self, value: float, bound: float, unit: Unit) -> str:
        """Say by how much the pipe is too wide."""
        return f"is {unit.brief(value)} wider than the widest pipe that feeds it"
