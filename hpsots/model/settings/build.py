"""Make a Problem of its settings."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from hpsots.model.assets import OTHER_ASSETS
from hpsots.model.assets.kind import Circumstances, OfferLists
from hpsots.model.catalog import Catalog
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.costs import OPTIONAL_COST_TERMS
from hpsots.model.display import display_units
from hpsots.model.district import SHIFT
from hpsots.model.errors import InputError
from hpsots.model.network import Network
from hpsots.model.problem import Problem
from hpsots.model.rotation import shift_decisions
from hpsots.model.roughness import roughness_warnings
from hpsots.model.settings.cases import Cases
from hpsots.model.settings.locks import Locks
from hpsots.model.settings.options import PipeOptions, PriceLists
from hpsots.model.settings.outlets import OutletOrigins, district_of
from hpsots.model.settings.schema import FIRE_KEYS, Case, Junction, Settings, Upgrade, read_settings
from hpsots.model.settings.stages import stages_of, weights_of
from hpsots.model.splits import Splits
from hpsots.model.values import Context, mapping
from hpsots.model.wording import listed

_FIRE_PRESSURE = "20psi"  # the usual residual pressure, as in AWWA M31


def build_problem(
    name: str,
    network: Network,
    catalog: Catalog,
    stated: Mapping[str, Any],
    price_lists: PriceLists | None = None,
    kept: Collection[str] = (),
    offer_lists: OfferLists | None = None,
    outlet_origins: OutletOrigins | None = None,
) -> Problem:
    """Return the problem that these keys state. Raise InputError for any that is unknown or makes no sense.

    `price_lists` reads the further price lists that they name, and `offer_lists` the lists of pumps and tanks.
    The pipes with the IDs `kept` are existing. Any outlets must be in the network already, which `outlet_origins`
    vouches for (files/district.py).
    """
    context = Context(network)
    settings = _with_weights(_with_upgrade(_with_fire(read_settings(stated, context), network)))
    given = settings.given
    system = settings.units.lower() if settings.units is not None else None
    units = display_units(network, catalog, system)
    district = district_of(settings, network, outlet_origins or OutletOrigins({}, {}), units.flow)
    if district and outlet_origins is None:
        raise InputError(f"outlets cannot be used with {name}. Use `load_problem`, or network=custom.")
    offered = PipeOptions(network, catalog, settings, price_lists, units.size)
    pipes = offered.decisions(kept)
    locks = Locks(settings.lock, network, units.size)
    pipes = locks.applied_to(pipes) if locks.words else pipes
    follows_tariff = "energy" in given and given["energy"].price is None
    circumstances = Circumstances(offer_lists, units, follows_tariff)
    kinds = [kind(circumstances) for key, kind in OTHER_ASSETS.items() if given.get(key)]
    others = {kind.noun: own for kind in kinds if len(own := kind.decisions(given[kind.key], network))}
    if district and district.is_free.any():
        others[SHIFT] = shift_decisions(district, network)
    option_count = max([pipes.option_count, *(decisions.option_count for decisions in others.values())])
    problem = Problem(
        name,
        network,
        catalog,
        replace(pipes, option_count=option_count),
        scenarios=(),
        other_assets={noun: replace(decisions, option_count=option_count) for noun, decisions in others.items()},
        further_cost_terms=tuple(
            term(given[key]) for key, term in OPTIONAL_COST_TERMS.items() if given.get(key, False) is not False
        ),
        district=district,
        locked=tuple(locks.words),
    )
    problem = _with_splits(problem, offered.notes) if settings.split_pipes else problem
    cases = Cases(problem, settings)
    scenarios = cases.scenarios()
    problem = replace(
        problem,
        scenarios=scenarios,
        district=cases.district,
        stages=stages_of(settings),
        weights=weights_of(settings, network),
        overall_min_pressure_m=cases.overall_min_pressure_m,
        notes=(*offered.notes, *cases.notes, *dict.fromkeys(note for kind in kinds for note in kind.notes)),
        warnings=(
            *offered.warnings,
            *dict.fromkeys(warning for kind in kinds for warning in kind.warnings),
            *(problem.energy.check(network, is_seasonal=bool(district)) if problem.energy else ()),
            *_unit_warnings(context),
            *roughness_warnings(problem.full_network, problem.tables),
        ),
        settings=mapping(stated, "the problem"),
        unit_system=system,
        crs=settings.crs,
    )
    if settings.stages is not None:
        problem.refuse_system_keys("A plan in stages")
    return problem


def _with_splits(problem: Problem, notes: list[str]) -> Problem:
    """Let the pipes be split, or else add a note that none can be."""
    if Splits(problem.pipes).pipes.size:
        return replace(problem, may_split_pipes=True)
    notes.append("split_pipes has no effect, since no pipe outside a group may be laid or replaced in several sizes.")
    return problem


def _with_fire(settings: Settings, network: Network) -> Settings:
    """Write the short forms of a fire out as keys of the case "fire"."""
    short_forms = [key for key in FIRE_KEYS if key in settings.given]
    if not short_forms:
        return settings
    usual = CONSTRAINTS["min_pressure"].parse(_FIRE_PRESSURE, network, "fire_pressure")
    fire = settings.cases.get("fire") or Case.model_construct(min_pressure=usual)
    fire = fire.model_copy(update={FIRE_KEYS[key]: settings.given[key] for key in short_forms})
    if fire.fire_flow is None:
        key = short_forms[0]
        raise InputError(f"{key} (--{key.replace('_', '-')}) needs fire_flow (--fire-flow) beside it.")
    return settings.model_copy(update={"cases": settings.cases | {"fire": fire}})


def _with_upgrade(settings: Settings) -> Settings:
    """Write the short form `upgrade` out as an upgrade for all pipes."""
    if settings.upgrade is None:
        return settings
    actions = settings.upgrade
    for_all = Upgrade.model_construct(pipes=["all"], replace="replace" in actions, duplicate="duplicate" in actions)
    return settings.model_copy(update={"upgrades": settings.upgrades | {"upgrade": for_all}})


def _with_weights(settings: Settings) -> Settings:
    """Write the short form `weights` out as keys of single junctions. They come last, and so take precedence."""
    junctions = dict(settings.junctions)
    for name, weight in settings.weights.items():
        junctions[name] = junctions.pop(name, Junction.model_construct()).model_copy(update={"weight": weight})
    return settings.model_copy(update={"junctions": junctions}) if settings.weights else settings


def _unit_warnings(context: Context) -> list[str]:
    numbers = list(dict.fromkeys(f"{pressure:g}" for pressure in context.bare_pressures))
    if not (context.network.us_units and numbers):
        return []
    return [
        f"The model is in US units, but a pressure without a unit is taken as metres: {listed(numbers)}. "
        f"Write {numbers[0]}psi if that is meant, or {numbers[0]}m to say that it is not."
    ]
