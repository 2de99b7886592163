"""Turn the user's changes to single pipes into a design, and a design's pipes into locks."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hpsots.files.works.built import pipe_indices
from hpsots.model.assets.pipes import DUPLICATE, NEW, PIPE, RELINE, REPLACE
from hpsots.model.decisions import KEEP
from hpsots.model.errors import InputError
from hpsots.model.portable import PortableDesign, design_in, portable
from hpsots.model.problem import Problem
from hpsots.model.settings.locks import Locks

_IN_ORDER = (KEEP, RELINE, NEW, REPLACE, DUPLICATE)


class Overrules:
    """Overrules serve one problem without locks. They name an option in the words of a lock, and a pipe by its ID."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._pipes = pipes = problem.pipes
        self._position = {name: at for at, name in enumerate(pipes.ids)}
        locks = self.locks_of({})
        examples = np.unique(pipes.list_of, return_index=True)[1].tolist()
        self._words = [  # per list of options, by index; None for one that is not on offer
            [option and locks.words_for(pipe, options, at) for at, option in enumerate(options)]
            for pipe, options in zip(examples, pipes.option_lists, strict=True)
        ]

    @property
    def offered(self) -> list[list[str]]:
        """Return each list of options as a person would look through it: by action, and then by size."""
        found = []
        for options, words in zip(self._pipes.option_lists, self._words, strict=True):
            ranks = {
                own: (_IN_ORDER.index(one.action), one.diameter_mm or 0)
                for one, own in zip(options, words, strict=True)
                if one and own
            }
            found.append(sorted(ranks, key=ranks.__getitem__))
        return found

    def locks_of(self, stated: Mapping[str, str]) -> Locks:
        """Return the locks that these entries state."""
        return Locks(stated, self._problem.network, self._problem.units.size)

    def design(self, base: PortableDesign | None, edits: Mapping[str, str]) -> np.ndarray:
        """Return a design, or else the one nearest to the model, with those edits that the problem still allows."""
        problem, pipes = self._problem, self._pipes
        design = problem.design_of(problem.network.diameters_mm) if base is None else design_in(problem, base)
        edited = set()
        for name, words in edits.items():
            if (pipe := self._position.get(name)) is not None and words in (own := self._words[pipes.list_of[pipe]]):
                design[pipes.leaders[pipe]] = own.index(words)
                edited.add(pipe)
        if problem.splits:
            design = problem.splits.put(design, (own for own in problem.splits.of(design) if own.pipe not in edited))
        return design.astype(np.int8)

    def words_of(self, design: np.ndarray) -> dict[str, str]:
        """Return what a design does to each pipe."""
        pipes = self._pipes
        indices = pipe_indices(self._problem, design).tolist()
        return {
            name: str(self._words[own][at])
            for name, own, at in zip(pipes.ids, pipes.list_of.tolist(), indices, strict=True)
        }

    def changes(self, base: PortableDesign | None, design: np.ndarray) -> list[tuple[str, str, str]]:
        """Return each pipe in which a design departs from `base`, with what it has in that and in this."""
        before = self.words_of(self.design(base, {}))
        return [(name, before[name], own) for name, own in self.words_of(design).items() if own != before[name]]

    def adapted(self, base: PortableDesign) -> list[str]:
        """Return the pipes to which this problem cannot give what a design has, as after a new group or price list."""
        here = portable(self._problem, self.design(base, {}))[PIPE]
        return [name for name, own in here.items() if own != base[PIPE].get(name)]

    def with_groups(self, names: Sequence[str]) -> list[str]:
        """Return these pipes, and the others of their groups. Raise InputError for an ID that the model lacks."""
        if unknown := [name for name in names if name not in self._position]:
            raise InputError(f"{self._problem.network.label} has no pipe {unknown[0]}.")
        is_named = self._pipes.grouped_with([self._position[name] for name in names])
        return [self._pipes.ids[pipe] for pipe in np.flatnonzero(is_named)]

    def refuse_unless_offered(self, names: Iterable[str], words: str) -> None:
        """Raise InputError unless each of these pipes has this option."""
        for name in names:
            if words not in self._words[self._pipes.list_of[self._position[name]]]:
                raise InputError(f"Pipe {name} cannot take '{words}'.")
