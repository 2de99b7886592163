"""Find what an engineer should be told beside a result, although it violates no constraint."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.diagnosis.observation import LEVEL_TOLERANCE_M, Observation
from hpsots.hydraulics.diagnosis.rest import highest_at_rest
from hpsots.hydraulics.diagnosis.verification import Finding, Verification
from hpsots.hydraulics.epanet.codes import LinkState, Time
from hpsots.hydraulics.epanet.simulation import ACCURACIES, has_only_plain_pipes, simulations
from hpsots.model.assets.pipes import REPLACE
from hpsots.model.constraints import TOLERANCE
from hpsots.model.conveyance import conveyance
from hpsots.model.problem import Problem
from hpsots.model.units import clock
from hpsots.model.warning import WarningRecord
from hpsots.model.wording import listed

_TROUBLES = {
    LinkState.CANNOT_LIFT: ("pump_shuts", "Pumps that shut because they cannot give the head"),
    LinkState.PAST_ITS_CURVE: (
        "pump_past_curve",
        "Pumps that run past the end of their curve, where EPANET only extrapolates",
    ),
    LinkState.CANNOT_PASS_FLOW: ("valve_flow", "Valves that cannot deliver their set flow"),
    LinkState.CANNOT_HOLD_PRESSURE: ("valve_pressure", "Valves that cannot hold their set pressure"),
}
# Rougher than any usual design value for new pipe of plastic, steel or lined iron.
_AGED = {"H-W": (0, 119.9), "D-W": (0.31, np.inf), "C-M": (0.0131, np.inf)}
_NOTABLE_DIFFERENCE_M = 0.1  # between the versions of EPANET; tanks that switch seconds apart cause less
_NOTABLE_IDLE_HOURS = 0.1
_NOTABLE_EXCESS_M = 0.005  # less would not show in a pressure's two decimals


class _Sighting(NamedTuple):
    """A _Sighting is one element's part in a warning, which lists all that share its heading."""

    code: str
    heading: str
    name: str  # the element's ID; empty if it is about none
    text: str


def problem_warnings(problem: Problem, sizing: bool = True) -> list[WarningRecord]:
    """Return the warnings that hold whatever the design. Without `sizing`, no pipe is taken to be new."""
    of_inputs = {"model": problem.network.warnings, "price_list": problem.prices.warnings, "settings": problem.warnings}
    return [
        *(WarningRecord(code, text) for code, texts in of_inputs.items() for text in texts),
        *_unused_patterns(problem),
        *_unchecked_refills(problem),
        *(_inherited_roughness(problem) if sizing else ()),
    ]


def narrowed_pipes(problem: Problem, design: np.ndarray) -> list[WarningRecord]:
    """Warn of each pipe that is replaced by one that carries less, which no engineer expects unless it is locked."""
    network, sizes = problem.network, problem.sizes(design)
    before = conveyance(network.head_loss, network.diameters_mm, network.roughness)
    after = conveyance(network.head_loss, sizes.diameters_mm, sizes.roughness)
    options, locked = problem.options(design), set(problem.locked)
    names = [
        name
        for at, name in enumerate(network.pipe_ids)
        if options[at].action == REPLACE and after[at] < before[at] and at not in locked
    ]
    text = (
        f"These pipes are replaced by ones that carry less, so as to hold water back: {listed(names)}. A valve would "
        "do that for far less. To forbid it, list them as existing."
    )
    return [WarningRecord("narrowed", text, tuple(names))] if names else []


def _unchecked_refills(problem: Problem) -> Iterator[WarningRecord]:
    at_one_time = (
        one for one in simulations(problem) if one.scenario.at_seconds is not None and not one.projects_levels
    )
    if cases := [one.scenario.name for one in at_one_time if "refill_tanks" in one.scenario.constraints]:
        text = f"refill_tanks is not checked in these cases, since `at` limits them to one time step: {listed(cases)}."
        yield WarningRecord("refill_unchecked", text)


