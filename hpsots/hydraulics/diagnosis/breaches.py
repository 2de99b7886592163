"""The limits that a sized network breaks, and whether other sizes could mend that."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.diagnosis.examination import Examination, Finding
from hpsots.hydraulics.diagnosis.observation import CutOff
from hpsots.hydraulics.epanet.attempt import CUT_OFF_M
from hpsots.hydraulics.epanet.evaluator import EpanetEvaluator
from hpsots.hydraulics.loadings import Unsupported, steady_states
from hpsots.model.limits import LIMITS, TOLERANCE
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.model.units import clock
from hpsots.model.wording import listed

_BEYOND = 2, 8  # the largest sizes times these show whether a longer price list would help


class Breach(NamedTuple):
    """One limit that is broken in one scenario."""

    key: str  # of its kind
    scenario: int
    element: int  # a junction, pipe or tank
    value: float
    bound: float
    cut_off: CutOff | None  # if so, its pressure means nothing

    @property
    def severity(self) -> float:
        """The miss in steps of one pipe size, so that kinds of limit compare. Being cut off is the worst."""
        return math.inf if self.cut_off else abs(self.value - self.bound) / LIMITS[self.key].size_step

    def describe(self, problem: Problem) -> str:
        """As a sentence, with the user's own IDs."""
        limit = LIMITS[self.key]
        network = problem.layout
        scenario = problem.in_scenario(problem.scenarios[self.scenario])
        subject = f"{limit.element.capitalize()} {limit.element_ids(network)[self.element]}{scenario}"
        if self.cut_off:
            tanks = [network.node_ids[tank] for tank in self.cut_off.empty_tanks]
            cause = f", with {'tank' if len(tanks) == 1 else 'tanks'} {listed(tanks, 3)} empty" if tanks else ""
            return f"{subject}: cut off from every source at {clock(self.cut_off.seconds)}{cause}."
        return f"{subject}: {limit.describe_breach(self.value, self.bound, limit.shown_in(problem.units))}."


def find_breaches(examination: Examination) -> list[Breach]:
    """The worst first. Of a case's hydrants or bursts, each element has only its worst.

    Scenarios that EPANET cannot solve have none: see `Examination.why_unsolved`.
    """
    worst: dict[tuple[str, str, int], Breach] = {}
    for finding in examination.findings:
        for breach in breaches_in(finding, examination.sizes):
            place = finding.scenario.name, breach.key, breach.element
            if place not in worst or breach.severity > worst[place].severity:
                worst[place] = breach
    return sorted(worst.values(), key=lambda breach: -breach.severity)


def breaches_in(finding: Finding, sizes: Sizes) -> Iterator[Breach]:
    """Those of one scenario: kind by kind, and of each kind the worst first."""
    for at, cut_off in finding.cut_off.items():
        yield Breach("min_pressure", finding.position, at, -math.inf, finding.scenario.min_pressure_m[at], cut_off)
    for key, stated in finding.scenario.limits.items() if finding.solved else ():
        seen = finding.solved[0]
        bounds = LIMITS[key].bounds(stated, sizes)
        slacks = LIMITS[key].slack(seen.values[key], stated, sizes)
        broken = np.flatnonzero(slacks < -TOLERANCE)
        for at in broken[np.argsort(slacks[broken], kind="stable")].tolist():
            if not (LIMITS[key].element == "junction" and at in finding.cut_off):
                yield Breach(key, finding.position, at, float(seen.values[key][at]), float(bounds[at]), None)


def out_of_reach(problem: Problem) -> list[str]:
    """Sentences on the junctions that no design can serve, as far as that is plain before a search."""
    names = problem.network.node_ids
    if cut_off := problem.connections.always_cut_off:
        return [f"Junction {names[at]} is cut off from every source by closed links." for at in sorted(cut_off)]
    try:
        loadings = steady_states(problem).loadings
    except Unsupported:
        return []
    unit = problem.units.pressure
    found = {}
    for loading in loadings:
        limits = problem.scenarios[loading.scenario].min_pressure_m
        static = loading.source_heads_m.max() - problem.network.elevations_m
        for at in np.flatnonzero(static < limits - TOLERANCE) if loading.demands_m3_s.min() >= 0 else ():
            found[at] = (
                f"Junction {names[at]} needs {unit.brief(limits[at])}, but lies where the "
                f"highest source gives only {unit.text(static[at])}, {unit.text(limits[at] - static[at])} too little. "
                "No pipe size can help."
            )
    return list(found.values())


def prospects(problem: Problem, breaches: list[Breach]) -> list[str]:
    """Per breach, what the least and the most that can be built say about it."""
    top = len(problem.catalog) - 1
    sizes = problem.sizes(np.repeat([[0], [top], [top], [top]], problem.pipe_count, axis=1))
    is_bought = np.ptp(problem.tables.diameters_mm, axis=1) > 0
    factors = np.where(is_bought, np.array([1, 1, *_BEYOND])[:, None], 1)
    sizes = sizes._replace(diameters_mm=sizes.diameters_mm * factors, areas_m2=sizes.areas_m2 * factors**2)
    scenarios = sorted({breach.scenario for breach in breaches})
    extremes = EpanetEvaluator(problem).extremes_of(sizes, scenarios)
    verdicts = []
    for breach in breaches:
        values = extremes.values[breach.key][:, scenarios.index(breach.scenario)]
        slacks = LIMITS[breach.key].slack(values, problem.scenarios[breach.scenario].limits[breach.key], sizes)
        verdicts.append(_prospect(problem, breach, values[:, breach.element], slacks[:, breach.element] >= 0))
    return verdicts


def _prospect(problem: Problem, breach: Breach, values: np.ndarray, is_met: np.ndarray) -> str:
    """`values` and `is_met` are with the smallest sizes, the largest, and those beyond."""
    by_smallest, by_largest, *by_beyond = is_met
    if breach.cut_off and breach.element in problem.connections.always_cut_off:
        return "No pipe size can help."
    if breach.cut_off and not breach.cut_off.seconds and breach.element in problem.connections.at_risk:
        return "It needs a pipe that this design leaves out, and no design with one was found."
    if problem.scenarios[breach.scenario].is_at_rest and breach.key == "max_pressure" and not any(is_met):
        return "No pipe size can help; it needs a pressure-reducing valve or a break-pressure tank."
    with_large = values[1:][~np.isnan(values[1:])]
    if breach.cut_off and breach.cut_off.seconds == 0 and not by_largest:
        return "No pipe size can help."
    if by_smallest or by_largest:
        return "Other sizes meet this limit, but none was found that meets the rest too."
    if breach.key == "max_pressure":
        return "Even the smallest sizes leave it too high; it needs a pressure-reducing valve."
    if any(by_beyond):
        return "The largest sizes allowed are not enough; larger ones would help."
    if not with_large.size:
        return "EPANET cannot solve the model with the largest sizes, so whether they would help is unknown."
    if breach.key == "min_pressure" and with_large.max(initial=breach.value) < CUT_OFF_M:
        return "Closed links or empty tanks cut it off with the largest sizes too."
    if breach.key == "min_pressure":
        most = problem.units.pressure.text(with_large.max())
        return f"No larger size helps: even beyond the price list, they give it at most {most}."
    if LIMITS[breach.key].element == "pipe" and problem.existing[problem.layout.drawn_pipe_of[breach.element]]:
        return "Larger new pipes do not help; it is an existing pipe."
    return "Neither the smallest nor the largest sizes meet it."
