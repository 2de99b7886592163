"""The limits that a sized network breaks, and whether other sizes could mend that."""

from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet import EpanetEvaluator, simulations
from hpsots.hydraulics.loadings import Unsupported, steady_loadings
from hpsots.hydraulics.simulation import Unsolved
from hpsots.problem.limits import TOLERANCE
from hpsots.problem.problem import Problem
from hpsots.problem.units import clock

TOO_LOW, TOO_HIGH, TOO_FAST = range(3)
_CUT_OFF_M = -1e4  # EPANET forces a demand through closed links, at absurd pressures


class Breach(NamedTuple):
    kind: int
    case: int
    element: int  # a junction, or a pipe
    value: float
    limit: float

    def describe(self, problem: Problem) -> str:
        network, miss = problem.network, abs(self.value - self.limit)
        case = f" in case {problem.cases[self.case].name}" * (len(problem.cases) > 1)
        if self.kind == TOO_FAST:
            name = network.link_ids[self.element]
            return f"Pipe {name}{case}: {self.value:.2f} m/s, {miss:.3g} above its maximum of {self.limit:.4g} m/s."
        side = "below its minimum" if self.kind == TOO_LOW else "above its maximum"
        name = network.node_ids[self.element]
        amount = f"{miss:.3g}" if miss < 1 else f"{miss:,.2f}"
        return f"Junction {name}{case}: {self.value:,.2f} m, {amount} {side} of {self.limit:.4g} m."


def find_breaches(problem: Problem, diameters_mm: np.ndarray, roughness: np.ndarray) -> list[Breach]:
    """The worst first. Cases that EPANET cannot solve have none: see `why_unsolved`."""
    extremes = EpanetEvaluator(problem).extremes_of(diameters_mm[None], roughness[None])
    found = [
        Breach(kind, at, int(element), float(values[0, at, element]), float(limits[element]))
        for at, case in enumerate(problem.cases)
        for kind, (values, limits) in enumerate(zip(extremes, case.limits, strict=True))
        for element in np.flatnonzero((values[0, at] - limits) * (-1 if kind == TOO_LOW else 1) > TOLERANCE)
    ]
    return sorted(found, key=lambda breach: -abs(breach.value - breach.limit))


def why_unsolved(problem: Problem, diameters_mm: np.ndarray, roughness: np.ndarray) -> str | None:
    for simulation in simulations(problem):
        simulation.resize(diameters_mm, roughness)
        try:
            for _ in simulation.moments():
                pass
        except Unsolved as unsolved:
            case = f" in case {simulation.case.name}" * (len(problem.cases) > 1)
            return (
                f"EPANET cannot balance the flows at {clock(unsolved.seconds)}{case} to the accuracy of 1e-6 that "
                "confirms a design. Devices that switch back and forth, or almost no flow, usually cause this; "
                "--at picks a single moment."
            )
    return None


def out_of_reach(problem: Problem) -> list[str]:
    """Junctions that need more head than any source has, in a network that nothing pumps into."""
    try:
        loadings, _ = steady_loadings(problem)
    except Unsupported:
        return []
    found = {}
    for loading in loadings:
        limits = problem.cases[loading.case].min_pressure_m
        static = loading.source_heads_m.max() - problem.network.elevations_m
        for at in np.flatnonzero(static < limits - TOLERANCE) if loading.demands_m3_s.min() >= 0 else ():
            found[at] = (
                f"Junction {problem.network.node_ids[at]} needs {limits[at]:.4g} m, but lies where the highest source "
                f"gives only {static[at]:.2f} m, {limits[at] - static[at]:.2f} m too little. No pipe size can help."
            )
    return list(found.values())


def prospects(problem: Problem, breaches: list[Breach]) -> list[str]:
    """Per breach, what the extreme sizes say about it."""
    evaluator, pipes = EpanetEvaluator(problem), problem.pipe_count
    ends = np.array([np.zeros(pipes, int), np.full(pipes, len(problem.catalog) - 1)])[[0, 1, 1, 1]]
    diameters = problem.diameters_mm(ends)
    diameters[2:, ~problem.existing] *= [[2], [8]]
    extremes = evaluator.extremes_of(diameters, problem.roughness(ends))
    verdicts = []
    for kind, case, element, value, limit in breaches:
        at_ends = extremes[kind][:, case, element]
        smallest, largest, *beyond = at_ends >= limit if kind == TOO_LOW else at_ends <= limit
        with_large = at_ends[1:][~np.isnan(at_ends[1:])]
        if smallest if kind == TOO_HIGH else largest:
            verdict = "Other sizes meet this limit, but none was found that meets the rest too."
        elif kind == TOO_HIGH:
            verdict = "Even the smallest sizes leave it too high; it needs a pressure-reducing valve."
        elif any(beyond):
            verdict = "The largest sizes allowed are not enough; larger ones would help."
        elif kind == TOO_LOW and with_large.max(initial=value) < _CUT_OFF_M:
            verdict = "Closed links or empty tanks cut it off from supply at some time."
        elif not with_large.size:
            verdict = "EPANET cannot solve the model with the largest sizes, so whether they would help is unknown."
        elif kind == TOO_FAST:
            verdict = "Larger new pipes do not slow it" + (
                "; it is an existing pipe." if problem.existing[element] else "."
            )
        else:
            verdict = (
                f"No larger size helps: even beyond the price list, they give it at most {with_large.max():,.2f} m."
            )
        verdicts.append(verdict)
    return verdicts
