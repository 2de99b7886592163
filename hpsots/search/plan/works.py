"""Tabulate the works that a plan may choose from."""

from typing import NamedTuple

import numpy as np

from hpsots.model.conveyance import conveyance
from hpsots.model.plans import HALF_A_CENT, budgets
from hpsots.model.problem import Problem
from hpsots.search.viable import is_viable


class Works(NamedTuple):
    """Works are arrays of (pipes, indices) or of (pipes,). A group's are those of its leader."""

    costs: np.ndarray  # capital
    is_allowed: np.ndarray  # on offer, strong enough, and not beyond the whole budget by itself
    is_gain: np.ndarray  # allowed, and carries at least as much as `least`
    cheaper: np.ndarray  # of the gains that cost less, the one that carries most; or else `least`
    least: np.ndarray  # the index that keeps the pipe or, for a new one, the cheapest that is allowed
    is_new: np.ndarray  # whether it must be laid in the first stage, as a new pipe or a locked upgrade must


def works_of(problem: Problem) -> Works:
    """Return the works of a problem that asks for a plan."""
    pipes = np.arange(problem.pipe_count)
    costs = np.ascontiguousarray(problem.capital_costs)
    is_allowed = problem.pipes.allowed & problem.pipes.is_leader[:, None] & is_viable(problem)
    least = problem.least_design.copy()
    is_too_weak = problem.must_be_built[pipes] & is_allowed.any(axis=1) & ~is_allowed[pipes, least]
    least[is_too_weak] = np.where(is_allowed, costs, np.inf).argmin(axis=1)[is_too_weak]
    is_allowed &= costs - costs[pipes, least, None] <= budgets(problem)[-1] - costs[pipes, least].sum() + HALF_A_CENT
    is_allowed[pipes, least] = True

    tables = problem.merged.tables
    capacities = conveyance(problem.network.head_loss, tables.diameters_mm, tables.roughness)
    is_gain = is_allowed & (capacities >= capacities[pipes, least, None])
    cheaper = np.empty(costs.shape, np.int64)
    for index in range(costs.shape[1]):
        is_cheaper = is_gain & (costs < costs[:, index, None])
        cheaper[:, index] = np.where(is_cheaper.any(axis=1), np.where(is_cheaper, capacities, -1).argmax(axis=1), least)
    return Works(costs, is_allowed, is_gain, cheaper, least.astype(np.int64), problem.must_be_built[pipes])
