"""Build objects from the keys of a config, and word each complaint as the key that causes it."""

import dataclasses
import inspect
import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, TypeVar

from hpsots.experiment.plan import STORED_TARGETS
from hpsots.model.errors import InputError
from hpsots.model.wording import suggestion
from hpsots.search.solve import Algorithm

T = TypeVar("T")


def build(kind: Callable[..., T], settings: Mapping[str, Any], prefix: str) -> T:
    """Call `kind`, with its complaints worded as the config keys that cause them."""
    signature = inspect.signature(kind)
    try:
        signature.bind(**settings)
    except TypeError as error:
        unknown = [key for key in settings if key not in signature.parameters]
        hint = suggestion(unknown[0], signature.parameters) if unknown else ""
        raise InputError(
            f"There is no key '{prefix}.{unknown[0]}'.{hint}" if unknown else f"{prefix}: {error}."
        ) from None
    try:
        return kind(**settings)
    except (ValueError, TypeError) as error:
        names_key = str(error).split(" ")[0] in settings
        raise InputError(f"{prefix}{'.' if names_key else ': '}{error}") from None


def parameters_of(config: Mapping[str, Any]) -> dict[str, Any]:
    """Return an algorithm's config without the keys that say which algorithm it is."""
    return {key: value for key, value in config.items() if key not in ("name", "_target_")}


def build_algorithm(config: Mapping[str, Any]) -> Algorithm:
    """Return the algorithm of a config. Its `_target_` may also be one of pymoo's."""
    settings = parameters_of(config)
    target = str(config.get("_target_", ""))
    kind = _imported(target, f"algorithm {config['name']}")
    settings = {key: value for key, value in settings.items() if not _is_derived(key, kind)}
    if any(parent.__module__ == "pymoo.core.algorithm" for parent in getattr(kind, "__mro__", ())):
        from hpsots.search.baselines.pymoo_search import Pymoo

        try:
            return Pymoo(_pymoo_part({"_target_": target} | settings, "algorithm"))
        except InputError as error:
            raise InputError(f"In algorithm {config['name']}: {error}") from None
    algorithm = build(kind, settings, "algorithm") if callable(kind) else None
    if algorithm is None or not hasattr(algorithm, "search"):
        raise InputError(f"{target} is not an algorithm: it needs a method search(problem, ledger, rng).")
    return algorithm


def _is_derived(key: str, kind: Any) -> bool:
    """Return whether this is a key of a stored config that the algorithm sets by itself."""
    if dataclasses.is_dataclass(kind) and any(own.name == key and not own.init for own in dataclasses.fields(kind)):
        return True
    return key == "revision" and callable(kind) and key not in inspect.signature(kind).parameters


def _pymoo_part(config: Any, prefix: str) -> Any:
    """Return a value of a pymoo algorithm's config, with each mapping that has a `_target_` built."""
    if not (isinstance(config, Mapping) and "_target_" in config):
        return config
    kind = _imported(str(config["_target_"]), prefix)
    settings = {key: _pymoo_part(value, f"{prefix}.{key}") for key, value in config.items() if key != "_target_"}
    arguments = settings.pop("_args_", [])
    if isinstance(kind, type):  # pymoo's classes take any keyword and any value, and fail late or not at all
        known = _keywords_of(kind)
        for key in settings.keys() - known:
            raise InputError(f"There is no key '{prefix}.{key}'.{suggestion(key, known)}")
        for key, parameter in inspect.signature(kind).parameters.items():
            if type(parameter.default) in (int, float) and isinstance(settings.get(key), str):
                raise InputError(f"{prefix}.{key} must be a number, not {settings[key]!r}.")
    try:
        return kind(*arguments, **settings)
    except Exception as error:  # pymoo raises the plain Exception
        raise InputError(f"{prefix}: {error}") from None


def _keywords_of(kind: type) -> set[str]:
    """Return the keywords of a class, of its parents, and of the classes beside those, to which some are passed on."""
    homes = {sys.modules[parent.__module__] for parent in kind.__mro__[:-1]}
    classes = {
        own for home in homes for _, own in inspect.getmembers(home, inspect.isclass) if inspect.getmodule(own) is home
    }
    return {name for own in classes for name in inspect.signature(own.__init__).parameters}


def _imported(target: str, owner: str) -> Any:
    for kind, stored_name in STORED_TARGETS.items():  # so that a stored config can be run again
        if target == stored_name:
            return kind
    module, _, name = target.rpartition(".")
    try:
        home = import_module(module)
    except Exception as error:  # importing runs the user's code
        raise InputError(
            f"The _target_ '{target}' of {owner} cannot be imported: {error}. "
            "Install its package, or run from the folder that holds its module."
        ) from None
    if not hasattr(home, name):
        raise InputError(
            f"The _target_ of {owner} cannot be imported: {module} has no '{name}'.{suggestion(name, dir(home))}"
        )
    return getattr(home, name)
