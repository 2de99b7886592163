"""Limit the number of different sizes that are laid, and so the stock of fittings."""

from typing import Any

import numpy as np

from hpsots.model.constraints.kind import JumpingConstraint, State, Timing
from hpsots.model.display import Unit, Units
from hpsots.model.errors import InputError
from hpsots.model.network import Network
from hpsots.model.units import FACTOR, quantity


class MaxSizes(JumpingConstraint):
    """MaxSizes ranks the bores that are bought by their whole length, and bounds the rank of each pipe's."""

    key = "max_sizes"
    summary = "At most this many different bores are laid."
    element = "pipe"
    noun = "count of sizes"
    unit = ""
    title = "Number of sizes"
    units = FACTOR
    timing = Timing.AT_THE_START

    def measure(self, state: State) -> np.ndarray:
        """Return 1 for the pipes of the bore that is used most, 2 for the next, and so on; 0 if none is bought."""
        lengths = state.network.lengths_m
        shape = *state.heads_m.shape[:-1], len(lengths)
        bores = np.broadcast_to(state.sizes.diameters_mm * state.sizes.is_bought, shape).reshape(-1, len(lengths))
        distinct, kinds = np.unique(bores, return_inverse=True)
        rows, kinds = np.arange(len(bores))[:, None], kinds.reshape(bores.shape)
        totals = np.zeros((len(bores), len(distinct)))
        np.add.at(totals, (rows, kinds), lengths * (bores > 0))
        ranks = 1 + np.argsort(np.argsort(-totals, kind="stable"), kind="stable")
        return np.where(bores > 0, ranks[rows, kinds], 0.0).reshape(shape)

    def parse(self, value: Any, network: Network, meaning: str) -> float:
        """Read a whole number."""
        count = quantity(value, FACTOR, meaning, positive=True)
        if count % 1:
            raise InputError(f"{meaning} is '{value}'. Give a whole number.")
        return count

    def shown_in(self, units: Units) -> Unit:
        """Return a unit without decimals."""
        return Unit("", decimals=0)

    def describe(self, stated: np.ndarray, unit: Unit) -> str:
        """Put the bound into words."""
        return f"at most {stated.max():g} sizes"

    def describe_violation(self, value: float, bound: float, unit: Unit) -> str:
        """Say that the pipe's size is one too many."""
        return f"has a size that is not among the {bound:g} most used, and no more are allowed"
