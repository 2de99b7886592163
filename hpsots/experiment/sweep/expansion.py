"""List every combination of swept values. Hydra composes only once per choice of groups, since it is slow."""

import itertools
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from hpsots.experiment.sweep.composition import Composer, ConfigFiles, composer
from hpsots.experiment.sweep.overrides import GROUPS, MAX_RUNS, Interval, Override, parse
from hpsots.experiment.sweep.values import is_referred_to, resolved
from hpsots.model.errors import InputError


class Sweep(NamedTuple):
    """A Sweep holds configs that are each to be run with each seed. All have the same `output` and `ray`."""

    configs: list[dict[str, Any]]
    seeds: list[Any]
    files: dict[str, bytes]  # the user's own configs


def expand(words: Sequence[str], multirun: bool = False, files: ConfigFiles | None = None) -> list[Sweep]:
    """Return the sweeps of a command line.

    There is one, unless `${...}` gives runs different folders or makes a setting follow the seed.
    """
    with composer(files or ConfigFiles()) as hydra:
        return _sweeps(_axes([parse(word, hydra.options) for word in words], multirun, hydra), hydra)


def expand_for_tuning(words: Sequence[str], files: ConfigFiles | None = None) -> tuple[Sweep, list[Override]]:
    """Return a command line's one sweep without the algorithm's swept parameters, and those parameters."""
    with composer(files or ConfigFiles()) as hydra:
        axes = _axes([parse(word, hydra.options) for word in words], True, hydra)
        keys = [key for key, axis in axes.items() if key.startswith("algorithm.") and _is_swept(axis)]
        space = [axes.pop(key) for key in keys]
        if not space:
            raise InputError('Nothing is to be tuned. Give a parameter its range, as in "algorithm.c1=interval(1,3)".')
        sweep, *others = _sweeps(axes, hydra)
    if others:
        raise InputError("Tuning takes one output folder, and no setting may follow the seed.")
    return sweep, space


def swept_settings(words: Sequence[str], files: ConfigFiles | None = None) -> list[Sequence[Override]]:
    """Return each combination of a command line's swept values, but for the seed."""
    with composer(files or ConfigFiles()) as hydra:
        axes = _axes([parse(word, hydra.options) for word in words], True, hydra)
    return list(_combinations([axis for key, axis in axes.items() if key != "seed" and _is_swept(axis)]))


def _is_swept(axis: Override) -> bool:
    return len(axis.values) > 1 or any(isinstance(value, Interval) for value in axis.values)


def _sweeps(axes: dict[str, Override], hydra: Composer) -> list[Sweep]:
    now = datetime.now()
    for key, axis in axes.items():
        if len(axis.values) == 1 and _is_swept(axis):
            raise InputError(f"{key} is an interval. List its values, use range(), or tune an algorithm with --tune.")
    count = math.prod(len(axis.values) or 1 for axis in axes.values())
    if count > MAX_RUNS:
        raise InputError(f"This sweep has {count:,} runs; the limit is {MAX_RUNS:,} per command.")
    groups = [axes.pop(key) for key in GROUPS if key in axes]
    seeds = axes.pop("seed").values if "seed" in axes else []
    sweeps: dict[str, Sweep] = {}
    for choices in _combinations(groups):
        composed = hydra.compose({choice.key: choice.values[0] for choice in choices})
        follows_seed = bool(seeds) and is_referred_to("seed", [composed.config, list(axes.values())])
        seed_axis = [Override("seed", seeds)] if follows_seed else []
        for changes in _combinations([*axes.values(), *seed_axis]):
            config = resolved(composed, changes, now)
            own_seeds = seeds if seeds and not follows_seed else [config["seed"]]
            place = repr([config["output"], config["ray"], own_seeds is seeds or own_seeds])
            sweeps.setdefault(place, Sweep([], own_seeds, hydra.users_files)).configs.append(config)
    return list(sweeps.values())


def _axes(overrides: list[Override], multirun: bool, hydra: Composer) -> dict[str, Override]:
    """Return the axes by key: those of the study or the user's file, overridden by those of the command line."""
    given = {override.key: override for override in overrides}
    for key, override in given.items():
        if len(override.values) > 1 and (override.prefix == "~" or key.split(".")[0] in ("output", "ray", "study")):
            raise InputError(f"{key} cannot be swept: it takes one value per command.")
    if "study" in given and given["study"].prefix == "~":
        given["study"] = Override("study", [None])
    node = hydra.compose({"study": given["study"].values[0]} if "study" in given else {}).hydra
    listed = [parse(f"{key!s}={values}", hydra.options) for key, values in (node.sweeper.params or {}).items()]
    is_sweep = multirun or listed or "MULTIRUN" in str(node.mode)
    if not is_sweep and (swept := [key for key in given if len(given[key].values) > 1]):
        raise InputError(f"{swept[0]} has several values. Add -m to run them all.")
    axes = {override.key: override for override in listed}
    for key, override in given.items():
        is_added = key in axes and axes[key].prefix == "+"
        axes[key] = override._replace(prefix="+") if is_added and not override.prefix else override
        if override.prefix == "~" and (is_added or key == "seed"):
            del axes[key]
    for key in ("network", "algorithm"):
        if key in axes and (axes[key].prefix == "~" or None in axes[key].values):
            raise InputError(f"{key} cannot be deleted: every run needs one.")
    return axes


def _combinations(axes: list[Override]) -> Iterable[Sequence[Override]]:
    """Return every combination of one value per axis. A deletion may have no value."""
    return itertools.product(*([axis._replace(values=[value]) for value in axis.values] or [axis] for axis in axes))
