"""Tell the analyses of one folder apart by what differs between them."""

import re
from collections.abc import Sequence

from hpsots.files.names import safe_name
from hpsots.model.settings.schema import FIRE_KEYS
from hpsots.model.wording import listed
from hpsots.store.analyses import Analysis

_MOST_IN_A_LABEL = 3
_OF_SINGLE_ITEMS = ("pipes.", "junctions.", "existing")
_UNSET = "not set"
_LONGEST_FOLDER = 60  # characters; Windows allows a whole path only 260


def differences(analyses: Sequence[Analysis]) -> dict[str, list[str]]:
    """Return each setting or input that is not the same in all analyses, with its value in each."""
    stated = [
        {"kind": "checked" if analysis.is_check else "designed"} | _in_short(analysis.settings) for analysis in analyses
    ]
    for role in dict.fromkeys(role for analysis in analyses for role in analysis.inputs):
        for settings, name in zip(stated, _file_names(analyses, role), strict=True):
            settings[role] = name
    keys = dict.fromkeys(key for settings in stated for key in settings)
    values = {key: [settings.get(key, _UNSET) for settings in stated] for key in keys}
    return {key: found for key, found in values.items() if len(set(found)) > 1}


def _in_short(settings: dict[str, str]) -> dict[str, str]:
    """Return the settings with each key of the case "fire" under the name of the flag that overrides it."""
    flags = {f"cases.fire.{key}": flag for flag, key in FIRE_KEYS.items()}
    shortened = {}
    for key, value in settings.items():
        if key not in flags:
            shortened[key] = value
        elif flags[key] not in settings:  # if both are given, the flag wins
            shortened[flags[key]] = value
    return shortened


def _file_names(analyses: Sequence[Analysis], role: str) -> list[str]:
    """Return each analysis's file in this role. A file that was edited in between gets a number for each version."""
    files = [tuple(analysis.inputs.get(role, (_UNSET, ""))) for analysis in analyses]
    names = []
    for name, content in files:
        versions = list(dict.fromkeys(other for same, other in files if same == name))
        names.append(f"{name}, version {versions.index(content) + 1}" if len(versions) > 1 else name)
    return names


def labels(analyses: Sequence[Analysis]) -> list[str]:
    """Return a label for each analysis, as "2. town: min_pressure 25", or with the name that it was given.

    The user's settings of single items come first, and then the settings that the fewest other analyses share.
    """
    found = differences(analyses)
    named = []
    for at, analysis in enumerate(analyses):
        keys = sorted(found, key=lambda key: (not key.startswith(_OF_SINGLE_ITEMS), found[key].count(found[key][at])))
        own = [_words(key, found[key][at]) for key in keys if found[key][at] != _UNSET] or [f"no {key}" for key in keys]
        words = analysis.variant or f"{analysis.name}: {listed(own, _MOST_IN_A_LABEL)}".removesuffix(": ")
        named.append(f"{analysis.number}. {words}")
    return named


def _words(key: str, value: str) -> str:
    return value if key == "kind" else f"{key} {value}"


def in_order(analyses: Sequence[Analysis]) -> list[Analysis]:
    """Return the analyses sorted by their numbers."""
    return sorted(analyses, key=lambda analysis: analysis.number)


def folder_for(analysis: Analysis, earlier: Sequence[Analysis]) -> str:
    """Return a variant's folder: the one that it had, or else a new one.

    A new folder is numbered, and has the variant's name, or else says how it differs from the first of its model.
    """
    if same := [other.folder for other in earlier if other.key == analysis.key]:
        return same[0]
    first = [other for other in in_order(earlier) if other.name == analysis.name][:1]
    changed = [
        f"no {key}" if value == _UNSET else _words(key, value)
        for key, (*_, value) in differences([*first, analysis]).items()
    ]
    title = analysis.variant or " ".join([analysis.name, *changed])
    words = re.sub(r"[^\w.]+", "-", title)[:_LONGEST_FOLDER].strip("-.")
    return f"variants/{max((other.number for other in earlier), default=0) + 1}-{safe_name(words)}"
