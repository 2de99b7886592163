"""Without loops, flows do not depend on sizes, and an integer program is the problem itself."""

import numpy as np

from hpsots.hydraulics.epanet import pipe_areas_m2
from hpsots.hydraulics.head_loss import head_losses, size_laws
from hpsots.hydraulics.loadings import Unsupported, steady_states
from hpsots.hydraulics.loops import analyse, tree_flows
from hpsots.problem.limits import TOLERANCE
from hpsots.problem.problem import Problem
from hpsots.search.flow.programs import Program, Solver
from hpsots.search.ledger import Ledger

# The program is this much more lenient than EPANET, so that rounding cannot make its bound too high.
_LENIENCY = 2e-5
_MAX_ENTRIES = 2_000_000
_MAX_NODES = 2000
_MAX_CUTS = 10


def solve_if_branched(problem: Problem, ledger: Ledger) -> bool:
    """Return whether the network is branched. If so, the ledger gets the best design found and a lower bound."""
    built = _program(problem)
    if built is None:
        return False
    program, chosen = built
    solver, pipes = Solver(ledger, mip_rel_gap=0.0, mip_max_nodes=_MAX_NODES), np.arange(problem.pipe_count)
    for _ in range(_MAX_CUTS):
        start = None
        if np.isfinite(ledger.best_cost):
            best = problem.size_table[pipes, ledger.best_design]
            start = chosen, np.arange(len(problem.catalog)) == best[:, None]
        solution = solver.solve(program, start)
        if solution is None:
            break
        design = solution.values[chosen].argmax(axis=1)
        if np.isfinite(solution.bound):
            ledger.lower_bound = solution.bound
        if ledger.evaluate(design[None]).feasible[0]:
            break
        program.entries(program.rows(0, len(pipes) - 1), chosen[pipes, design], 1)  # it passed by leniency alone
    return True


def _program(problem: Problem) -> tuple[Program, np.ndarray] | None:
    network, junctions = problem.network, problem.network.junction_count
    try:
        loadings, is_open, _ = steady_states(problem)
    except Unsupported:
        return None
    if is_open.sum() != junctions or len(loadings) * problem.allowed.size > _MAX_ENTRIES:
        return None
    topology = analyse(junctions, network.link_nodes, is_open)
    assert topology is not None  # there are no loops to be too many
    law = size_laws(problem)
    usable = problem.size_table == np.arange(len(problem.catalog))
    all_losses = []
    for loading in loadings:
        flows = np.zeros((problem.pipe_count, 1))
        flows[topology.graph.pipe_of, 0] = tree_flows(topology.graph, loading.demands_m3_s)
        all_losses.append(head_losses(network.head_loss, law, flows)[0])
        speeds = np.abs(flows) / pipe_areas_m2(problem.diameter_table_mm)
        usable &= speeds <= problem.cases[loading.case].max_velocity_m_s[:, None] + TOLERANCE
        usable &= np.abs(all_losses[-1]) < 1e5

    program = Program()
    chosen = program.columns(problem.cost_table, 0, usable, whole=True)
    program.entries(program.rows(np.ones(problem.pipe_count), 1)[:, None], chosen, 1)
    for loading, losses in zip(loadings, all_losses, strict=True):
        case = problem.cases[loading.case]
        low = np.r_[network.elevations_m + case.min_pressure_m - _LENIENCY, loading.source_heads_m]
        high = np.r_[network.elevations_m + case.max_pressure_m + _LENIENCY, loading.source_heads_m]
        heads, rows = program.columns(0, low, high), program.rows(np.zeros(junctions), 0)[:, None]
        program.entries(rows, heads[network.link_nodes[is_open]], [1, -1])
        program.entries(rows, chosen[is_open], -(losses * usable)[is_open])
    return program, chosen
