"""Let designs with different equipment share one built model, which is their *template*.

Building a model takes as long as hundreds of simulations. So a template has every pump and reducer that may be added,
and variants.py sets or shuts each, design by design. Only what that cannot change gets a template of its own.
"""

from collections.abc import Iterator

import numpy as np

from hpsots.files.works.built import as_built, pipe_indices
from hpsots.model.assets.pumps import Purchase, Running, SwitchingLevel
from hpsots.model.assets.reducers import Reducer
from hpsots.model.assets.tanks import TankShape
from hpsots.model.assets.valves import Setting
from hpsots.model.choices import Choice, choices
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes


class Templates:
    """Templates sort one problem's designs by the model that they can be solved in.

    Attributes:
        varied: The decisions in which designs of one template may differ, with the template's own index for each.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.varied = [(choice, _own_index(choice)) for choice in choices(problem) if _can_vary(problem, choice)]
        self._columns, self._indices = np.array([(one.column, at) for one, at in self.varied], int).reshape(-1, 2).T
        self._others = np.setdiff1d([choice.column for choice in choices(problem)], self._columns).astype(int)

    def of(self, designs: np.ndarray) -> Iterator[tuple[Problem, np.ndarray, Sizes]]:
        """Yield each template, the rows of the designs that share it, and their pipes' sizes in it."""
        problem = self._problem
        rows_by_key: dict[object, list[int]] = {b"": list(range(len(designs)))}
        if self._others.size or (problem.splits and problem.splits.any_in(designs).any()):
            rows_by_key = {}
            for row, design in enumerate(designs):
                splits = tuple(problem.splits.of(design)) if problem.splits else ()
                rows_by_key.setdefault((design[self._others].tobytes(), splits), []).append(row)
        for rows in map(np.array, filter(None, rows_by_key.values())):
            first = designs[rows[0]].copy()
            first[self._columns] = self._indices
            template, own = as_built(problem, first)
            indices = np.tile(own, (len(rows), 1))
            indices[:, : problem.pipe_count] = pipe_indices(problem, designs[rows])
            yield template, rows, template.sizes(indices)


def _own_index(choice: Choice) -> int:
    """Return the index of what is added, or of what is kept. The other options replace all that they must of that."""
    change = choice.change
    if isinstance(change, Running):
        return 1
    is_added = isinstance(change, Reducer) or (isinstance(change, Purchase) and change.beside)
    return next((at for at, option in enumerate(choice.options) if bool(option.change) == bool(is_added)), 0)


def _can_vary(problem: Problem, choice: Choice) -> bool:
    """Return false where the limits or the scenarios depend on the decision, or controls overrule it."""
    change, network = choice.change, problem.network
    constraints = problem.scenarios[0].constraints
    if isinstance(change, Purchase):  # at rest, a pump of constant power is shut
        return bool(network.equipment.pumps[change.beside or change.pump].curve.heads_m)
    if isinstance(change, TankShape):  # a pipe's rating holds at the floor
        return not network.equipment.tanks[change.tank].has_volume_curve and "rating" not in constraints
    if isinstance(change, Setting):
        return not network.is_controlled[network.link_ids.index(change.valve)]
    if isinstance(change, Reducer):  # any size may follow a valve
        return "telescoping" not in constraints
    return isinstance(change, Running | SwitchingLevel)
