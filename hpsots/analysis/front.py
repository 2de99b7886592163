"""Gather all that the page of a front says."""

import math
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np

from hpsots.analysis.break_cases import ONLY_ROUTE, BreakCases, BreakOutcome
from hpsots.analysis.geometry import geometry
from hpsots.analysis.inputs import cost_assumption, understanding
from hpsots.analysis.schedules import table_of_quantities
from hpsots.analysis.subject import Subject
from hpsots.hydraulics.diagnosis.verification import verify_scenario
from hpsots.hydraulics.diagnosis.warnings import problem_warnings
from hpsots.hydraulics.epanet.deadline import OutOfTime, time_allowed
from hpsots.hydraulics.epanet.simulation import QUICK
from hpsots.hydraulics.rating import epanet_resilience
from hpsots.model.assets.pipes import DUPLICATE
from hpsots.model.decisions import KEEP
from hpsots.model.fronts import SAME_COST
from hpsots.model.modelled import SAME_SHARE
from hpsots.model.network import LEAST_PIPE_MM
from hpsots.model.problem import Problem
from hpsots.model.quantities import Quantity, quantities_of
from hpsots.store import front_analyses
from hpsots.store.front_analyses import BaselinePoint, Choice, FrontAnalysis
from hpsots.store.fronts import PooledFront
from hpsots.store.table import Table

_MOST_TRIED = 200  # designs whose breaks are tried, spread along the front; their neighbours differ little
_MOST_LETTERS = 250_000  # those designs times pipes
_FEWEST_TRIED = 15  # which get their only routes, whether or not there is time for more
_AT_ONCE = 5  # designs whose breaks are tried together, so that the first few all get some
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
    designs = np.array(front.designs(np.arange(len(front))))
    tried = points.spread_order()[: min(_MOST_TRIED, max(_FEWEST_TRIED, _MOST_LETTERS // full_network.pipe_count))]
    cases = BreakCases(problem)
    with time_allowed(seconds, is_final=True):
        baseline = _baseline_point(problem, _BASELINE_SHARE * seconds)
        letters = dict(zip(tried.tolist(), _breaks(problem, cases, list(designs[tried])), strict=False))
    subject = Subject.designed(problem, designs[0])
    pipes, works, work_of = _works(problem, designs)
    items, quantities = _quantities(subject, designs)
    choices = [
        Choice(
            place=place,
            max_cost=_cost_that_buys(points.costs, place),
            changes=_changes(work_of[place - 1] if place else None, own),
            breaks="".join(letters[place][pipes]) if place in letters else "",
            quantities=quantities[place],
        )
        for place, own in enumerate(work_of)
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
        choices=choices,
        works=works,
        items=items,
        baseline=baseline,
        command=command,
        break_note=f"{cases.method} A design survives if no customer falls below {cases.required_pressure}.",
        warnings=[warning.text for warning in problem_warnings(problem)],
        assumptions=[
            *understanding(problem),
            cost_assumption(subject),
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
    """Return a letter per pipe of the full network, for as many designs as there is time for, or _FEWEST_TRIED."""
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
    return letters[: max(done, _FEWEST_TRIED)]


def _letter(outcome: BreakOutcome) -> str:
    if outcome is ONLY_ROUTE:
        return front_analyses.ONLY_ROUTE
    return front_analyses.FAILED if outcome.customers_below != 0 else front_analyses.SURVIVED


def _works(problem: Problem, designs: np.ndarray) -> tuple[list[int], list[list[Any]], np.ndarray]:
    """Return the pipes of the full network to show, `FrontAnalysis.works`, and each design's work on each pipe."""
    tables, count = problem.tables, problem.pipe_count
    chosen = designs[:, problem.columns]
    is_ever_laid = tables.is_laid[np.arange(chosen.shape[1]), chosen].any(axis=0)
    pipes = [*range(count), *(count + np.flatnonzero(is_ever_laid[count:])).tolist()]
    works: dict[tuple[float | None, str], int] = {}
    work_of = np.empty((len(designs), len(pipes)), np.int32)
    for at, pipe in enumerate(pipes):
        options = problem.pipes.options_of(problem.full_network.model_pipe_of[pipe])
        for index in np.unique(chosen[:, pipe]).tolist():
            action = KEEP if options[index].action == DUPLICATE and pipe < count else options[index].action
            bore = round(float(problem.units.size.of(tables.diameters_mm[pipe, index])), 2)
            work = (bore, action) if tables.is_laid[pipe, index] else (None, "not laid")
            work_of[chosen[:, pipe] == index, at] = works.setdefault(work, len(works))
    return pipes, list(map(list, works)), work_of


def _changes(before: np.ndarray | None, works: np.ndarray) -> list[list[int]]:
    """Return `Choice.changes`, given each pipe's work in the choice before and in this one. The first lists all."""
    pipes = np.arange(len(works)) if before is None else np.flatnonzero(works != before)
    return list(np.column_stack([pipes, works[pipes]]).tolist())


def _quantities(subject: Subject, designs: np.ndarray) -> tuple[Table, list[list[list[float]]]]:
    """Return `FrontAnalysis.items`, and each design's `Choice.quantities`. Thousands of tables would take seconds."""
    problem = subject.problem
    network, pipes = problem.network, np.arange(problem.pipe_count)
    chosen = designs[:, problem.pipes.leaders]
    cells: dict[Quantity, list[tuple[int, int]]] = defaultdict(list)  # the pipes and indices that buy each item
    for pipe in pipes.tolist():
        for index in np.unique(chosen[:, pipe]).tolist():
            if (option := problem.pipes.options_of(pipe)[index]).cost_per_m:
                (item,) = quantities_of([option], [network.diameters_mm[pipe]], [0.0])
                cells[item].append((pipe, index))
    items = sorted(cells, key=lambda item: (item.option.action, item.diameter_mm, item.option.cost_per_m))
    row_of = np.full(problem.pipe_costs.shape, len(items))  # a spare last row takes the options that cost nothing
    for row, item in enumerate(items):
        row_of[tuple(zip(*cells[item], strict=True))] = row
    length = problem.units.priced_length
    quantities = []
    for rows in row_of[pipes, chosen]:
        counts, lengths = (np.bincount(rows, weights, len(items) + 1).tolist() for weights in (None, network.lengths_m))
        quantities.append(
            [
                [row, counts[row], round(length.of(lengths[row]), 2), round(lengths[row] * item.option.cost_per_m, 4)]
                for row, item in enumerate(items)
                if counts[row]
            ]
        )
    return table_of_quantities(subject, items), quantities


def _cost_that_buys(costs: np.ndarray, place: int) -> str:
    """Return a cost with as few decimals as will buy this point, and not the next."""
    cost = float(costs[place])
    following = costs[place + 1] if place + 1 < len(costs) else math.inf
    for decimals in range(0, 10, 2):
        rounded = math.ceil(cost * (1 - SAME_COST / 2) * 10**decimals) / 10**decimals
        if rounded * (1 + SAME_COST) < following:
            return f"{rounded:.{decimals}f}"
    return repr(cost)