def _unused_patterns(problem: Problem) -> Iterator[WarningRecord]:
    if all(scenario.at_seconds is not None or scenario.is_steady for scenario in problem.scenarios):
        return
    times = simulations(problem)[0].engine.times
    start = times[Time.PATTERN_START]
    duration = times[Time.DURATION]
    step = times[Time.PATTERN_STEP]
    periods = np.arange(start // step, (start + duration) // step + 1)
    missed = []
    for name, factors in problem.network.patterns.items():
        reached = factors[periods % len(factors)].max()
        if reached < factors.max() or (not duration and reached > factors.min()):
            missed.append(f"{name} (at {reached:g}, of {factors.min():g} to {factors.max():g})")
    if missed:
        yield WarningRecord(
            "unused_patterns",
            f"The model's duration is {clock(duration)}, which leaves part of these patterns unused: "
            f"{listed(missed, 4)}. Give it a duration that covers them, or choose the time with --at.",
        )


def _inherited_roughness(problem: Problem) -> Iterator[WarningRecord]:
    network = problem.network
    low, high = _AGED[network.head_loss]
    inherits = problem.pipes.table(lambda option: bool(option.diameter_mm and not option.roughness), bool)
    aged = inherits.any(axis=1) & (low <= network.roughness) & (network.roughness <= high)
    if aged.any():
        unit = (" millifeet" if network.us_units else " mm") if network.head_loss == "D-W" else ""
        roughness = network.in_file_units(network.diameters_mm, network.roughness)[1]
        pipes = [f"{network.link_ids[at]} ({roughness[at]:g}{unit})" for at in np.flatnonzero(aged)]
        yield WarningRecord(
            "old_roughness",
            f"New pipes take the model's roughness, which looks like that of old pipe: {listed(pipes, 4)}. "
            "A roughness column in the price list gives them their own.",
            tuple(network.link_ids[at] for at in np.flatnonzero(aged)),
        )


def design_warnings(verification: Verification) -> list[WarningRecord]:
    """Return what a design does that violates no constraint, but that an engineer would want to know."""
    warnings = list(_of_elements(verification))
    if verification.accuracy > ACCURACIES[0]:
        text = f"Solved at an accuracy of {verification.accuracy:g}, since EPANET reaches no finer one here."
        warnings.append(WarningRecord("coarse_accuracy", f"{text} That is usual where little flows."))
    warnings += [*_no_reserve(verification), *_idle_pumps(verification), *_high_at_rest(verification)]
    return [*warnings, *_of_versions(verification.problem)]


def _of_elements(verification: Verification) -> Iterator[WarningRecord]:
    """Yield the warnings about elements. Each names an element once, with the first scenario that shows it."""
    problem = verification.problem
    texts: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for finding in verification.findings:
        if finding.solved and not finding.scenario.is_at_rest:
            for code, heading, name, text in (*_in_the_network(problem, finding), *_in_epanet(problem, finding)):
                texts[code, heading].setdefault(name, text + problem.in_scenario(finding.scenario))
    for (code, heading), by_name in texts.items():
        yield WarningRecord(code, f"{heading}: {listed(list(by_name.values()))}.", tuple(filter(None, by_name)))


def _no_reserve(verification: Verification) -> Iterator[WarningRecord]:
    """Warn where a fire or a burst counts on a tank that runs empty in ordinary service."""
    problem = verification.problem
    in_service = (one.solved[0] for one in verification.findings if one.solved and not one.scenario.is_steady)
    names = sorted({problem.full_network.node_ids[tank] for seen in in_service for tank in seen.empty_tanks})
    if names and any(scenario.detail and scenario.is_steady for scenario in problem.scenarios):
        text = (
            f"Fires and bursts are tried with the tanks at their initial levels, but these run empty: {listed(names)}. "
            "At such a time they would fail. A higher minimum pressure beside a tank keeps a reserve in it."
        )
        yield WarningRecord("no_reserve", text, tuple(names))


def _idle_pumps(verification: Verification) -> Iterator[WarningRecord]:
    """Warn where the energy is too low because a full tank has shut a pump's way. EPANET charges nothing then."""
    network, pumping = verification.problem.full_network, verification.pumping
    if verification.problem.energy and pumping and np.any(is_idle := pumping.idle_hours > _NOTABLE_IDLE_HOURS):
        names = [network.link_ids[pump] for pump in np.compress(is_idle, network.pumps)]
        idle = [f"{name} ({hours:.1f} h)" for name, hours in zip(names, pumping.idle_hours[is_idle], strict=True)]
        text = (
            f"These pumps are on while they deliver nothing, as when a tank is full: {listed(idle)}. "
            "No energy is counted for that time, so they need a switch that stops them."
        )
        yield WarningRecord("pump_idle", text, tuple(names))


def _of_versions(problem: Problem) -> Iterator[WarningRecord]:
    network = problem.full_network
    if network.newer_features:
        text = f"Only EPANET 2.3 has solved this model, since 2.2 has no {' or '.join(network.newer_features)}."
        yield WarningRecord("one_version", text)
    elif not has_only_plain_pipes(problem) and simulations(problem)[0].engine.newer is None:
        yield WarningRecord("one_version", "EPANET 2.3 cannot open this model, so only 2.2 has solved it.")
    if network.powered_pumps.size and not network.us_units:
        yield WarningRecord(
            "pump_power",
            "EPANET 2.3.5 gives a pump that is rated in kW a third too much power. These figures use its true power, "
            "as EPANET 2.2 does.",
        )


def _high_at_rest(verification: Verification) -> Iterator[WarningRecord]:
    """Warn of junctions above the base case's maximum at rest, which may have been meant as a static pressure."""
    problem = verification.problem
    maxima = problem.scenarios[0].max_pressure_m.copy()
    if problem.scenarios[-1].is_at_rest:
        maxima[np.isfinite(problem.scenarios[-1].max_pressure_m)] = np.inf
    if not np.isfinite(maxima).any():
        return
    pressures = highest_at_rest(problem, verification.sizes)
    too_high = np.flatnonzero(pressures > maxima + _NOTABLE_EXCESS_M)
    unit = problem.units.pressure
    junctions = [
        f"{_named('junction', problem.network.node_ids[at])} at {unit.text(pressures[at])}"
        for at in too_high[np.argsort((maxima - pressures)[too_high], kind="stable")]
    ]
    if junctions:
        yield WarningRecord(
            "high_at_rest",
            f"Junctions above their maximum pressure at rest, when no water is drawn: {listed(junctions)}. "
            "To design against that, set max_static_pressure (--max-static-pressure).",
            tuple(problem.network.node_ids[at] for at in too_high),
        )


def _in_the_network(problem: Problem, finding: Finding) -> Iterator[_Sighting]:
    nodes = problem.full_network.node_ids
    links = problem.full_network.link_ids
    units = problem.units
    seen = finding.solved[0]
    for tank, seconds in seen.empty_tanks.items():
        yield _sighting("tank_empty", "Tanks that are empty", "tank", nodes[tank], f"at {clock(seconds)}")
    for tank, fall in seen.tank_falls_m.items():
        if fall > LEVEL_TOLERANCE_M:
            heading = "Tanks that end lower than they began"
            yield _sighting("tank_falls", heading, "tank", nodes[tank], f"by {units.length.brief(fall, 3)}")
    for tank, deficit in seen.tank_deficits_m3_s.items():
        heading = "Tanks that give more than they get, and so would run empty if this steady state lasted"
        by = f"by {units.flow.brief(deficit, 3)}"
        if problem.district:
            if not any("refill_tanks" in scenario.constraints for scenario in problem.scenarios):
                heading += " (refill_tanks asks for a design that makes this up)"
            by += f", and so after {seen.tank_hours[tank]:,.1f} h"
        yield _sighting("tank_deficit", heading, "tank", nodes[tank], by)
    for valve, gain in seen.lifting_valves.items():
        heading = "Valves that add head as if they were pumps, as a pressure breaker does when drawn against the flow"
        yield _sighting("valve_adds_head", heading, "valve", links[valve], f"by {units.length.brief(gain, 3)}")
    for junction, seconds in seen.isolated.items():
        heading = "Junctions that closed links cut off, so that their figures mean nothing"
        yield _sighting("isolated", heading, "junction", nodes[junction], f"at {clock(seconds)}")
    for (link, state), seconds in seen.troubled_links.items():
        yield _sighting(*_TROUBLES[state], "link", links[link], f"at {clock(seconds)}")
    pressures = seen.lowest_pressure_m
    in_vacuum = np.flatnonzero((pressures < -TOLERANCE) & (pressures >= finding.scenario.min_pressure_m))
    for junction in in_vacuum[np.argsort(pressures[in_vacuum])]:
        pressure = f"at {units.pressure.text(pressures[junction])}"
        yield _sighting("vacuum", "Junctions below atmospheric pressure", "junction", nodes[junction], pressure)


def _in_epanet(problem: Problem, finding: Finding) -> Iterator[_Sighting]:
    """Yield the places where someone who opens the model would see other figures than ours."""
    for version, why in finding.unsolved.items():
        yield _Sighting(
            "one_version", f"These figures are from EPANET {finding.solved[0].version}", "", f"{version} {why}"
        )
    for seen in finding.solved:
        for tank, seconds in seen.drained.items():
            heading = f"EPANET {seen.version} draws on empty tanks, which are shut for these figures"
            yield _sighting("tank_overdrawn", heading, "tank", problem.network.node_ids[tank], f"at {clock(seconds)}")
    if len(finding.solved) == 2:
        yield from _differences(problem, finding.scenario.has_minimum, *finding.solved)


def _differences(
    problem: Problem, has_minimum: np.ndarray, ours: Observation, other: Observation
) -> Iterator[_Sighting]:
    gaps = np.where(has_minimum, other.lowest_pressure_m - ours.lowest_pressure_m, 0)
    widest = np.abs(gaps).argmax()
    if abs(gaps[widest]) > _NOTABLE_DIFFERENCE_M and not ours.cut_off:
        heading = (
            f"These figures are from EPANET {ours.version}, and {other.version} differs most in the lowest pressure"
        )
        unit = problem.units.pressure
        name = problem.network.node_ids[widest]
        yield _Sighting("versions_differ", heading, name, f"at {name} by {unit.of(gaps[widest]):+,.2f} {unit.name}")


def _sighting(code: str, heading: str, kind: str, name: str, rest: str) -> _Sighting:
    return _Sighting(code, heading, name, f"{_named(kind, name)} {rest}")


def _named(kind: str, name: str) -> str:
    """Return an element's ID, after its kind if the ID is only a number and so would read as a count."""
    return f"{kind} {name}" if name.isdigit() else name
