"""Compute the tables of a plan's stages, and say what the plan achieves."""

from dataclasses import replace

import numpy as np

from hpsots.analysis.columns import COUNT, numbers, texts, weighted_count
from hpsots.analysis.projects import Projects
from hpsots.analysis.schedules import Schedules, quantities_table
from hpsots.model.display import Unit
from hpsots.model.plans import budgets
from hpsots.model.wording import deficiencies
from hpsots.store.table import Table


def plan_verdict(schedules: Schedules, projects: Projects) -> str:
    """Return what a plan leaves, beside what doing nothing would."""
    left = [built.counted.total for built in schedules.stages]
    untouched = sum(_untouched(schedules, projects))
    text = f"The plan leaves {deficiencies(sum(left))}"
    if len(left) > 1:
        each = ", ".join(f"{own:,} after {built.stage.name}" for own, built in zip(left, schedules.stages, strict=True))
        text += f" over its stages ({each})"
    works = "upgrades of pipes" if schedules.subject.other_works else "upgrades"
    against = f" Without its {works} there would be {untouched:,.12g}." if untouched != sum(left) else ""
    return f"{text}, as EPANET confirms.{against}"


def _untouched(schedules: Schedules, projects: Projects) -> list[float]:
    return schedules.counted.counter.deficiencies.total(np.array(projects.untouched)).tolist()


def stages_table(schedules: Schedules, projects: Projects) -> Table:
    """Return a row per stage."""
    problem, stages = schedules.subject.problem, schedules.stages
    money, count = Unit(problem.prices.currency, decimals=0), weighted_count(problem)
    of_stage = [[project for project in projects.ranked if project.stage == at] for at in range(len(stages))]
    pipes = [[pipe for project in own for pipe in project.pipes] for own in of_stage]
    spent = problem.capital_cost(np.array([built.design for built in stages]))
    lengths = [problem.network.lengths_m[own].sum() for own in pipes]
    columns = [
        texts("stage", "Stage", (built.stage.name for built in stages)),
        numbers("demand_multiplier", "Demand times", [built.stage.demand_multiplier for built in stages], Unit("")),
        numbers("budget", "Budget", [built.stage.max_cost for built in stages], money, has_total=True),
        numbers("cost", "Cost", np.diff(spent, prepend=0), money, has_total=True),
        numbers("carried", "Carried forward", budgets(problem) - spent, money),
        numbers("projects", "Projects", list(map(len, of_stage)), COUNT, has_total=True),
        numbers("pipes", "Pipes", list(map(len, pipes)), COUNT, has_total=True),
        numbers("length", "Length", lengths, problem.units.length._replace(decimals=0), has_total=True),
        numbers("without_upgrades", "Without upgrades", _untouched(schedules, projects), count, has_total=True),
        numbers("deficiencies", "Deficiencies left", [built.counted.total for built in stages], count, has_total=True),
    ]
    note = "The last two columns count deficiencies under each stage's own demand."
    return Table("Stages", columns, note=note)


def stage_quantities_table(schedules: Schedules, projects: Projects) -> Table:
    """Return the table of quantities, with its rows stage by stage."""
    subject = schedules.subject
    stage_of = {pipe: project.stage for project in projects.ranked for pipe in project.pipes}
    rows = []
    for at, built in enumerate(schedules.stages):
        works = [option if stage_of.get(pipe) == at else None for pipe, option in enumerate(subject.options)]
        rows += [{"stage": built.stage.name} | row for row in quantities_table(subject, works).records]
    columns = [texts("stage", "Stage", ()), *schedules.quantities.columns]
    return Table("Quantities by stage", [replace(own, values=[row.get(own.key) for row in rows]) for own in columns])
