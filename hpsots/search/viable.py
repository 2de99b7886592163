"""Find the options that are worth a search's time. This guides searches, and proves nothing."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hpsots.hydraulics.diagnosis.rest import is_rated_enough
from hpsots.model.problem import Problem

_FREE = 1e-9  # stands for a cost of 0, which in a sparse matrix would be no link at all


def is_viable(problem: Problem, like: np.ndarray | None = None) -> np.ndarray:
    """Return, as (pipes, indices), whether an option bears the pressure at rest and leaves out no needed pipe.

    `like` is a feasible design, with an index for every pipe. The classes that it has count as strong enough.
    """
    is_rated = is_rated_enough(problem)
    if like is not None:
        ratings = problem.tables.ratings_m[: problem.pipe_count]
        is_rated = is_rated | (ratings >= ratings[np.arange(len(ratings)), like, None])
    viable = is_rated & keeps_connections(problem)
    return np.where(viable.any(axis=1, keepdims=True), viable, is_rated)


def keeps_connections(problem: Problem) -> np.ndarray:
    """Return, as (pipes, indices), false where an option leaves out the pipe that best connects a well, say."""
    pipes = _connecting_pipes(problem) if problem.connections.at_risk else []
    return problem.tables.is_laid[: problem.pipe_count] | ~problem.pipes.grouped_with(pipes)[:, None]


def _connecting_pipes(problem: Problem) -> list[int]:
    """Return the optional pipes on the cheapest way to each junction that needs a source but would not show its lack.

    A customer who is cut off has no pressure, which steers any search. A well, or a junction without demand, that is
    cut off still shows a pressure.
    """
    network = problem.network
    count = problem.pipe_count
    is_laid = problem.tables.is_laid[:count]
    costs = np.full(len(network.link_ids), _FREE)
    costs[:count] = np.maximum(np.where(is_laid, problem.pipe_costs, np.inf).min(axis=1), _FREE)
    costs[:count][is_laid.all(axis=1)] = _FREE
    costs[network.is_closed & ~network.is_controlled] = np.inf
    shows_it = network.draws_water & np.isfinite(problem.scenarios[0].min_pressure_m)
    served = [*np.flatnonzero(shows_it), *range(network.junction_count, len(network.node_ids))]

    cheapest = {}  # by its two nodes, the link between them that costs least
    for link in np.argsort(-costs, kind="stable").tolist():
        cheapest[tuple(sorted(network.link_nodes[link].tolist()))] = link
    links = list(cheapest.values())
    graph = csr_array((costs[links], tuple(np.transpose(list(cheapest)))), (len(network.node_ids),) * 2)
    _, before, _ = dijkstra(graph, directed=False, indices=served, return_predecessors=True, min_only=True)
    on_the_way = set()
    for node in problem.connections.at_risk:
        while before[node] >= 0:
            on_the_way.add(cheapest[tuple(sorted((node, int(before[node]))))])
            node = int(before[node])
    return [link for link in sorted(on_the_way) if link < count]
