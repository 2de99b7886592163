"""Gather all that the page of a front says."""

import math
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from hpsots.analysis.break_cases import ONLY_ROUTE, BreakCases, BreakOutcome
from hpsots.analysis.geometry import geometry
from hpsots.analysis.inputs import cost_assumption, understanding
from hpsots.analysis.schedules import action_name, quantities_table
from hpsots.analysis.subject import Subject
from hpsots.hydraulics.diagnosis.verification import verify_scenario
from hpsots.hydraulics.diagnosis.warnings import problem_warnings
from hpsots.hydraulics.epanet.deadline import OutOfTime, time_allowed
from hpsots.hydraulics.epanet.simulation import QUICK
from hpsots.hydraulics.rating import epanet_resilience
from hpsots.model.fronts import SAME_COST
from hpsots.model.modelled import SAME_SHARE
from hpsots.model.network import LEAST_PIPE_MM
from hpsots.model.problem import Problem
from hpsots.store import front_analyses
from hpsots.store.front_analyses import BaselinePoint, Choice, FrontAnalysis
from hpsots.store.fronts import PooledFront

_MOST_CHOICES = 200  # more could not be told apart on the plot
_MOST_VALUES = 250_000  # choices times pipes: about 4 MB of the page
_FEWEST_CHOICES = 15  # whether or not there is time to try their breaks
_AT_ONCE = 5  # choices whose breaks are tried together, so that the first few all get some
_BREAKS_AT_ONCE = 64
_BASELINE_SHARE = 0.3  # of the time, at most
_DEFINITION = (
    "Prasad and Park 2004, in the base case at its highest demand: the share of the spare power that reaches "
    "customers, counted for less where the pipes at a junction differ in size. It is at most 1."
)


def make_front_analysis(problem: Problem, front: PooledFront, key: str, command: str, seconds: float) -> FrontAnalysis:
    """Return the analysis of a front that has a point. The baseline and the single breaks share the `seconds`."""
    points = front.points
    full_network = problem.full_network
    places = points.spread_order()[: min(_MOST_CHOICES, max(_FEWEST_CHOICES, _MOST_VALUES // full_network.pipe_count))]
    designs = front.designs(places)
    cases = BreakCases(problem)
    with time_allowed(seconds, is_final=True):
        baseline = _baseline_point(problem, _BASELINE_SHARE * seconds)
        letters = _breaks(problem, cases, designs)
    subjects = [Subject.designed(problem, design) for design in designs[: len(letters)]]
    pipes = sorted({pipe for subject in subjects for pipe in subject.pipes})
    choices = [
        _choice(subject, int(place), points.costs, pipes, own)
        for subject, place, own in zip(subjects, places, letters, strict=False)
    ]
    return FrontAnalysis(
        key=key,
        name=problem.name,
        made_at=datetime.now(UTC).isoformat(timespec="milliseconds"),
        currency=problem.prices.currency,
        size_unit=problem.units.size.name,
        costs=points.costs.tolist(),
        resiliences=points.resiliences.tolist(),
        knee=points.knee(),
        choices=sorted(choices, key=lambda choice: choice.place),
        baseline=baseline,
        command=command,
        break_note=f"{cases.method} A design survives if no customer falls below {cases.required_pressure}.",
        warnings=[warning.text for warning in problem_warnings(problem)],
        assumptions=[
            *understanding(problem),
            cost_assumption(subjects[0]),
            ["Resilience", _DEFINITION],
        ],
        geometry=geometry(
            problem, [*pipes, *range(full_network.pipe_count, len(full_network.link_ids))], full_network.link_ids
        ),
    )


def _baseline_point(problem: Problem, seconds: float) -> BaselinePoint | None:
    """Return the cost and resilience of the existing sizes, or None if a pipe that must be laid has no size."""
    own = problem.network.diameters_mm
    design = problem.design_of(own)
    nearest = problem.diameters_mm(design)
    if not problem.has_baseline_sizes or np.any((own < LEAST_PIPE_MM) & (nearest >= LEAST_PIPE_MM)):
        return None
    sizes = problem.sizes(design)
    resilience = math.nan
    holds = None
    with suppress(OutOfTime), time_allowed(seconds):
        resilience = epanet_resilience(problem, sizes)
        due = (at for at, scenario in enumerate(problem.scenarios) if problem.applies(scenario, sizes.is_laid))
        holds = all(verify_scenario(problem, at, sizes, QUICK).holds(sizes) for at in due)
    is_rounded = not np.allclose(nearest, own, SAME_SHARE, 0.01)
    return BaselinePoint(float(problem.cost(design)), None if math.isnan(resilience) else resilience, holds, is_rounded)


def _breaks(problem: Problem, cases: BreakCases, designs: list[np.ndarray]) -> list[np.ndarray]:
    """Return a letter per pipe of the full network, for as many designs as there is time for, or _FEWEST_CHOICES."""
    sizes = [problem.sizes(design) for design in designs]
    untried = np.full(problem.full_network.pipe_count, front_analyses.NOT_LAID)
    untried[list(cases.scenarios)] = front_analyses.NOT_TRIED
    letters = [np.where(own.is_laid, untried, front_analyses.NOT_LAID) for own in sizes]
    for own, found in zip(sizes, letters, strict=True):
        found[[pipe for pipe in cases.only_routes(own) if own.is_laid[pipe]]] = front_analyses.ONLY_ROUTE
    links = list(cases.scenarios)
    done = 0
    with suppress(OutOfTime):
        while done < len(designs):
            for first in range(0, len(links), _BREAKS_AT_ONCE):
                for own, found in zip(sizes[done : done + _AT_ONCE], letters[done : done + _AT_ONCE], strict=True):
                    some = list(filter(own.is_laid.__getitem__, links[first : first + _BREAKS_AT_ONCE]))
                    found[some] = list(map(_letter, cases.outcomes([cases.scenarios[link] for link in some], own)))
            done += _AT_ONCE
    return letters[: max(done, _FEWEST_CHOICES)]


def _letter(outcome: BreakOutcome) -> str:
    if outcome is ONLY_ROUTE:
        return front_analyses.ONLY_ROUTE
    return front_analyses.FAILED if outcome.customers_below != 0 else front_analyses.SURVIVED


def _choice(subject: Subject, place: int, costs: np.ndarray, pipes: list[int], letters: np.ndarray) -> Choice:
    is_laid = subject.sizes.is_laid
    bores = subject.problem.units.size.of(subject.sizes.diameters_mm).round(2)
    return Choice(
        place=place,
        max_cost=_cost_that_buys(costs, place),
        bores=[float(bores[pipe]) if is_laid[pipe] else None for pipe in pipes],
        actions=[action_name(subject.works[pipe]) if is_laid[pipe] else "not laid" for pipe in pipes],
        breaks="".join(letters[pipes]),
        quantities=quantities_table(subject, subject.options),
    )


def _cost_that_buys(costs: np.ndarray, place: int) -> str:
    """Return a cost with as few decimals as will buy this point, and not the next."""
    cost = float(costs[place])
    following = costs[place + 1] if place + 1 < len(costs) else math.inf
    for decimals in range(0, 10, 2):
        rounded = math.ceil(cost * (1 - SAME_COST / 2) * 10**decimals) / 10**decimals
        if rounded * (1 + SAME_COST) < following:
            return f"{rounded:.{decimals}f}"
    return repr(cost)
