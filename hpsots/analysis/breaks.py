"""Find which single breaks drop customers below their minimum pressure."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hpsots.analysis.break_cases import ONLY_ROUTE, BreakCases, BreakOutcome
from hpsots.analysis.columns import COUNT, filled, numbers, pressures, texts
from hpsots.analysis.subject import Subject
from hpsots.analysis.survey import Survey
from hpsots.model.sizes import Sizes
from hpsots.model.wording import counted
from hpsots.store.table import Table

_REMEDY = "To design against single breaks, add this to a problem file: 'cases: {burst: {each_closed: all}}'."
_TANKS = "Breaks are tried at the peak demand, with tanks at their starting levels."
_AT_ONCE = 64  # breaks
_NOT_REACHED = BreakOutcome("not reached")


@dataclass
class _Model:
    """A _Model is the design or the baseline model, with the outcomes of its breaks so far."""

    sizes: Sizes
    outcomes: dict[int, BreakOutcome]  # by link
    is_short_anyway: bool = False

    @property
    def tried(self) -> int:
        return sum(outcome.customers_below >= 0 for outcome in self.outcomes.values())

    @property
    def failed(self) -> int:
        return sum(outcome.customers_below > 0 for outcome in self.outcomes.values())

    @property
    def dry(self) -> int:
        return sum(outcome.is_dry for outcome in self.outcomes.values())

    def details(self, tells_dry: bool) -> str:
        """Return the words that follow the count of failures."""
        anyway = " (some are below the limit even without a break)" if self.is_short_anyway else ""
        return f"{anyway}, {_count(self.dry)} of them to below zero" if tells_dry and self.failed else anyway


class Breaks:
    """Breaks is the task that tries the design, and then the baseline model, in each of the `BreakCases`."""

    def __init__(self, subject: Subject, survey: Survey) -> None:
        self._subject = subject
        self._cases = BreakCases(subject.problem)
        flows = np.nan_to_num(np.abs(survey.worst.flows_m3_s))
        self._only_routes = self._cases.only_routes(subject.sizes)
        is_tried = subject.sizes.is_laid & ~np.isin(range(len(subject.sizes.is_laid)), list(self._only_routes))
        laid = {link: scenario for link, scenario in self._cases.scenarios.items() if is_tried[link]}
        # The pipes that carry most matter most, should time run out.
        self._scenarios = {link: laid[link] for link in np.argsort(-flows, kind="stable").tolist() if link in laid}
        self._design = _Model(subject.sizes, {})
        self._baseline = _Model(subject.baseline, {}) if subject.baseline else None

    def steps(self) -> Iterator[None]:
        """Try some breaks at each step, in the design and then in the baseline model."""
        links = list(self._scenarios)
        for model in filter(None, (self._design, self._baseline)):
            (intact,) = self._cases.outcomes([self._cases.intact], model.sizes)
            model.is_short_anyway = intact.customers_below > 0
            for first in range(0, len(links), _AT_ONCE):
                some = links[first : first + _AT_ONCE]
                outcomes = self._cases.outcomes([self._scenarios[link] for link in some], model.sizes)
                model.outcomes.update(zip(some, outcomes, strict=True))
                yield

    @property
    def unreached(self) -> str:
        """Return a sentence on the breaks that were not tried, or nothing if all were."""
        total = len(self._scenarios)
        parts = [
            f"{total - len(model.outcomes):,} of {total:,} single breaks{where}"
            for model, where in ((self._design, ""), (self._baseline, " in the drawn model"))
            if model and len(model.outcomes) < total
        ]
        return f"{', and '.join(parts)}." if parts else ""

    @property
    def any_fails(self) -> bool:
        """Return whether the design fails in any break that was tried."""
        return self._design.failed > 0

    @property
    def note(self) -> str:
        """Return what was found, in a few sentences."""
        design = self._design
        baseline = self._baseline
        tells_dry = bool(design.dry or (baseline and baseline.dry))
        sentences = []
        if design.tried:
            verb = "drops" if design.failed == 1 else "drop"
            among = "" if len(design.outcomes) == len(self._scenarios) else " that were tried"
            sentences.append(
                f"{_count(design.failed).capitalize()} of {counted(design.tried, 'single break')}{among} "
                f"{verb} customers below {self._cases.required_pressure}{design.details(tells_dry)}."
            )
        if baseline and baseline.tried and len(baseline.outcomes) == len(self._scenarios):
            verb = "does" if baseline.failed == 1 else "do"
            sentences.append(
                f"In the drawn model {_count(baseline.failed)} of {baseline.tried:,} {verb}"
                f"{baseline.details(tells_dry)}."
            )
        if design.is_short_anyway and self._subject.problem.network.tanks.size:
            sentences.append(_TANKS)  # or it would seem to contradict the simulation
        if design.failed:
            sentences.append(_REMEDY)
        only_routes = len(self._only_routes) + sum(outcome is ONLY_ROUTE for outcome in design.outcomes.values())
        if only_routes:
            subject = "pipe is" if only_routes == 1 else "pipes are each"
            sentences.append(f"{only_routes:,} {subject} the only route to some junctions, which no size can mend.")
        return " ".join(sentences)

    def table(self) -> Table:
        """Return a row per break, the worst first."""
        subject = self._subject
        problem = subject.problem
        outcomes = {link: self._design.outcomes.get(link, _NOT_REACHED) for link in self._scenarios}
        outcomes |= dict.fromkeys(sorted(self._only_routes), ONLY_ROUTE)
        links = sorted(outcomes, key=lambda link: -np.nan_to_num(outcomes[link].customers_below, nan=-1))
        design = [outcomes[link] for link in links]
        baseline = [(self._baseline.outcomes if self._baseline else {}).get(link, _NOT_REACHED) for link in links]
        junctions = (None if found.junction is None else problem.network.node_ids[found.junction] for found in design)
        pressure = problem.units.pressure
        columns = [
            texts("id", "Pipe shut", (subject.link_ids[link] for link in links)),
            texts("result", "Result", (found.result for found in design)),
            numbers("below", "Customers below the limit", [found.customers_below for found in design], COUNT),
            texts("junction", "Worst junction", junctions),
            pressures("pressure", "Pressure there", [found.pressure_m for found in design], pressure),
            numbers("drawn_below", "Drawn: customers below", [found.customers_below for found in baseline], COUNT),
            pressures("drawn_pressure", "Drawn: worst pressure", [found.pressure_m for found in baseline], pressure),
        ]
        note = f"{self._cases.method} A negative pressure means that the demand cannot be delivered."
        return Table("Single breaks", filled(columns), [subject.link_places[link] for link in links], note)


def _count(count: int) -> str:
    return f"{count:,}" if count else "none"
