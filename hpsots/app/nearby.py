"""Make the problem whose best design lies near a given one, so that an overrule changes few other pipes.

A design is searched for with the objective

    cost + charge × (the number of assets that differ from the given design),

so an asset changes only if the limits need that, or if it saves more than the charge. The charge is never reported.

A plan ranks deficiencies before any cost, so no charge could hold it. Instead it may keep, resize or drop its works,
but may add others only close to a locked pipe.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hpsots.files.problem_file import ProblemInputs
from hpsots.hydraulics.problems import problem_to_design
from hpsots.model.costs.term import CostTerm
from hpsots.model.decisions import KEEP, Decisions
from hpsots.model.network import Network
from hpsots.model.problem import Problem

# The charge, as a share of what the design pays for one of its works on average. One size of pipe is worth a fifth to
# a third of that, so an ordinary pipe is not resized just to save money, but a trunk main is.
_CHARGE_SHARE = 0.5
_REACH_IN_A_PLAN = 3  # pipes from a locked one: enough for the other way round a block


class _Changes(CostTerm):
    """_Changes charge for each asset that departs from a design. `value` has the options of that design, by ID."""

    title = "Changes"
    assets = None

    def __init__(self, value: Mapping[str, list[Any]], charge: float) -> None:
        super().__init__(value)
        self.charge = charge

    def costs(self, decisions: Decisions[Any], network: Network) -> np.ndarray:
        """Return the charge for every option but the design's. An asset that cannot have that one pays nothing."""
        differs = np.array(
            [
                [option not in self.value.get(name, ()) for option in decisions.options_of(at)]
                for at, name in enumerate(decisions.ids)
            ]
        )
        return self.charge * (differs & ~differs.all(axis=1, keepdims=True))


def problem_near(problem: Problem, design: np.ndarray, inputs: ProblemInputs) -> Problem:
    """Return the problem to search in place of this one. A design has the same indices in both."""
    if problem.stages:
        return problem_to_design(inputs, dict.fromkeys(_kept_far_from_locks(problem, design), KEEP) | inputs.locks)
    decisions = problem.decisions
    chosen: dict[str, list[Any]] = {}  # assets of two kinds may share an ID
    for name, option in zip(decisions.ids, decisions.chosen(design), strict=True):
        chosen.setdefault(name, []).append(option)
    paid = problem.cost_table[np.arange(len(decisions)), design[decisions.leaders]]
    prices = paid if paid.any() else problem.cost_table  # with no works to go by, the average of all on offer
    charge = _CHARGE_SHARE * float(prices.sum()) / max(int(np.count_nonzero(prices)), 1)
    return replace(problem, further_cost_terms=(*problem.further_cost_terms, _Changes(chosen, charge)))


def _kept_far_from_locks(problem: Problem, design: np.ndarray) -> list[str]:
    """Return the IDs of the pipes that a plan keeps, and that are neither close to a locked pipe nor in its group."""
    ends = problem.network.link_nodes[: problem.pipe_count]
    is_free = np.isin(np.arange(problem.pipe_count), problem.locked)
    for _ in range(_REACH_IN_A_PLAN):
        is_free = np.asarray(np.isin(ends, ends[is_free]).any(axis=1))
    is_free |= [option.action != KEEP for option in problem.options(design)]
    return [problem.pipes.ids[pipe] for pipe in np.flatnonzero(~problem.pipes.grouped_with(is_free))]
