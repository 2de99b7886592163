"""Which single breaks drop customers below their minimum pressure."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.diagnosis.breaches import CUT_OFF_M
from hpsots.hydraulics.epanet.attempt import Unsolved
from hpsots.hydraulics.epanet.evaluator import deciding_values
from hpsots.hydraulics.epanet.simulation import further_simulation, simulations
from hpsots.model.limits import TOLERANCE
from hpsots.model.scenario import Scenario
from hpsots.model.settings.bursts import bursts
from hpsots.model.sizes import Sizes
from hpsots.model.units import clock
from hpsots.model.wording import counted
from hpsots.review.columns import COUNT, filled, numbers, texts
from hpsots.review.subject import Subject
from hpsots.review.survey import Survey
from hpsots.store.reviews import Table

_REMEDY = "To design against single breaks, add to the problem file: cases: {burst: {each_closed: all}}"


class _Outcome(NamedTuple):
    result: str
    customers_below: float = np.nan
    junction: int | None = None  # of the customers, the one with the least margin
    pressure_m: float = np.nan


_ONLY_WAY = _Outcome("only route to some junctions")
_NOT_REACHED = _Outcome("not reached")


class Breaks:
    """An analysis: each pipe shut in turn, as a case with `each_closed` would. A customer is a junction with a demand.

    The minimum pressures are those of such a case if the problem has one, and otherwise the base case's.
    """

    def __init__(self, subject: Subject, survey: Survey) -> None:
        self._subject = subject
        problem = subject.problem
        stated = next((scenario for scenario in problem.scenarios if scenario.burst is not None), problem.scenarios[0])
        moment = simulations(problem)[0].engine.peak_seconds if stated.at_seconds is None else stated.at_seconds
        self._stated = stated
        self._intact = replace(
            stated,
            limits={"min_pressure": np.where(problem.network.has_demand, stated.min_pressure_m, -np.inf)},
            at_seconds=moment,
            is_steady=True,
            closed=tuple(link for link in stated.closed if link != stated.burst),
            burst=None,
        )
        found, self._only_ways = bursts(problem, self._intact, list(range(problem.pipe_count)))
        flows = np.nan_to_num(np.abs(survey.worst.flows_m3_s))
        laid = {scenario.burst: scenario for scenario in found if subject.sizes.is_laid[scenario.burst]}
        # The pipes that carry most matter most, should time run out.
        self._scenarios = {link: laid[link] for link in np.argsort(-flows, kind="stable").tolist() if link in laid}
        self._design: dict[int, _Outcome] = {}  # by link
        self._drawn: dict[int, _Outcome] = {}
        self._short_anyway = 0

    def steps(self) -> Iterator[None]:
        """One per pipe, in the design and then in the drawn model."""
        variants = [(self._subject.sizes, self._design)]
        if self._subject.drawn:
            variants.append((self._subject.drawn, self._drawn))
        for sizes, outcomes in variants:
            intact = self._pressures(self._intact, sizes)
            is_served = np.isfinite(self._intact.min_pressure_m)
            if intact is not None:
                is_short = intact < self._intact.min_pressure_m - TOLERANCE
                is_served &= ~is_short
                if outcomes is self._design:
                    self._short_anyway = int(is_short.sum())
            for link, scenario in self._scenarios.items():
                outcomes[link] = self._outcome(scenario, sizes, is_served)
                yield

    def _pressures(self, scenario: Scenario, sizes: Sizes) -> np.ndarray | None:
        try:
            return further_simulation(self._subject.problem, scenario).run(sizes, deciding_values)["min_pressure"]
        except Unsolved:
            return None

    def _outcome(self, scenario: Scenario, sizes: Sizes, is_served: np.ndarray) -> _Outcome:
        if not sizes.is_laid[scenario.burst]:
            return _Outcome("not laid")
        if not self._subject.problem.applies(scenario, sizes.is_laid):
            return _ONLY_WAY
        if (pressures := self._pressures(scenario, sizes)) is None:
            return _Outcome("not solved")
        if not is_served.any():
            return _Outcome("no customer is served even without it")
        margins = np.where(is_served, pressures - scenario.min_pressure_m, np.inf)
        worst = int(margins.argmin())
        below = int(np.sum(margins < -TOLERANCE))
        if pressures[worst] < CUT_OFF_M:
            return _Outcome("fails: cut off", below, worst)
        return _Outcome("fails" if below else "holds", below, worst, pressures[worst])

    @property
    def unreached(self) -> str:
        """Empty if it came to an end."""
        total = len(self._scenarios)
        parts = []
        if left := total - len(self._design):
            parts.append(f"{left:,} of {total:,} single breaks")
        if self._subject.drawn and (left := total - len(self._drawn)):
            parts.append(f"{left:,} of {total:,} single breaks in the drawn model")
        return f"{', and '.join(parts)}." if parts else ""

    @property
    def any_fails(self) -> bool:
        """Of the design's breaks that were tried."""
        return _tally(self._design)[0] > 0

    @property
    def remark(self) -> str:
        """What was found, in a few sentences."""
        failed, tried = _tally(self._design)
        sentences = []
        if tried:
            among = "" if len(self._design) == len(self._scenarios) else " that were tried"
            verb = "drops" if failed == 1 else "drop"
            sentences.append(
                f"{f'{failed:,}' if failed else 'None'} of {counted(tried, 'single break')}{among} {verb} customers "
                f"below {self._limit()}."
            )
            drawn_failed, drawn_tried = _tally(self._drawn)
            if drawn_tried and len(self._drawn) == len(self._scenarios):
                sentences.append(
                    f"The drawn model fails {f'{drawn_failed:,}' if drawn_failed else 'none'} of {drawn_tried:,}."
                )
        only_ways = len(self._only_ways) + sum(outcome is _ONLY_WAY for outcome in self._design.values())
        if only_ways:
            subject = "pipe is" if only_ways == 1 else "pipes are each"
            sentences.append(f"{only_ways:,} {subject} the only route to some junctions, which no size can mend.")
        if failed:
            sentences.append(_REMEDY)
        return " ".join(sentences)

    def _limit(self) -> str:
        bounds = self._intact.min_pressure_m
        stated = np.unique(bounds[np.isfinite(bounds)])
        return self._subject.problem.units.pressure.brief(stated[0]) if len(stated) == 1 else "their minimum pressure"

    def table(self) -> Table:
        """The worst first."""
        subject = self._subject
        problem = subject.problem
        outcomes = {link: self._design.get(link, _NOT_REACHED) for link in self._scenarios}
        outcomes |= dict.fromkeys(self._only_ways, _ONLY_WAY)
        links = sorted(outcomes, key=lambda link: -np.nan_to_num(outcomes[link].customers_below, nan=-1))
        design = [outcomes[link] for link in links]
        drawn = [self._drawn.get(link, _NOT_REACHED) for link in links]
        junctions = (None if found.junction is None else problem.network.node_ids[found.junction] for found in design)
        pressure = problem.units.pressure
        columns = [
            texts("id", "Pipe shut", (subject.link_ids[link] for link in links)),
            texts("result", "Result", (found.result for found in design)),
            numbers("below", "Customers below the limit", [found.customers_below for found in design], COUNT),
            texts("junction", "Worst junction", junctions),
            numbers("pressure", "Pressure there", [found.pressure_m for found in design], pressure),
            numbers("drawn_below", "Drawn: customers below", [found.customers_below for found in drawn], COUNT),
            numbers("drawn_pressure", "Drawn: worst pressure", [found.pressure_m for found in drawn], pressure),
        ]
        moment = clock(self._intact.at_seconds or 0)
        note = (
            f"Each pipe is shut in turn, in one steady moment with the demands of {moment} "
            f"and the minimum pressures of case {self._stated.name}. Customers are junctions with a demand. "
            "A negative pressure means that the demand cannot be delivered."
        )
        if self._short_anyway:
            customers = counted(self._short_anyway, "customer")
            note += f" Left out, as below the limit in that moment without any break: {customers}."
        return Table("Single breaks", filled(columns), [subject.link_places[link] for link in links], note)


def _tally(outcomes: dict[int, _Outcome]) -> tuple[int, int]:
    """How many fail, of how many that were solved."""
    counts = np.array([outcome.customers_below for outcome in outcomes.values()])
    return int(np.sum(counts > 0)), int(np.sum(counts >= 0))
