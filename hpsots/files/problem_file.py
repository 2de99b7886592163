"""Read a problem from its files: a model, a price list and, optionally, a problem file in YAML."""

import os
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hpsots.files.copies import Copies
from hpsots.files.district import prepared
from hpsots.files.inp.reader import read_network
from hpsots.files.objects import catalog_source, model_source, with_tables_as_files
from hpsots.files.prices.pumps import read_pump_list
from hpsots.files.prices.reader import MAX_CATALOG_MB, read_catalog
from hpsots.files.prices.tanks import read_tank_list
from hpsots.files.prices.words import same_currency
from hpsots.files.text import FileInMemory, Source, decode
from hpsots.files.yaml.reader import keys_in
from hpsots.model.assets import OTHER_ASSETS
from hpsots.model.assets.kind import OfferLists
from hpsots.model.catalog import Catalog, OfferList
from hpsots.model.errors import InputError, SettingsError
from hpsots.model.network import Network
from hpsots.model.problem import Problem
from hpsots.model.settings.build import build_problem
from hpsots.model.settings.outlets import WAYS
from hpsots.model.settings.schema import ProblemFile, Settings, locks_in
from hpsots.model.values import mapping
from hpsots.model.wording import listed

EXAMPLE = Path(__file__).parent / "example"
_OF_FILES = ProblemFile.model_fields.keys() - Settings.model_fields.keys()
MAX_PROBLEM_FILE_MB = 20
FilePath = str | os.PathLike


