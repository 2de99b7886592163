"""Work out the figures that the workbench shows of the model, or of a design."""

import threading
from typing import NamedTuple

import numpy as np

from hpsots.analysis.as_read import modelled_junctions, modelled_pipes
from hpsots.analysis.columns import texts
from hpsots.analysis.preview import Preview
from hpsots.app.workbench.advice import Advice, advice_on
from hpsots.app.workbench.read_draft import ReadDraft
from hpsots.model.network import LEAST_PIPE_MM
from hpsots.model.plans import HALF_A_CENT, budgets
from hpsots.model.problem import Problem
from hpsots.model.wording import counted, listed, money
from hpsots.store.table import Table

# For fires and bursts: the first answer must come within a second, and later ones must not hold up the next change.
_SECONDS_FOR_EVENTS = 0.4
_FEW_NAMES = 3


class Figures(NamedTuple):
    """Figures are those of a `Preview`, as far as it has got. Without one, they are only what the model says."""

    tables: dict[str, Table]
    notes: list[str]
    cases: tuple[str, ...] = ()
    cost: float | None = None
    untried: int = 0
    counts: list[str] | None = None  # None if the limits are not known
    deficiencies: float | None = None  # if the problem asks for a plan


class Previews:
    """Previews may be asked for from any thread. Asking for the same again goes on with its fires and bursts."""

    def __init__(self) -> None:
        self._solving = threading.Lock()
        self._last: tuple[Problem, bytes | None, Preview] | None = None
        self._advised: tuple[object, list[Advice]] = None, []

    def advice(self, present: ReadDraft) -> list[Advice]:
        """Return the advice on a problem, if it can be read whole."""
        partial = present.partial
        with self._solving:
            if partial is not self._advised[0]:
                self._advised = (
                    partial,
                    advice_on(partial.problem, present.values) if partial.problem and partial.is_whole else [],
                )
            return self._advised[1]

    def figures(self, present: ReadDraft, design: np.ndarray | None, tries_events: bool = True) -> Figures:
        """Return the figures of a design, or for None those of the model as it stands."""
        problem = present.partial.problem
        assert problem
        pipes, junctions = modelled_pipes(problem, design), modelled_junctions(problem)
        if present.overrules:
            pipes.columns.insert(pipes.columns.index(pipes["length"]), texts("role", "Role", _roles(present, problem)))
        tables = {"pipes": pipes, "junctions": junctions}
        if design is None and (unsized := _unsized(problem)):
            note = (
                f"The model gives no size for {counted(unsized, 'pipe')}, so it has no pressures until it is designed."
            )
            return Figures(tables, [note])
        with self._solving:
            key = None if design is None else design.tobytes()
            if not (self._last and self._last[:2] == (problem, key)):
                self._last = problem, key, Preview(problem, design)
            preview = self._last[2]
            preview.go_on(_SECONDS_FOR_EVENTS if tries_events else 0)
            pipes.columns.insert(pipes.columns.index(pipes["new_size"]) + 1, preview.velocity_column())
            lowest, margins = preview.junction_columns()
            found = Figures(
                tables, _notes(present, problem, design), tuple(preview.cases), preview.cost, preview.untried
            )
            if not present.partial.has_limits:
                junctions.columns.insert(1, lowest)
                return found
            junctions.columns[1:1] = lowest, margins
            if not tries_events:
                return found
            tables["broken"] = preview.violations_table()
            if hydrants := preview.hydrants_table():
                tables["hydrants"] = hydrants
            return found._replace(
                counts=[*_over_budget(problem, design), *preview.counts()],
                deficiencies=preview.deficiencies if problem.stages else None,
            )


def _roles(present: ReadDraft, problem: Problem) -> list[str]:
    is_locked = problem.pipes.grouped_with(list(present.locks.words) if present.locks else [])
    roles = np.select([is_locked, problem.is_new, problem.is_upgradable], ["locked", "new", "upgradable"], "existing")
    return list(roles.tolist())


def _over_budget(problem: Problem, design: np.ndarray | None) -> list[str]:
    excess = float(problem.capital_cost(design) - budgets(problem)[-1]) if problem.stages and design is not None else 0
    return [f"It exceeds the budget by {money(excess, problem.prices.currency)}."] if excess > HALF_A_CENT else []


def _unsized(problem: Problem) -> int:
    """Return how many pipes have no size in the model, and cannot do without one."""
    diameters = problem.network.diameters_mm
    is_absent = diameters < LEAST_PIPE_MM
    is_needed = (problem.is_new & ~problem.is_optional) | is_absent.all()
    return int(np.count_nonzero((is_absent & is_needed) | (diameters == 0)))


def _notes(present: ReadDraft, problem: Problem, design: np.ndarray | None) -> list[str]:
    notes = []
    if design is not None and present.locks:
        broken = list(present.locks.broken_by(problem.pipes, problem.options(design)))
        notes += [*broken[:_FEW_NAMES], "A run keeps to every lock."] if broken else []
    if present.base and present.overrules and (adapted := present.overrules.adapted(present.base)):
        notes.append(
            f"The present settings allow no such sizes for {listed(adapted, _FEW_NAMES)}, so the nearest are shown."
        )
    if problem.is_drawn:
        notes.append("These are the figures of one draw of open outlets. Only a run measures the reliability.")
    if len(problem.stages) > 1:
        notes.append(f"This is the end of the last stage, {problem.stages[-1].name}.")
    return notes
