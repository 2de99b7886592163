"""Turn the keys that say what may be built into each pipe's options."""

from collections import Counter
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from hpsots.model.assets.pipes import DUPLICATE, NEW, RELINE, REPLACE, Option, offers
from hpsots.model.catalog import Catalog
from hpsots.model.conveyance import conveyance
from hpsots.model.decisions import KEEP, MAX_OPTIONS, Decisions
from hpsots.model.display import Unit
from hpsots.model.errors import InputError
from hpsots.model.naming import SAME_SIZE_MM, Names, is_a_rule
from hpsots.model.network import Network
from hpsots.model.roughness import PLAUSIBLE
from hpsots.model.settings.schema import Settings, Upgrade
from hpsots.model.wording import listed

_SAME_BORE = 0.02  # a price for relining is looked up within this share of the pipe's diameter
# A pipe's options, by index; the last carries most. None is an index that the pipe may not take.
OptionList = tuple[Option | None, ...]
_ONLY_KEEP: OptionList = (Option(KEEP),)
# From the top-level key under which a file is named, and that name, to the price list in it.
PriceLists = Callable[[str, str], Catalog]


class _UpgradeRule(NamedTuple):
    name: str
    purchases: tuple[Option, ...]  # to replace or duplicate
    reline_roughness: float | None
    reline_cost: float | Catalog  # per metre, or by diameter


