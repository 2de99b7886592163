"""Put a problem into words, so that its author can see how it was understood."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from hpsots.model.assets.pipes import NEW, Option
from hpsots.model.assets.pumps import Running, SwitchingLevel
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.decisions import KEEP
from hpsots.model.display import Unit
from hpsots.model.district import SHIFT, District
from hpsots.model.problem import Problem
from hpsots.model.roughness import FORMULA_NAMES
from hpsots.model.scenario import Scenario
from hpsots.model.settings.operation import with_outlets_unscaled
from hpsots.model.units import clock
from hpsots.model.values import as_list, mapping
from hpsots.model.wording import counted, listed, money

_MOST_CASES_DESCRIBED = 30
_FEW_NAMES = 8  # of pipes that a rule covers
_MOST_NAMES = 100  # of those that the user has named; more come from a script, and the tables have them all
_AT = {"junction": "at", "pump": "for"}
_OPERATION = {Running: "Pumps to schedule", SwitchingLevel: "Pumps whose switching levels are chosen"}


def describe_network(problem: Problem) -> str:
    """Return one line with the network's counts, its head-loss formula and its units."""
    network = problem.network
    parts = [
        counted(network.junction_count, "junction"),
        counted(len(network.node_ids) - network.junction_count, "source"),
        f"{counted(network.pipe_count, 'pipe')} ({problem.units.distance.text(network.lengths_m.sum())})",
    ]
    if devices := len(network.link_ids) - network.pipe_count:
        parts.append(f"{devices:,} {'pump or valve' if devices == 1 else 'pumps or valves'}")
    units = "US units (feet, inches)" if network.us_units else "metric units"
    return f"{', '.join(parts)}; {FORMULA_NAMES[network.head_loss]}; {units}"


def describe_catalog(problem: Problem) -> str:
    """Return one line with the price list's first sizes and its last, as they were understood."""
    catalog = problem.prices
    if not len(catalog):
        return "None are given, so every pipe is taken as it is in the model"
    units = problem.units
    prices = catalog.costs_per_m * units.priced_length.factor
    sizes = [
        f"{units.size.bore(size)} at {price:.6g}" for size, price in zip(catalog.diameters_mm, prices, strict=True)
    ]
    shown = ", ".join(sizes if len(sizes) <= 6 else [*sizes[:3], "...", sizes[-1]])
    roughness = "" if catalog.roughness is None else "; each with its own roughness"
    ratings = ""
    if catalog.ratings_m is not None:
        classes = [units.pressure.number(rating) for rating in np.unique(catalog.ratings_m) if np.isfinite(rating)]
        ratings = f"; rated for {listed(classes)} {units.pressure.name}"
    length = "foot" if units.priced_length.name == "ft" else "metre"
    return f"{counted(len(catalog), 'size')}, in {catalog.currency or 'cost'} per {length}: {shown}{roughness}{ratings}"


def describe_constraints(problem: Problem) -> list[str]:
    """Return a line per case, and then lines on the pipes that are not simply sized."""
    stated = [scenario for scenario in problem.scenarios if not scenario.is_at_rest]
    if district := problem.operated_district:
        stated = [_with_outlets_shut(stated, district)]
    cases = [list(scenarios) for _, scenarios in groupby(stated, lambda scenario: scenario.name)]
    lines = []
    for scenarios in cases[:_MOST_CASES_DESCRIBED]:
        usual = max(scenarios, key=lambda scenario: scenario.exempt.sum())  # a hydrant is not exempt in its own fire
        text = "; ".join([*_constraints(problem, usual), *_changes(problem, scenarios)]) or "no limits"
        lines.append(f"Case {scenarios[0].name}: {text}" if len(cases) > 1 else text[0].upper() + text[1:])
    if len(cases) > _MOST_CASES_DESCRIBED:
        lines.append(f"... and {counted(len(cases) - _MOST_CASES_DESCRIBED, 'more case')}")
    last = problem.scenarios[-1]
    if last.is_at_rest and "max_pressure" in last.constraints:
        static = replace(last, constraints={key: last.constraints[key] for key in ("min_pressure", "max_pressure")})
        lines.append(f"At rest: {'; '.join(_constraints(problem, static))}")
    return [
        *lines,
        *_district(problem),
        *_decisions(problem),
        *_system(problem),
        *_set_singly(problem),
        *_plan(problem),
    ]


def _with_outlets_shut(scenarios: list[Scenario], district: District) -> Scenario:
    """Return one scenario with the limits of all that operate a district, but without those of open outlets."""
    served = next(scenario for scenario in scenarios if scenario.open_outlets)
    minima = served.min_pressure_m.copy()
    minima[district.junctions] = district.shut_pressures_m
    constraints = {key: bounds for scenario in scenarios for key, bounds in scenario.constraints.items()}
    return Scenario(served.name, constraints | {"min_pressure": minima}, served.exempt)


