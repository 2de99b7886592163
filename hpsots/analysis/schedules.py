"""Compute the tables of pipes, junctions, quantities, costs and constraints."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hpsots.analysis.columns import COUNT, figures, filled, numbers, pressures, roughness, settled, texts
from hpsots.analysis.district import DistrictTables, drawn_note
from hpsots.analysis.hydrants import Hydrants
from hpsots.analysis.projects import Projects
from hpsots.analysis.subject import BuiltStage, Subject
from hpsots.analysis.survey import CaseFigures, Survey
from hpsots.analysis.system import system_tables
from hpsots.hydraulics.diagnosis.counting import Counted, DeficiencyCounter
from hpsots.hydraulics.diagnosis.verification import Verification
from hpsots.model.assets.pipes import NEW, Option
from hpsots.model.constraints import CONSTRAINTS, TOLERANCE
from hpsots.model.constraints.pressure import CANNOT_SUPPLY
from hpsots.model.decisions import KEEP
from hpsots.model.display import Unit
from hpsots.model.network import LEAST_PIPE_MM
from hpsots.model.problem import Problem
from hpsots.model.quantities import Quantity, quantities_of
from hpsots.model.stage import Stage
from hpsots.store.table import Column, Table, fixed_point

_CAPITAL_ONLY = "These costs are capital only, and leave out the further cost terms."


class Schedules:
    """Schedules are the tables that need no further analysis. Each is computed once, when it is first asked for."""

    def __init__(self, subject: Subject, verification: Verification, stages: Sequence[BuiltStage] = ()) -> None:
        """`stages` are those of a plan; the subject and its verification are then those of the last."""
        self.subject = subject
        self.verification = verification
        self.stages = stages

    @cached_property
    def counted(self) -> Counted:
        """Return the subject's deficiencies."""
        return (
            self.stages[-1].counted if self.stages else DeficiencyCounter(self.subject.problem).count(self.verification)
        )

    def close_models(self) -> None:
        """Close the models that counting has opened. They are opened again when they are next needed."""
        for counted in filter(None, [vars(self).get("counted"), *(built.counted for built in self.stages)]):
            counted.counter.problem.clear_workspace()
            counted.verification.problem.clear_workspace()

    @cached_property
    def projects(self) -> Projects | None:
        """Return the works as projects; None unless this is a plan, or a search's feasible upgrades."""
        subject = self.subject
        if self.stages:
            return Projects(subject, self.stages)
        is_upgraded = any(option and option.action not in (KEEP, NEW) for option in subject.options)
        if not (subject.is_searched and is_upgraded and self.verification.feasible) or subject.stated.system_keys:
            return None
        return Projects(subject, [BuiltStage(Stage("", np.inf), subject.design, self.counted)])

    @cached_property
    def survey(self) -> Survey:
        """Return the extremes of every pipe and junction, over all scenarios."""
        return Survey(self.verification)

    @cached_property
    def hydrants(self) -> Hydrants:
        """Return the task that finds the flow available at each hydrant. It goes on from where it was cut off."""
        return Hydrants(self.subject, self.counted)

    @cached_property
    def pipes(self) -> Table:
        """Return the table of pipes."""
        table = pipes_table(self.subject, self.survey)
        if self.projects:
            after_item = 1 + table.columns.index(table["item"])
            table.columns[after_item:after_item] = self.projects.columns_of_pipes()
        return table

    @cached_property
    def junctions(self) -> Table:
        """Return the table of junctions."""
        return junctions_table(self.survey)

    @cached_property
    def quantities(self) -> Table:
        """Return the table of what is bought."""
        return quantities_table(self.subject, self.subject.options)

    @cached_property
    def of_system(self) -> dict[str, Table]:
        """Return those of the tables of pumps, other works, operation and splits that the subject has."""
        return system_tables(self.subject, self.verification)

    @cached_property
    def district(self) -> DistrictTables | None:
        """Return the tables of outlets and shifts, or None if there are no outlets."""
        return DistrictTables(self.verification) if self.subject.problem.district else None

    @cached_property
    def limits(self) -> Table:
        """Return the table of each constraint's least margin."""
        return limits_table(self.subject, self.survey)


