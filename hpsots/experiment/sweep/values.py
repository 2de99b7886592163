"""Make one run's config from a composed one: set values, delete keys and fill in `${...}`."""

import copy
import json
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from hpsots.experiment.sweep.composition import Composed
from hpsots.experiment.sweep.overrides import Override
from hpsots.model.errors import InputError
from hpsots.model.settings.schema import Settings
from hpsots.model.wording import suggestion

# The value that each top-level key takes once it is deleted.
_TOP_LEVEL: dict[str, Any] = {"seed": 0, "evaluator": "auto", "output": "results", "budget": {}, "ray": {}}
# A stored config may also say how its run came about, which no sweep can ask for.
_CIRCUMSTANCES = ("team_size", "initial", "stopped_after_evaluations", "tuning")
# These may be set on any network, although its config lists only some of them.
_NETWORK_KEYS = (*Settings.model_fields, "reference_front", "best_known_cost", "best_known_source")


def resolved(composed: Composed, changes: Sequence[Override], now: datetime) -> dict[str, Any]:
    """Return the config after these changes, of at most one value each. `now` is the same for a whole command."""
    config = copy.deepcopy(composed.config)
    for key, values, prefix in changes:
        if prefix == "~":
            _delete(config, key, values)
        else:
            _assign(config, key, copy.deepcopy(values[0]), may_add=prefix == "+")
    config |= {key: copy.copy(value) for key, value in _TOP_LEVEL.items() if key not in config}
    own_keys = _own_keys(config)
    OmegaConf.register_new_resolver("now", lambda pattern: now.strftime(pattern), replace=True)
    OmegaConf.register_new_resolver("hydra", lambda path: OmegaConf.select(composed.hydra, path), replace=True)
    node = OmegaConf.create(config)
    # ${network.name} serves for every network, but is stored only where the user set it.
    is_named = bool(config["network"].get("name"))
    if not is_named:
        file = node.network.get("inp") or node.network.get("file")
        node.network.name = node.network.get("benchmark") or Path(str(file)).stem.replace("${", "{")
    plain: Any = OmegaConf.to_container(node, resolve=True, throw_on_missing=True)
    if not is_named:
        plain["network"] = {key: None if key == "name" else plain["network"][key] for key in config["network"]}
    return {key: value for key, value in plain.items() if key not in own_keys}


def with_values(config: dict[str, Any], changes: Sequence[Override]) -> dict[str, Any]:
    """Return a copy of a resolved config, with each of these keys at its first value."""
    config = copy.deepcopy(config)
    for key, values, prefix in changes:
        _assign(config, key, values[0], may_add=prefix == "+")
    return config


def is_referred_to(key: str, holder: Any) -> bool:
    """Return whether some `${...}` within `holder` names this top-level key."""
    text = json.dumps(holder, default=str)
    return any(f"${{{key}{end}" in text for end in "}.[")


def _own_keys(config: dict[str, Any]) -> set[str]:
    """Return the keys that the user has added to refer to.

    Raise InputError for one that nothing refers to, since that is a slip.
    """
    known = ["network", "algorithm", *_TOP_LEVEL]
    own = config.keys() - known
    is_stored = "revision" in config["algorithm"]
    for key in sorted(own.difference(_CIRCUMSTANCES if is_stored else ()), key=str):
        if not is_referred_to(key, config):
            hint = suggestion(str(key), known) or f" The keys are: {', '.join(known)}."
            raise InputError(f"There is no key '{key}', and no ${{{key}}} refers to it.{hint}")
    return own


def _assign(config: dict[str, Any], key: str, value: Any, may_add: bool) -> None:
    """Set a dotted key. As in Hydra, only a key that was given with + may be new."""
    *parents, last = key.split(".")
    if parents == ["network"] and last in _NETWORK_KEYS:
        config["network"].setdefault(last, None)
    node = _parent(config, key, may_add)
    if isinstance(node.get(last), dict):
        if not isinstance(value, dict):
            raise InputError(
                f"{key} is a group of keys. Set one of: {', '.join(f'{key}.{name}' for name in node[last])}."
            )
        for name, item in value.items():
            _assign(config, f"{key}.{name}", item, may_add)
    else:
        node[last] = value


def _delete(config: dict[str, Any], key: str, expected: list[Any]) -> None:
    node = _parent(config, key, may_add=False)
    last = key.rpartition(".")[2]
    if expected and node[last] != expected[0]:
        raise InputError(f"{key} is not deleted, since it is {node[last]} and not {expected[0]}.")
    del node[last]


def _parent(config: dict[str, Any], key: str, may_add: bool) -> dict[str, Any]:
    path = key.split(".")
    node: Any = config
    for depth, name in enumerate(path):
        if not isinstance(node, dict) or (name not in node and not may_add):
            known = [".".join([*path[:depth], str(other)]) for other in node] if isinstance(node, dict) else []
            owner = f" for {node['name']}" if depth == 1 and known and node.get("name") else ""
            hint = (
                suggestion(".".join(path[: depth + 1]), known) or f" The keys there are: {', '.join(known) or 'none'}."
            )
            if key in ("network.inp", "network.catalog", "network.file"):
                hint = " It is for network=custom. To sweep that with benchmarks, give it a file; see docs/sweeps.md."
            raise InputError(f"There is no key '{key}'{owner}.{hint}")
        if depth < len(path) - 1:
            node = node.setdefault(name, {})
    return node
