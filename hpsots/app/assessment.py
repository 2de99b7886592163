"""Give one sized network as the engineer wants it: its verdict, its tables, its model and its report."""

import os
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from hpsots.analysis.counts import count_sentences
from hpsots.analysis.inputs import short_hash
from hpsots.analysis.schedules import Schedules
from hpsots.analysis.subject import BuiltStage, Subject
from hpsots.analysis.system import pump_sentences
from hpsots.app.frames import frame, violations_frame
from hpsots.app.variants import check_variant_name
from hpsots.experiment.designs import protect_inputs
from hpsots.files.text import decode
from hpsots.hydraulics.diagnosis.verification import Verification
from hpsots.hydraulics.diagnosis.violations import find_violations
from hpsots.model.costs.capital import Capital
from hpsots.model.costs.energy import Energy
from hpsots.model.deficiencies import whole_if_possible
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.model.warning import WarningRecord
from hpsots.model.wording import counted, money
from hpsots.store.analyses import Analysis
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from hpsots.store.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame
    from wntr.network import WaterNetworkModel

    from hpsots.app.publication import Published


class Assessment(ABC):
    """An Assessment is what EPANET makes of one sized network. `Design` and `Check` both have all that it has.

    Its tables are those of the report, in the units of your files unless the problem has `units`. The name of each
    column of figures ends with its unit.

    Attributes:
        feasible: Whether EPANET confirms that every constraint is met.
        cost: The sum of the cost terms, in the price list's currency.
        cost_by_term: That cost, by the title of each term.
        capital_cost, energy_cost: Two of those terms. The second is 0 unless energy is priced.
        currency: As the price list gives it; empty if it does not.
        deficiencies: Their weighted number (docs/plans.md); in a plan, summed over its stages.
        counts: A sentence on each kind of them, such as how many hydrants cannot give their fire flow.
        faults: A sentence on each reason why it is not feasible. The violations come last, the worst first.
        warnings: What you should know although it violates no constraint. Each has a `code`, a `text` and `ids`.
        notes: How the model, the prices and the settings were read, such as which pipes were taken as existing.
        pressure_margin_m: The least excess over a minimum pressure; NaN if EPANET cannot solve the model.
        critical_junction: Where that is.
        resilience: Prasad and Park's, in the base case at its peak; NaN if it has none.
    """

    _KIND = "Design"

    def __init__(
        self,
        subject: Subject,
        verification: Verification,
        warnings: Sequence[WarningRecord],
        faults: Sequence[str] = (),
        stages: Sequence[BuiltStage] = (),
    ) -> None:
        self._schedules = Schedules(subject, verification, stages)
        self._problem = problem = subject.problem
        self._lock = threading.RLock()
        self._violations = find_violations(verification)
        self._other_faults = [*faults, *filter(None, [verification.why_unsolved()])]
        self.faults = (*self._other_faults, *(violation.describe(problem) for violation in self._violations))
        self.feasible = not self.faults
        self.counts = tuple(count_sentences(self._schedules, self._violations)) if self.faults else ()
        totals = [built.counted.total for built in stages] or [self._schedules.counted.total if self.faults else 0]
        self.deficiencies = whole_if_possible(sum(totals))
        self.cost = subject.cost
        self.cost_by_term = subject.cost_by_term
        self.capital_cost = subject.cost_by_term[Capital.title]
        self.energy_cost = subject.cost_by_term.get(Energy.title, 0.0)
        self.currency = problem.prices.currency
        self.warnings = tuple(warnings)
        self.notes = problem.all_notes
        self.pressure_margin_m, self.critical_junction = verification.extremes.pressure_margin()
        self.resilience = verification.resilience
        self.published: Published | None = None  # what the last `save` wrote

    def __repr__(self) -> str:
        verdict = "feasible" if self.feasible else f"not feasible, with {counted(len(self.faults), 'violation')}"
        return f"<{self._KIND} of {self._problem.name}: {verdict}; cost {money(self.cost, self.currency, 2)}>"

    @property
    def problem(self) -> Problem:
        """Return the problem that it is assessed against."""
        return self._schedules.subject.stated

    @property
    def violations(self) -> "DataFrame":
        """Return the broken limits, the worst first, indexed by the ID of the junction, pipe or tank.

        Of a case's fires or bursts, each element has only its worst. A fault of another kind, such as a size that is
        not on the price list, has only its `text`.
        """
        return violations_frame(self._problem, self._violations, self._other_faults)

    @property
    def pipes(self) -> "DataFrame":
        """Return each pipe's action, size, cost, and highest flow and velocity, by ID. Duplicates are rows too."""
        return self._frame(lambda: self._schedules.pipes, "id")

    @property
    def junctions(self) -> "DataFrame":
        """Return each junction's lowest and highest pressure, and its margin, indexed by ID."""
        return self._frame(lambda: self._schedules.junctions, "id")

    @property
    def quantities(self) -> "DataFrame":
        """Return the length and the cost of all that is bought, with a row per action and item, indexed by item."""
        return self._frame(lambda: self._schedules.quantities, "item")

    @property
    def margins(self) -> "DataFrame":
        """Return where each limit is tightest, and by how much it holds or is missed."""
        return self._frame(lambda: self._schedules.limits, "limit")

    @property
    def pumps(self) -> "DataFrame":
        """Return each pump's duty point, efficiency, hours, starts and energy, by ID.

        Raises:
            InputError: If the model has no pump, or EPANET cannot solve it.
        """
        return self._system_frame("pumps", "has no pump, or is not solved")

    @property
    def other_works(self) -> "DataFrame":
        """Return what is done to each pump, tank and valve, and each reducer that is built, by ID.

        Raises:
            InputError: If the problem decides none of those.
        """
        return self._system_frame("other_works", "decides no pump, tank, valve or reducer")

    @property
    def operation(self) -> "DataFrame":
        """Return when each pump runs: a row per run of its schedule, or per tariff period with its levels.

        Raises:
            InputError: If no pump has `schedule` or `levels`.
        """
        return self._system_frame("operation", "has no pump whose schedule or levels a search has chosen")

    @property
    def splits(self) -> "DataFrame":
        """Return the chainage and the two sizes of each pipe that is split, by its ID.

        Raises:
            InputError: If the problem does not have `split_pipes`.
        """
        return self._system_frame("splits", "has no split_pipes")

    def _system_frame(self, name: str, lack: str) -> "DataFrame":
        if name not in self._schedules.of_system:
            raise InputError(f"{self._problem.name} {lack}.")
        return self._frame(lambda: self._schedules.of_system[name], "id")

    @property
    def pump_summary(self) -> list[str]:
        """Return a sentence on the duty and the energy of each pump or, if there are many, of all together."""
        return pump_sentences(self._schedules.of_system.get("pumps"))

    @property
    def outlets(self) -> "DataFrame":
        """Return each outlet's pressure and deficit, with its shift or else its reliability, by ID.

        Raises:
            InputError: If the problem has no outlets.
        """
        if not (district := self._schedules.district):
            raise InputError(f"{self._problem.name} has no outlets.")
        return self._frame(lambda: district.outlets, "id")

    @property
    def shifts(self) -> "DataFrame":
        """Return the timetable: each shift's outlets, flow and least margin of pressure.

        Raises:
            InputError: If the problem has no shifts.
        """
        if not (table := self._schedules.district and self._schedules.district.shifts):
            raise InputError(f"{self._problem.name} has no shifts.")
        return self._frame(lambda: table, "shift")

    @property
    def outlet_summary(self) -> list[str]:
        """Return sentences on the reliability of outlets on demand, with the number of draws and their uncertainty."""
        with self._working():
            return self._schedules.district.sentences if self._schedules.district else []

    @property
    def hydrants(self) -> "DataFrame":
        """Return each fire's result, flow available and residual pressure, by hydrant, with the failures first.

        Raises:
            InputError: If the problem has no fire.
        """

        def table() -> Table:
            hydrants = self._schedules.hydrants
            hydrants.find_all()
            for _ in hydrants.steps():
                pass
            if (found := hydrants.table()) is None:
                raise InputError(f"{self._problem.name} has no fire. Give a fire_flow.")
            return found

        return self._frame(table, "id")

    def write_inp(self, path: str | os.PathLike) -> None:
        """Write the model with these sizes as an EPANET file. It refuses to replace one of the problem's own files."""
        write_file(path, self._model(), self._problem)

    def to_wntr(self) -> "WaterNetworkModel":
        """Return the model with these sizes as a new WNTR model."""
        from wntr.network import WaterNetworkModel

        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.inp")
            path.write_bytes(decode(self._model(), self._problem.name)[0].encode())  # WNTR reads only UTF-8
            model = WaterNetworkModel(str(path))
        model.name = f"{self._problem.name}.inp"
        return model

    def report(self, path: str | os.PathLike | None = None) -> str | None:
        """Write the report to `path`, as one page of HTML that needs no other file. Without a path, return it.

        The first call makes the report's further analyses. After a search they take up to a fifth of its time limit.
        """
        from hpsots.report.engineer.page import Page

        return write_or_return(path, Page(self.analysis).render("report.html", {}), self._problem)

    def save(self, folder: str | os.PathLike, variant: str = "") -> None:
        """Write the results folder that the command writes. The files change all together or not at all.

        `variant` is a name for this among the folder's variants.
        """
        self.save_in(Folder(folder), variant)

    def save_in(self, folder: Folder, variant: str = "") -> None:
        """Do as `save` does, in a folder that may be locked already."""
        from hpsots.app.publication import publish

        check_variant_name(variant)
        self._protect_inputs(folder)
        folder.prepare()
        self._store_origin(folder)
        analysis = self.analysis
        if variant:  # under another name, the same problem is another variant
            analysis = replace(analysis, key=f"{analysis.key}-{short_hash(variant)}", variant=variant)
        with self._working():
            self.published = publish(Store(folder), analysis, self._exports())

    @cached_property
    def analysis(self) -> Analysis:
        """Return all that the report says, as plain data."""
        with self._working():
            return self._analyse()

    @abstractmethod
    def _analyse(self) -> Analysis: ...

    @abstractmethod
    def _model(self) -> bytes: ...

    def _exports(self) -> dict[str, bytes]:
        return {}

    def _protect_inputs(self, folder: Folder) -> None:
        protect_inputs(folder, [self._problem])

    @abstractmethod
    def _store_origin(self, folder: Folder) -> None:
        """Store the command and any runs that this came from."""

    def _frame(self, table: Callable[[], Table], index: str) -> "DataFrame":
        with self._working():
            return frame(table(), index, self.currency)

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Let one thread at a time use the problem's models, and close them afterwards."""
        with self._lock:
            try:
                yield
            finally:
                self._close_models()

    def _close_models(self) -> None:
        self._problem.clear_workspace()
        self._schedules.close_models()


def write_or_return(path: str | os.PathLike | None, page: bytes, problem: Problem) -> str | None:
    """Write a page, or return it if there is no path. One that was returned as well would fill a notebook's cell."""
    if path is None:
        return page.decode()
    write_file(path, page, problem)
    return None


def write_file(path: str | os.PathLike, content: bytes, problem: Problem) -> None:
    """Write a file, unless it is one of the problem's inputs."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file, or use `save`.")
    if target.exists() and any(source.exists() and target.samefile(source) for source in problem.input_files):
        raise InputError(f"{path} is an input, and would be replaced. Choose another name.")
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(content)
