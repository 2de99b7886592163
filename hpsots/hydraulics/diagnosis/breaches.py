"""The limits that a sized network breaks, and whether other sizes could mend that."""

from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.diagnosis.examination import Examination
from hpsots.hydraulics.diagnosis.observation import CutOff
from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.hydraulics.loadings import Unsupported, steady_states
from hpsots.model.limits import TOLERANCE
from hpsots.model.problem import Problem
from hpsots.model.units import clock
from hpsots.model.wording import listed

TOO_LOW, TOO_HIGH, TOO_FAST = range(3)
_CUT_OFF_M = -1e4  # EPANET forces a demand through closed links, at absurd pressures


class Breach(NamedTuple):
    """One limit that is broken in one case. `kind` is TOO_LOW, TOO_HIGH or TOO_FAST."""

    kind: int
    case: int
    element: int  # a junction, or a pipe
    value: float
    limit: float
    cut_off: CutOff | None  # if so, its pressure means nothing

    def describe(self, problem: Problem) -> str:
        """As a sentence, with the user's own IDs."""
        network = problem.network
        miss = abs(self.value - self.limit)
        case = problem.in_case(problem.cases[self.case])
        if self.kind == TOO_FAST:
            name = network.link_ids[self.element]
            return f"Pipe {name}{case}: {self.value:.2f} m/s, {miss:.3g} above its maximum of {self.limit:.4g} m/s."
        name = network.node_ids[self.element]
        if self.cut_off:
            tanks = [network.node_ids[tank] for tank in self.cut_off.empty_tanks]
            cause = f", with {'tank' if len(tanks) == 1 else 'tanks'} {listed(tanks, 3)} empty" if tanks else ""
            return f"Junction {name}{case}: cut off from every source at {clock(self.cut_off.seconds)}{cause}."
        side = "below its minimum" if self.kind == TOO_LOW else "above its maximum"
        amount = f"{miss:.3g}" if miss < 1 else f"{miss:,.2f}"
        return f"Junction {name}{case}: {self.value:,.2f} m, {amount} {side} of {self.limit:.4g} m."


def find_breaches(examination: Examination) -> list[Breach]:
    """The worst first. Cases that EPANET cannot solve have none: see `Examination.why_unsolved`."""
    found = []
    for at, (case, finding) in enumerate(zip(examination.problem.cases, examination.findings, strict=True)):
        for kind, (values, limits) in enumerate(zip(examination.extremes, case.limits, strict=True)):
            misses = (values[0, at] - limits) * (-1 if kind == TOO_LOW else 1)
            for element in np.flatnonzero(misses > TOLERANCE).tolist():
                cut_off = finding.solved[0].cut_off.get(element) if kind == TOO_LOW else None
                found.append(Breach(kind, at, element, float(values[0, at, element]), float(limits[element]), cut_off))
    return sorted(found, key=lambda breach: -abs(breach.value - breach.limit))


def out_of_reach(problem: Problem) -> list[str]:
    """Junctions that need more head than any source has, in a network that nothing pumps into."""
    try:
        loadings = steady_states(problem).loadings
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
    evaluator = EpanetEvaluator(problem)
    pipes = problem.pipe_count
    ends = np.array([np.zeros(pipes, int), np.full(pipes, len(problem.catalog) - 1)])[[0, 1, 1, 1]]
    diameters = problem.diameters_mm(ends)
    diameters[2:, ~problem.existing] *= [[2], [8]]
    extremes = evaluator.extremes_of(diameters, problem.roughness(ends))
    verdicts = []
    for kind, case, element, value, limit, cut_off in breaches:
        at_ends = extremes[kind][:, case, element]
        smallest, largest, *beyond = at_ends >= limit if kind == TOO_LOW else at_ends <= limit
        with_large = at_ends[1:][~np.isnan(at_ends[1:])]
        if cut_off and cut_off.seconds == 0 and not largest:
            verdict = "No pipe size can help."
        elif smallest if kind == TOO_HIGH else largest:
            verdict = "Other sizes meet this limit, but none was found that meets the rest too."
        elif kind == TOO_HIGH:
            verdict = "Even the smallest sizes leave it too high; it needs a pressure-reducing valve."
        elif any(beyond):
            verdict = "The largest sizes allowed are not enough; larger ones would help."
        elif kind == TOO_LOW and with_large.max(initial=value) < _CUT_OFF_M:
            verdict = "Closed links or empty tanks cut it off with the largest sizes too."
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
