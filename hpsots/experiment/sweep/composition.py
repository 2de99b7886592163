"""Compose our config files and the user's with Hydra."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra import compose, initialize
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hpsots.experiment.sweep.overrides import GROUPS
from hpsots.experiment.sweep.sources import FirstConfigSource, SpeltConfigSource, comes_first, config_text
from hpsots.model.errors import InputError
from hpsots.model.wording import suggestion

_PACKAGE = Path(__file__).parents[2]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"  # installed, or a checkout
_OURS = "config"
_POINTER = "hpsots-primary"


class ConfigFiles(NamedTuple):
    """ConfigFiles holds the values of Hydra's --config-dir, --config-name and --config-path."""

    dirs: Sequence[str] = ()
    name: str | None = None
    path: str | None = None


class Composed(NamedTuple):
    """A Composed holds a config that is not yet interpolated, and Hydra's own node."""

    config: dict[str, Any]
    hydra: DictConfig


@contextmanager
def composer(files: ConfigFiles) -> Iterator["Composer"]:
    """Provide a Composer for the block, and turn the errors of Hydra and OmegaConf in it into InputError."""
    Plugins.instance().register(SpeltConfigSource)
    Plugins.instance().register(FirstConfigSource)
    try:
        with initialize(config_path=None, job_name="hpsots", version_base="1.3"):
            yield Composer(files)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        cause = " ".join(str(error).split("\n\n")[0].split("full_key")[0].split())
        raise InputError(f"The configuration cannot be composed: {cause}") from None


class Composer:
    """A Composer lays the user's primary config, if there is one, over our config.yaml.

    Attributes:
        users_files: Those of the user's configs that have been chosen so far, in UTF-8.
    """

    def __init__(self, files: ConfigFiles) -> None:
        for folder in filter(None, (files.path, *files.dirs)):
            if not Path(folder).is_dir():
                raise InputError(f"The config folder {folder} does not exist.")
        first = [Path(files.path).resolve()] if files.path else []
        self._folders = [*first, CONF, *(Path(folder).resolve() for folder in files.dirs)]
        self._primary = self._find_primary(files.name or _OURS)
        nearby = (Path.cwd().resolve() / name for name in ("", "conf"))
        self._unnamed = [folder for folder in nearby if folder.is_dir() and folder not in self._folders]
        self._folders += self._unnamed
        self.users_files = {self._primary.name: _in_utf8(self._primary)} if self._primary else {}

    def options(self, group: str) -> list[str]:
        """Return a group's choices in all folders. One in a subfolder is named like ablation/literal."""
        found = ((folder / group, path) for folder in self._folders for path in (folder / group).rglob("*.yaml"))
        return sorted({path.relative_to(folder).with_suffix("").as_posix() for folder, path in found})

    def compose(self, choices: dict[str, Any]) -> Composed:
        """Compose a config, with these choices for groups in place of the files' own."""
        for group, choice in choices.items():
            if choice is not None:
                self._check_choice(group, str(choice))
        composed = self._with_users(choices) if self._primary else _hydra_compose(_OURS, choices, self._folders)
        for group, choice in composed.hydra.runtime.choices.items():
            self._keep_if_users(f"{group!s}/{choice}.yaml")
        chosen = composed.hydra.runtime.choices.get("algorithm")
        algorithm = composed.config["algorithm"]
        algorithm.setdefault("name", Path(chosen).name if chosen else str(algorithm["_target_"]).rpartition(".")[2])
        return composed

    def _keep_if_users(self, file: str) -> None:
        """Add a chosen config to `users_files`, unless the one that Hydra finds first is ours."""
        folders = (folder for folder in self._folders if folder != CONF or comes_first(file))
        folder = next((folder for folder in folders if (folder / file).is_file()), CONF)
        if folder != CONF:
            self.users_files[file] = _in_utf8(folder / file)

    def _check_choice(self, group: str, choice: str) -> None:
        file = f"{group}/{choice}.yaml"
        if choice not in (known := self.options(group)):
            plain = ", ".join(name for name in known if "/" not in name)
            raise InputError(
                f"There is no {group} '{choice}'.{suggestion(choice, known)} The choices are: {plain}. "
                f"For one of your own, save it as {file} in the working folder, or in one given as --config-dir."
            )
        here = Path.cwd().resolve()
        is_ours_first = comes_first(file) and (CONF / file).is_file()
        if is_ours_first and here in self._unnamed and (here / file).is_file():
            raise InputError(f"{file} has the name of one of ours. Rename it, or add --config-path . to put it first.")

    def _find_primary(self, name: str) -> Path | None:
        """Return the path of the primary config, or None for ours.

        Beyond Hydra's places, the name may be a path from the working folder.
        """
        file = name if name.endswith(".yaml") else f"{name}.yaml"
        path = next((folder / file for folder in (*self._folders, Path.cwd()) if (folder / file).is_file()), None)
        if path is None:
            raise InputError(f"There is no config {file}, in the working folder or in one given as --config-dir.")
        if path == CONF / f"{_OURS}.yaml":
            return None
        if path.parent not in self._folders:
            self._folders.append(path.parent)
        return path

    @property
    def _users_folders(self) -> list[Path]:
        """Return the folders to search, so that a user's file with the name of ours is found first."""
        assert self._primary
        return [self._primary.parent, *self._folders] if self._primary.stem == _OURS else self._folders

    @cached_property
    def _users_choices(self) -> DictConfig:
        """Return the choices for the groups that the user's file lists among its defaults."""
        assert self._primary
        return _hydra_compose(self._primary.stem, {}, self._users_folders).hydra.runtime.choices

    def _with_users(self, choices: dict[str, Any]) -> Composed:
        """Lay the user's file over ours, so that it need not list our groups, nor repeat keys that it leaves alone."""
        assert self._primary
        folders, listed = self._users_folders, self._users_choices
        theirs = _hydra_compose(self._primary.stem, {key: choices[key] for key in choices if key in listed}, folders)
        for key in ("network", "algorithm", "study", "budget", "ray"):
            if not isinstance(value := theirs.config.get(key, {}), dict):
                advice = f"Choose it under defaults, as '- {key}: {value}'" if key in GROUPS else "Give it keys"
                raise InputError(f"{self._primary}: {key} is a group of keys, not a value. {advice}.")
        for_ours = {key: choices[key] for key in choices if key not in listed}
        _drop_replaced(theirs.config, for_ours)
        if theirs.config.get("network", {}).keys() & {"inp", "file", "problem"}:
            for_ours.setdefault("network", "custom")
        ours = _hydra_compose(_OURS, for_ours, [CONF, *self._folders])
        replaced = {key for key in ("network", "algorithm") if listed.get(key)}
        if "_target_" in theirs.config.get("algorithm", {}):
            replaced.add("algorithm")
        config: Any = OmegaConf.to_container(
            OmegaConf.merge({key: ours.config[key] for key in ours.config if key not in replaced}, theirs.config)
        )
        for key in ours.hydra.runtime.choices.keys() - replaced - listed.keys():
            theirs.hydra.runtime.choices[key] = ours.hydra.runtime.choices[key]
        theirs.hydra.sweeper.params = {**(ours.hydra.sweeper.params or {}), **(theirs.hydra.sweeper.params or {})}
        return Composed(config, theirs.hydra)


