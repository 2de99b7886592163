"""Say how many hydrants, junctions, pipes and tanks fail, which is what a reader wants to know first."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from hpsots.analysis.schedules import Schedules
from hpsots.hydraulics.diagnosis.violations import Violation
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import MINIMUM
from hpsots.model.deficiencies import BURST, FIRE, case_of
from hpsots.model.wording import counted


def count_sentences(schedules: Schedules, violations: Sequence[Violation]) -> list[str]:
    """Return a sentence for each case and kind of deficiency that the subject has, with the hydrants first."""
    return [*_of_hydrants(schedules), *_of_others(schedules, violations)]


def _of_hydrants(schedules: Schedules) -> Iterator[str]:
    deficiencies = schedules.counted.counter.deficiencies
    for (case, flow), (failing, low_already, count) in schedules.hydrants.failures_by_case().items():
        needed = schedules.subject.problem.units.flow.brief(flow)
        text = f"{failing:,} of {counted(count, 'hydrant')} cannot give {needed}{deficiencies.in_case(case, FIRE)}."
        if low_already and schedules.stages:  # or this would seem to contradict the plan's own count
            text += (
                f" At {low_already:,} of them that is no deficiency by itself, since the existing model is too low "
                "there even with no fire."
            )
        if failing:
            yield text


def _of_others(schedules: Schedules, violations: Sequence[Violation]) -> Iterator[str]:
    counter, _, is_missed = schedules.counted
    deficiencies, problem = counter.deficiencies, counter.problem
    missed = Counter(map(deficiencies.group, np.flatnonzero(is_missed).tolist()))
    everything = Counter(map(deficiencies.group, range(len(deficiencies)))) if missed else missed
    broken = {(case_of(problem.scenarios[violation.scenario]), violation.key) for violation in violations}
    unsolved = {
        case_of(own.scenario)
        for own in schedules.verification.findings
        if not (own.solved or own.scenario.detail or own.cut_off)
    }
    for (case, kind), count in missed.items():
        whole = len(schedules.subject.pipes) if kind == "pipe" else everything[case, kind]
        share, where = f"{count:,} of {counted(whole, kind)}", deficiencies.in_case(case, kind)
        if kind == BURST:
            yield f"{share} {'leaves' if count == 1 else 'leave'} some junction outside its limits{where}."
        elif case in unsolved:
            yield f"EPANET cannot solve the model{where}, so no {kind} is confirmed."
        elif kind != FIRE:
            limits = " or ".join(
                f"{'minimum' if own.sign == MINIMUM else 'maximum'} {own.noun}"
                for key, own in CONSTRAINTS.items()
                if own.element == kind and (case, key) in broken
            )
            yield f"{share} {'misses its' if count == 1 else 'miss their'} {limits or 'limits'}{where}."
