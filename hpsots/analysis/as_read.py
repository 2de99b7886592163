"""Tabulate a model's pipes and junctions, and its price lists, as they were read."""

from dataclasses import replace

import numpy as np

from hpsots.analysis.columns import COUNT, filled, numbers, roughness, texts
from hpsots.analysis.schedules import action_name, price_unit
from hpsots.model.assets.pipes import NEW, Option, offers
from hpsots.model.costs.capital import Capital
from hpsots.model.display import Unit
from hpsots.model.network import LEAST_PIPE_MM
from hpsots.model.problem import Problem
from hpsots.store.table import Table


def price_tables(problem: Problem) -> list[Table]:
    """Return a table for each price list of pipes that is in use, and one for all other lists together."""
    by_list: dict[str, dict[tuple[int, float | None], Option]] = {}
    in_use = (option for options in problem.pipes.option_lists for option in options if option and option.price_list)
    for option in (*offers(problem.prices, NEW), *in_use):
        by_list.setdefault(option.price_list, {}).setdefault((option.row, option.diameter_mm), option)
    tables = [_price_table(problem, name, list(options.values())) for name, options in by_list.items()]
    others = {
        (noun, option.item, option.source): option.unit_price
        for noun, decisions in problem.other_assets.items()
        for options in decisions.option_lists
        for option in options
        if option and option.source
    }
    if others:
        columns = [
            texts(title, title, own)
            for title, own in zip(("Kind", "Item", "From"), zip(*others, strict=True), strict=True)
        ]
        costs = numbers("cost", "Cost", list(others.values()), Unit(problem.prices.currency))
        tables.append(Table("Pumps and tanks on offer", [*columns, costs]))
    return tables


def _price_table(problem: Problem, name: str, options: list[Option]) -> Table:
    units = problem.units
    columns = [
        numbers("row", "Row", [option.row for option in options], COUNT),
        texts("item", "Item", (option.item_name(units.size) if any(option.item) else None for option in options)),
        numbers("bore", "Bore", [option.diameter_mm for option in options], units.size),
        numbers("price", "Price", [option.cost_per_m for option in options], price_unit(problem)),
        roughness(problem.network, np.array([option.roughness for option in options], float)),
        numbers("rating", "Rating", [option.rating_m for option in options], units.pressure._replace(decimals=0)),
    ]
    return Table(name, filled(columns))


def modelled_junctions(problem: Problem) -> Table:
    """Return what the model says of each junction, and whether it is a hydrant of the case "fire"."""
    network = problem.network
    hydrants = {own.fire[0] for own in problem.scenarios if own.fire and own.name == "fire"}
    columns = [
        texts("id", "Junction", network.junction_ids),
        texts("tag", "Tag", map(network.node_tags.get, network.junction_ids)),
        numbers("elevation", "Elevation", network.elevations_m, problem.units.length),
        texts("demand", "Demand", ("yes" if own else "no" for own in network.has_demand)),
        texts(
            "hydrant",
            "Hydrant",
            ("yes" if at in hydrants else "no" if hydrants else None for at in range(network.junction_count)),
        ),
    ]
    return Table("Junctions", filled(columns), list(range(network.junction_count)))


def modelled_pipes(problem: Problem, design: np.ndarray | None) -> Table:
    """Return what the model says of each pipe, and what any design does to it. A duplicate has no row of its own."""
    network, units = problem.network, problem.units
    bores = np.where(network.diameters_mm >= LEAST_PIPE_MM, network.diameters_mm, np.nan)
    starts, ends = network.link_nodes[: problem.pipe_count].T
    if design is None:
        sizes = [numbers("new_size", "Size", bores, units.size)]
    else:
        options = problem.options(design)
        laid = np.array(
            [own.diameter_mm if own.diameter_mm is not None else bore for own, bore in zip(options, bores, strict=True)]
        )
        sizes = [
            texts("action", "Action", map(action_name, options)),
            numbers("old_size", "Old size", bores, units.size),
            numbers("new_size", "New size", np.where(laid >= LEAST_PIPE_MM, laid, np.nan), units.size),
            numbers("cost", "Cost", _pipe_costs(problem, design), Unit(problem.prices.currency), has_total=True),
        ]
    others = [
        numbers("length", "Length", network.lengths_m, units.length._replace(decimals=1), has_total=True),
        replace(roughness(network, network.roughness), title="Roughness" if design is None else "Old roughness"),
        texts("tag", "Tag", map(network.link_tags.get, network.pipe_ids)),
        texts("from", "From", (network.node_ids[node] for node in starts)),
        texts("to", "To", (network.node_ids[node] for node in ends)),
    ]
    columns = [texts("id", "Pipe", network.pipe_ids), *sizes, *filled(others)]
    first = len(network.node_ids)
    return Table("Pipes", columns, list(range(first, first + problem.pipe_count)))


def _pipe_costs(problem: Problem, design: np.ndarray) -> np.ndarray:
    table, pipes = problem.cost_tables[Capital.title], problem.pipes
    costs = table[np.arange(len(pipes)), design[pipes.leaders]]
    for pipe, second, length_m in problem.splits.of(design) if problem.splits else ():
        costs[pipe] += (table[pipe, second] - costs[pipe]) * length_m / pipes.amounts[pipe]
    return costs
