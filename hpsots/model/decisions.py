"""Hold what may be built: decisions, each of which chooses one of an asset's priced options."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

KEEP = "keep"  # the action that leaves an asset as it is in the model
MAX_OPTIONS = 127  # of one decision, since a design is held in bytes


class PricedOption(Protocol):
    """Every kind of asset has its own class of option, with at least these members."""

    @property
    def action(self) -> str:
        """Return what is done, in a word."""

    @property
    def unit_price(self) -> float:
        """Return the price of one unit of the asset's amount."""


OptionT = TypeVar("OptionT", bound=PricedOption, covariant=True)


@dataclass(frozen=True, eq=False)
class Decisions(Generic[OptionT]):
    """Decisions hold the options of some assets. A design has one index for each asset.

    The assets of a group are decided together: its first *leads* it, and that one's index stands for all. Their option
    lists line up, so that an index means the same action and size in each. Assets with equal lists share one.
    """

    ids: tuple[str, ...]  # as in the model
    amounts: np.ndarray  # per asset, what its unit price is multiplied by: a pipe's length in metres, or else 1
    option_lists: tuple[tuple[OptionT | None, ...], ...]  # each by index; None is an index that may not be taken
    list_of: np.ndarray  # per asset
    leaders: np.ndarray  # per asset; itself, unless it follows another
    option_count: int  # the indices that a design may use: as many as the longest list's, or the price list's sizes

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def _nearest(self) -> np.ndarray:
        """Return, as (lists, indices), the index on offer that each stands for."""
        indices = np.arange(self.option_count)
        distances = np.abs(indices[:, None] - indices)
        return np.array([np.where(offered, distances, len(indices)).argmin(axis=1) for offered in self._offered])

    @cached_property
    def _offered(self) -> np.ndarray:
        offered = np.zeros((len(self.option_lists), self.option_count), bool)
        for row, options in zip(offered, self.option_lists, strict=True):
            row[: len(options)] = [option is not None for option in options]
        return offered

    @cached_property
    def allowed(self) -> np.ndarray:
        """Return, as (assets, indices), which are on offer. An existing asset, which can only be kept, has none."""
        only_kept = np.array([all(one and one.action == KEEP for one in options) for options in self.option_lists])
        return (self._offered & ~only_kept[:, None])[self.list_of]

    @cached_property
    def index_table(self) -> np.ndarray:
        """Return, as (assets, indices), the index on offer that each stands for."""
        return self._nearest[self.list_of]

    @cached_property
    def is_leader(self) -> np.ndarray:
        """Return, per asset, whether its own index decides it."""
        return self.leaders == np.arange(len(self))

    @cached_property
    def choosable(self) -> np.ndarray:
        """Return the assets whose index makes a difference: those that lead, and have more than one option."""
        return np.flatnonzero((self.allowed.sum(axis=1) > 1) & self.is_leader)

    @cached_property
    def has_groups(self) -> bool:
        """Return whether any asset follows another."""
        return not self.is_leader.all()

    @cached_property
    def resolved_lists(self) -> list[list[OptionT]]:
        """Return each list with the option that every index stands for."""
        return [
            [option for index in nearest if (option := options[index])]
            for options, nearest in zip(self.option_lists, self._nearest.tolist(), strict=True)
        ]

    def table(self, value_of: Callable[[OptionT], object], kind: type = float) -> np.ndarray:
        """Return a value of each option, as (assets, indices). As a float, None becomes NaN."""
        return np.array([[value_of(one) for one in options] for options in self.resolved_lists], kind)[self.list_of]

    def options_of(self, asset: int) -> list[OptionT]:
        """Return what each index of one asset stands for."""
        return self.resolved_lists[self.list_of[asset]]

    def chosen(self, design: np.ndarray) -> list[OptionT]:
        """Return the option that a design takes for each asset."""
        indices = np.asarray(design)[self.leaders].tolist()
        return [self.resolved_lists[own][index] for own, index in zip(self.list_of.tolist(), indices, strict=True)]

    def grouped_with(self, assets: np.ndarray | list[int]) -> np.ndarray:
        """Return, per asset, whether it is one of these or in a group with one. They are positions, or a mask."""
        return np.isin(self.leaders, self.leaders[assets])

    def limited_to(self, is_kept: np.ndarray) -> "Decisions[OptionT]":
        """Return the decisions with only these options, as (assets, indices). An asset left with none keeps all."""
        is_kept = is_kept & self._offered[self.list_of]
        is_kept |= self._offered[self.list_of] & ~is_kept.any(axis=1, keepdims=True)
        distinct, list_of = np.unique(np.column_stack([self.list_of, is_kept]), axis=0, return_inverse=True)
        option_lists = tuple(
            tuple(option if flag else None for option, flag in zip(self.option_lists[own], flags, strict=False))
            for own, *flags in distinct.tolist()
        )
        return replace(self, option_lists=option_lists, list_of=list_of)


def joined(parts: Sequence[Decisions[PricedOption]]) -> Decisions[PricedOption]:
    """Return the decisions of several kinds of asset, one kind after another."""
    if len(parts) == 1:
        return parts[0]
    first_assets = np.cumsum([0, *(len(part) for part in parts[:-1])])
    first_lists = np.cumsum([0, *(len(part.option_lists) for part in parts[:-1])])
    return Decisions(
        ids=tuple(name for part in parts for name in part.ids),
        amounts=np.concatenate([part.amounts for part in parts]),
        option_lists=tuple(options for part in parts for options in part.option_lists),
        list_of=np.concatenate([part.list_of + first for part, first in zip(parts, first_lists, strict=True)]),
        leaders=np.concatenate([part.leaders + first for part, first in zip(parts, first_assets, strict=True)]),
        option_count=parts[0].option_count,
    )
