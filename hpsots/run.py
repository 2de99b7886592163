"""Run sweeps through Hydra: python -m hpsots.run [-m] key=value ..."""

import argparse
import sys

from hpsots.cli import ray_job, terminal
from hpsots.experiment.command_words import WORDS

_MOST_TRIALS = 100_000
_EXAMPLES = """examples:
  python -m hpsots.run network=balerma
  python -m hpsots.run -m network=balerma,zj,rural "seed=range(50)"
  python -m hpsots.run study=paper "seed=range(10)"
  python -m hpsots.run --config-name my-study.yaml
  python -m hpsots.run network=rural algorithm=flow_search budget.seconds=60
  python -m hpsots.run --tune 40 network=hanoi,zj algorithm=de "algorithm.F=interval(0.2,1)" \\
      budget.evaluations=20000 "seed=range(10)"

groups:
  network    balerma, zj, rural, hanoi, two_loop, new_york, two_reservoir, fossolo, exnet,
             generated, custom
  algorithm  hpsots, hpsots_paper, pso, flow_search, front_search, ga, de, sa, mmas, nsga2
  study      paper, inertia, particles, tabu_size, ablation, readings, bench, nightly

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
    parser.add_argument("-cn", "--config-name", metavar="NAME", help="a study in a YAML file of your own")
    parser.add_argument("-cp", "--config-path", metavar="FOLDER", help="as --config-dir, but searched before ours")
    parser.add_argument("-c", "--cfg", choices=["job"], help="print the first run's config, and run nothing")
    parser.add_argument(
        "--tune",
        type=_count,
        metavar="TRIALS",
        help="tune the first algorithm's swept parameters, and then run the sweep",
    )
    parser.add_argument("--tuning-seeds", type=_count, default=5, metavar="COUNT", help="per trial and network (5)")
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= _MOST_TRIALS:
        raise argparse.ArgumentTypeError(f"give a whole number from 1 to {_MOST_TRIALS:,}, not '{text}'")
    return int(text)


def _run(arguments: argparse.Namespace) -> int:
    import yaml

    from hpsots.experiment.sweep.composition import ConfigFiles
    from hpsots.experiment.sweep.expansion import expand, expand_for_tuning

    console = terminal.console()
    for line in ray_job.introduction():
        console.print(line)
    files = ConfigFiles(arguments.config_dir, arguments.config_name, arguments.config_path)
    if arguments.tune:
        sweep, space = expand_for_tuning(arguments.overrides, files)
    sweeps = [sweep] if arguments.tune else expand(arguments.overrides, arguments.multirun, files)
    if arguments.cfg:
        configs, seeds, _ = sweeps[0]
        console.print(yaml.safe_dump(configs[0] | {"seed": seeds[0]}, sort_keys=False), end="")
        return terminal.DONE
    if arguments.tune:
        from hpsots.cli.tuning import run_tuning

        return run_tuning(sweep, space, arguments.tune, arguments.tuning_seeds, console)

    from hpsots.cli.sweeping import run_sweeps

    return run_sweeps(sweeps, console)


def main() -> None:
    """Run the sweep on the command line, and end the process with its exit status."""
    arguments = _parser().parse_intermixed_args()
    WORDS[:] = ["python", "-m", "hpsots.run", *sys.argv[1:]]
    terminal.run_command(lambda: _run(arguments))


if __name__ == "__main__":
    main()
