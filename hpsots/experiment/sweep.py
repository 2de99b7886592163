"""From a Hydra command line to plain configs, one for each combination of swept values."""

import copy
import itertools
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString, Transformer
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hpsots.model.errors import InputError
from hpsots.model.settings.keys import KEYS
from hpsots.model.wording import suggestion

_PACKAGE = Path(__file__).parent.parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"  # installed, or a checkout
MAX_RUNS = 5_000_000
_GROUPS = ("network", "algorithm", "study")
# Hydra's grammar refuses many ordinary paths and addresses, so these values never pass through it.
_FILES = ("network.inp", "network.catalog", "network.file", "network.reference_front")
_VERBATIM = (*_FILES, "output", "ray.address", "network.at")


class Sweep(NamedTuple):
    """Each config is to be run with each seed."""

    configs: list[dict[str, Any]]
    seeds: list[Any]


def expand(overrides: Sequence[str], multirun: bool = False, config_dirs: Sequence[str] = ()) -> Sweep:
    """Hydra composes once per choice of groups; a composition takes too long to repeat for every run."""
    for folder in config_dirs:
        if not Path(folder).is_dir():
            raise InputError(f"The config folder {folder} does not exist.")
    folders = [CONF, *(Path(folder).resolve() for folder in config_dirs)]
    with _plain_errors(), initialize_config_dir(str(CONF), version_base="1.3"):
        given = dict(map(_parse, overrides))
        if not multirun and "study" not in given and (swept := [key for key in given if len(given[key]) > 1]):
            raise InputError(f"{swept[0]} has several values. Add -m to run them all.")
        axes = _study_axes(given, folders) | given
        seeds = axes.pop("seed", None)
        for key, values in axes.items():
            if len(values) > 1 and key.startswith(("output", "ray", "study")):
                raise InputError(f"{key} cannot be swept: it takes one value per command.")
        groups = {key: axes.pop(key) for key in _GROUPS if key in axes}
        count = len(seeds or [0])
        for values in (*groups.values(), *axes.values()):
            count *= len(values)
        if count > MAX_RUNS:
            raise InputError(f"This sweep has {count:,} runs; the limit is {MAX_RUNS:,} per command.")
        configs = []
        for choices in _combinations(groups):
            composed = _compose(choices, folders)
            configs += [_resolved(composed, values) for values in _combinations(axes)]
    return Sweep(configs, seeds or [configs[0]["seed"]])


def _parse(override: str) -> tuple[str, list[Any]]:
    key, equals, text = override.partition("=")
    if not equals:
        raise InputError(f"'{override}' is not a setting. Write key=value, such as network=zj.")
    if key.lstrip("+") in (*_GROUPS, "seed"):
        key = key.lstrip("+")
    if key.lstrip("+") in _VERBATIM and text[:1] not in "'\"":
        several = key in _FILES and not os.path.exists(text)
        return key, [None] if text == "null" else list(text.split(",") if several else [text])
    try:
        parsed = OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        raise InputError(f"Hydra cannot parse '{override}'. Put a value with unusual signs in quotes.") from None
    if parsed.is_interval_sweep():
        raise InputError(f"{key} is an interval. List its values, or use range().")
    if not parsed.is_sweep_override():
        return key, [parsed.value()]
    values = list(itertools.islice(parsed.sweep_iterator(Transformer.identity), MAX_RUNS + 1))
    if not values:
        raise InputError(f"'{override}' gives no values.")
    return key, [value.text if isinstance(value, QuotedString) else value for value in values]


def _study_axes(given: dict[str, list[Any]], folders: list[Path]) -> dict[str, list[Any]]:
    if not given.get("study", [None])[0]:
        return {}
    params = _compose({"study": given["study"][0]}, folders).hydra.sweeper.params or {}
    return dict(_parse(f"{key!s}={values}") for key, values in params.items())


def _combinations(axes: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _compose(choices: dict[str, Any], folders: list[Path]) -> DictConfig:
    overrides = [f"{group}={choice}" for group, choice in choices.items() if choice is not None]
    for group, choice in choices.items():
        known = sorted(path.stem for folder in folders for path in (folder / group).glob("*.yaml"))
        if choice is not None and not any((folder / group / f"{choice}.yaml").is_file() for folder in folders):
            raise InputError(
                f"There is no {group} '{choice}'.{suggestion(str(choice), known)} The choices are: {', '.join(known)}."
            )
    search_path = ",".join(QuotedString(f"file://{folder}", Quote.single).with_quotes() for folder in folders[1:])
    with warnings.catch_warnings(action="ignore"):
        config = compose("config", [*overrides, f"hydra.searchpath=[{search_path}]"], return_hydra_config=True)
    OmegaConf.set_struct(config, False)
    config.algorithm.setdefault("name", Path(config.hydra.runtime.choices.algorithm).name)
    return config


def _resolved(composed: DictConfig, values: dict[str, Any]) -> dict[str, Any]:
    plain: Any = OmegaConf.to_container(
        OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])
    )
    for key, value in values.items():
        _assign(plain, key, None if key in _VERBATIM else copy.deepcopy(value))
    resolved: Any = OmegaConf.to_container(OmegaConf.create(plain), resolve=True)
    for key in values.keys() & set(_VERBATIM):
        _assign(resolved, key, values[key])
    return resolved


def _assign(config: dict[str, Any], key: str, value: Any) -> None:
    """As in Hydra, only a key that starts with + may be new."""
    *parents, last = path = key.lstrip("+").split(".")
    node: Any = config
    if parents == ["network"] and last in (*KEYS, "reference_front"):  # although the configs list only some of them
        config["network"].setdefault(last, None)
    for depth, name in enumerate(path):
        if not isinstance(node, dict) or (name not in node and not (key.startswith("+") and depth)):
            known = [".".join([*path[:depth], other]) for other in node] if isinstance(node, dict) else []
            owner = f" for {node['name']}" if depth == 1 and known and node.get("name") else ""
            hint = (
                suggestion(".".join(path[: depth + 1]), known) or f" The keys there are: {', '.join(known) or 'none'}."
            )
            raise InputError(f"There is no key '{key}'{owner}.{hint}")
        if depth < len(parents):
            node = node.setdefault(name, {})
    if isinstance(node.get(last), dict):
        if not isinstance(value, dict):
            raise InputError(
                f"{key} is a group of keys. Set one of: {', '.join(f'{key}.{name}' for name in node[last])}."
            )
        for name, item in value.items():
            _assign(config, f"{key}.{name}", item)
    else:
        node[last] = value


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(
            "The configuration cannot be composed: " + " ".join(str(error).split("\n\n")[0].split())
        ) from None
