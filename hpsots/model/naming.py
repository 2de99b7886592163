"""Find the pipes and junctions that a user names: by ID, as `all` or `tag:NAME`, by a pattern, or by a condition."""

import fnmatch
import operator
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from hpsots.model import units
from hpsots.model.errors import InputError
from hpsots.model.network import LEAST_PIPE_MM, Network
from hpsots.model.values import Section, as_list
from hpsots.model.wording import suggestion

_MOST_SPELT_OUT = 60  # IDs in a hint, which is meant to be pasted
SAME_SIZE_MM = 0.05
_CONDITION = re.compile(r"(diameter|roughness)\s*(<=|>=|≤|≥|<|>|==?)\s*(.*)", re.IGNORECASE)
_DEMAND = re.compile(r"demand\s*(>|==?)\s*0", re.IGNORECASE)
# Each is applied to the sign of the difference, and 0.
_COMPARISONS = {"<": operator.lt, "<=": operator.le, "≤": operator.le, "=": operator.eq, "==": operator.eq}
_COMPARISONS |= {">": operator.gt, ">=": operator.ge, "≥": operator.ge}


def is_a_rule(name: str) -> bool:
    """Return whether a name is `all` or has a condition, and so takes in pipes that the user has not singled out."""
    return name == "all" or bool(_CONDITION.search(name))


class Names:
    """Names find one kind of item of a network: "junction", "tank", "pipe", "pump", "valve", or any "link"."""

    def __init__(self, network: Network, kind: str) -> None:
        self.kind = kind
        equipment = network.equipment
        others = {"pump": equipment.pumps, "tank": equipment.tanks, "valve": equipment.valve_settings}
        ids = {"junction": network.junction_ids, "pipe": network.pipe_ids, "link": network.link_ids}
        self.ids = ids[kind] if kind in ids else tuple(others[kind])
        self._positions = {name: at for at, name in enumerate(self.ids)}
        self._tags = network.node_tags if kind in ("junction", "tank") else network.link_tags
        self._label = network.label
        self._network = network

    def select(self, names: Any) -> list[int]:
        """Return the positions of what a name, or a list of names, matches: each once, in the file's order."""
        return sorted({at for name in as_list(names) for at in self._matches(str(name))})

    def by_id(self, names: Any) -> set[int]:
        """Return the positions of the items that these names give by their very ID."""
        return {self._positions[str(name)] for name in as_list(names) if str(name) in self._positions}

    def entries(self, sections: Mapping[str, Section]) -> dict[int, dict[str, Any]]:
        """Return each item's own keys, by its position. Where two entries give the same key, the later stands."""
        found: dict[int, dict[str, Any]] = {}
        for name, section in sections.items():
            for at in self._matches(name):
                found[at] = found.get(at, {}) | section.given
        return found

    def _matches(self, name: str) -> list[int]:
        if name in self._positions:
            return [self._positions[name]]
        if name == "all":
            return list(range(len(self.ids)))
        if " and " in name and (_CONDITION.search(name) or _DEMAND.search(name)):
            found = sorted(set.intersection(*(set(self._matches(part.strip())) for part in name.split(" and "))))
            what = f"with {name}."
        elif self.kind in ("pipe", "link") and (condition := _CONDITION.fullmatch(name)):
            found, present = self._meeting(condition)
            what = f"with {name}. {present}"
        elif self.kind == "junction" and (sign := _DEMAND.fullmatch(name)):
            found = np.flatnonzero(self._network.has_demand == (sign[1] == ">")).tolist()
            what = f"with {name}."
        elif name.startswith("tag:"):
            tag = name.removeprefix("tag:").strip()
            found = [at for at, own in enumerate(self.ids) if self._tags.get(own) == tag]
            what = f"tagged {tag}.{suggestion(tag, set(self._tags.values()) - {tag})}"
        elif re.search(r"[*?\[]", name):
            pattern = re.compile(fnmatch.translate(name))
            found = [at for at, own in enumerate(self.ids) if pattern.match(own)]
            what = f"that matches {name}."
        elif self.kind == "junction" and name in self._network.node_ids:
            found = []
            what = f"{name}: that is a tank or a reservoir."
        else:
            found = []
            what = f"{name}.{self._range_hint(name) or suggestion(name, self.ids)}"
        if not found:
            raise InputError(f"{self._label} has no {self.kind} {what}")
        return found

    def _meeting(self, condition: re.Match[str]) -> tuple[list[int], str]:
        """Return the pipes that meet a condition as the model has them, and a sentence on what it has."""
        network = self._network
        measure, meaning = condition[1].lower(), f"The value in '{condition[0]}'"
        if measure == "diameter":
            values, tolerance, unit = network.diameters_mm, SAME_SIZE_MM, " mm"
            if network.us_units and units.is_bare(condition[3]):
                raise InputError(f"{meaning} needs its unit, since the model is in US units. Write in or mm after it.")
            stated = units.quantity(condition[3], units.DIAMETER_MM, meaning)
        else:
            values, unit = network.roughness, " mm" if network.head_loss == "D-W" else ""
            stated = units.quantity(condition[3], units.FACTOR, meaning)
            tolerance = 1e-9 * abs(stated)  # for a roughness that was converted from feet
        signs = np.sign(values - stated) * (np.abs(values - stated) > tolerance)
        meets = _COMPARISONS[condition[2]](signs, 0) & (network.diameters_mm >= LEAST_PIPE_MM)
        return np.flatnonzero(meets).tolist(), f"Its pipes have {values.min():g} to {values.max():g}{unit}."

    def _range_hint(self, name: str) -> str:
        """Return a hint if the name looks like a range.

        A range is not read, since P1-P5 may as well be the mistyped ID of a pipe from P1 to P5.
        """
        found = re.fullmatch(r"(.*?)(\d{1,9}) ?(?:-|–|\.\.|:|to) ?\1?(\d{1,9})", name)
        if not found:
            return ""
        prefix = found[1]
        numbered = [(int(own[len(prefix) :]), own) for own in self.ids if re.fullmatch(rf"{re.escape(prefix)}\d+", own)]
        within = [own for number, own in sorted(numbered) if int(found[2]) <= number <= int(found[3])]
        if len(within) < 2:
            return ""
        whole = ",".join(within) if len(within) <= _MOST_SPELT_OUT else f"{','.join(within[:3])},...,{within[-1]}"
        return f" Ranges are not read. List them, as {whole}, or use a pattern such as '{prefix}[1-5]', or tag:NAME."
