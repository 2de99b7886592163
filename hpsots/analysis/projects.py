"""Lay a plan's projects out: as a table, as a curve of deficiencies against money, and as what each one mends."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hpsots.analysis.columns import COUNT, filled, numbers, texts, weighted_count
from hpsots.analysis.ranking import Project, Ranking
from hpsots.analysis.subject import BuiltStage, Subject
from hpsots.model.assets.pipes import DUPLICATE, REPLACE
from hpsots.model.decisions import KEEP
from hpsots.model.deficiencies import BURST, FIRE
from hpsots.model.display import Unit
from hpsots.model.wording import listed
from hpsots.store.analyses import Chart, ChartLine
from hpsots.store.table import Column, Table

_PLACED_BY = {FIRE: "fire at", BURST: "burst of"}
_BEFORE_A_SIZE = {REPLACE: "replace with", DUPLICATE: "duplicate with"}
_FEW_NAMES = 3  # in a cell; the tables of pipes and of deficiencies have them all
_NOTE = (
    "Each project is connected. They are in order of benefit for cost, stage by stage, and each comes after those that "
    "it depends on. Projects that mend something only together share their cost per deficiency. The counts between "
    "projects are our own solver's, in the scenarios that fail before or after their stage."
)
_OTHER_WORKS = "The other works are taken to be built before any of them."


class Projects:
    """Projects are those of one plan, numbered from 1.

    Attributes:
        untouched: Per stage, the deficiencies under its demand if nothing is upgraded.
    """

    def __init__(self, subject: Subject, stages: Sequence[BuiltStage]) -> None:
        self._subject = subject
        self._stages = stages
        self._deficiencies = stages[-1].counted.counter.deficiencies  # all stages number them alike
        self._ranking = ranking = Ranking(subject.problem, subject.design)
        for stage in stages:
            ranking.add_stage(stage.design, stage.counted)
        self.ranked = ranking.projects
        self.untouched = ranking.untouched

    def columns_of_pipes(self) -> list[Column]:
        """Return the stage and the project of each row of the table of pipes."""
        subject = self._subject
        number_of = {pipe: number for number, project in enumerate(self.ranked, 1) for pipe in project.pipes}
        model_pipes = subject.problem.full_network.model_pipe_of
        is_kept = [(work := subject.works[pipe]) is None or work.action == KEEP for pipe in subject.pipes]
        found = [
            None if kept else number_of.get(model_pipes[pipe])
            for pipe, kept in zip(subject.pipes, is_kept, strict=True)
        ]
        stages = [self._stage_name(self.ranked[number - 1]) if number else None for number in found]
        return filled([numbers("project", "Project", found, COUNT), texts("stage", "Stage", stages)])

    def _stage_name(self, project: Project) -> str:
        return self._stages[project.stage].stage.name

    def table(self) -> Table:
        """Return a row per project."""
        subject, ranked, deficiencies = self._subject, self.ranked, self._deficiencies
        problem = subject.problem
        money, count = Unit(problem.prices.currency, decimals=0), weighted_count(problem)
        costs = [project.cost for project in ranked]
        lengths = [problem.network.lengths_m[project.pipes].sum() for project in ranked]
        of_step: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(2))
        needed_by = defaultdict(list)
        for number, project in enumerate(ranked, 1):
            of_step[project.step] += project.cost, project.gain
            for earlier in project.depends_on:
                needed_by[earlier].append(str(number))
        each = [cost / gain if gain > 0 else None for cost, gain in (of_step[project.step] for project in ranked)]
        columns = [
            numbers("project", "Project", range(1, len(ranked) + 1), COUNT),
            texts("stage", "Stage", map(self._stage_name, ranked)),
            texts("works", "Works", map(self._works, ranked)),
            numbers("pipes", "Pipes", [len(project.pipes) for project in ranked], COUNT, has_total=True),
            numbers("length", "Length", lengths, problem.units.length._replace(decimals=0), has_total=True),
            numbers("cost", "Cost", costs, money, has_total=True),
            numbers("mends", "Mends", [project.gain for project in ranked], count, has_total=True),
            numbers("cost_each", "Cost per deficiency", each, money),
            texts("what", "What it mends", (self._what(project, needed_by[at]) for at, project in enumerate(ranked))),
            texts("depends_on", "Depends on", (", ".join(str(at + 1) for at in own.depends_on) for own in ranked)),
            numbers("spent", "Spent so far", subject.cost_of_other_works + np.cumsum(costs), money),
            numbers("left", "Deficiencies left", [deficiencies.total(project.is_missed) for project in ranked], count),
            texts(
                "ids",
                "Pipe IDs",
                (", ".join(subject.link_ids[at] for at in own.pipes) for own in ranked),
                is_detail=True,
            ),
        ]
        if not any(stage.stage.name for stage in self._stages):
            del columns[1]
        places: list[int | None] = [subject.link_places[project.pipes[0]] for project in ranked]
        if subject.other_works:
            return Table("Projects", columns, places, f"{_NOTE} {_OTHER_WORKS}" if ranked else "No pipe is built.")
        return Table("Projects", columns, places, _NOTE if ranked else "Nothing is built.")

    def _works(self, project: Project) -> str:
        subject = self._subject
        items = defaultdict(list)
        for option in sorted(filter(None, (subject.options[pipe] for pipe in project.pipes)), key=lambda own: own[:2]):
            items[option.action].append(subject.item_name(option))
        actions = "; ".join(
            f"{_BEFORE_A_SIZE.get(action, action)} {', '.join(dict.fromkeys(names))}".strip()
            for action, names in items.items()
        )
        return f"{listed([subject.link_ids[pipe] for pipe in project.pipes], _FEW_NAMES)}: {actions}"

    def _what(self, project: Project, needed_by: list[str]) -> str:
        if project.mends:
            places: dict[str, dict[str, None]] = defaultdict(dict)
            for deficiency in project.mends:
                places[self._deficiencies.kinds[deficiency]][self._deficiencies.element_id(deficiency)] = None
            return "; ".join(
                f"{_PLACED_BY.get(kind, kind)} {listed(list(ids), _FEW_NAMES)}" for kind, ids in places.items()
            )
        problem = self._subject.problem
        if problem.must_be_built[project.pipes[0]]:
            return f"{'new' if problem.is_new[project.pipes].all() else 'locked or new'} pipes, which every design has"
        return f"nothing alone; needed by {listed(needed_by)}" if needed_by else "nothing alone"

    def curve(self) -> Chart:
        """Return the deficiencies that are left against the money that is spent, with a line per stage."""
        total, currency = self._deficiencies.total, self._subject.problem.prices.currency
        series, spent = [], float(self._subject.cost_of_other_works)
        for at, built in enumerate(self._stages):
            own = [project for project in self.ranked if project.stage == at]
            money = (spent + np.cumsum([0, *(project.cost for project in own)])).tolist()
            left = total(np.array([self._ranking.at_start[at], *(project.is_missed for project in own)])).tolist()
            label = f"stage {built.stage.name}" if built.stage.name else "project by project"
            series.append(ChartLine(label, "case" if built.stage.name else "design", money, left))
            spent = money[-1]
        spending = f"Money spent ({currency})" if currency else "Money spent"
        return Chart("curve", "Deficiencies left, as the projects are built in order", spending, "Deficiencies", series)

    def deficiencies_table(self) -> Table:
        """Return a row per deficiency that doing nothing or any stage has. Those that are left come first."""
        subject, deficiencies, stages = self._subject, self._deficiencies, self._stages
        is_left = np.array([stage.counted.is_missed for stage in stages])
        is_there = np.any(self.untouched, axis=0)
        rows = np.flatnonzero(is_there | is_left.any(axis=0)).tolist()
        rows.sort(key=lambda at: (not is_left[-1, at], -is_left[:, at].sum()))
        mended_by = {deficiency: number for number, own in enumerate(self.ranked, 1) for deficiency in own.mends}

        def result(at: int) -> str:
            if is_left[-1, at]:
                return "left" if is_there[at] else "caused by the works"
            return "mended" if at in mended_by else "prevented"  # it would have come with a later stage's demand

        columns = [
            texts("id", "Place", map(deficiencies.element_id, rows)),
            texts("kind", "Kind", (deficiencies.kinds[at] for at in rows)),
            texts("case", "Case", map(deficiencies.case, rows)),
            numbers("weight", "Weight", deficiencies.weights[rows], weighted_count(subject.problem)),
            texts("result", "At the end", map(result, rows)),
            numbers(
                "project", "Mended by project", [None if is_left[-1, at] else mended_by.get(at) for at in rows], COUNT
            ),
            *(
                texts(
                    f"stage_{number}",
                    f"After {own.stage.name}",
                    ("left" if missed else None for missed in own.counted.is_missed[rows]),
                )
                for number, own in enumerate(stages, 1)
                if own.stage.name
            ),
        ]
        note = (
            "A junction counts once in each case, and so does each fire or burst in which some junction misses a limit."
        )
        return Table("Deficiencies", columns, list(map(self._place, rows)), note)

    def _place(self, deficiency: int) -> int | None:
        kind, element = self._deficiencies.kinds[deficiency], int(self._deficiencies.elements[deficiency])
        if kind in ("pipe", BURST):
            return self._subject.link_places.get(element)
        if kind == "pump":
            return self._subject.link_places[self._subject.problem.full_network.pumps[element]]
        return int(self._subject.problem.network.tanks[element]) if kind == "tank" else element
