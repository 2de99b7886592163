"""Define the types of value that a problem file holds. Each type reads its value, and describes itself to editors."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from hpsots.model import units
from hpsots.model.errors import InputError
from hpsots.model.network import Network
from hpsots.model.wording import suggestion

T = TypeVar("T")
# A value does not know where in the file it stands. Its errors have this instead, and `read_settings` fills it in.
PLACE = "\0"
_MOST_WEIGHT = 1_000_000  # more would drown the other junctions in rounding
_SHARE_UNITS = {"": 1.0, "%": 0.01}
_NUMBER_PATTERN = r"^\s*[-+−]?[0-9.,]+([eE][-+]?[0-9]+)?\s*"


@dataclass
class Context:
    """A Context is what a value's meaning may depend on, and collects what the user should be warned of."""

    network: Network
    bare_pressures: list[float] = field(default_factory=list)


def mapping(value: Any, where: str, keys: Collection[str] | None = None) -> dict[str, Any]:
    """Return the entries that have a value. Raise InputError if it is no mapping, or has a key beyond `keys`."""
    if not isinstance(value, Mapping):
        raise InputError(f"Expected lines of 'name: value' for {where}, but found '{value}'.")
    for name in value:
        if keys is not None and name not in keys:
            hint = suggestion(str(name), keys) or f" The keys are: {', '.join(keys)}."
            raise InputError(f"Unknown key '{name}' in {where}.{hint}")
    return {str(name): item for name, item in value.items() if item is not None}


def as_list(value: Any) -> list[Any]:
    """Return the items of a list. A single value counts as a list of one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]


class Section(BaseModel):
    """A Section is a set of keys. It refuses any other, and takes None for a key that is not given."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> dict[str, Any]:
        return mapping(value, PLACE, cls.model_fields)

    @property
    def given(self) -> dict[str, Any]:
        """Return the values of the keys that are stated."""
        return {name: getattr(self, name) for name in self.model_fields_set}


def key(meaning: str, default: Any = None, *, flag: str | None = None, of: str | None = None) -> Any:
    """Declare a key of a Section. A `default` of `...` makes it required.

    With `flag`, it is a flag of the commands too. That is the name of its value in --help, or empty for a switch.
    `of` is the kind of item whose IDs it takes, such as "pipe", so that the workbench can fill it in from the map.
    """
    extra: dict[str, Any] = {name: value for name, value in (("flag", flag), ("of", of)) if value is not None}
    return Field(default, description=meaning, json_schema_extra=extra or None)


def reads(parse: Callable[[Any, Context], Any]) -> PlainValidator:
    """Return the part of a type that reads its value."""
    return PlainValidator(lambda value, info: parse(value, info.context))


def looks_like(form: str, *json_types: str, **more: Any) -> WithJsonSchema:
    """Return the part of a type that describes it: as `form` on the reference page, and by the rest to editors."""
    return WithJsonSchema({"form": form, "type": list(json_types), **more})


def looks_like_quantity(known_units: Collection[str], bare: str, or_none: bool = False) -> WithJsonSchema:
    """Describe a number with one of these units. `bare` is the unit that is meant if none is written."""
    named = [unit for unit in known_units if unit]
    spellings = "|".join(map(_any_spelling, known_units))
    pattern = f"{_NUMBER_PATTERN}({spellings})\\s*$" + (f"|^{_any_spelling('none')}$" if or_none else "")
    form = f"A number{f' ({bare})' if bare else ''}"
    if named:
        form += f"{', or one' if '' in known_units else ''} with a unit: {', '.join(named)}"
    json_types = ("number", "string") if "" in known_units else ("string",)
    return looks_like(f"{form}; or none" if or_none else form, *json_types, pattern=pattern, units=named)


def _any_spelling(unit: str) -> str:
    """Return a pattern that ignores case, which JSON Schema has no option for."""
    special = {"3": "[3³]", "/": r"\s*/\s*"}
    return "".join(f"[{sign}{sign.upper()}]" if sign.isalpha() else special.get(sign, sign) for sign in unit)


def quantity(known_units: dict[str, float], bare: str = "", positive: bool = False) -> Any:
    """Return the type of a number with one of these units, which is read as the number times the unit's factor."""
    read = reads(lambda value, _: units.quantity(value, known_units, PLACE, positive))
    return Annotated[float, read, looks_like_quantity(known_units, bare)]


def quantities(*usual_units: str) -> Any:
    """Return the type of some numbers, which stay text, since their meaning depends on another key or on the model."""
    form = looks_like("Numbers, each with or without a unit", "array", "string", "number", units=list(usual_units))
    return Annotated[list[str], reads(lambda value, _: [str(one) for one in as_list(value)]), form]


