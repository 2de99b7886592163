"""`hpsots design`: size the pipes of a model."""

from argparse import Namespace

from hpsots.cli import terminal
from hpsots.cli.compilation import compilation_explained
from hpsots.cli.loading import check_numbers, describe, flag_settings
from hpsots.experiment.plan import Placement, Plan, Setup
from hpsots.experiment.ray import cluster
from hpsots.experiment.runner import run_plan
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.hydraulics.diagnosis.breaches import out_of_reach
from hpsots.hydraulics.diagnosis.cautions import problem_cautions
from hpsots.hydraulics.problems import load_problem
from hpsots.search.budget import Budget
from hpsots.search.exact.exhaustive import few_designs
from hpsots.search.flow.flow_search import FlowSearch
from hpsots.store.folder import Folder


def run(arguments: Namespace) -> int:
    """Make one flow search per core, as a team, and report on the best design. Return the exit status."""
    check_numbers(arguments)
    console = terminal.console()
    folder = Folder(arguments.output)
    placement = Placement(cpus=arguments.cpus)
    cluster.configure(placement)
    with compilation_explained(console):
        settings = flag_settings(arguments)
        problem = load_problem(arguments.inp, arguments.catalog, file=arguments.problem, **settings)
        describe(problem, console)
        if hopeless := out_of_reach(problem):
            remedy = "Lower these limits, or add a pump. --exempt-no-demand eases them where there is no demand."
            lines = [f"No feasible design exists for {problem.name}.", *terminal.itemised(hopeless), remedy]
            terminal.warn(console, problem_cautions(problem))
            terminal.console(True).print("\n".join(lines))
            return terminal.FAILED
        evaluator, why = choose_evaluator(problem)
        console.print(f"Solver:   {f'EPANET, since {why}' if why else 'the batch solver; EPANET confirms the design'}")
        # One search settles a tiny problem, before Ray could start.
        tiny = few_designs(problem, evaluator.traits, FlowSearch.exhaustive_solves)
        searches = 1 if tiny else cluster.core_count(placement)
        settings |= {key: getattr(arguments, key) for key in ("inp", "catalog", "problem") if getattr(arguments, key)}
        budget = Budget(arguments.time_limit)
        setup = Setup(
            problem, settings, FlowSearch(), "flow_search", {}, evaluator.traits.name, budget, team_size=searches
        )
        plan = Plan([setup], range(arguments.seed, arguments.seed + searches))
        folder.prepare()
        run_plan(plan, folder, placement, console, in_process=tiny)
        FlowSearch().warm_up()  # the review needs it, even where every search was stored already

    # Matplotlib is slow to import, and no search should wait for it.
    from hpsots.cli.outcome import report_outcome

    return report_outcome(plan, folder, console, arguments.time_limit)
