"""A problem from its files: a model, a price list and, optionally, a YAML file of limits."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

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
_MAX_PROBLEM_FILE_MB = 20
_MAX_DEPTH = 20
_Loader: Any = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
FilePath = str | os.PathLike


def read_problem(
    inp: FilePath | None,
    catalog: FilePath | None,
    file: FilePath | None,
    name: str | None,
    settings: dict[str, Any],
    network: Network | None = None,
) -> Problem:
    """The other arguments take precedence over `file`. A `network` stands in for the model's file."""
    if str(inp).lower().endswith((".yaml", ".yml")):
        raise InputError(f"{inp} is a problem file, not a model. Give it as --problem, or as file= in Python.")
    stored = _read(file) if file else {}
    paths = {}
    for key, given in (("inp", inp), ("catalog", catalog)):
        named = stored.pop(key, None)
        if not given and not named:
            what = "model" if key == "inp" else "price list"
            raise InputError(f"No {what} is given. Name its file, or set '{key}' in the problem file.")
        paths[key] = given or Path(file or "").parent / str(named).replace("\\", "/")
    stored_name = stored.pop("name", None)
    network = network or read_network(paths["inp"])
    prices = read_catalog(paths["catalog"], network.us_units, network.specific_gravity)
    stem = os.fsencode(Path(paths["inp"]).stem).decode(errors="replace")
    given_settings = {key: value for key, value in settings.items() if value is not None}
    inputs = [*paths.values(), file]

    def price_list(key: str, named: str) -> Catalog:
        """One that the problem file names is relative to that file."""
        path = Path(named) if key in given_settings else Path(file or "").parent / named.replace("\\", "/")
        inputs.append(path)
        other = read_catalog(path, network.us_units, network.specific_gravity)
        if prices.currency and other.currency and same_currency(prices.currency) != same_currency(other.currency):
            raise InputError(f"{path} is in {other.currency}, but {paths['catalog']} in {prices.currency}. Use one.")
        return other

    problem = build_problem(str(name or stored_name or stem), network, prices, stored | given_settings, price_list)
    return replace(problem, input_files=tuple(Path(path).expanduser().resolve() for path in inputs if path))


def model_named_in(file: FilePath) -> Path | None:
    """The path of a problem file's own model, if it names one."""
    named = _read(file).get("inp")
    return Path(file).parent / str(named).replace("\\", "/") if named else None


class _TextLoader(_Loader):
    """Keeps every value as text, so that the IDs 010 and NO and the time 7:30 stay what they are."""

    def __init__(self, text: str) -> None:
        # The compiled loader is ten times as fast, but crashes on deep nesting; its parser alone does not.
        depth = 0
        for event in yaml.parse(text, _Loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _MAX_DEPTH:
                raise InputError(f"its lists are nested more than {_MAX_DEPTH} deep.")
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
    return mapping(content or {}, str(file), ("inp", "catalog", "name", *KEYS))