def _district(problem: Problem) -> Iterator[str]:
    """Yield a line on the outlets, and one on how they are operated."""
    if not (district := problem.district):
        return
    flow, pressure = problem.units.flow, problem.units.pressure

    def span(values: np.ndarray, unit: Unit) -> str:
        return f"{' to '.join(dict.fromkeys(map(unit.number, (values.min(), values.max()))))} {unit.name}".strip()

    flows, needs = district.flows_m3_s, district.open_pressures_m[np.isfinite(district.open_pressures_m)]
    needed = f", which need {span(needs, pressure)} while open" if needs.size else ""
    yield f"{counted(len(flows), 'outlet')} of {span(flows, flow)} ({flow.brief(flows.sum())} in all){needed}"
    if district.are_all_open:
        yield "All outlets are open at once"
    elif district.shift_count:
        most = f" of at most {flow.brief(district.max_flow_m3_s)}" if np.isfinite(district.max_flow_m3_s) else ""
        free = int(district.is_free.sum())
        chosen = f"the shift is to be chosen for {counted(free, 'outlet')}" if free else "each has its shift given"
        yield f"Each is open in one of {counted(district.shift_count, 'shift')}{most}; {chosen}"
    else:
        chances = f"On demand, each is open with a probability of {span(district.probabilities, Unit(''))}"
        if district.quality:
            yield (
                f"{chances}. Each pipe carries Clément's flow for a quality of {100 * district.quality:g}%, "
                f"and at least its {counted(district.min_open, 'largest outlet')}"
            )
        else:
            yield (
                f"{chances}. It must have its pressure in {100 * district.reliability:g}% of its openings, and each "
                f"other limit must hold in as many of all {district.draw_count:,} draws"
            )


def _system(problem: Problem) -> Iterator[str]:
    """Yield a line on each kind of decision besides the pipes' sizes, and one on energy."""
    if problem.splits:
        yield f"{counted(len(problem.splits.pipes), 'pipe')} may be laid in two sizes, the larger upstream"
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for noun, decisions in problem.other_assets.items():
        for at, name in enumerate(decisions.ids):
            options = decisions.options_of(at)
            change = next((option.change for option in options if option.change), None)
            if isinstance(change, Running | SwitchingLevel):
                names[_OPERATION[type(change)]][change.pump] = None
            elif noun != SHIFT and decisions.allowed[at].any():
                names[f"{noun.capitalize()}s to choose"][
                    f"{name} ({counted(decisions.allowed[at].sum(), 'option')})"
                ] = None
    yield from (f"{what}: {listed(list(own), _FEW_NAMES)}" for what, own in names.items())
    if problem.energy:
        yield problem.energy.describe(problem.network).removesuffix(".")


def _plan(problem: Problem) -> Iterator[str]:
    """Yield a line on what a plan seeks, and one on each stage that has a name."""
    for at, stage in enumerate(problem.stages):
        amount = money(stage.max_cost, problem.prices.currency) if np.isfinite(stage.max_cost) else None
        if not stage.name:
            yield f"Plan: the fewest deficiencies{f' for at most {amount}' if amount else ''}, and then the least cost"
            return
        if not at:
            yield "Plan: the fewest deficiencies over all stages, and then the least cost; what is not spent carries on"
        demand = f", with demands times {stage.demand_multiplier:g}" if stage.demand_multiplier != 1 else ""
        yield f"Stage {stage.name}: {amount or 'any amount'}{' more' if at else ''}{demand}"


def _constraints(problem: Problem, scenario: Scenario) -> list[str]:
    parts = []
    for key, bounds in scenario.constraints.items():
        constraint = CONSTRAINTS[key]
        if constraint.element == "pipe":
            bounds = problem.merged_bounds(key, bounds)
        finite = bounds[np.isfinite(bounds) & ~(scenario.exempt if key == "min_pressure" else np.False_)]
        if finite.size:
            where = f"{finite.size:,} of {counted(bounds.size, constraint.element)}"
            if finite.size == bounds.size:
                where = f"every {constraint.element}"
            stated = constraint.describe(finite, constraint.shown_in(problem.units))
            is_of_all_pipes = constraint.element == "pipe" and not constraint.has_slopes and finite.size == bounds.size
            parts.append(stated if is_of_all_pipes else f"{stated} {_AT.get(constraint.element, 'in')} {where}")
    if floored := int(np.sum(scenario.exempt & (scenario.min_pressure_m == 0))):
        parts.append(f"no vacuum at {counted(floored, 'junction')} without demand")
    return parts


