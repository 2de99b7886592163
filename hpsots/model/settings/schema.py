"""State the keys of a problem. This one schema gives the checks, the flags, the reference page and the JSON Schema.

Constraints, cost terms and kinds of asset bring their own keys. What a value can be checked for alone is checked here;
what depends on other keys or on the model's IDs is checked in options.py and cases.py.
"""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BeforeValidator, ValidationError, create_model
from pydantic.json_schema import GenerateJsonSchema

from hpsots.model import units
from hpsots.model.assets import OTHER_ASSETS
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import Constraint
from hpsots.model.costs import OPTIONAL_COST_TERMS
from hpsots.model.decisions import KEEP
from hpsots.model.errors import InputError, SettingsError
from hpsots.model.values import (
    PLACE,
    Alternative,
    Assurance,
    ByName,
    ByNameOrTable,
    Context,
    Count,
    Crs,
    Factor,
    File,
    Flow,
    Ids,
    Money,
    PositiveFactor,
    PositiveFlow,
    Probability,
    Section,
    Switch,
    Text,
    Time,
    Weight,
    as_list,
    counting,
    key,
    looks_like,
    looks_like_quantity,
    mapping,
    or_in_short,
    reads,
)

SectionT = TypeVar("SectionT", bound=Section)
FIRE_KEYS = {"fire_flow": "fire_flow", "fire_pressure": "min_pressure", "hydrants": "hydrants"}  # to those of a case
PLAN_KEYS = ("best_effort", "max_cost", "stages", "weights")
MAX_SHIFTS = 100  # a design holds each in a byte
SHOWING_KEYS = ("units", "crs")  # these change no design
_PURCHASES = ["replace", "duplicate"]
_CURRENCY = re.compile(r"[$€£₹]|\b[A-Z]{3}\b")  # that of the price list is assumed
_FLAG_VALUES: dict[Any, str] = {bool: "", float: "VALUE", int: "VALUE", str: "VALUE"}  # as `key` takes them, by type
# How a message names an entry under each of these keys.
_ENTRIES = {
    "cases": "in case",
    "junctions": "of junction",
    "pipes": "of pipe",
    "upgrades": "in the upgrade",
    "groups": "in the group",
    "demands": "in the demand at",
    "stages": "in stage",
    "weights": "the weight of junction",
    "pumps": "of pump",
    "outlets": "of outlet",
    "tanks": "of tank",
    "valves": "of valve",
}


def _bound(constraint: Constraint) -> Any:
    """Return the type of a constraint's bound, which the word none lifts."""

    def read(value: Any, context: Context) -> float:
        if str(value).lower() == "none":
            return constraint.none
        bound = constraint.parse(value, context.network, PLACE)
        if "psi" in constraint.units and bound and units.is_bare(value):
            context.bare_pressures.append(bound)
        return bound

    if not constraint.units:
        return Annotated[float, reads(read), looks_like("true or false", "boolean", "string")]
    return Annotated[float, reads(read), looks_like_quantity(constraint.units, constraint.unit, or_none=True)]


def _name_of_value(constraint: Constraint) -> str:
    """Return what stands for a constraint's value in --help: nothing for a switch, and N for a plain number."""
    return (constraint.noun[0].upper() if constraint.unit else "N") if constraint.units else ""


def _bounds(*elements: str, is_overall: bool = False) -> Any:
    """Return a Section with a key for each constraint on these kinds of element. One without slopes is only overall."""
    keys: dict[str, Any] = {
        name: (_bound(kind) | None, key(kind.summary, flag=_name_of_value(kind)))
        for name, kind in CONSTRAINTS.items()
        if kind.is_setting and kind.element in elements and (kind.has_slopes or is_overall)
    }
    return create_model("Bounds", __base__=Section, **keys)


def _costs_and_assets() -> Any:
    """Return a Section with a key for each cost term and kind of asset. A single value has a flag too."""
    keys: dict[str, Any] = {}
    kinds: dict[str, Any] = {**OPTIONAL_COST_TERMS, **OTHER_ASSETS}
    for name, kind in kinds.items():
        value_type = get_args(kind.setting)[0] if get_origin(kind.setting) is Annotated else None
        of = kind.noun if name in OTHER_ASSETS and get_origin(value_type) is dict else None
        keys[name] = kind.setting | None, key(kind.summary, flag=_FLAG_VALUES.get(value_type), of=of)
    return create_model("CostsAndAssets", __base__=Section, **keys)


def _purchase(value: Any, _: Context) -> bool | str:
    return units.switch(value, PLACE) if str(value).lower() in units.SWITCH_WORDS else str(value)


