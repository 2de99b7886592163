"""Describe pipes that may be laid partly in one size and partly in another."""

from typing import Any, NamedTuple

import numpy as np

from hpsots.hydraulics.head_loss import FORMULAS, PipeLaw, head_losses, lane_loss
from hpsots.hydraulics.nodal.scenarios import Pipes
from hpsots.hydraulics.pipe_laws import size_laws
from hpsots.model.network import LEAST_PIPE_MM, pipe_areas_m2
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.native.compiled import compiled, inlined
from hpsots.native.lanes import load

_COEFFICIENTS = len(PipeLaw._fields)
_BY_LENGTH = 2  # the first so many coefficients are in proportion to the length


class Blend(NamedTuple):
    """A Blend gives each pipe two indices of a design, and the share of its length that has the second."""

    smaller: np.ndarray
    larger: np.ndarray
    shares: np.ndarray


class Pipework:
    """A Pipework turns a problem's blends into what the solvers take.

    Attributes:
        formula: The formula of head loss, as compiled code takes it.
        law_table: The coefficients of each PipeLaw, as (pipes, indices, 4).
        typical_flows: One flow per pipe, as (pipes, 1), which is 1 m/s in its median size.
        typical_losses: The loss under each index at that flow.
        is_laid: Whether each pipe is laid under each index.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        law = size_laws(problem)
        diameters_mm = problem.tables.diameters_mm
        self.formula = FORMULAS[problem.network.head_loss]
        self.law_table = np.stack(law, axis=-1).astype(np.float32)
        self.typical_flows = pipe_areas_m2(np.median(diameters_mm, axis=1, keepdims=True))
        self.typical_losses, _ = head_losses(problem.network.head_loss, law, self.typical_flows)
        self.is_laid = diameters_mm >= LEAST_PIPE_MM
        self._areas_m2 = problem.tables.areas_m2 * self.is_laid
        self.pipes = np.arange(len(diameters_mm))
        self._no_shares = np.zeros(len(diameters_mm))

    def whole(self, design: np.ndarray) -> Blend:
        """Return the blend of a design, in which no pipe is split."""
        indices = design[self.problem.columns].astype(int)
        return Blend(indices, indices, self._no_shares)

    def in_series(self, blend: Blend) -> Pipes:
        """Return a blend's pipes for the nodal solver, each as its two parts in series."""
        parts = 1 if blend.shares is self._no_shares else 2
        pipes = Pipes(np.empty((1, parts, _COEFFICIENTS, len(self.pipes)), np.float32), np.empty((1, len(self.pipes))))
        _gather(self.law_table, self._areas_m2, *blend, pipes.laws, pipes.areas)
        return pipes

    def gradients(self, blend: Blend, flows: np.ndarray) -> np.ndarray:
        """Return the gradients of head loss by flow, as (snapshots, pipes)."""
        (laws,) = self.in_series(blend).laws
        return np.sum([head_losses(self.problem.network.head_loss, PipeLaw(*law), flows)[1] for law in laws], axis=0)

    def sizes(self, blend: Blend) -> Sizes:
        """Return uniform pipes that lose as much head at the typical flow, each with the rating of its larger part.

        Head loss goes with powers of diameter and roughness, so they are interpolated by the logarithm of the loss.
        """
        tables = self.problem.tables
        smaller = self.pipes, blend.smaller
        if not blend.shares.any():
            return Sizes(*(table[smaller] for table in tables))
        larger = self.pipes, np.where(blend.shares > 0, blend.larger, blend.smaller)
        ratios = self.typical_losses[larger] / self.typical_losses[smaller]
        powers = np.log1p(blend.shares * (ratios - 1)) / np.where(ratios < 1, np.log(ratios), 1)

        def between(table: np.ndarray) -> np.ndarray:
            return table[smaller] * (table[larger] / table[smaller]) ** powers

        return Sizes(
            between(tables.diameters_mm),
            between(tables.roughness),
            tables.areas_m2[smaller] + blend.shares * (tables.areas_m2[larger] - tables.areas_m2[smaller]),
            tables.ratings_m[larger],
            tables.is_enlarged[larger],
            tables.is_bought[larger],
        )


@compiled
def _gather(
    law_table: np.ndarray,
    area_table: np.ndarray,
    smaller: np.ndarray,
    larger: np.ndarray,
    shares: np.ndarray,
    laws: np.ndarray,
    areas: np.ndarray,
) -> None:
    for pipe in range(len(shares)):
        areas[0, pipe] = area_table[pipe, smaller[pipe]]
        for part in range(laws.shape[1]):
            index, share = (larger[pipe], shares[pipe]) if part else (smaller[pipe], 1 - shares[pipe])
            for at in range(_COEFFICIENTS):
                laws[0, part, at, pipe] = law_table[pipe, index, at] * (share if at < _BY_LENGTH else 1.0)


@inlined
def loss_by(formula: int, laws: np.ndarray, chunk: int, flow: Any) -> Any:
    """Return the head loss and its gradient in sixteen pipes, whose coefficients are the rows of `laws`."""
    return lane_loss(
        formula, flow, load(laws[0], chunk), load(laws[1], chunk), load(laws[2], chunk), load(laws[3], chunk)
    )
