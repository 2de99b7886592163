"""Gather all that the engineer's report says of a design."""

import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import numpy as np

from hpsots.analysis.breaks import Breaks
from hpsots.analysis.changes import BaselineModel, changes_table
from hpsots.analysis.cheaper import Cheaper
from hpsots.analysis.geometry import geometry
from hpsots.analysis.inputs import cost_assumption, stated, understanding
from hpsots.analysis.operation import Operation
from hpsots.analysis.profile import grade_line, rising_mains
from hpsots.analysis.relaxing import Relaxing
from hpsots.analysis.schedules import Schedules, costs_table
from hpsots.analysis.stages import plan_verdict, stage_quantities_table, stages_table
from hpsots.analysis.survey import Survey
from hpsots.analysis.timetable import Task, Timetable
from hpsots.hydraulics.diagnosis.verification import Verification
from hpsots.hydraulics.epanet.deadline import time_allowed
from hpsots.hydraulics.nodal.evaluator import NodalEvaluator
from hpsots.model.deficiencies import whole_if_possible
from hpsots.model.network import Network
from hpsots.model.wording import counted
from hpsots.search.flow.flow_search import FlowSearch
from hpsots.store.analyses import Analysis
from hpsots.store.table import Table

# As shares of the time allowed: when the estimates start, when they must end, and when all must. What is simulated
# comes before what is estimated, and the last share leaves room to end a solve that is under way.
_ESTIMATES_START = 0.6
_ESTIMATES_END = 0.85
_ALL_END = 0.95
_MOST_FAULTS = 200


def make_analysis(
    schedules: Schedules,
    *,
    key: str,
    faults: Sequence[str],
    warnings: Sequence[str],
    seconds_allowed: Callable[[], float],
    counts: Sequence[str] = (),
    checked: Network | None = None,
    seeks_savings: bool = True,
    is_stopped: Callable[[], bool] = lambda: False,
) -> Analysis:
    """Return the analysis of a design, with as much of the further work as fits in the time allowed.

    The design holds if there are no `faults`. `checked` is the model that holds it, unless a search found it.
    A design that is dearer on purpose needs no advice on how to make it cheaper, and so no `seeks_savings`.
    """
    subject, verification, survey = schedules.subject, schedules.verification, schedules.survey
    problem = subject.problem
    # Nothing can be saved on a design that fails, or that costs nothing. In a system, no pipe's price tells its cost.
    may_save = seeks_savings and not (faults or schedules.stages or subject.stated.system_keys) and subject.cost > 0
    NodalEvaluator(problem)  # now, since compiling must not take the tasks' time
    if may_save:
        FlowSearch().warm_up()

    projects, hydrants = schedules.projects, schedules.hydrants
    hydrants.find_all(is_stopped)
    district = schedules.district
    of_district = {"shifts": district.shifts, "outlets": district.outlets} if district else {}
    began, seconds = time.perf_counter(), seconds_allowed()
    baseline = BaselineModel(subject, survey)
    # A break is tried under one set of demands, and an operated district has many.
    breaks = None if problem.operated_district else Breaks(subject, survey)
    cheaper = Cheaper(subject, survey) if may_save else None
    relaxing = Relaxing(subject, survey, is_stopped) if may_save else None
    tasks: list[Task] = [task for task in (baseline, breaks, hydrants, cheaper) if task]
    timetable = Timetable(tasks, is_stopped)
    with time_allowed(began + _ALL_END * seconds - time.perf_counter(), is_final=True):
        timetable.run_until(began + _ESTIMATES_START * seconds)
        if relaxing:
            relaxing.run_until(began + _ESTIMATES_END * seconds)
        timetable.run_until(began + _ALL_END * seconds)

    operation = Operation(subject, survey, baseline.trace)
    profile = grade_line(subject, survey)
    tables = {
        "changes": changes_table(subject),
        "limits": schedules.limits,
        "costs": costs_table(subject),
        "quantities": schedules.quantities,
        **schedules.of_system,
        **of_district,
        "pipes": schedules.pipes,
        "junctions": schedules.junctions,
        "hydrants": hydrants.table(),
        **_plan_tables(schedules),
        "why": cheaper.table() if cheaper else None,
        "relaxing": relaxing.table() if relaxing else None,
        "breaks": breaks.table() if breaks else None,
        "tanks": operation.tanks_table(),
        "devices": operation.devices_table(),
        "profile": profile[1] if profile else None,
    }
    notes = {
        "breaks": breaks.note if breaks else "",
        "why": cheaper.note if cheaper else "",
        "outlets": " ".join(district.sentences) if district else "",
    }
    unreached = [task.unreached for task in tasks] + [relaxing.unreached if relaxing else ""]
    settings, inputs = stated(subject.stated, checked or subject.stated.network)
    return Analysis(
        key=key,
        name=problem.name,
        title=problem.network.title,
        is_check=checked is not None,
        made_at=datetime.now(UTC).isoformat(timespec="milliseconds"),
        holds=not faults,
        verdict=plan_verdict(schedules, projects)
        if projects and schedules.stages
        else _verdict(len(faults), checked is not None, verification.is_solved),
        counts=list(counts),
        deficiencies=whole_if_possible(sum(own.counted.total for own in schedules.stages))
        if schedules.stages
        else None,
        cost=subject.cost,
        currency=problem.prices.currency,
        changes=[] if schedules.stages else baseline.sentences(),
        faults=[
            *faults[:_MOST_FAULTS],
            *([f"... and {len(faults) - _MOST_FAULTS:,} more."] if faults[_MOST_FAULTS:] else []),
        ],
        warnings=[*warnings, *([breaks.note] if breaks and breaks.any_fails else []), *filter(None, [notes["why"]])],
        notes={name: note for name, note in notes.items() if note},
        unreached=list(filter(None, unreached)),
        assumptions=[*understanding(subject.stated), cost_assumption(subject), *_method(verification, survey)],
        settings=settings,
        inputs=inputs,
        cases=list(survey.cases) if len(problem.scenarios) > 1 else [],
        tables={name: table for name, table in tables.items() if table is not None},
        charts=[
            *([projects.curve()] if projects and projects.ranked else []),
            *(profile or ())[:1],
            *(rising_mains(subject, survey) if subject.stated.system_keys else ()),
            *operation.charts(),
        ],
        geometry=geometry(problem, subject.links, subject.link_ids),
        resilience=None if np.isnan(verification.resilience) else verification.resilience,
    )


