"""Let the nodal solver spare EPANET the work on which the two cannot differ in their verdict."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import depth_first_order

from hpsots.hydraulics.diagnosis.verification import Finding, Verification, verify, verify_scenario
from hpsots.hydraulics.diagnosis.violations import Violation, violations_by
from hpsots.hydraulics.epanet.attempt import CUT_OFF_M
from hpsots.hydraulics.epanet.simulation import QUICK, most_patient_tries, simulations
from hpsots.hydraulics.evaluation import slacks_in
from hpsots.hydraulics.nodal.evaluator import NodalEvaluator
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes

Values = dict[str, np.ndarray]
CLEAR_MARGIN = 0.05  # in a constraint's own unit. Beyond it, the solvers agree on every public model
_SAME = 2e-3  # two solvers' values within this, or within this share of a large one, are the same solution
_SAME_SHARE = 1e-4
MANY_SNAPSHOTS = 100  # fewer are not worth a short cut
_SAMPLES = 12  # spread evenly, and as many of the tightest
_AT_ONCE = 128
_WARM = [QUICK[0]._replace(starts_afresh=False)]


def agree(ours: Values, theirs: Values) -> bool:
    """Return whether two solvers' deciding values show the same solution."""
    return all(np.all(np.abs(ours[key] - own) <= _SAME + _SAME_SHARE * np.abs(own)) for key, own in theirs.items())


def clear_violations(problem: Problem, sizes: Sizes, positions: Sequence[int]) -> Iterator[Iterator[Violation] | None]:
    """Yield the violations of each of these scenarios by the nodal solver, or None where only EPANET can tell."""
    for position, values in zip(positions, nodal_values(problem, sizes, positions), strict=True):
        scenario = problem.scenarios[position]
        least = slacks_in(scenario, values, sizes).min(initial=np.inf)
        is_clear = abs(least) > CLEAR_MARGIN and least > CUT_OFF_M
        is_clear &= not problem.connections.cut_off_in(scenario, sizes.is_laid)
        yield violations_by(values, scenario, position, sizes) if is_clear else None


def verify_as_it_stands(problem: Problem, sizes: Sizes) -> Verification:
    """Do as `verify` does, but far sooner where there are many fires or bursts.

    Each of them is solved by the nodal solver, and by one version of EPANET from the flows of the one before. If those
    differ, or a constraint is close to its bound, it is verified in full. So is a sample; and so are all, if one of the
    sample differs, since the model then has more than one solution.
    """
    tries = most_patient_tries(simulations(problem)[0].engine)
    applying = [at for at, scenario in enumerate(problem.scenarios) if problem.applies(scenario, sizes.is_laid)]
    snapshots = [at for at in applying if problem.scenarios[at].detail and not simulations(problem)[at].end]
    if len(snapshots) < MANY_SNAPSHOTS:
        return verify(problem, sizes, tries)
    (least,) = NodalEvaluator(problem).by_scenario(sizes.of_rows(None), snapshots).slack
    sample = sorted(
        {*snapshots[:: len(snapshots) // _SAMPLES], *np.take(snapshots, np.argsort(least)[:_SAMPLES]).tolist()}
    )
    findings = {at: verify_scenario(problem, at, sizes, tries) for at in sample}
    if all(map(_confirms, findings.values(), nodal_values(problem, sizes, sample))):
        others = _neighbours_in_turn(problem, [at for at in snapshots if at not in findings])
        for at, values in zip(others, nodal_values(problem, sizes, others), strict=True):
            if np.abs(slacks_in(problem.scenarios[at], values, sizes)).min(initial=np.inf) > _SAME:
                finding = verify_scenario(problem, at, sizes, _WARM, in_both=False)
                findings |= {at: finding} if _confirms(finding, values) else {}
    whole = [findings.get(at) or verify_scenario(problem, at, sizes, tries) for at in applying]
    return Verification(problem, sizes, whole)


def _neighbours_in_turn(problem: Problem, positions: list[int]) -> list[int]:
    """Sort fires and bursts along a walk through the network, since EPANET needs few trials from a fire next door."""
    network = problem.full_network
    count = len(network.node_ids)
    graph = coo_matrix((np.ones(len(network.link_nodes)), tuple(network.link_nodes.T)), (count, count))
    walk = depth_first_order(graph, count - 1, directed=False, return_predecessors=False)
    turns = np.zeros(count, int)
    turns[walk] = range(len(walk))

    def place(position: int) -> tuple[str, int]:
        scenario = problem.scenarios[position]
        return scenario.name, turns[scenario.fire[0] if scenario.fire else network.link_nodes[scenario.burst or 0, 0]]

    return sorted(positions, key=place)


def _confirms(finding: Finding, values: Values) -> bool:
    return not finding.unsolved and all(agree(values, seen.values) for seen in finding.solved)


def nodal_values(problem: Problem, sizes: Sizes, positions: Sequence[int]) -> Iterator[Values]:
    """Yield the nodal solver's deciding values of each of these scenarios. It solves a few ahead."""
    for first in range(0, len(positions), _AT_ONCE):
        opened = [simulations(problem)[at] for at in positions[first : first + _AT_ONCE]]
        yield from NodalEvaluator(problem).values_in(opened, sizes)