def _relining_cost(value: Any, _: Context) -> float | str:
    is_a_table = not isinstance(value, str | Real | list | dict)  # a DataFrame, which is known by its name from here on
    if is_a_table or str(value).lower().endswith((".csv", ".xlsx", ".txt", ".tsv")):
        return str(value)
    return units.quantity(_CURRENCY.sub("", str(value)), units.PER_METRE, PLACE, positive=True)


def _actions(value: Any, _: Context) -> list[str]:
    actions = [word.strip() for words in as_list(value) for word in str(words).split(",")]
    if wrong := [action for action in actions if action not in _PURCHASES]:
        raise InputError(
            f"{PLACE} takes replace, duplicate or both, not '{wrong[0]}'. "
            "To reline, give a roughness and a cost under `upgrades` in a problem file."
        )
    return actions


def _outlet_flow(value: Any, _: Context) -> float:
    flow = units.quantity(value, units.FLOW_M3_S, PLACE)
    if flow < 0:
        raise InputError(f"{PLACE} is '{value}'. An outlet draws water, so give at least 0.")
    return flow


def locks_in(value: Any) -> dict[str, Any]:
    """Return the value of `lock` by name. Pipes that are merely listed keep the size that they have in the model."""
    return mapping(value, "lock") if isinstance(value, Mapping) else dict.fromkeys(map(str, as_list(value)), KEEP)


def _diameters(value: Any, _: Context) -> list[float]:
    return [units.quantity(size, units.DIAMETER_MM, f"One of the {PLACE}") for size in as_list(value)]


_Purchase = Annotated[
    bool | str, reads(_purchase), looks_like("true, false, or a price list", "boolean", "string", file=True)
]
_ReliningCost = Annotated[
    float | str,
    reads(_relining_cost),
    looks_like(
        "A price per metre, one such as 45/ft, or a price list", "number", "string", file=True, units=["/m", "/ft"]
    ),
]
_Actions = Annotated[
    list[str], reads(_actions), looks_like("replace, duplicate, or both", "array", "string", choices=_PURCHASES)
]
_Diameters = Annotated[
    list[float],
    reads(_diameters),
    looks_like("Bores in mm, or with a unit, as 8in", "array", "number", "string", units=["mm", "in"]),
]
_Lock = Annotated[
    str,
    reads(lambda value, _: str(value)),
    looks_like(
        "A size, as 200mm; an action, as duplicate 8in or reline; or keep", "string", "number", units=["mm", "in"]
    ),
]
_Locks = Annotated[
    dict[str, _Lock], BeforeValidator(locks_in), Alternative(["array", "string", "number"], "IDs alone, for keep")
]
_OutletFlow = Annotated[float, reads(_outlet_flow), looks_like_quantity(units.FLOW_M3_S, "")]
_System = Annotated[str, reads(lambda value, _: str(value)), looks_like("si or us", "string", choices=["si", "us"])]
_Shift: Any = counting(1, MAX_SHIFTS)
_Draws: Any = counting(100, 1_000_000)
_LeastPressure: Any = _bound(CONSTRAINTS["min_pressure"])
_MostPressure: Any = _bound(CONSTRAINTS["max_pressure"])
_AllBounds: Any = _bounds("junction", "pipe", "tank", is_overall=True)
_CaseBounds: Any = _bounds("junction", "pipe", "tank")
_JunctionBounds: Any = _bounds("junction")
_PipeBounds: Any = _bounds("pipe")
_CostsAndAssets: Any = _costs_and_assets()
_AT = "The constraints hold only this long after the start, not at every time step."
_STATIC = "The highest pressure allowed at a junction at rest, when no water is drawn."


class JunctionInCase(_JunctionBounds):
    """A junction under `junctions` of a case may have these bounds of its own."""


class PipeInCase(_PipeBounds):
    """A pipe under `pipes` of a case may have these bounds of its own."""


class Junction(JunctionInCase):
    """A junction under `junctions` may have these bounds of its own."""

    max_static_pressure: _MostPressure | None = key(_STATIC)
    weight: Weight = key("How many deficiencies the junction, or the fire at it, counts for.", 1.0)


class Pipe(PipeInCase):
    """A pipe under `pipes` may have these bounds and options of its own."""

    sizes: _Diameters | None = key("The only sizes of its price list that the pipe may take.")
    catalog: File | None = key("A price list of its own, for a new pipe.")


class Relining(Section):
    """Relining keeps a pipe's bore, and gives it a new roughness."""

    roughness: PositiveFactor = key("The roughness afterwards, in the units of the model's head-loss formula.", ...)
    cost: _ReliningCost = key("What relining costs, for all sizes alike or by diameter.", ...)


