"""The subcommands of `hpsots`. Each returns its exit status, and imports what only it needs."""

from argparse import Namespace
from pathlib import Path

from rich.console import Console

from hpsots import terminal
from hpsots.experiment.compilation import compilation_explained
from hpsots.hydraulics.attempt import Convergence
from hpsots.hydraulics.breaches import find_breaches, out_of_reach
from hpsots.hydraulics.cautions import design_cautions, problem_cautions
from hpsots.hydraulics.engine import Sizes
from hpsots.hydraulics.examination import examine
from hpsots.hydraulics.problems import load_problem
from hpsots.hydraulics.simulation import ACCURACIES, MOST_TRIALS, PATIENT, simulations
from hpsots.problem.description import counted, describe_catalog, describe_limits, describe_network
from hpsots.problem.drawn import drawn_sizes
from hpsots.problem.errors import InputError
from hpsots.problem.problem import Problem
from hpsots.problem.problem_file import EXAMPLE
from hpsots.problem.units import clock

_SETTINGS = ("min_pressure", "max_pressure", "max_velocity", "exempt_no_demand", "at")


def design(arguments: Namespace) -> int:
    from hpsots.experiment import cluster
    from hpsots.experiment.folder import Folder
    from hpsots.experiment.plan import Placement, Plan, Setup
    from hpsots.experiment.runner import run_plan
    from hpsots.hydraulics.choice import choose_evaluator
    from hpsots.search.budget import Budget
    from hpsots.search.flow.exhaustive import few_designs
    from hpsots.search.flow.flow_search import FlowSearch

    for flag, value, least in (
        ("--time-limit", arguments.time_limit, 0.1),
        ("--cpus", arguments.cpus, 1),
        ("--seed", arguments.seed, 0),
    ):
        if value is not None and not least <= value < 2**62:
            raise InputError(f"{flag} must be a number of at least {least}, not {value}.")
    console, folder, placement = terminal.console(), Folder(arguments.output), Placement(cpus=arguments.cpus)
    cluster.configure(placement)
    with compilation_explained(console):
        problem = _understood(arguments, console)
        if hopeless := out_of_reach(problem):
            remedy = "Lower these limits, or add a pump. --exempt-no-demand eases them where there is no demand."
            lines = [f"No feasible design exists for {problem.name}.", *terminal.itemised(hopeless), remedy]
            _warn(console, problem_cautions(problem))
            terminal.console(True).print("\n".join(lines))
            return terminal.FAILED
        evaluator, why = choose_evaluator(problem)
        console.print(f"Solver:   {f'EPANET, since {why}' if why else 'the batch solver; EPANET confirms the design'}")
        # One search settles a tiny problem, before Ray could start.
        tiny = few_designs(problem, evaluator.name, FlowSearch.exhaustive_solves)
        searches = 1 if tiny else cluster.core_count(placement)
        settings = {key: getattr(arguments, key) for key in ("inp", "catalog", "problem", "existing", *_SETTINGS)}
        settings = {key: value for key, value in settings.items() if value is not None}
        setup = Setup(problem, settings, FlowSearch(), "flow_search", {}, evaluator.name, Budget(arguments.time_limit))
        plan = Plan([setup], range(arguments.seed, arguments.seed + searches))
        folder.prepare()
        run_plan(plan, folder, placement, console, in_process=tiny)

    from hpsots.conclusion import conclude, exit_status, print_design, print_files

    conclusion = conclude(plan, folder)
    print_design(console, problem, conclusion)
    print_files(console, conclusion)
    return exit_status(plan, conclusion)


def check(arguments: Namespace) -> int:
    console = terminal.console()
    with compilation_explained(console):
        problem = _understood(arguments, console)
        drawn = drawn_sizes(problem)
        # A model that EPANET solves only at its own, coarser accuracy can still be checked, with a warning.
        own = simulations(problem)[0].engine.own_accuracy
        ladder = (*PATIENT, Convergence(own, MOST_TRIALS)) if own > ACCURACIES[-1] else PATIENT
        examination = examine(problem, Sizes(problem.network.diameters_mm, drawn.roughness), ladder)
    faults = drawn.faults + [breach.describe(problem) for breach in find_breaches(examination)]
    console.print(
        f"\nCost: {drawn.cost:,.2f} {problem.catalog.currency}".rstrip()
        + ", without the pipes that have no price" * drawn.unpriced
    )
    if unsolved := examination.why_unsolved():
        faults.append(unsolved)
    if faults:
        console.print("\n  ".join([f"{counted(len(faults), 'limit')} broken:", *faults]))
    else:
        margin, junction = examination.extremes.pressure_margin(problem)
        console.print(f"Every limit holds. Pressure margin: {max(margin, 0):.4f} m, at junction {junction}.")
    _warn(console, design_cautions(examination) + problem_cautions(problem, sizing=False) + drawn.warnings)
    return terminal.FAILED if faults else terminal.DONE


def report(arguments: Namespace) -> int:
    from hpsots.experiment.folder import Folder
    from hpsots.experiment.store import Store
    from hpsots.report.groups import comparisons
    from hpsots.report.page import write_report
    from hpsots.report.summary import print_summary, print_warnings

    console, store = terminal.console(), Store(Folder(arguments.folder))
    rows = store.runs()
    if not rows and not store.folder.files("problems", ".json"):
        raise InputError(f"{store.folder.label} holds no results. Name the folder that has runs/ in it.")
    write_report(store, rows)
    found = comparisons(store, rows)
    print_summary(console, found)
    print_warnings(console, found)
    console.print(f"Report:  {store.folder.shown('report.html')}")
    return terminal.DONE


def example(arguments: Namespace) -> int:
    targets = {Path(arguments.folder, source.name): source.read_bytes() for source in sorted(EXAMPLE.iterdir())}
    try:
        for target, content in targets.items():
            if target.exists() and target.read_bytes() != content:
                raise InputError(f"{target} already exists. Name another folder.")
        for target, content in targets.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)
    except OSError as error:
        raise InputError(f"{arguments.folder} cannot be written: {error.strerror}. Name another folder.") from None
    terminal.console().print("Wrote " + ", ".join(map(str, targets)))
    return terminal.DONE


def _warn(console: Console, warnings: list[str]) -> None:
    for warning in warnings:
        console.print(f"Warning: {warning}")


def _understood(arguments: Namespace, console: Console) -> Problem:
    """Load the problem, and show how it was read."""
    settings = {key: getattr(arguments, key) for key in _SETTINGS}
    if arguments.existing:
        settings["existing"] = [
            name.strip() for names in arguments.existing for name in names.split(",") if name.strip()
        ]
    problem = load_problem(arguments.inp, arguments.catalog, file=arguments.problem, **settings)
    whole = [simulation.duration for simulation in simulations(problem) if simulation.case.at_seconds is None]
    limits = describe_limits(problem) + [f"They hold at every time step of {clock(max(whole, default=0))} hours"] * any(
        whole
    )
    console.print(f"Model:    {problem.name}: {describe_network(problem)}")
    console.print(f"Prices:   {describe_catalog(problem)}")
    console.print("Limits:   " + "\n          ".join(limits))
    for note in problem.all_notes:
        console.print(f"Note:     {note}")
    return problem