def _drop_replaced(config: dict[str, Any], choices: dict[str, Any]) -> None:
    """Take out of a user's file the algorithm or the benchmark that it spells out, where another is chosen."""
    if "algorithm" in choices and "_target_" in config.get("algorithm", {}):
        del config["algorithm"]
    if "network" in choices and "benchmark" in config.get("network", {}):
        config["network"] = {key: own for key, own in config["network"].items() if key not in ("benchmark", "name")}


def _in_utf8(path: Path) -> bytes:
    return config_text(path).encode()


def _hydra_compose(name: str, choices: dict[str, Any], folders: list[Path]) -> Composed:
    paths = [
        f"{(FirstConfigSource if folder == CONF else SpeltConfigSource).scheme()}://{folder}" for folder in folders
    ]
    paths.append(f"{SpeltConfigSource.scheme()}://{CONF}")
    sources = (QuotedString(path, Quote.single).with_quotes() for path in dict.fromkeys(paths))
    overrides = [f"{group}={choice}" if choice is not None else f"~{group}" for group, choice in choices.items()]
    if name == _OURS and folders[0] == CONF:
        overrides = [override for override in overrides if override != "~study"]  # it has none to delete
    # Hydra looks for its primary config before it knows the search path, so that one only points to the real one.
    ConfigStore.instance().store(_POINTER, {"defaults": [name, "_self_"]})
    with warnings.catch_warnings(action="ignore"):
        config = compose(_POINTER, [*overrides, f"hydra.searchpath=[{','.join(sources)}]"], return_hydra_config=True)
    OmegaConf.set_struct(config, False)
    plain: Any = OmegaConf.to_container(config)
    del plain["hydra"]
    return Composed(plain, config.hydra)