class PipeOptions:
    """PipeOptions read `new`, `existing`, `upgrades`, `groups`, and the `sizes` and `catalog` of single pipes."""

    def __init__(
        self,
        network: Network,
        catalog: Catalog,
        settings: Settings,
        price_lists: PriceLists | None,
        size_unit: Unit,
    ) -> None:
        self._size_unit = size_unit
        self._network = network
        self._catalog = catalog
        self._settings = settings
        self._price_lists = price_lists
        self._names = Names(network, "pipe")
        self._own = self._names.entries(settings.pipes)
        self._read: dict[tuple[str, str], Catalog] = {}
        self._not_duplicated: list[str] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._check_roughness(catalog)

    def decisions(self, kept: Collection[str] = ()) -> Decisions[Option]:
        """Return the pipes' decisions, or raise InputError for a contradiction.

        The pipes with the IDs `kept` are existing, whatever the keys say.
        """
        is_new, rules = self._roles()
        is_kept = np.isin(self._names.ids, list(kept))
        is_new &= ~is_kept
        option_lists: dict[OptionList, int] = {_ONLY_KEEP: 0, offers(self._catalog, NEW): 1}
        list_of = is_new.astype(int)
        special = {pipe: self._upgrades(pipe, rule) for pipe, rule in rules.items()}
        special |= {pipe: self._new(pipe) for pipe in self._own if is_new[pipe]}
        leaders = np.arange(len(is_new))
        for name, members in self._groups().items():
            if not (pipes := [pipe for pipe in members if not is_kept[pipe]]):
                continue
            own = [special.get(pipe) or list(option_lists)[list_of[pipe]] for pipe in pipes]
            special |= dict(zip(pipes, self._lined_up(name, pipes, own), strict=True))
            leaders[pipes] = pipes[0]
        for pipe, options in special.items():
            list_of[pipe] = option_lists.setdefault(options, len(option_lists))
        if self._not_duplicated:
            self.notes.append(
                "No duplicate is offered for these pipes, since it would bypass a check valve, a closed pipe or a "
                f"control: {listed(self._not_duplicated)}."
            )
        in_use, list_of = np.unique(list_of, return_inverse=True)
        all_lists = list(option_lists)
        used = tuple(all_lists[at] for at in in_use)
        option_count = max(len(self._catalog), *map(len, used))
        return Decisions(self._names.ids, self._network.lengths_m, used, list_of, leaders, option_count)

    def _roles(self) -> tuple[np.ndarray, dict[int, _UpgradeRule]]:
        """Return whether each pipe is new, and the rule of each that may be upgraded. The others are existing."""
        names = self._names
        settings = self._settings
        called_new = settings.new or []
        existing = set(names.select(settings.existing))
        existing -= names.by_id(called_new)  # the more exact name wins
        if settings.existing == ["all"]:
            existing -= set(names.select(called_new))
        new = set(names.select(called_new)) - existing
        for pipe in names.by_id(called_new) & names.by_id(settings.existing):
            raise InputError(f"Pipe {names.ids[pipe]} is listed as both new and existing. Choose one.")
        rules = self._rules(existing, new)
        is_new = np.full(len(names.ids), settings.new is None)
        is_new[list(new)] = True
        is_new[[*existing, *rules]] = False
        for pipe in np.flatnonzero(~is_new & (self._network.diameters_mm == 0)).tolist():
            raise InputError(f"Pipe {names.ids[pipe]} is existing, but its diameter in the model is 0. List it as new.")
        for pipe in sorted(names.by_id(list(settings.pipes)) & self._own.keys()):
            if not is_new[pipe] and pipe not in rules and self._own[pipe].keys() & {"sizes", "catalog"}:
                raise InputError(f"Pipe {names.ids[pipe]} is existing and also given sizes. Choose one.")
        if unused := [names.ids[pipe] for pipe in rules if "catalog" in self._own.get(pipe, {})]:
            self.notes.append(
                f"These pipes take the prices of their upgrades, not their own catalog: {listed(unused)}."
            )
        return is_new, rules

    def _rules(self, existing: set[int], new: set[int]) -> dict[int, _UpgradeRule]:
        """Return each upgradable pipe's rule.

        A rule for `all`, or by a condition, leaves out new and existing pipes; any other must not name them.
        """
        ids = self._names.ids
        rules: dict[int, _UpgradeRule] = {}
        for name, upgrade in self._settings.upgrades.items():
            rule = self._rule(name, upgrade)
            singled_out = set(self._names.select([one for one in upgrade.pipes if not is_a_rule(one)]))
            for pipe in self._names.select(upgrade.pipes):
                if pipe in existing or pipe in new:
                    if pipe not in singled_out:
                        continue
                    other = "existing" if pipe in existing else "new"
                    raise InputError(f"Pipe {ids[pipe]} is in the upgrade {name}, and also {other}. Choose one.")
                if pipe in rules:
                    raise InputError(f"Pipe {ids[pipe]} is in two upgrades, {rules[pipe].name} and {name}. Keep one.")
                rules[pipe] = rule
        return rules

    def _rule(self, name: str, upgrade: Upgrade) -> _UpgradeRule:
        purchases: list[Option] = []
        for action, source in ((REPLACE, upgrade.replace), (DUPLICATE, upgrade.duplicate)):
            if source:
                catalog = self._price_list("upgrades", source) if isinstance(source, str) else self._catalog
                # Laying no pipe is no upgrade: keeping it stands for that.
                purchases += [one for one in offers(catalog, action) if one.is_bought]
        if upgrade.reline is None:
            if not purchases:
                raise InputError(f"The upgrade {name} has no action. Add replace, duplicate or reline.")
            return _UpgradeRule(name, tuple(purchases), None, 0.0)
        self._check_plausible(upgrade.reline.roughness, f"reline in the upgrade {name}")
        cost = upgrade.reline.cost
        prices = self._price_list("upgrades", cost) if isinstance(cost, str) else cost
        return _UpgradeRule(name, tuple(purchases), upgrade.reline.roughness, prices)

    def _new(self, pipe: int) -> OptionList:
        own = self._own[pipe]
        catalog = self._price_list("pipes", own["catalog"]) if "catalog" in own else self._catalog
        return self._within_sizes(pipe, offers(catalog, NEW))

    def _upgrades(self, pipe: int, rule: _UpgradeRule) -> OptionList:
        network = self._network
        options = [Option(KEEP), *filter(None, self._within_sizes(pipe, rule.purchases))]
        if rule.reline_roughness is not None:
            options.append(self._relining(pipe, rule))
        is_bypassed = network.is_closed[pipe] or network.has_check_valve[pipe] or network.is_controlled[pipe]
        if is_bypassed and any(option.action == DUPLICATE for option in options):
            options = [option for option in options if option.action != DUPLICATE]
            self._not_duplicated.append(network.link_ids[pipe])
        if len(options) > MAX_OPTIONS:
            raise InputError(
                f"The upgrade {rule.name} gives a pipe {len(options)} options; the limit is {MAX_OPTIONS}."
            )
        diameters = np.array([option.diameter_mm or network.diameters_mm[pipe] for option in options])
        roughness = np.array([option.roughness or network.roughness[pipe] for option in options])
        capacities = conveyance(network.head_loss, diameters, roughness)
        capacities[[option.action == DUPLICATE for option in options]] += capacities[0]
        # From keeping upwards, each index costs more and carries more, which is the slope that searches follow.
        # Options that another beats in both come before it. They may be needed for a rating, or to throttle.
        costs = np.array([option.cost_per_m for option in options])
        is_beaten = ((costs < costs[:, None]) & (capacities >= capacities[:, None])).any(axis=1)
        return tuple(options[at] for at in np.lexsort((capacities, ~is_beaten)))

    def _relining(self, pipe: int, rule: _UpgradeRule) -> Option:
        prices = rule.reline_cost
        if not isinstance(prices, Catalog):
            return Option(RELINE, prices, roughness=rule.reline_roughness)
        diameter = self._network.diameters_mm[pipe]
        size = int(np.abs(prices.diameters_mm - diameter).argmin())
        if abs(prices.diameters_mm[size] - diameter) > _SAME_BORE * diameter:
            name = self._network.link_ids[pipe]
            bore = self._size_unit.bore(diameter)
            raise InputError(f"{prices.label} has no price for relining pipe {name}, of {bore}. Add a row.")
        priced = offers(prices, RELINE)[size]
        return priced._replace(diameter_mm=None, roughness=rule.reline_roughness, rating_m=np.inf)

    def _within_sizes(self, pipe: int, options: tuple[Option, ...]) -> OptionList:
        """Return the options, with None for those that the pipe's own `sizes` rule out."""
        if "sizes" not in self._own.get(pipe, {}) or not options:
            return options
        name = self._network.link_ids[pipe]
        diameters = np.array([option.diameter_mm for option in options], float)
        is_allowed = np.zeros(len(options), bool)
        for wanted in self._own[pipe]["sizes"]:
            distances = np.abs(diameters - wanted)
            if distances.min() > SAME_SIZE_MM:
                unit = self._size_unit
                offered = ", ".join(unit.number(value, 6) for value in np.unique(diameters))
                raise InputError(
                    f"Pipe {name} is allowed {unit.bore(wanted)}, but the price list has {offered} {unit.name}."
                )
            is_allowed |= distances == distances.min()
        if not is_allowed.any():
            raise InputError(f"Pipe {name} is allowed no size. To keep its own, list it as existing.")
        return tuple(option if allowed else None for option, allowed in zip(options, is_allowed, strict=True))

    def _groups(self) -> dict[str, list[int]]:
        groups = {}
        group_of: dict[int, str] = {}
        for name, members in self._settings.groups.items():
            groups[name] = self._names.select(members)
            if not groups[name]:
                raise InputError(f"The group {name} has no pipes.")
            for pipe in groups[name]:
                if group_of.setdefault(pipe, name) != name:
                    pipe_id = self._names.ids[pipe]
                    raise InputError(f"Pipe {pipe_id} is in two groups, {group_of[pipe]} and {name}. Keep one.")
        return groups

    def _lined_up(self, name: str, pipes: list[int], option_lists: list[OptionList]) -> list[OptionList]:
        """Cut a group's option lists down to the actions and sizes that all have, in the order of the first."""
        by_choice = [_by_choice(options) for options in option_lists]
        shared = list(by_choice[0])
        for pipe, choices in zip(pipes, by_choice, strict=True):
            shared = [choice for choice in shared if choice in choices]
            if not shared:
                raise InputError(
                    f"The pipes of the group {name} share no option: {self._names.ids[pipe]} can take no action and "
                    "size that those before it can. Give them the same role, and price lists with a size in common."
                )
        return [tuple(choices[choice] for choice in shared) for choices in by_choice]

    def _price_list(self, key: str, name: str) -> Catalog:
        if (key, name) not in self._read:
            if self._price_lists is None:
                raise InputError(f"The price list {name} cannot be used here. Use `load_problem`, or network=custom.")
            catalog = self._read[key, name] = self._price_lists(key, name)
            self._check_roughness(catalog)
            self.notes += [f"{catalog.label}: {note}" for note in catalog.notes]
            self.warnings += [f"{catalog.label}: {warning}" for warning in catalog.warnings]
        return self._read[key, name]

    def _check_roughness(self, catalog: Catalog) -> None:
        if catalog.roughness is not None:
            for value in catalog.roughness[catalog.costs_per_m > 0]:
                self._check_plausible(value, "The price list" if catalog is self._catalog else catalog.label)

    def _check_plausible(self, roughness: float, owner: str) -> None:
        formula = self._network.head_loss
        low, high = PLAUSIBLE[formula]
        if not low <= roughness <= high:
            raise InputError(
                f"{owner} has a roughness of {roughness:g}, which does not suit the model's "
                f"{formula} formula ({low:g} to {high:g}). Correct it."
            )


def _by_choice(options: OptionList) -> dict[tuple, Option]:
    """Key options by what a group has in common: the action, the bore, and which of that bore's classes it is."""
    seen: Counter[tuple] = Counter()
    found = {}
    for option in filter(None, options):
        choice = option.action, round(option.diameter_mm or 0, 1)
        found[*choice, seen[choice]] = option
        seen[choice] += 1
    return found