class Upgrade(Section):
    """An upgrade under `upgrades` says what may be done to some existing pipes, besides keeping them."""

    pipes: Ids = key("The pipes that it covers.", ..., of="pipe")
    replace: _Purchase = key("Each may be replaced by a size of the main price list, or of the one named.", False)
    duplicate: _Purchase = key("Each may get a second pipe beside it, priced likewise.", False)
    reline: Relining | None = key("Each may be relined.")


class Case(_CaseBounds):
    """A case under `cases` changes the model. It inherits the base case's constraints, and may set them anew."""

    at: Time | None = key(_AT)
    junctions: ByNameOrTable[JunctionInCase] = key("Constraints of single junctions, by ID.", {}, of="junction")
    pipes: ByNameOrTable[PipeInCase] = key("Constraints of single pipes, by ID.", {}, of="pipe")
    demands: ByName[Flow] = key(
        "Flows that are added to the model's demands, by junction. They are constant in time.", {}, of="junction"
    )
    demand_multiplier: Factor = key("It scales the model's own demands, and may be 0.", 1.0)
    closed: Ids | None = key("Pipes, pumps or valves that are shut throughout, whatever controls say.", of="link")
    fire_flow: PositiveFlow | None = key("Each hydrant in turn draws this flow, on top of its demand.")
    hydrants: Ids | None = key("The junctions that are hydrants. By default, all are.", of="junction")
    each_closed: Ids | None = key("Each of these pipes is shut in turn, as is each duplicate that is laid.", of="pipe")


class BaseCase(Case, _AllBounds):
    """The base case has those keys at the top of the file that a case may have, and the overall constraints."""


class StageKeys(Section):
    """A stage under `stages` has a budget and a demand."""

    max_cost: Money | None = key("The capital that it adds to what earlier stages have left. By default, any.")
    demand_multiplier: PositiveFactor = key("It scales the model's own demands in this stage alone.", 1.0)


class Outlet(Section):
    """An outlet under `outlets` is a farm's hydrant at a junction."""

    flow: _OutletFlow | None = key("What it draws while it is open, in place of the junction's demand. Needed.")
    min_pressure: _LeastPressure | None = key("The least pressure while it is open. By default, the problem's own.")
    shift: _Shift | None = key("With `shifts`, the one in which it is open. By default, that is chosen.")
    probability: Probability | None = key("With `on_demand` or `reliability`, its chance of being open at the peak.")


class Shifts(Section):
    """Under `shifts`, each outlet is open in one shift of a rotation."""

    count: _Shift = key("The number of shifts.", ...)
    max_flow: PositiveFlow | None = key("The most that the outlets of one shift may draw together.")
    hours: PositiveFactor | None = key("How long each shift lasts. Only the report's timetable uses it.")


class OnDemand(Section):
    """Under `on_demand`, each pipe of a branched network carries the flow of Clément's first formula."""

    quality: Assurance = key("The quality of operation: the chance that a pipe's design flow is not exceeded.", ...)
    min_open: Count = key("A pipe carries at least so many of its largest outlets.", 4)


_Shifts: Any = or_in_short(Shifts, "count")
_OnDemand: Any = or_in_short(OnDemand, "quality")