def pipes_table(subject: Subject, survey: Survey) -> Table:
    """Return a row per pipe of the exported model."""
    problem = subject.problem
    full_network = problem.full_network
    units = problem.units
    pipes = subject.pipes
    works = [subject.works[pipe] for pipe in pipes]
    prices = np.array([option.cost_per_m if option else np.nan for option in works])
    old = np.r_[subject.old_diameters_mm, np.zeros(len(full_network.duplicated))][pipes]
    new = subject.sizes.diameters_mm[pipes]
    starts, ends = full_network.link_nodes[pipes].T
    columns = [
        texts("id", "Pipe", (subject.link_ids[pipe] for pipe in pipes)),
        texts("from", "From", (full_network.node_ids[node] for node in starts)),
        texts("to", "To", (full_network.node_ids[node] for node in ends)),
        numbers("length", "Length", full_network.lengths_m[pipes], units.length._replace(decimals=1), has_total=True),
        texts("action", "Action", map(action_name, works)),
        texts("item", "Item", (option and subject.item_name(option) for option in works)),
        numbers("old_size", "Old size", np.where(old >= LEAST_PIPE_MM, old, np.nan), units.size),
        numbers("new_size", "New size", np.where(new >= LEAST_PIPE_MM, new, np.nan), units.size),
        roughness(full_network, subject.sizes.roughness[pipes], is_detail=True),
        _by_case(survey, "flow", "Flow", units.flow, lambda case: case.flows_m3_s[pipes]),
        _by_case(survey, "velocity", "Velocity", units.velocity, lambda case: case.velocity.values[pipes]),
        _by_case(survey, "gradient", "Gradient", units.gradient, lambda case: case.gradient.values[pipes]),
        _by_case(survey, "scenario", "Scenario", None, lambda case: survey.labels(case.velocity, pipes)),
        numbers("price", "Price", prices, price_unit(problem), is_detail=True),
        numbers("cost", "Cost", prices * full_network.lengths_m[pipes], Unit(problem.prices.currency), has_total=True),
    ]
    note = (
        "Sizes are bores. Flow, velocity and gradient are each pipe's highest, in the scenario named. "
        "A negative flow runs towards the From node."
    )
    if problem.pipe_count > subject.stated.pipe_count:
        note += " Each piece of a split pipe has a row of its own."
    if len(pipes) > problem.pipe_count:
        note += " A duplicate has a row of its own, below the pipe that it lies beside."
    if subject.further_terms:
        note += f" {_CAPITAL_ONLY}"
    return Table("Pipes", columns, [subject.link_places[pipe] for pipe in pipes], note + drawn_note(problem))


def junctions_table(survey: Survey) -> Table:
    """Return a row per junction."""
    problem = survey.problem
    network = problem.network
    units = problem.units
    everyone = range(network.junction_count)

    def required(case: CaseFigures) -> list[float]:
        governing = enumerate(case.margin.scenarios)
        return [
            problem.scenarios[scenario].min_pressure_m[at] if scenario >= 0 else np.nan for at, scenario in governing
        ]

    def margins(case: CaseFigures) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(invalid="ignore"):  # where no pressure is required, the margin is infinite
            return settled(case.margin.values), case.margin.values + required(case)

    def of_pressure(key: str, title: str, values_of: Callable[[CaseFigures], tuple[Any, Any]]) -> Column:
        def column(case: CaseFigures) -> Column:
            values, judged_by = values_of(case)
            return pressures(key, title, values, units.pressure, judged_by)

        return _with_cases(survey, column)

    governing = _by_case(
        survey, "scenario", "Governing scenario", None, lambda case: survey.labels(case.margin, everyone)
    )
    lowest_in = _by_case(survey, "lowest_in", "Lowest in", None, lambda case: survey.labels(case.lowest, everyone))
    columns = [
        texts("id", "Junction", network.junction_ids),
        numbers("elevation", "Elevation", network.elevations_m, units.length),
        numbers("demand", "Demand", survey.demands_m3_s, units.flow),
        of_pressure("lowest_pressure", "Lowest pressure", lambda case: (case.lowest.values, None)),
        *([lowest_in] if lowest_in.values != governing.values else []),
        of_pressure("highest_pressure", "Highest pressure", lambda case: (case.highest.values, None)),
        governing,
        _by_case(survey, "required", "Required", units.pressure, required),
        of_pressure("margin", "Margin", margins),
    ]
    note = (
        "Demand is the highest of the base case. The governing scenario is the one that leaves the least margin over "
        "the pressure required in it."
    )
    if problem.district:
        note = note.replace("the highest of the base case", "the model's own, or an outlet's flow while it is open")
    return Table("Junctions", columns, list(everyone), note + drawn_note(problem))


def quantities_table(subject: Subject, works: Sequence[Option | None]) -> Table:
    """Return a row per action and item among these works on the pipes, and one per other asset that is bought."""
    bores = subject.sizes.diameters_mm[: subject.problem.pipe_count]
    quantities = quantities_of(works, bores, subject.problem.network.lengths_m, by_item=True)
    return table_of_quantities(subject, [quantity for quantity in quantities if quantity.option.cost_per_m])