def _plan_tables(schedules: Schedules) -> dict[str, Table]:
    projects = schedules.projects
    if projects is None:
        return {}
    tables = {"projects": projects.table(), "deficiencies": projects.deficiencies_table()}
    if not (schedules.stages and schedules.stages[0].stage.name):
        return tables
    return {
        "stages": stages_table(schedules, projects),
        "stage_quantities": stage_quantities_table(schedules, projects),
    } | tables


def _verdict(faults: int, is_check: bool, is_solved: bool) -> str:
    if not faults:
        return "Every limit holds, as EPANET confirms."
    if not is_solved:
        return (
            f"{'' if is_check else 'No feasible design was found. '}EPANET cannot solve this model in every scenario."
        )
    violated = f"{counted(faults, 'limit')} broken."
    return violated if is_check else f"No feasible design was found. This is the closest, with {violated}"


def _method(verification: Verification, survey: Survey) -> list[list[str]]:
    versions = sorted({seen.version for finding in verification.findings for seen in finding.solved})
    solved = sum(bool(finding.solved) for finding in verification.findings)
    lines = []
    if versions:
        how = f"EPANET {' and '.join(versions)}, for the full demand, at an accuracy of {verification.accuracy:g}"
        lines.append(["Solved", f"{counted(solved, 'scenario')} in {how}."])
    if (
        drawn := verification.findings
        and verification.findings[0].solved
        and verification.findings[0].solved[0].reliability
    ):
        lines.append(
            ["", f"The first stands for {drawn.draws:,} random draws of open outlets, which no search has seen."]
        )
    cases = len({finding.scenario.name for finding in verification.findings if finding.solved})
    if cases > len(survey.cases):
        lines.append(
            ["Shown", f"{len(survey.cases):,} of {cases:,} cases singly. The worst of all includes every one."]
        )
    return lines
