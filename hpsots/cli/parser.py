"""Parse the `hpsots` command. Each subcommand is a module with a `run`, imported late so that help is instant."""

import argparse
import re
import sys
import time
from importlib import import_module

from hpsots.cli import slips
from hpsots.experiment.command_words import WORDS
from hpsots.version import __version__


def _problem_flags(command: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False)
    if command not in ("design", "front", "check"):
        return parser
    from hpsots.cli.flags import add_problem_flags

    add_problem_flags(parser, with_plans=command != "front")
    return parser


def _add_search_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", metavar="FOLDER", default="results", help="a folder or URI (default: results)")
    add(
        "--time-limit",
        metavar="SECONDS",
        type=float,
        default=60.0,
        help="of the whole command, but for the first compilation (default: 60)",
    )
    add("--cpus", type=int, metavar="N", help="cores to use at most (default: all)")
    add("--seed", type=int, default=0, metavar="N", help="of the first search; each core takes the next")


def _amount(text: str) -> float:
    """Read an amount of money, with or without the commas between thousands that the commands print."""
    try:
        return float(text.replace(",", "") if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text) else text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number such as 2500000 or 2,500,000.50") from None


def _parsers(wanted: str) -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """Return the parser of the whole command, and the parser of each subcommand by its name."""
    parser = argparse.ArgumentParser(
        "hpsots",
        description="Find the cheapest design of a water distribution network.",
        epilog="For sweeps over algorithms and seeds, see: python -m hpsots.run --help",
    )
    parser.add_argument("--version", action="version", version=f"hpsots {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        parents = [_problem_flags(name)] if name == wanted else []  # so that no other command waits for the schema
        return commands.add_parser(name, help=purpose, description=purpose, parents=parents, allow_abbrev=False)

    workbench = command("serve", "open the workbench in your browser: set up on a map, run, overrule and compare")
    workbench.add_argument(
        "folder", metavar="FOLDER", nargs="?", default=".", help="for your files and results (default: this one)"
    )
    workbench.add_argument(
        "--port", type=int, default=0, metavar="N", help="on this computer (default: any that is free)"
    )
    workbench.add_argument("--no-browser", action="store_true", help="only print the address")
    design = command("design", "size the pipes of a model, or plan its upgrades within a budget")
    _add_search_flags(design)
    design.add_argument(
        "--near", metavar="VARIANT", help="start from the variant of this name or number, and change few pipes"
    )
    front = command("front", "find what resilience costs, and export a design from that trade-off")
    _add_search_flags(front)
    add = front.add_argument_group("export", "From the front that the output folder holds, if it has one.").add_argument
    add("--max-cost", metavar="COST", type=_amount, help="the most resilient design for no more than this")
    add("--min-resilience", metavar="R", type=float, help="the cheapest design with at least this, such as 0.6")
    check = command("check", "list the limits that a model breaks, and price any design in it")
    check.add_argument(
        "--original", metavar="MODEL.inp", help="the model before its upgrades (default: the problem file's own)"
    )
    check.add_argument("--output", metavar="FOLDER", help="write the report there (default: write nothing)")
    check.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=float,
        default=60.0,
        help="of the whole command; the report's analyses stop at it (default: 60)",
    )
    for own in (design, front, check):
        own.add_argument("--variant", metavar="NAME", default="", help="a name for the result, in the output folder")
    report = command("report", "rebuild report.html from a results folder")
    report.add_argument("folder", metavar="FOLDER")
    report.add_argument(
        "--reference-front", metavar="FILE", help="points of cost and resilience, to compare fronts with"
    )
    rerun = command("rerun", "make a stored run again from its results folder, and say whether it agrees")
    rerun.add_argument("folder", metavar="FOLDER")
    rerun.add_argument("run_id", metavar="RUN_ID", help="or its first digits; tables/runs.csv lists them")
    rerun.add_argument("--trust", action="store_true", help="allow it to run code that is not part of hpsots")
    merge = command("merge", "add the results of several folders to one, and write its report")
    merge.add_argument("folders", metavar="FOLDER", nargs="+", help="these are only read")
    merge.add_argument("--output", metavar="FOLDER", required=True, help="a folder or URI, which may hold results")
    example = command("example", "copy the examples to a folder: two new networks, and an existing town")
    example.add_argument("folder", metavar="FOLDER", nargs="?", default=".")
    example.add_argument(
        "--design",
        nargs=argparse.REMAINDER,
        help="then reinforce the town for fires, with the results in that folder; flags of `design` may follow",
    )
    command("schema", "print the JSON Schema of a problem file, for your editor")
    return parser, commands.choices


def parse(words: list[str]) -> argparse.Namespace:
    """Return the arguments in the words that follow `hpsots`. A wrong word ends the process."""
    started = time.monotonic()
    parser, commands = _parsers(words[0] if words else "")
    if not words or words[0] not in commands:
        return parser.parse_args(words)
    command = commands[words[0]]
    names = re.findall(r"--[\w-]+", command.format_usage())  # argparse has no public list of them
    words = slips.mended(words, names)
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        command.exit(2, f"Error: {' '.join(unknown)} is not understood.{slips.hint(words, unknown, names)}\n")
    arguments.started = started  # the time limit counts from here
    return arguments


def main() -> None:
    """Run the subcommand, and end the process with its exit status."""
    try:
        arguments = parse(sys.argv[1:])
        from hpsots.cli import terminal
    except KeyboardInterrupt:  # before the command has its own handler
        sys.exit(130)

    WORDS[:] = ["hpsots", *sys.argv[1:]]
    terminal.run_command(lambda: import_module(f"hpsots.cli.{arguments.command}").run(arguments))