def _crs(value: Any, _: Context) -> str:
    """Return it as AUTHORITY:code. A bare number is EPSG's."""
    found = re.fullmatch(r"(?:urn:ogc:def:crs:)?(?:([a-z]+)[: ]+)?(\d+)", str(value).strip(), re.IGNORECASE)
    if not found:
        raise InputError(f"{PLACE} is '{value}'. Give the code of the model's coordinate system, such as EPSG:27700.")
    return f"{(found[1] or 'EPSG').upper()}:{found[2]}"


def _weight(value: Any, _: Context) -> float:
    weight = units.quantity(value, units.FACTOR, PLACE)
    if not 0 <= weight <= _MOST_WEIGHT:
        raise InputError(f"{PLACE} is '{value}'. Give a number from 0 to {_MOST_WEIGHT:,}.")
    return weight


def _count(value: Any, _: Context) -> int:
    count = units.quantity(value, units.FACTOR, PLACE)
    if count < 0 or count % 1:
        raise InputError(f"{PLACE} is '{value}'. Give a whole number of at least 0.")
    return int(count)


def _probability(value: Any, _: Context) -> float:
    probability = units.quantity(value, _SHARE_UNITS, PLACE)
    if not 0 <= probability <= 1:
        raise InputError(f"{PLACE} is {value}. Give a probability from 0 to 1, or from 0% to 100%.")
    return probability


def _assurance(value: Any, _: Context) -> float:
    share = units.quantity(value, _SHARE_UNITS, PLACE)
    if not 0.5 <= share < 1:
        raise InputError(f"{PLACE} is '{value}'. Give a share from 0.5 to under 1, as 0.95 or 95%.")
    return share


def counting(least: int, most: int) -> Any:
    """Return the type of a whole number in a range."""

    def read(value: Any, _: Context) -> int:
        count = units.quantity(value, units.FACTOR, PLACE)
        if count % 1 or not least <= count <= most:
            raise InputError(f"{PLACE} is '{value}'. Give a whole number from {least:,} to {most:,}.")
        return int(count)

    return Annotated[int, reads(read), looks_like(f"A whole number from {least:,} to {most:,}", "integer", "string")]


def or_in_short(section: type[Section], main_key: str) -> Any:
    """Return the type of a Section for which the value of its main key may stand."""
    spelt_out = BeforeValidator(lambda value: value if isinstance(value, Mapping) else {main_key: value})
    return Annotated[section, spelt_out, Alternative(["number", "string"], f"its `{main_key}` alone")]


@dataclass(frozen=True, eq=False)
class Alternative:
    """An Alternative tells editors of a second form that a value may have."""

    json_types: list[str]
    form: str
    is_file: bool = False

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        other = {"type": self.json_types, "form": self.form} | ({"file": True} if self.is_file else {})
        return {"anyOf": [handler(schema), other]}


Probability = Annotated[float, reads(_probability), looks_like("A share, as 0.3 or 30%", "number", "string")]
Assurance = Annotated[float, reads(_assurance), looks_like("A share, as 0.95 or 95%", "number", "string")]
Count = Annotated[int, reads(_count), looks_like("A whole number", "integer", "string")]
Weight = Annotated[float, reads(_weight), looks_like("A number", "number", "string")]
Money = Annotated[
    float,
    reads(lambda value, _: units.amount(value, PLACE)),
    looks_like("An amount in the price list's currency, as 2500000, 2,500,000 or 2.5M", "number", "string"),
]
Text = Annotated[str, reads(lambda value, _: str(value)), looks_like("Text", "string", "number")]
File = Annotated[str, reads(lambda value, _: str(value)), looks_like("A file", "string", "number", file=True)]
Switch = Annotated[
    bool, reads(lambda value, _: units.switch(value, PLACE)), looks_like("true or false", "boolean", "string")
]
Time = Annotated[
    int,
    reads(lambda value, _: units.elapsed_seconds(value, PLACE)),
    looks_like("Hours since the start, as 7 or 7:30", "number", "string"),
]
Ids = Annotated[
    list[str],
    reads(lambda value, _: [str(name) for name in as_list(value)]),
    looks_like("IDs, patterns, tag:NAME or all", "array", "string", "number", ids=True),
]
Quantities: Any = quantities()
Crs = Annotated[str, reads(_crs), looks_like("A code such as EPSG:27700", "string", "number")]
ByName = Annotated[dict[str, T], BeforeValidator(lambda value: mapping(value, PLACE))]
# A table is read into entries by name before the settings are (files/item_tables/).
ByNameOrTable = Annotated[ByName[T], Alternative(["string"], "[a table](districts.md#tables)", is_file=True)]
Factor: Any = quantity(units.FACTOR)
PositiveFactor: Any = quantity(units.FACTOR, positive=True)
Flow: Any = quantity(units.FLOW_M3_S)
PositiveFlow: Any = quantity(units.FLOW_M3_S, positive=True)
PricePerLength: Any = quantity(units.PER_METRE, "per metre", positive=True)
Elevation: Any = quantity(units.LENGTH_M, "m")
