"""A problem from its files: a model, a price list and, optionally, a YAML file of limits."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from hpsots.files.inp.reader import read_network
from hpsots.files.prices.reader import read_catalog
from hpsots.files.prices.words import same_currency
from hpsots.files.text import decode, read_bytes
from hpsots.model.catalog import Catalog
from hpsots.model.errors import InputError
from hpsots.model.network import Network
from hpsots.model.problem import Problem
from hpsots.model.settings.build import build_problem
from hpsots.model.settings.keys import KEYS, mapping

EXAMPLE = Path(__file__).parent / "example"
_OF_FILES = ("inp", "catalog", "columns", "name")  # the keys that are not settings of the problem
_MAX_PROBLEM_FILE_MB = 20
_MAX_DEPTH = 20
_MAX_REPEATED = 1_000_000  # values that aliases add; a few hundred bytes of aliases of aliases can add billions
_Loader: Any = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
FilePath = str | os.PathLike


def read_problem(
    inp: FilePath | None,
    catalog: FilePath | None,
    file: FilePath | None,
    name: str | None,
    settings: dict[str, Any],
    checked: Network | None = None,
    kept: Collection[str] = (),
) -> Problem:
    """The other arguments take precedence over `file`.

    A network that is `checked` stands in for the model's file, and needs no price list unless something is to be
    bought. The pipes with the IDs `kept` are existing.
    """
    if str(inp).lower().endswith((".yaml", ".yml")):
        raise InputError(f"{inp} is a problem file, not a model. Give it as --problem, or as file= in Python.")
    stored = _read(file) if file else {}
    inp = inp or _beside(file, stored.get("inp"))
    catalog = catalog or _beside(file, stored.get("catalog"))
    given_settings = {key: value for key, value in settings.items() if value is not None}
    columns = mapping(stored.get("columns", {}), "columns") | mapping(given_settings.get("columns", {}), "columns")
    stated = {key: value for key, value in (stored | given_settings).items() if key not in _OF_FILES}
    if not inp:
        raise InputError("No model is given. Name its file, or set 'inp' in the problem file.")
    if not catalog and (checked is None or stated.keys() & {"new", "upgrade", "upgrades"}):
        raise InputError("No price list is given. Name its file, or set 'catalog' in the problem file.")
    network = checked or read_network(inp)
    if catalog:
        prices = read_catalog(catalog, network.us_units, network.specific_gravity, columns=columns)
    else:
        prices = Catalog(np.empty(0), np.empty(0), is_in_inches=network.us_units, is_per_foot=network.us_units)
        kept = network.pipe_ids
    stem = os.fsencode(Path(inp).stem).decode(errors="replace")
    inputs = [inp, catalog, file]

    def price_list(key: str, named: str) -> Catalog:
        """One that the problem file names is relative to that file."""
        path = Path(named) if key in given_settings else Path(_beside(file, named) or named)
        inputs.append(path)
        other = read_catalog(path, network.us_units, network.specific_gravity, columns=columns, is_main=False)
        if prices.currency and other.currency and same_currency(prices.currency) != same_currency(other.currency):
            raise InputError(f"{path} is in {other.currency}, but {catalog} in {prices.currency}. Use one.")
        return other

    problem = build_problem(str(name or stored.get("name") or stem), network, prices, stated, price_list, kept)
    return replace(problem, input_files=tuple(Path(path).expanduser().resolve() for path in inputs if path))


def model_named_in(file: FilePath) -> Path | None:
    """The path of a problem file's own model, if it names one."""
    return _beside(file, _read(file).get("inp"))


def _beside(file: FilePath | None, named: Any) -> Path | None:
    """The path that a problem file names, if it does. It may have been written on Windows."""
    return Path(file or "").parent / str(named).replace("\\", "/") if named else None


class _TextLoader(_Loader):
    """Keeps every value as text, so that the IDs 010 and NO and the time 7:30 stay what they are."""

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
    """That of a value, with its aliases written out."""

    depth: int
    values: int


def _check_extent(text: str) -> None:
    """The compiled loader is ten times as fast, but crashes on deep nesting; its parser alone does not."""
    anchors: dict[str, _Extent] = {}
    unfinished: list[tuple[str | None, _Extent]] = [(None, _Extent(0, 0))]  # each open collection, with its anchor
    repeated = 0
    for event in yaml.parse(text, _Loader):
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


def _read(file: FilePath) -> dict[str, Any]:
    text, _ = decode(read_bytes(file, _MAX_PROBLEM_FILE_MB), str(file))
    try:
        # YAML knows only the plain space as a blank, and refuses what a comment in another code page decodes to.
        content = yaml.load(re.sub("[\x80-\xa0]", " ", text).expandtabs(4), _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{file}, line {line}: this is not valid YAML: {error.problem}.") from None
    except InputError as error:
        raise InputError(f"{file}, {error}") from None
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        raise InputError(f"{file} is not valid YAML: {str(error).splitlines()[0]}.") from None
    return mapping(content or {}, str(file), (*_OF_FILES, *KEYS))
