"""Solving the linear program of one step (step_program.py), and reading its answer."""

from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.linearised.snapshots import Snapshot
from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.split.parameters import StepParameters
from hpsots.search.flow.split.step_program import PRESENT_COST, StepProgram
from hpsots.search.ledger import Ledger
from hpsots.search.programs import Basis, Solver

_AT_A_VERTEX = 1e-6  # nearer than this is the solver's rounding, which rounding up would turn into a whole size
_DEVEX = 1  # HiGHS's default, steepest edge, has a set-up cost that the few pivots of a warm start do not repay


class Step(NamedTuple):
    """What the linear program proposes, and predicts."""

    positions: np.ndarray
    predicted_cost: float  # there, with the program's penalty M on any limits that it could not meet
    pressure_duals: np.ndarray  # (2, junctions): the saving per metre that a minimum, or a maximum, were eased
    other_duals: dict[str, np.ndarray]  # the same for other kinds of limit: by key, per element
    loss_duals: np.ndarray  # (snapshots, pipes): the cost per metre more of head loss


class StepSolver:
    """Solves one problem's steps, each from the basis of the one before."""

    def __init__(self, hull: SizeHull, ledger: Ledger, parameters: StepParameters) -> None:
        self._hull = hull
        self._parameters = parameters
        self._solver = Solver(ledger, simplex_dual_edge_weight_strategy=_DEVEX)

    @property
    def basis(self) -> Basis | None:
        """Where the next step starts. Set it to a design's own, on returning to that design."""
        return self._solver.basis

    @basis.setter
    def basis(self, basis: Basis | None) -> None:
        self._solver.basis = basis

    def step(
        self,
        positions: np.ndarray,
        snapshots: list[Snapshot],
        radius: float,
        bounds: tuple[np.ndarray, np.ndarray],
        mismatches: list[np.ndarray] | None = None,
    ) -> Step | None:
        """None if HiGHS finds no solution.

        Args:
            positions: The design to step from.
            snapshots: Its hydraulics.
            radius: The share by which a flow may change.
            bounds: The lowest and highest new position of each pipe.
            mismatches: Where flows were rerouted: per snapshot and pipe, the true head loss less the snapshot's.
        """
        hull = self._hull
        built = StepProgram(hull, positions, snapshots, radius, bounds, mismatches, self._parameters)
        solution = self._solver.solve(built.program)
        if solution is None:
            return None
        moved = np.clip(positions + solution.values[built.advances].sum(axis=1), *bounds)
        nearest = np.rint(moved)
        cost = hull.cost(positions)
        # The objective is the change of cost, in the program's unit, in which `scale(cost)` is PRESENT_COST.
        predicted_cost = (PRESENT_COST + solution.objective) * built.money - (hull.scale(cost) - cost)
        # A head's reduced cost is positive at its minimum, and negative at its maximum.
        reduced = solution.reduced_costs[np.array([block.head_parts[0][0] for block in built.blocks])]
        pressure_duals = np.array([np.maximum(reduced, 0).sum(axis=0), np.maximum(-reduced, 0).sum(axis=0)])
        loss_duals = solution.duals[[block.energy[: len(positions)] for block in built.blocks]]
        other_duals: dict[str, np.ndarray] = {}
        for block in built.blocks:
            for key, rows in block.limits.items():
                other_duals[key] = other_duals.get(key, 0) + np.abs(solution.duals[rows]) * built.money
        return Step(
            other_duals=other_duals,
            positions=np.where(np.abs(moved - nearest) < _AT_A_VERTEX, nearest, moved),
            predicted_cost=predicted_cost,
            pressure_duals=pressure_duals * built.money,
            loss_duals=loss_duals * built.money,
        )