def _changes(problem: Problem, scenarios: list[Scenario]) -> list[str]:
    """Return phrases for what a case does to the model."""
    first = scenarios[0]
    full_network = problem.full_network
    unit = problem.units.flow
    parts = []
    if first.demand_multiplier != 1:
        parts.append(f"demands times {first.demand_multiplier:g}")
    demands = dict(first.extra_demands_m3_s)
    if problem.district:
        unscaling = with_outlets_unscaled(replace(first, extra_demands_m3_s={}), problem.district)
        demands = {at: round(flow - unscaling.get(at, 0), 12) for at, flow in demands.items()}
    if first.fire:
        hydrant, flow = first.fire
        demands[hydrant] -= flow
        parts.append(f"a fire of {unit.brief(flow)} at each of {counted(len(scenarios), 'hydrant')} in turn")
    if extra := [f"{unit.brief(flow)} at {full_network.node_ids[at]}" for at, flow in demands.items() if flow]:
        parts.append(f"a further {listed(extra, 4)}")
    if closed := [full_network.link_ids[link] for link in first.closed if link != first.burst]:
        parts.append(f"{listed(closed)} closed")
    if first.burst is not None:
        in_model = sum((scenario.burst or 0) < problem.pipe_count for scenario in scenarios)
        duplicates = ", and each of their duplicates," if in_model < len(scenarios) else ""
        parts.append(f"each of {counted(in_model, 'pipe')}{duplicates} closed in turn")
    if first.at_seconds is not None:
        time = clock(first.at_seconds)
        parts.append(f"with the demands of {time}" if first.is_steady else f"only at {time}")
    return parts


def _decisions(problem: Problem) -> list[str]:
    decisions = problem.pipes
    meanings = [_meaning(problem, [option for option in options if option]) for options in decisions.option_lists]
    pipes = defaultdict(list)
    followers = np.bincount(decisions.leaders, minlength=problem.pipe_count)
    groups = defaultdict(list)
    is_locked = decisions.grouped_with(list(problem.locked))
    for name, own, leader, locked in zip(decisions.ids, decisions.list_of, decisions.leaders, is_locked, strict=True):
        pipes["" if locked else meanings[own]].append(name)
        if followers[leader] > 1:
            groups[leader].append(name)
    named = _named_by_id(problem.settings)
    lines = [f"{meaning}: {_named_first(names, named)}" for meaning, names in sorted(pipes.items()) if meaning]
    if problem.locked:
        lines.append(f"Locked pipes: {listed([_lock(problem, pipe) for pipe in problem.locked], _MOST_NAMES)}")
    if groups:
        together = [f"[{listed(names, 4)}]" for names in groups.values()]
        lines.append(f"Groups that take one action and size: {listed(together)}")
    return lines


def _lock(problem: Problem, pipe: int) -> str:
    options = dict.fromkeys(option.in_words(problem.units.size) for option in problem.pipes.options_of(pipe))
    return f"{problem.pipes.ids[pipe]} ({' or '.join(options)})"


def _named_by_id(settings: Mapping[str, Any]) -> set[str]:
    """Return the names, some of them patterns or tags, under which the user has said what may be built."""
    rules = mapping(settings.get("upgrades", {}), "upgrades").values()
    given = [settings.get("existing", []), settings.get("new", []), list(settings.get("pipes", {}))]
    return {str(name) for names in [*given, *(rule["pipes"] for rule in rules)] for name in as_list(names)}


def _named_first(names: list[str], named: set[str]) -> str:
    """List pipes with the user's own picks first, since whoever signs must see those however many others there are."""
    own = [name for name in names if name in named]
    others = [name for name in names if name not in named]
    return listed(own + others, min(max(len(own), _FEW_NAMES), _MOST_NAMES))


def _set_singly(problem: Problem) -> Iterator[str]:
    """Yield a line for each set of values that the user has given to single pipes or junctions."""
    cases = mapping(problem.settings.get("cases", {}), "cases")
    for where, settings in {"": problem.settings, **{f" in case {name}": case for name, case in cases.items()}}.items():
        for kind in ("pipes", "junctions"):
            names = defaultdict(list)
            for name, entry in mapping(settings.get(kind, {}), kind).items():
                values = (f"{key} {', '.join(map(str, as_list(value)))}" for key, value in mapping(entry, name).items())
                names["; ".join(values)].append(name)
            lines = [f"{listed(own, _MOST_NAMES)} ({values})" for values, own in names.items()]
            if lines:
                yield f"{kind.capitalize()} set singly{where}: {listed(lines, _MOST_NAMES)}"


def _meaning(problem: Problem, options: list[Option]) -> str:
    """Say what may be done to a pipe with these options; "" if it is sized from the whole price list."""
    actions = sorted({option.action for option in options})
    if actions == [KEEP]:
        return "Existing pipes, kept at no cost"
    if actions != [NEW]:
        *others, last = [KEEP, *(action for action in actions if action != KEEP)]
        return f"Existing pipes to {', '.join(others)} or {last}"
    if options[0].price_list != problem.prices.label:
        return f"Pipes priced by {options[0].price_list}"
    return "Pipes with fewer sizes allowed" if len(options) < len(problem.prices) else ""
