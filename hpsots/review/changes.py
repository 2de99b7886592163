"""What a design changes against the drawn model, and how that model fares."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hpsots.hydraulics.diagnosis.breaches import breaches_in
from hpsots.hydraulics.diagnosis.examination import examine_scenario
from hpsots.hydraulics.epanet.simulation import QUICK
from hpsots.model.decisions import DUPLICATE, KEEP, NEW, RELINE, REPLACE
from hpsots.model.display import Unit
from hpsots.model.drawn import SAME_SHARE
from hpsots.model.network import LEAST_PIPE_MM
from hpsots.model.wording import money
from hpsots.review.columns import COUNT, numbers, texts
from hpsots.review.schedules import action_name
from hpsots.review.subject import Subject
from hpsots.review.survey import Survey, trace_of
from hpsots.review.trace import Trace
from hpsots.store.reviews import Table

_CHANGES = {  # in the order in which they are listed
    DUPLICATE: "Duplicated",
    REPLACE: "Replaced",
    RELINE: "Relined",
    "larger": "New, larger than drawn",
    "smaller": "New, smaller than drawn",
    "same": "New, as drawn",
    NEW: "New",
    "not laid": "Not laid",
    "not priced": "Not in the price list",
    KEEP: "Kept",
}


def changes_table(subject: Subject) -> Table:
    """A row per kind of change. Every pipe of the model is in one."""
    problem = subject.problem
    lengths = problem.network.lengths_m
    costs = lengths * [option.cost_per_m if option else 0 for option in subject.options]
    pipes = defaultdict(list)
    for pipe in range(problem.pipe_count):
        pipes[_change(subject, pipe)].append(pipe)
    kinds = [kind for kind in _CHANGES if kind in pipes]
    length = problem.units.length._replace(decimals=0)
    money = Unit(problem.prices.currency, decimals=0)
    columns = [
        texts("change", "Change", (_CHANGES[kind] for kind in kinds)),
        numbers("pipes", "Pipes", [len(pipes[kind]) for kind in kinds], COUNT, has_total=True),
        numbers("length", "Length", [lengths[pipes[kind]].sum() for kind in kinds], length, has_total=True),
        numbers("cost", "Cost", [costs[pipes[kind]].sum() for kind in kinds], money, has_total=True),
    ]
    return Table("Against the drawn model", columns)


def _change(subject: Subject, pipe: int) -> str:
    action = action_name(subject.options[pipe])
    old = subject.old_diameters_mm[pipe]
    new = subject.sizes.diameters_mm[pipe]
    if action != NEW or old < LEAST_PIPE_MM:
        return action
    if abs(new - old) <= SAME_SHARE * old:
        return "same"
    return "larger" if new > old else "smaller"


class DrawnModel:
    """An analysis: the drawn model in the design's own scenarios, until one of them fails.

    Attributes:
        trace: Of its base case, once that is solved.
    """

    def __init__(self, subject: Subject, survey: Survey) -> None:
        self._subject = subject
        self._order = [0, *(at for at in np.argsort(survey.least_margins_m, kind="stable").tolist() if at)]
        self._verdict = ""
        self.trace: Trace | None = None

    def steps(self) -> Iterator[None]:
        """One per scenario."""
        problem = self._subject.problem
        sizes = self._subject.drawn
        if sizes is None:
            return
        for position in self._order:
            if not problem.applies(problem.scenarios[position], sizes.is_laid):
                continue
            finding = examine_scenario(problem, position, sizes, QUICK)
            if not finding.solved:
                self._verdict = f"EPANET cannot solve the drawn model{problem.in_scenario(finding.scenario)}."
                return
            if position == 0:
                self.trace = trace_of(problem, finding, sizes)
            if breach := next(breaches_in(finding, sizes), None):
                self._verdict = f"The drawn model breaks a limit. {breach.describe(problem)}"
                return
            yield
        self._verdict = "The drawn model meets the limits too."

    @property
    def unreached(self) -> str:
        """Empty if it came to an end."""
        is_due = self._subject.drawn is not None and not self._verdict
        return "Whether the drawn model meets the limits." if is_due else ""

    def sentences(self) -> list[str]:
        """On its cost, where its sizes all have a price, and on its limits."""
        subject = self._subject
        problem = subject.problem
        if subject.drawn is None:
            return [] if subject.old_diameters_mm.all() else ["Some pipes were drawn without a size."]
        as_drawn = problem.design_of(subject.old_diameters_mm)
        cost = float(problem.cost(as_drawn))
        if not cost or not np.allclose(problem.diameters_mm(as_drawn), subject.old_diameters_mm, SAME_SHARE, 0.01):
            return [self._verdict] if self._verdict else []
        currency = problem.prices.currency
        difference = f"{money(abs(subject.cost - cost), currency)} {'less' if subject.cost <= cost else 'more'}"
        priced = f"At these prices the drawn sizes cost {money(cost, currency)}; this design costs {difference}."
        return [priced, self._verdict] if self._verdict else [priced]