class ProblemInputs:
    """ProblemInputs reads a problem's files once, and makes problems of them. The other arguments override `file`.

    Attributes:
        network: The model.
        copies: The files that have been read. Any that are given take the place of those on disk.
        model_in_file: The path of the problem file's own model, if another is given in its place.
    """

    def __init__(
        self,
        inp: Any,
        catalog: Any,
        file: FilePath | None,
        name: str | None,
        settings: dict[str, Any],
        copies: Copies | None = None,
    ) -> None:
        self.copies = Copies() if copies is None else copies
        model, price_list = model_source(inp), catalog_source(catalog)
        if str(model).lower().endswith((".yaml", ".yml")):
            raise InputError(f"{inp} is a problem file, not a model. Give it as --problem, or as file= in Python.")
        stored = _read(self.copies.of(file, MAX_PROBLEM_FILE_MB)) if file else {}
        named = _beside(file, stored.get("inp"))
        self.model_in_file = named if model and named and not _is_same_file(named, model) else None
        model = model or named
        if not model:
            raise InputError("No model is given. Name its file, or set 'inp' in the problem file.")
        self._catalog = price_list or _beside(file, stored.get("catalog"))
        self._file = file
        self._tables: dict[str, FileInMemory] = {}
        self._given = with_tables_as_files(mapping(settings, "the problem"), self._tables)
        self._columns = mapping(stored.get("columns", {}), "columns") | mapping(
            self._given.get("columns", {}), "columns"
        )
        if self._given.keys() & {*WAYS}:  # one way of operation takes the place of another
            stored = {key: value for key, value in stored.items() if key not in WAYS or key in self._given}
        stated = {key: value for key, value in (stored | self._given).items() if key not in _OF_FILES}
        if "lock" in stated:  # further locks add to the file's
            stated["lock"] = locks_in(stored.get("lock", {})) | locks_in(self._given.get("lock", {}))
        self._name = str(name or stored.get("name") or os.fsencode(Path(str(model)).stem).decode(errors="replace"))
        self._warnings = model.warnings if isinstance(model, FileInMemory) else ()
        self._sources = [model, self._catalog, file]
        self.network, self._stated, self._origins, self._unassigned = prepared(
            read_network(self.copies.of(model)), stated, self._table
        )
        self._prices = self._read_prices(self._catalog) if self._catalog else None
        self._currency: tuple[str, Source] | None = None  # the first that a list states, and that list
        if self._prices and self._catalog:
            self._check_currency(self._catalog, self._prices.currency)

    @property
    def record(self) -> dict[str, Any]:
        """Return the settings and the names of the files, for the record of a run."""
        names = zip(("inp", "catalog", "file"), self._sources, strict=False)
        return self._given | {key: str(source) for key, source in names if source}

    @property
    def locks(self) -> dict[str, Any]:
        """Return the entries of `lock`."""
        return self._stated.get("lock", {})

    def to_design(self, locks: dict[str, Any] | None = None) -> Problem:
        """Return the problem of designing the model, with any other `locks` in place of its own."""
        stated = self._stated if locks is None else self._stated | {"lock": locks}
        has_other_works = self._unassigned or any(stated.get(key) for key in OTHER_ASSETS)
        return self._problem(self.network, stated, (), needs_prices=self._buys_pipes or not has_other_works)

    @property
    def _buys_pipes(self) -> bool:
        return any(np.size(self._stated.get(key, ())) for key in ("new", "upgrade", "upgrades"))

    def to_check(self, network: Network, kept: Collection[str] = ()) -> Problem:
        """Return the problem with this network in the model's place, and the pipes with the IDs `kept` existing.

        It needs no price list unless something is to be bought. A shift that the problem leaves open is the model's.
        Locks are left out, so that a pipe that departs from one still has its price.
        """
        if self._unassigned:
            raise InputError(
                f"These outlets have no shift to be checked in, and {network.label} has no rotation that fits: "
                f"{listed(self._unassigned)}. Give each its shift, or let `design` choose them and check its model."
            )
        stated = {key: value for key, value in self._stated.items() if key != "lock"}
        if stated.get("shifts"):
            shifts = {name: {"shift": shift} for name, shift in self._origins.modelled_shifts.items()}
            given = mapping(stated["outlets"], "outlets")
            stated = stated | {
                "outlets": given | {name: {**given.get(name, {}), **own} for name, own in shifts.items()}
            }
        return self._problem(network, stated, kept, needs_prices=self._buys_pipes)

    def _problem(self, network: Network, stated: dict[str, Any], kept: Collection[str], needs_prices: bool) -> Problem:
        prices = self._prices
        if prices is None and needs_prices:
            missing = "No price list is given. Name its file, or set 'catalog' in the problem file."
            raise SettingsError({("catalog",): missing})
        if prices is None:
            prices = Catalog(np.empty(0), np.empty(0), is_in_inches=network.us_units, is_per_foot=network.us_units)
            kept = network.pipe_ids
        lists = OfferLists(
            partial(self._offers, "pumps", read_pump_list), partial(self._offers, "tanks", read_tank_list)
        )
        problem = build_problem(self._name, network, prices, stated, self._further_prices, kept, lists, self._origins)
        paths = (source for source in self._sources if isinstance(source, str | os.PathLike))
        files = tuple(dict.fromkeys(Path(path).expanduser().resolve() for path in paths))
        return replace(problem, input_files=files, warnings=(*self._warnings, *problem.warnings))

    def _further_prices(self, key: str, named: str) -> Catalog:
        source = self._source(key, named)
        other = self._read_prices(source, is_main=False)
        self._check_currency(source, other.currency)
        return other

    def _offers(self, key: str, read: Callable[[Source, bool], OfferList], named: str) -> OfferList:
        source = self._source(key, named)
        found = read(self.copies.of(source, MAX_CATALOG_MB), self.network.us_units)
        self._check_currency(source, found.currency)
        return found

    def _table(self, key: str, named: Any) -> Source:
        return self.copies.of(self._source(key, str(named)), MAX_CATALOG_MB)

    def _source(self, key: str, named: str) -> Source:
        """A path that the problem file names is relative to that file."""
        source = self._tables.get(named) or (Path(named) if key in self._given else _beside(self._file, named) or named)
        self._sources.append(source)
        return source

    def _check_currency(self, source: Source, currency: str) -> None:
        if currency:
            self._currency = self._currency or (currency, source)
            first, first_source = self._currency
            if same_currency(first) != same_currency(currency):
                raise InputError(f"{source} is in {currency}, but {first_source} in {first}. Use one.")

    def _read_prices(self, source: Source, is_main: bool = True) -> Catalog:
        network = self.network
        copy = self.copies.of(source, MAX_CATALOG_MB)
        return read_catalog(copy, network.us_units, network.specific_gravity, columns=self._columns, is_main=is_main)


def _is_same_file(path: Path, other: Source) -> bool:
    return not isinstance(other, FileInMemory) and path.resolve() == Path(other).expanduser().resolve()


def _beside(file: FilePath | None, named: Any) -> Path | None:
    """Return the path that a problem file names, if it does. It may have been written on Windows."""
    return Path(file or "").parent / str(named).replace("\\", "/") if named else None


def _read(file: FileInMemory) -> dict[str, Any]:
    return mapping(keys_in(decode(file.content, str(file))[0], str(file)), str(file), ProblemFile.model_fields)
