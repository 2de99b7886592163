"""Let Hydra read config files in any encoding, and keep a network's IDs as they are spelt."""

import re
from collections.abc import Iterator
from pathlib import Path

import yaml
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf

from hpsots.files.text import decode, read_bytes
from hpsots.model.errors import InputError

_MAX_CONFIG_MB = 1
_FIRST_CONFIGS = re.compile(
    "config|algorithm/(hpsots|hpsots_paper|pso|flow_search|front_search|ablation/.*)"
    "|network/(balerma|zj|rural|hanoi|custom)|study/(paper|inertia|particles|tabu_size|ablation)"
)


def config_text(path: Path) -> str:
    """Return the text of a config file."""
    return decode(read_bytes(path, _MAX_CONFIG_MB), str(path))[0]


def loses_its_spelling(word: str) -> bool:
    """Return whether YAML or Hydra would read a word as a value spelt otherwise, like 1.10, 007, 1e3, 7:30 or NO."""
    if word.lower() in ("yes", "no", "on", "off", "inf", "nan"):
        return True
    if not re.fullmatch(r"[-+]?(\.?\d[\d_.:]*([eE][-+]?\d+)?|0[xb][\da-fA-F_]+)", word):
        return False
    try:
        return word != str(float(word) if "." in word else int(word))
    except ValueError:
        return True


class SpeltConfigSource(ConfigSource):
    """A SpeltConfigSource is a folder of configs, as a plugin of Hydra."""

    @staticmethod
    def scheme() -> str:
        """Return the word that stands before :// in a search path."""
        return "hpsots"

    def available(self) -> bool:
        """Return whether the folder exists."""
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        """Return whether this is a subfolder."""
        return Path(self.path, config_path).is_dir()

    def is_config(self, config_path: str) -> bool:
        """Return whether this is a config, with or without the suffix of its file."""
        return Path(self.path, self._normalize_file_name(config_path)).is_file()

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        """Return the configs, the groups or both in a subfolder."""
        found: list[str] = []
        for entry in Path(self.path, config_path).iterdir():
            self._list_add_result(found, Path(config_path, entry.name).as_posix(), entry.name, results_filter)
        return sorted(set(found))

    def load_config(self, config_path: str) -> ConfigResult:
        """Read a config file, after quoting each word of a network's settings that `loses_its_spelling`."""
        path = Path(self.path, self._normalize_file_name(config_path))
        text = config_text(path)
        header = self._get_header_dict(text)
        is_network = (header["package"] or config_path.split("/")[0]) == "network"
        try:
            words = {node.start_mark.index: node.value for node in _network_words(yaml.compose(text), is_network)}
            for start, word in sorted(words.items(), reverse=True):
                if loses_its_spelling(word) and text.startswith(word, start):
                    text = f"{text[:start]}'{word}'{text[start + len(word) :]}"
            config = OmegaConf.create(text)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            raise InputError(f"{path}, line {line}: this is not valid YAML: {error.problem}.") from None
        except RecursionError:
            raise InputError(f"{path} is not valid YAML: it holds itself, or is nested too deeply.") from None
        return ConfigResult(provider=self.provider, path=self.full_path(), config=config, header=header)


class FirstConfigSource(SpeltConfigSource):
    """A FirstConfigSource shows only those of our configs that win over a user's file of the same name.

    They are the ones of the first releases. Any other gives way, so that adding one never changes a user's study.
    """

    @staticmethod
    def scheme() -> str:
        """Return the word that stands before :// in a search path."""
        return "hpsots-first"

    def is_config(self, config_path: str) -> bool:
        """Return whether this is one of them."""
        return comes_first(config_path) and super().is_config(config_path)


def comes_first(config_path: str) -> bool:
    """Return whether our config of this name, such as algorithm/pso, wins over a user's."""
    return bool(_FIRST_CONFIGS.fullmatch(config_path.removesuffix(".yaml")))


def _network_words(node: yaml.Node | None, is_network: bool) -> Iterator[yaml.ScalarNode]:
    if isinstance(node, yaml.ScalarNode) and is_network and not node.style:
        yield node
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _network_words(item, is_network)
    elif isinstance(node, yaml.MappingNode):
        for key, item in node.value:
            yield from _network_words(key, is_network)
            is_flag = key.value == "exempt_no_demand"  # where yes and no are meant as such
            yield from _network_words(item, (is_network and not is_flag) or key.value == "network")
