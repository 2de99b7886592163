"""Find the upstream end of each pipe, where a reducer would go."""

from dataclasses import replace

import numpy as np

from hpsots.files.works.built import as_built
from hpsots.hydraulics.epanet.attempt import Attempt, Unsolved
from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.model.assets.reducers import REDUCER
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.model.wording import listed


def upstream_ends(problem: Problem, design: np.ndarray) -> np.ndarray:
    """Return, per pipe of the model, 0 if most of the base case's water enters at its From node, and else 1.

    Raises Unsolved if EPANET cannot solve the design.
    """
    built = as_built(problem, design)
    return (simulations(built.problem)[0].run(built.sizes, _summed_flows)[: problem.pipe_count] < 0).astype(int)


def _summed_flows(attempt: Attempt) -> np.ndarray:
    return np.sum([attempt.flows_m3_s() for _ in attempt], axis=0)


def with_reducers_upstream(problem: Problem) -> Problem:
    """Return the problem with each reducer at the end where water enters, going by the largest sizes without any.

    EPANET takes no valve at a reservoir or a tank, nor right behind a PRV, so such a pipe gets none.
    """
    if (reducers := problem.other_assets.get(REDUCER)) is None:
        return problem
    network = problem.network
    try:
        ends = upstream_ends(problem, problem.uniform_design(-1))
    except Unsolved as why:
        raise InputError(f"The reducers have no upstream end to go to: with the largest sizes, EPANET {why}.") from None
    is_barred = np.arange(len(network.node_ids)) >= network.junction_count
    is_barred[network.link_nodes[network.pipe_count :, 1][np.isin(network.device_kinds, "PRV")]] = True
    position = {name: at for at, name in enumerate(network.pipe_ids)}
    option_lists = []
    barred: list[str] = []
    for at, name in enumerate(reducers.ids):
        *built, none = filter(None, reducers.option_lists[reducers.list_of[at]])
        end = int(ends[position[name]])
        if is_barred[network.link_nodes[position[name], end]]:
            built, barred = [], [*barred, name]
        option_lists.append((*(one._replace(change=one.change._replace(end=end)) for one in built), none))
    reducers = replace(reducers, option_lists=tuple(option_lists), list_of=np.arange(len(reducers)))
    note = f"These pipes get no reducer, since they begin at a reservoir, a tank or a PRV: {listed(barred)}."
    notes = (*problem.notes, note) if barred else problem.notes
    return replace(problem, other_assets={**problem.other_assets, REDUCER: reducers}, notes=notes)