class Settings(_CostsAndAssets, _AllBounds):
    """These keys state a problem, in a problem file, as flags, or as keywords in Python."""

    max_static_pressure: _MostPressure | None = key(_STATIC, flag="P")
    exempt_no_demand: Switch = key("Junctions without demand need only stay out of a vacuum.", False, flag="")
    at: Time | None = key(_AT, flag="H:MM")
    fire_flow: PositiveFlow | None = key("A fire of this flow at each hydrant in turn, at the peak hour.", flag="Q")
    fire_pressure: _LeastPressure | None = key("The least pressure during those fires; 20psi by default.", flag="P")
    hydrants: Ids | None = key("Where those fires are. By default, at every junction.", flag="IDS", of="junction")
    junctions: ByNameOrTable[Junction] = key("Constraints of single junctions, by ID.", {}, of="junction")
    pipes: ByNameOrTable[Pipe] = key("Constraints and sizes of single pipes, by ID.", {}, of="pipe")
    cases: ByName[Case] = key("Further cases, by a name of your choice.", {})
    existing: Ids = key("Pipes that keep their size and cost nothing.", [], flag="IDS", of="pipe")
    new: Ids | None = key("The only pipes to size. By default, all that are not existing.", flag="IDS", of="pipe")
    upgrade: _Actions | None = key(
        "Every pipe that is neither new nor existing may be kept, or upgraded so.", flag="ACTIONS"
    )
    upgrades: ByName[Upgrade] = key("Upgrades for some pipes, by a name of your choice.", {})
    groups: ByName[Ids] = key("Pipes that take one action and size together, by a name of your choice.", {}, of="pipe")
    lock: _Locks = key("Pipes whose size you have decided. They are still paid for.", {}, flag="ID=SIZE", of="pipe")
    split_pipes: Switch = key("A pipe that is laid may have two sizes, the larger upstream.", False, flag="")
    best_effort: Switch = key("Limits may be missed: find the fewest deficiencies, at the least cost.", False, flag="")
    max_cost: Money | None = key("Find the fewest deficiencies for at most this capital cost.", flag="COST")
    stages: ByName[StageKeys] | None = key("Budgets in order, by a name of your choice.", flag="NAME=COST[xDEMAND]")
    weights: ByName[Weight] = key(
        "The `weight` of single junctions, by ID, in short.", {}, flag="ID=WEIGHT", of="junction"
    )
    outlets: ByNameOrTable[Outlet] = key(
        "The outlets of an irrigation district, by junction.", {}, flag="TABLE", of="junction"
    )
    shifts: _Shifts | None = key("The outlets are open in turn, in so many shifts.", flag="COUNT")
    on_demand: _OnDemand | None = key("The outlets open at will, by Clément's formula with this quality.", flag="SHARE")
    reliability: Assurance | None = key("Each outlet has its pressure in this share of its openings.", flag="SHARE")
    draws: _Draws | None = key("The random draws that measure reliability. By default, up to 20,000.", flag="N")
    units: _System | None = key("si or us, for all that is shown. By default, the files' own units.", flag="si|us")
    crs: Crs | None = key("The system of the model's coordinates, for the GeoJSON file.", flag="CODE")


class ProblemFile(Settings):
    """These are the keys at the top of a problem file. Any path in it is relative to that file."""

    inp: File | None = key("The EPANET model, as .inp.")
    catalog: File | None = key("The price list, as CSV or xlsx.")
    columns: ByName[Text] = key("What a column of the price list holds, by its heading or letter.", {})
    name: Text | None = key("The name of the results. By default, that of the model's file.")


class _WithoutNull(GenerateJsonSchema):
    """A key of a problem file may be left out, but not left empty."""

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> dict[str, Any]:
        found = super().default_schema(schema)
        return {name: value for name, value in found.items() if name != "default" or value not in (None, {}, [])}

    def sort(self, value: dict[str, Any], parent_key: str | None = None) -> dict[str, Any]:
        return value


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a problem file.

    Besides the standard keywords, a key has its `form` in words and any `flag`. For the workbench's forms it may have
    `units`, `choices`, `file`, `ids`, and `of`, which is the kind of item whose IDs it takes.
    """
    return {"$schema": _WithoutNull.schema_dialect} | ProblemFile.model_json_schema(schema_generator=_WithoutNull)


def read_settings(stated: Mapping[str, Any], context: Context) -> Settings:
    """Check and read the keys of a problem. Raise InputError, which names the first that is wrong and where it is."""
    try:
        settings = read_section(Settings, stated, context)
    except SettingsError as fault:
        raise SettingsError({path: re.sub("^the ", "The ", text) for path, text in fault.by_path.items()}) from None
    if "min_pressure" not in settings.given:
        missing = "No minimum pressure is given. Set min_pressure (--min-pressure), in metres."
        raise SettingsError({("min_pressure",): missing})
    return settings


def read_section(section: type[SectionT], stated: Any, context: Context, path: tuple[str, ...] = ()) -> SectionT:
    """Check and read some keys that stand under this path of keys. Raise SettingsError if any is wrong."""
    try:
        return section.model_validate(stated, context=context)
    except ValidationError as errors:
        paths = ((*path, *map(str, error["loc"])) for error in errors.errors())
        raise SettingsError(
            {own: _message(error, own) for own, error in zip(paths, errors.errors(), strict=True)}
        ) from None


def _message(error: Mapping[str, Any], path: tuple[str, ...]) -> str:
    if error["type"] == "missing":
        return f"{_place(path[:-1])} has no '{path[-1]}'. Add it."
    if error["type"] == "value_error":
        return str(error["ctx"]["error"]).replace(PLACE, _place(path))
    return f"{_place(path)} is '{error['input']}'. {error['msg']}."


def _place(path: tuple[str, ...]) -> str:
    """Return a path of keys as words, such as "min_pressure of junction J1 in case fire"."""
    steps = list(path)
    phrases = []
    while steps:
        step = steps.pop(0)
        phrases.append(f"{_ENTRIES[step]} {steps.pop(0)}" if step in _ENTRIES and steps else f"in {step}")
    return " ".join(reversed(phrases)).partition(" ")[2] or "the problem"