def table_of_quantities(subject: Subject, quantities: Sequence[Quantity]) -> Table:
    """Return a row for each of these quantities, and one per other asset that is bought."""
    problem = subject.problem
    units = problem.units
    options = [quantity.option for quantity in quantities]
    sources = (option.price_list and f"{option.price_list}, row {option.row}" for option in options)
    length = units.priced_length._replace(decimals=1)
    money = Unit(problem.prices.currency)
    columns = [
        texts("action", "Action", (option.action for option in options)),
        texts("item", "Item", map(subject.item_name, options)),
        numbers("outside", "Outside diameter", [option.item.outside_mm for option in options], units.size),
        numbers("bore", "Bore", [quantity.diameter_mm for quantity in quantities], units.size),
        texts("class", "Class", (option.item.pressure_class for option in options)),
        texts("material", "Material", (option.item.material for option in options)),
        numbers("pipes", "Pipes", [quantity.pipes for quantity in quantities], COUNT, has_total=True),
        numbers("length", "Length", [quantity.length_m for quantity in quantities], length, has_total=True),
        numbers("price", "Price", [option.cost_per_m for option in options], price_unit(problem)),
        numbers("cost", "Cost", [quantity.cost for quantity in quantities], money, has_total=True),
        texts("source", "Price list", sources),
    ]
    for noun, name, work in subject.other_works:
        if work.unit_price:
            item = f"{noun} {name}: {work.item}".removesuffix(": ")
            row = {
                "action": work.action,
                "item": item,
                "cost": figures([work.unit_price], money)[0],
                "source": work.source or None,
            }
            for column in columns:
                column.values.append(row.get(column.key))
    if not columns[0].values:
        return Table("Quantities", columns, note="Nothing is bought.")
    return Table("Quantities", filled(columns), note=_CAPITAL_ONLY if subject.further_terms else "")


def costs_table(subject: Subject) -> Table | None:
    """Return a row per cost term, or None if capital is the only one."""
    if not subject.further_terms:
        return None
    money = Unit(subject.problem.prices.currency)
    columns = [
        texts("term", "Term", subject.cost_by_term),
        numbers("cost", "Cost", list(subject.cost_by_term.values()), money, has_total=True),
    ]
    energy = subject.problem.energy
    return Table("Costs", columns, note=energy.describe(subject.problem.network) if energy else "")


def limits_table(subject: Subject, survey: Survey) -> Table:
    """Return a row per requirement, where it is tightest. Each row has its own unit."""
    order = list(CONSTRAINTS)
    rows = sorted(survey.margins.items(), key=lambda row: order.index(row[0].key))
    units = [CONSTRAINTS[requirement.key].shown_in(subject.problem.units) for requirement, _ in rows]
    elements = [subject.element(requirement.key, margin.element) for requirement, margin in rows]

    def column(key: str, title: str, values: Any) -> Column:
        cells = [figures([value], unit)[0] for value, unit in zip(values, units, strict=True)]
        return Column(key, title, cells, number_format=fixed_point(2))

    columns = [
        texts("limit", "Limit", (requirement.title for requirement, _ in rows)),
        column("required", "Required", (margin.bound for _, margin in rows)),
        column("worst", "Worst", (margin.value for _, margin in rows)),
        column("margin", "Margin", settled(np.array([margin.margin for _, margin in rows]))),
        texts("unit", "Unit", (unit.name for unit in units)),
        texts("place", "Where", (name for name, _ in elements)),
        texts("scenario", "Governing scenario", (survey.label(margin.scenario, margin.seconds) for _, margin in rows)),
        texts("result", "Result", ("holds" if margin.margin >= -TOLERANCE else "broken" for _, margin in rows)),
    ]
    table = Table("Limits", columns, [place for _, place in elements])
    for row, (requirement, margin) in enumerate(rows):
        if CONSTRAINTS[requirement.key].is_impossible(margin.value):
            table["worst"].values[row], table["margin"].values[row] = CANNOT_SUPPLY, None
    return table


def action_name(option: Option | None) -> str:
    """Return what is done to a pipe, in a word or two."""
    if option is None:
        return "not priced"
    return "not laid" if option.action == NEW and not option.is_bought else option.action


def _by_case(
    survey: Survey, key: str, title: str, unit: Unit | None, values_of: Callable[[CaseFigures], Any]
) -> Column:
    """Return a column of the worst of all cases and, if there are several, of each. Without a unit, it is text."""

    def column(case: CaseFigures) -> Column:
        return numbers(key, title, values_of(case), unit) if unit else texts(key, title, values_of(case))

    return _with_cases(survey, column)


def _with_cases(survey: Survey, column: Callable[[CaseFigures], Column]) -> Column:
    found = column(survey.worst)
    if len(survey.problem.scenarios) > 1:
        found.by_case = {name: column(case).values for name, case in survey.cases.items()}
    return found


def price_unit(problem: Problem) -> Unit:
    """Return the unit of a price per length."""
    length = problem.units.priced_length
    currency = problem.prices.currency
    return Unit(f"{currency}/{length.name}" if currency else f"per {length.name}", 1 / length.factor)
