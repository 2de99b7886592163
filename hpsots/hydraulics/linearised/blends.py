"""Pipes that may be laid partly in one size and partly in another."""

from typing import Any, NamedTuple

import numpy as np

from hpsots.hydraulics.head_loss import FORMULAS, PipeLaw, head_losses, lane_loss
from hpsots.hydraulics.pipe_laws import size_laws
from hpsots.model.network import LEAST_PIPE_MM, pipe_areas_m2
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.native.compiled import compiled, inlined
from hpsots.native.lanes import LANES, load, store

_COEFFICIENTS = len(PipeLaw._fields)
LAW_ROWS = 2 * _COEFFICIENTS + 1  # of `Pipework.laws`


class Blend(NamedTuple):
    """Per pipe of the layout: two indices of a design, and the share of its length that has the second."""

    smaller: np.ndarray
    larger: np.ndarray
    shares: np.ndarray


class Pipework:
    """What a problem's blends come to.

    Attributes:
        formula: Of head loss, as compiled code takes it.
        law_table: (pipes, indices, 4): the coefficients of each PipeLaw.
        typical_losses: (pipes, indices): at one flow per pipe, which is 1 m/s in its median size.
        is_laid: (pipes, indices).
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        law = size_laws(problem)
        diameters_mm = problem.tables.diameters_mm
        self.formula = FORMULAS[problem.network.head_loss]
        self.law_table = np.stack(law, axis=-1).astype(np.float32)
        typical_flows = pipe_areas_m2(np.median(diameters_mm, axis=1, keepdims=True))
        self.typical_losses, _ = head_losses(problem.network.head_loss, law, typical_flows)
        self.is_laid = diameters_mm >= LEAST_PIPE_MM
        self.pipes = np.arange(len(diameters_mm))
        self._no_shares = np.zeros(len(diameters_mm))

    def whole(self, design: np.ndarray) -> Blend:
        """A design, in which no pipe is split."""
        indices = design[self.problem.columns].astype(int)
        return Blend(indices, indices, self._no_shares)

    def laws(self, blend: Blend) -> np.ndarray:
        """For `blended_loss`: the coefficients of both sizes and then the shares, each as (chunks of pipes, LANES)."""
        laws = np.ones((LAW_ROWS, -(-len(self.pipes) // LANES) * LANES), np.float32)
        _gather_laws(self.law_table, *blend, laws)
        return laws.reshape(LAW_ROWS, -1, LANES)

    def gradients(self, blend: Blend, flows: np.ndarray) -> np.ndarray:
        """Of head loss by flow, as (moments, pipes)."""
        laws = self.laws(blend)
        values = np.zeros((len(flows), laws[0].size), np.float32)
        values[:, : len(self.pipes)] = flows
        _to_gradients(self.formula, laws, values.reshape(len(flows), -1, LANES))
        return values[:, : len(self.pipes)]

    def sizes(self, blend: Blend) -> Sizes:
        """Uniform pipes that lose as much head at the typical flow, each with the rating of its larger part.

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
        )


@compiled
def _gather_laws(
    table: np.ndarray, smaller: np.ndarray, larger: np.ndarray, shares: np.ndarray, laws: np.ndarray
) -> None:
    for pipe in range(len(shares)):
        for at in range(_COEFFICIENTS):
            laws[at, pipe] = table[pipe, smaller[pipe], at]
            laws[_COEFFICIENTS + at, pipe] = table[pipe, larger[pipe], at]
        laws[LAW_ROWS - 1, pipe] = shares[pipe]


@compiled
def _to_gradients(formula: int, laws: np.ndarray, flows: np.ndarray) -> None:
    for moment in range(len(flows)):
        for chunk in range(flows.shape[1]):
            store(flows[moment], chunk, blended_loss(formula, laws, chunk, load(flows[moment], chunk))[1])


@inlined
def loss_by(formula: int, laws: np.ndarray, chunk: int, flow: Any) -> Any:
    """The head loss and its gradient in sixteen pipes, whose coefficients are the first four rows of `laws`."""
    return lane_loss(
        formula, flow, load(laws[0], chunk), load(laws[1], chunk), load(laws[2], chunk), load(laws[3], chunk)
    )


@inlined
def blended_loss(formula: int, laws: np.ndarray, chunk: int, flow: Any) -> Any:
    """The same for two sizes in series."""
    smaller_loss, smaller_gradient = loss_by(formula, laws, chunk, flow)
    larger_loss, larger_gradient = loss_by(formula, laws[_COEFFICIENTS:], chunk, flow)
    share = load(laws[LAW_ROWS - 1], chunk)
    rest = 1 - share
    return rest * smaller_loss + share * larger_loss, rest * smaller_gradient + share * larger_gradient
