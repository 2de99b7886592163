"""Let a pipe that is laid have two sizes, one after the other.

A design stays one index per decision. The pipe's own index is that of the piece at its From node. After all other
decisions, each pipe that may be split has the index of the piece at its To node, and then that piece's length in
centimetres, as digits in the base of the number of indices. A pipe is whole unless these make two different pieces.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hpsots.model.assets.kind import AssetOption
from hpsots.model.assets.pipes import NEW, REPLACE, Option
from hpsots.model.decisions import Decisions

CHAINAGE_STEP_M = 0.01


class Split(NamedTuple):
    """A Split is the piece of a pipe that lies at its To node."""

    pipe: int
    option: int
    length_m: float


def is_a_piece(option: Option) -> bool:
    """Return whether an option may be laid in part of a pipe. A duplicate or a lining runs from end to end."""
    return option.action in (NEW, REPLACE) and option.is_bought


class Splits:
    """Splits read and write the end of a design.

    Attributes:
        pipes: Those that may be split: they have two sizes to lay, and are in no group.
        is_piece: As (all pipes, indices), whether an option may be one of two pieces.
        decisions: Those that hold the splits.
    """

    def __init__(self, pipes: Decisions[Option]) -> None:
        self._all = pipes
        is_alone = np.bincount(pipes.leaders, minlength=len(pipes))[pipes.leaders] == 1
        self.is_piece = pipes.table(is_a_piece, bool) & pipes.allowed & is_alone[:, None]
        self.is_piece &= self.is_piece.sum(axis=1, keepdims=True) > 1
        self.pipes = np.flatnonzero(self.is_piece.any(axis=1))
        base = max(pipes.option_count, 2)
        digit_count = math.ceil(math.log(pipes.amounts.max() / CHAINAGE_STEP_M + 1, base))
        self._places = base ** np.arange(digit_count)
        ids = tuple(pipes.ids[pipe] for pipe in self.pipes for _ in range(1 + digit_count))
        options = (AssetOption("split"),) * pipes.option_count
        each = np.arange(len(ids))
        self.decisions = Decisions(ids, np.ones(len(ids)), (options,), 0 * each, each, pipes.option_count)

    def _pieces(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return, per pipe that may be split, the index of each piece and the second's length; 0 if it is whole."""
        designs = np.asarray(designs)
        tail = designs[..., designs.shape[-1] - len(self.decisions) :]
        tail = tail.reshape(*designs.shape[:-1], len(self.pipes), 1 + len(self._places))
        first, second = (self._all.index_table[self.pipes, own] for own in (designs[..., self.pipes], tail[..., 0]))
        lengths = CHAINAGE_STEP_M * (tail[..., 1:] @ self._places)
        is_split = (first != second) & self.is_piece[self.pipes, first] & self.is_piece[self.pipes, second]
        is_split &= lengths < self._all.amounts[self.pipes] - CHAINAGE_STEP_M / 2
        return first, second, lengths * is_split

    def of(self, design: np.ndarray) -> list[Split]:
        """Return the splits of a design."""
        _, second, lengths = self._pieces(design)
        return [Split(int(self.pipes[at]), int(second[at]), float(lengths[at])) for at in np.flatnonzero(lengths)]

    def any_in(self, designs: np.ndarray) -> np.ndarray:
        """Return whether each design has a split."""
        return np.asarray(self._pieces(designs)[2].any(axis=-1))

    def added_cost(self, table: np.ndarray, designs: np.ndarray) -> np.ndarray:
        """Return what the splits of each design add to the cost of whole pipes, by a table of (decisions, indices)."""
        first, second, lengths = self._pieces(designs)
        shares = lengths / self._all.amounts[self.pipes]
        return ((table[self.pipes, second] - table[self.pipes, first]) * shares).sum(axis=-1)

    def put(self, design: np.ndarray, splits: Iterable[Split]) -> np.ndarray:
        """Return the design with these splits, and no others."""
        tail = np.zeros((len(self.pipes), 1 + len(self._places)), int)
        for pipe, option, length_m in splits:
            digits = round(length_m / CHAINAGE_STEP_M) // self._places % self._all.option_count
            tail[np.searchsorted(self.pipes, pipe)] = option, *digits
        return np.r_[design[: len(design) - tail.size], tail.ravel()].astype(design.dtype)

    def tapered(
        self,
        design: np.ndarray,
        pipes: np.ndarray,
        narrower: np.ndarray,
        lengths_m: np.ndarray,
        runs_forward: np.ndarray,
    ) -> np.ndarray:
        """Return the design with a narrower piece of this length at the downstream end of each of these pipes."""
        tapered = design.copy()
        tapered[pipes] = np.where(runs_forward, design[pipes], narrower)
        at_to_node = np.where(runs_forward, narrower, design[pipes])
        lengths_m = np.where(runs_forward, lengths_m, self._all.amounts[pipes] - lengths_m)
        return self.put(tapered, map(Split, pipes.tolist(), at_to_node.tolist(), lengths_m.tolist()))
