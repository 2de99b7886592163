"""The Hydra entry point: python -m hpsots.run [-m] key=value ..."""

import argparse

from hpsots.cli import terminal

_EXAMPLES = """examples:
  python -m hpsots.run network=balerma
  python -m hpsots.run -m network=balerma,zj,rural 'seed=range(50)'
  python -m hpsots.run study=paper 'seed=range(10)'
  python -m hpsots.run network=rural algorithm=flow_search budget.seconds=60

groups:
  network    balerma, zj, rural, hanoi, custom
  algorithm  hpsots, pso, flow_search, front_search
  study      paper, inertia, particles, tabu_size, ablation

Add --cfg job to see every key."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m hpsots.run",
        description="Run searches, store them as Parquet and write a report. Stored runs are not repeated.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="settings, in Hydra's syntax")
    parser.add_argument("-m", "--multirun", action="store_true", help="run every combination of listed values")
    parser.add_argument("-cd", "--config-dir", action="append", default=[], metavar="FOLDER", help="your own configs")
    parser.add_argument("-c", "--cfg", choices=["job"], help="print the first run's config, and run nothing")
    return parser


def _run(arguments: argparse.Namespace) -> int:
    import yaml

    from hpsots.experiment.sweep import expand

    console = terminal.console()
    configs, seeds = expand(arguments.overrides, arguments.multirun, arguments.config_dir)
    if arguments.cfg:
        console.print(yaml.safe_dump(configs[0] | {"seed": seeds[0]}, sort_keys=False), end="")
        return terminal.DONE

    from hpsots.cli.compilation import compilation_explained
    from hpsots.experiment.configs import build, make_plan
    from hpsots.experiment.plan import Placement
    from hpsots.experiment.ray import cluster
    from hpsots.experiment.runner import run_plan
    from hpsots.store.folder import Folder

    folder = Folder(str(configs[0]["output"] or ""))
    placement = build(Placement, configs[0]["ray"], "ray")
    cluster.configure(placement)
    with compilation_explained(console):
        plan = make_plan(configs, seeds)
        folder.prepare()
        for line in dict.fromkeys(line for setup in plan.setups for line in setup.notes()):
            console.print(line)
        run_plan(plan, folder, placement, console)

    from hpsots.cli.conclusion import conclude, print_files
    from hpsots.cli.failure import exit_status
    from hpsots.cli.summary import print_summary, print_warnings
    from hpsots.report.researcher.groups import comparisons

    conclusion = conclude(plan, folder)
    found = comparisons(conclusion.store, conclusion.planned)
    print_summary(console, found)
    print_warnings(console, found)
    print_files(console, conclusion)
    return exit_status(plan, conclusion.store, conclusion.planned)


def main() -> None:
    """The entry point. It ends the process, with the sweep's exit status."""
    arguments = _parser().parse_intermixed_args()
    terminal.run_command(lambda: _run(arguments))


if __name__ == "__main__":
    main()
