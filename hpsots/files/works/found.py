"""Find the works that a model holds, so that `check` can price them, and give what they add its limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hpsots.files.inp.lines import InpText, number_field, quoted
from hpsots.files.inp.marks import read_mark
from hpsots.files.inp.reader import parse_network
from hpsots.files.works.additions import additions_in
from hpsots.files.works.built import on_network
from hpsots.model.assets.kind import AssetOption
from hpsots.model.assets.pumps import Purchase
from hpsots.model.assets.reducers import REDUCER, Reducer
from hpsots.model.assets.tanks import TankShape, floor_and_diameter_m
from hpsots.model.assets.valves import Setting
from hpsots.model.decisions import KEEP
from hpsots.model.modelled import SAME_SHARE
from hpsots.model.network import Network
from hpsots.model.problem import Problem

_SAME_M = 0.01
_ID_AT = {
    "JUNCTIONS": 0,
    "COORDINATES": 0,
    "PIPES": 0,
    "VALVES": 0,
    "VERTICES": 0,
    "LEAKAGE": 0,
    "TAGS": 1,
    "REACTIONS": 1,
}
_OF_NODES = "JUNCTIONS", "COORDINATES"
_LENGTH = 3  # the field of a row in [PIPES]


def without_additions(network: Network) -> Network:
    """Return the network with its split pipes whole, and without its reducers. A problem's IDs are of that one."""
    added = additions_in(network)
    if not (added.joints or added.outlets):
        return network
    text = InpText(network.source, network.label)
    rows = {line.fields[0]: line for line in text.rows("PIPES", "VALVES")}
    inlets = {rows[valve].fields[2]: quoted(rows[valve].fields[1]) for valve in added.reducers}
    for piece, pipe in added.pieces.items():
        rows[pipe].replace_field(2, quoted(rows[piece].fields[2]))
        rows[pipe].replace_field(_LENGTH, number_field(sum(rows[own].value(_LENGTH) or 0 for own in (pipe, piece))))
    for pipe in added.reducers.values():
        for end in (1, 2):
            if rows[pipe].fields[end] in inlets:
                rows[pipe].replace_field(end, inlets[rows[pipe].fields[end]])
    for section, position in _ID_AT.items():
        gone = added.joints | added.outlets if section in _OF_NODES else added.pieces | added.reducers
        for line in text.rows(section):
            if line.field(position) in gone and not (position and line.says(0, "NODE", "TANK")):
                line.comment_out()
    return replace(parse_network(text.encoded(), network.label), notes=network.notes, warnings=network.warnings)


def as_it_stands(problem: Problem, network: Network) -> Problem:
    """Return the problem of a network's pipes alone. `problem` is that of the network `without_additions`."""
    if not (problem.other_assets or problem.splits or network is not problem.network):
        return problem
    built = on_network(problem, network)
    pumps = [network.link_ids[pump] for pump in network.pumps]
    twins = additions_in(network).pumps
    owners = [pumps.index(twins.get(name, name)) for name in pumps]
    for scenario in built.scenarios:
        if "max_starts" in scenario.constraints:
            scenario.constraints["max_starts"] = scenario.constraints["max_starts"][owners]
    return built


def works_in(problem: Problem, network: Network) -> tuple[list[tuple[str, str, AssetOption]], list[str]]:
    """Return the options that a network's other assets match, and the names of those that are built but match none."""
    text = InpText(network.source, network.label)
    marked = {(line.section, line.fields[0]) for line in text.rows("PUMPS", "TANKS") if read_mark(line)}
    found, unpriced = [], []
    for noun, decisions in problem.other_assets.items():
        for at, name in enumerate(decisions.ids):
            options = decisions.options_of(at)
            change = next((option.change for option in options if option.change), None)
            if not isinstance(change, Purchase | TankShape | Setting | Reducer):
                continue
            may_be_kept = any(option.action == KEEP for option in options)
            for built in _built_as(name, change, network):
                if (
                    may_be_kept
                    and isinstance(change, Purchase | TankShape)
                    and (f"{noun.upper()}S", built) not in marked
                ):
                    found.append((noun, built, AssetOption(KEEP)))
                elif fitting := [own for own in options if own.change and _is_built(own.change, built, network)]:
                    found.append(
                        (noun, name if noun == REDUCER else built, min(fitting, key=lambda own: own.unit_price))
                    )
                else:
                    unpriced.append(f"{noun} {built}")
    return found, unpriced


def _built_as(name: str, change: object, network: Network) -> Iterator[str]:
    """Yield the ID that a decision's asset has in the network, unless it is not built."""
    if isinstance(change, Reducer):
        yield from (valve for valve, pipe in additions_in(network).reducers.items() if pipe == name)
    elif isinstance(change, Purchase) and change.beside:
        yield from (twin for twin, pump in additions_in(network).pumps.items() if pump == change.beside)
    else:
        yield name


def _is_built(change: object, name: str, network: Network) -> bool:
    equipment = network.equipment
    if isinstance(change, Purchase):
        own, offer = equipment.pumps[name].curve, change.offer
        pairs = (own.flows_m3_s, offer.flows_m3_s), (own.heads_m, offer.heads_m), (own.efficiencies, offer.efficiencies)
        return all(len(one) == len(other) and np.allclose(one, other, SAME_SHARE) for one, other in pairs)
    if isinstance(change, TankShape):
        tank = equipment.tanks[name]
        return np.allclose(floor_and_diameter_m(tank, change), floor_and_diameter_m(tank, None), 0, _SAME_M)
    assert isinstance(change, Setting | Reducer)
    wanted = change.value if isinstance(change, Setting) else change.setting_m
    return bool(np.isclose(equipment.valve_settings[name], wanted, SAME_SHARE))
