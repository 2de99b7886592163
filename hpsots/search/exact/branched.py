"""Without loops, flows do not depend on sizes, and an integer program is the problem itself.

With x[p, s] = 1 if pipe p takes size s, and a head H per node in each loading:

    minimise    Σ cost[p, s]·x[p, s]
    such that   Σ_s x[p, s] = 1                                 for each pipe
                H[start] − H[end] = Σ_s loss[p, s]·x[p, s]      for each open pipe and loading
                lowest ≤ H ≤ highest                            fixed at the sources

Sizes that would exceed a velocity limit are left out.
"""

import numpy as np

from hpsots.hydraulics.batch.loops import analyse, tree_flows
from hpsots.hydraulics.head_loss import head_losses
from hpsots.hydraulics.loadings import Unsupported, steady_states
from hpsots.hydraulics.pipe_laws import size_laws
from hpsots.model.limits import TOLERANCE
from hpsots.model.problem import Problem
from hpsots.search.ledger import Ledger
from hpsots.search.programs import Program, Solver

# The program is this much more lenient than EPANET, so that rounding cannot make its bound too high.
_LENIENCY = 2e-5
_LIMITS = {"min_pressure", "max_pressure", "max_velocity"}  # those that the program states
_MAX_ENTRIES = 2_000_000  # of the matrix; a larger program is left to the flow search
_MAX_NODES = 2000  # of branch and bound, after which a gap is reported
_MAX_CUTS = 10  # designs that pass only by that leniency are rare
_ABSURD_LOSS_M = 1e5  # such sizes are left out, since they spoil the program's scaling


def solve_if_branched(problem: Problem, ledger: Ledger) -> bool:
    """Return whether the network is branched. If so, the ledger gets the best design found and a lower bound."""
    built = _program(problem)
    if built is None:
        return False
    program, chosen = built
    solver = Solver(ledger, mip_rel_gap=0.0, mip_max_nodes=_MAX_NODES)
    pipes = np.arange(problem.pipe_count)
    for _ in range(_MAX_CUTS):
        start = None
        if np.isfinite(ledger.best_cost):
            best = problem.decisions.index_table[pipes, ledger.best_design]
            start = chosen, np.arange(len(problem.catalog)) == best[:, None]
        solution = solver.solve(program, start)
        if solution is None:
            break
        design = solution.values[chosen].argmax(axis=1)
        if np.isfinite(solution.bound):
            ledger.claim_lower_bound(solution.bound)
        if ledger.evaluate(design[None]).feasible[0]:
            break
        program.entries(program.rows(0, len(pipes) - 1), chosen[pipes, design], 1)  # it passed by leniency alone
    return True


def _program(problem: Problem) -> tuple[Program, np.ndarray] | None:
    network = problem.network
    junctions = problem.network.junction_count
    is_stated = all(not scenario.closed and scenario.limits.keys() <= _LIMITS for scenario in problem.scenarios)
    if not is_stated or problem.decisions.has_groups or problem.layout is not network:
        return None
    try:
        loadings, is_open, _ = steady_states(problem)
    except Unsupported:
        return None
    if is_open.sum() != junctions or len(loadings) * problem.decisions.allowed.size > _MAX_ENTRIES:
        return None
    topology = analyse(junctions, network.link_nodes, is_open)
    assert topology is not None  # there are no loops to be too many
    law = size_laws(problem)
    usable = problem.decisions.index_table == np.arange(len(problem.catalog))
    all_losses = []
    for loading in loadings:
        flows = np.zeros((problem.pipe_count, 1))
        flows[topology.graph.pipe_of, 0] = tree_flows(topology.graph, loading.demands_m3_s)
        all_losses.append(head_losses(network.head_loss, law, flows)[0])
        speeds = np.abs(flows) / problem.tables.areas_m2
        usable &= (
            speeds
            <= problem.scenarios[loading.scenario].bounds("max_velocity", problem.pipe_count)[:, None] + TOLERANCE
        )
        usable &= np.abs(all_losses[-1]) < _ABSURD_LOSS_M

    program = Program()
    chosen = program.columns(problem.cost_table, 0, usable, integer=True)
    program.entries(program.rows(np.ones(problem.pipe_count), 1)[:, None], chosen, 1)
    for loading, losses in zip(loadings, all_losses, strict=True):
        case = problem.scenarios[loading.scenario]
        low = np.r_[network.elevations_m + case.min_pressure_m - _LENIENCY, loading.source_heads_m]
        high = np.r_[network.elevations_m + case.max_pressure_m + _LENIENCY, loading.source_heads_m]
        heads = program.columns(0, low, high)
        rows = program.rows(np.zeros(junctions), 0)[:, None]
        program.entries(rows, heads[network.link_nodes[is_open]], [1, -1])
        program.entries(rows, chosen[is_open], -(losses * usable)[is_open])
    return program, chosen
