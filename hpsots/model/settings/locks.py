"""Leave each pipe under `lock` only the option that the user has decided on. docs/upgrades.md gives the forms."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hpsots.model import units
from hpsots.model.assets.pipes import DUPLICATE, NEW, RELINE, REPLACE, Option
from hpsots.model.decisions import KEEP, Decisions
from hpsots.model.display import Unit
from hpsots.model.errors import InputError, SettingsError
from hpsots.model.naming import SAME_SIZE_MM, Names
from hpsots.model.network import Network
from hpsots.model.wording import listed

UNLOCKED = "none"
_BY_SIZE_ALONE = (KEEP, NEW, REPLACE, DUPLICATE)  # a size without an action means the first of these that can give it
_ACTION = re.compile(rf"(?:({KEEP}|{NEW}|{REPLACE}|{DUPLICATE}|{RELINE})\b\s*)?(.*)", re.DOTALL)
_SIZE = re.compile(r"(od ?)?(\d[\d.,]* ?(?:(?:mm|cm|in|m)\b)?)\s*(.*)", re.DOTALL)
_MOST_OFFERED = 30  # in a message


class Locks:
    """Locks match the entries of `lock` to the options of a network's pipes.

    Attributes:
        words: What each locked pipe is locked at, by its position. Of two entries for a pipe, that with its very ID
            stands, or else the later.
    """

    def __init__(self, stated: Mapping[str, Any], network: Network, size: Unit) -> None:
        self._network = network
        self._size = size
        names = Names(network, "pipe")
        in_order = sorted(stated, key=lambda name: bool(names.by_id(name)))
        self._entries = {pipe: name for name in in_order for pipe in names.select(name)}
        words = {pipe: str(stated[name]).strip() for pipe, name in self._entries.items()}
        self.words = {pipe: own for pipe, own in words.items() if own.lower() != UNLOCKED}

    @property
    def ids(self) -> list[str]:
        """Return the IDs of the locked pipes."""
        return [self._network.link_ids[pipe] for pipe in self.words]

    def applied_to(self, decisions: Decisions[Option]) -> Decisions[Option]:
        """Return the decisions with the locked pipes, and their groups, cut down. An option keeps its index."""
        allowed = self.allowed_in(decisions)
        # Unlike `Decisions.limited_to`, this merges lists that become equal, as a stored problem has them.
        option_lists: dict[tuple[Option | None, ...], int] = {}
        numbers: dict[tuple[int, frozenset[int] | None], int] = {}  # hashing a list of options takes long
        list_of = np.empty(len(decisions), int)
        for pipe, (own, leader) in enumerate(zip(decisions.list_of.tolist(), decisions.leaders.tolist(), strict=True)):
            kept = frozenset(allowed[leader]) if leader in allowed else None
            if (own, kept) not in numbers:
                options = decisions.option_lists[own]
                options = tuple(one if kept is None or at in kept else None for at, one in enumerate(options))
                numbers[own, kept] = option_lists.setdefault(options, len(option_lists))
            list_of[pipe] = numbers[own, kept]
        return replace(decisions, option_lists=tuple(option_lists), list_of=list_of)

    def allowed_in(self, decisions: Decisions[Option]) -> dict[int, set[int]]:
        """Return the indices that the locks leave, by leader. Raise SettingsError for a lock that leaves none."""
        allowed: dict[int, set[int]] = {}
        for pipe, words in self.words.items():
            options = decisions.option_lists[decisions.list_of[pipe]]
            if not (indices := self.matching(pipe, words, options)):
                raise self._error(pipe, self._why_not(pipe, options))
            leader = int(decisions.leaders[pipe])
            allowed[leader] = allowed.get(leader, indices) & indices
            if not allowed[leader]:
                raise self._error(pipe, "but another pipe of its group is locked otherwise. Lock one of them.")
        return allowed

    def broken_by(self, decisions: Decisions[Option], chosen: Sequence[Option | None]) -> Iterator[str]:
        """Yield a sentence on each locked pipe that has another option than its lock allows, or none."""
        for pipe, words in self.words.items():
            options = decisions.options_of(pipe)
            if chosen[pipe] not in [options[at] for at in self.matching(pipe, words, options)]:
                yield f"Pipe {decisions.ids[pipe]} is locked at {words}, but does not have that here."

    def words_for(self, pipe: int, options: Sequence[Option | None], index: int) -> str:
        """Return a lock for one of a pipe's options: its name, unless the price list gives that to others too."""
        option = options[index]
        assert option
        words = option.in_words(self._size)
        if self.matching(pipe, words, options) == {index} or not option.is_bought:
            return words
        bore = self._size.bore(option.diameter_mm or 0).replace(",", "")
        return " ".join(filter(None, (option.action, bore, option.item.material, option.item.pressure_class)))

    def matching(self, pipe: int, words: str, options: Sequence[Option | None]) -> set[int]:
        """Return the indices of the options that these words may mean. Several differ only in class or material."""
        offered = {at: option for at, option in enumerate(options) if option}
        wanted = _plain(words)
        if by_name := {at for at, option in offered.items() if _plain(option.in_words(self._size)) == wanted}:
            return by_name
        parts = _ACTION.fullmatch(wanted)
        assert parts
        action, item = parts.groups()
        own_mm = float(self._network.diameters_mm[pipe])
        if action == KEEP and not item:  # of a new pipe, whose size in the model is then bought
            action, item = NEW, f"{own_mm:.6f}"
        if not item:
            return {at for at, option in offered.items() if option.action == action}
        for own in [action] if action else _BY_SIZE_ALONE:
            of_action = {at: option for at, option in offered.items() if option.action == own}
            if found := self._of_item(item, of_action, own_mm):
                return found
        return set()

    def _of_item(self, item: str, options: Mapping[int, Option], own_mm: float) -> set[int]:
        """Match an item by its name, or else by its bore, or else by its outside diameter."""
        if by_name := {at for at, option in options.items() if _plain(option.item_name(self._size)) == item}:
            return by_name
        if not (parts := _SIZE.fullmatch(item)):
            return set()
        try:
            size_mm = units.quantity(parts[2], units.DIAMETER_MM, "The size")
        except InputError:
            return set()
        described = {
            at: option
            for at, option in options.items()
            if set(parts[3].split()) <= set(_plain(f"{option.item.material} {option.item.pressure_class}").split())
        }
        bores = {at: own_mm if one.diameter_mm is None else one.diameter_mm for at, one in described.items()}
        outsides = {at: one.item.outside_mm or np.inf for at, one in described.items()}
        for sizes in [outsides] if parts[1] else [bores, outsides]:
            if found := {at for at, own in sizes.items() if abs(own - size_mm) <= SAME_SIZE_MM}:
                return found
        return set()

    def _why_not(self, pipe: int, options: Sequence[Option | None]) -> str:
        offered = [option for option in options if option]
        if [option.action for option in offered] == [KEEP]:
            return "but it is existing, and can only be kept. To change it, put it in an upgrade."
        names = listed(list(dict.fromkeys(option.in_words(self._size) for option in offered)), _MOST_OFFERED)
        is_misleading = self._size.name != "mm" and re.search(r"\d$", self.words[pipe])
        return f"which is none of its options: {names}.{' A size without a unit is in mm.' if is_misleading else ''}"

    def _error(self, pipe: int, why: str) -> SettingsError:
        text = f"Pipe {self._network.link_ids[pipe]} is locked at '{self.words[pipe]}', {why}"
        return SettingsError({("lock", self._entries[pipe]): text})


def _plain(words: str) -> str:
    return " ".join(words.lower().split())
