"""Read YAML with every value as text, and refuse what would crash the loader or fill the memory."""

import re
from typing import Any, NamedTuple

import yaml

from hpsots.model.errors import InputError
from hpsots.model.values import mapping

Loader: Any = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
_MAX_DEPTH = 20
_MAX_REPEATED = 1_000_000  # values that aliases add; a few hundred bytes of aliases of aliases can add billions


def keys_in(text: str, label: str) -> dict[str, Any]:
    """Return the keys at the top of a file, with their values. Raise InputError, naming `label`, if it is no YAML."""
    try:
        content = yaml.load(with_plain_blanks(text), _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{label}, line {line}: this is not valid YAML: {error.problem}.") from None
    except InputError as error:
        raise InputError(f"{label}, {error}") from None
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        raise InputError(f"{label} is not valid YAML: {str(error).splitlines()[0]}.") from None
    return mapping(content or {}, label)


def with_plain_blanks(text: str) -> str:
    """Return text with spaces for other blanks, and for what a comment in another code page decodes to."""
    return re.sub("[\x80-\xa0]", " ", text).expandtabs(4)


class _TextLoader(Loader):
    """This loader keeps every value as text, so that the IDs 010 and NO and the time 7:30 stay what they are."""

    def __init__(self, text: str) -> None:
        _check_extent(text)
        super().__init__(text)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        seen = set()
        for key, value in node.value:
            name = str(key.value)
            line = key.start_mark.line + 1
            if name in seen:
                raise InputError(f"line {line}: '{name}' is given twice. Keep one.")
            if value.value == "":
                raise InputError(f"line {line}: '{name}' has no value. Give one, or delete the line.")
            seen.add(name)
        return super().construct_mapping(node, deep)


class _Extent(NamedTuple):
    """An _Extent is the size of a value, with its aliases written out."""

    depth: int
    values: int


def _check_extent(text: str) -> None:
    """Refuse deep nesting, on which the compiled loader crashes, and aliases that would fill the memory."""
    anchors: dict[str, _Extent] = {}
    unfinished: list[tuple[str | None, _Extent]] = [(None, _Extent(0, 0))]  # each open collection, with its anchor
    repeated = 0
    for event in yaml.parse(text, Loader):
        anchor = getattr(event, "anchor", None)
        extent = _Extent(0, 1)
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append((anchor, _Extent(1, 1)))
            extent, anchor = _Extent(0, 0), None
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, extent = unfinished.pop()
        elif isinstance(event, yaml.AliasEvent):
            extent, anchor = anchors.get(str(anchor), extent), None
            repeated += extent.values
        if len(unfinished) - 1 + extent.depth > _MAX_DEPTH:
            raise InputError(f"its lists are nested more than {_MAX_DEPTH} deep.")
        if repeated > _MAX_REPEATED:
            raise InputError(f"its aliases repeat more than {_MAX_REPEATED:,} values.")
        if anchor:
            anchors[anchor] = extent
        parent, so_far = unfinished[-1]
        unfinished[-1] = parent, _Extent(max(so_far.depth, 1 + extent.depth), so_far.values + extent.values)
