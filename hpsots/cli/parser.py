"""The `hpsots` command. Each subcommand is a module with a `run`, imported only then, so that help is instant."""

import argparse
from importlib import import_module

from hpsots.version import __version__


def _problem_flags() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("inp", nargs="?", metavar="MODEL.inp", help="the EPANET model")
    add = parser.add_argument_group(
        "the problem", "Bare numbers are metres and m/s; 40psi, 2bar and 5ft/s work too."
    ).add_argument
    add("--catalog", metavar="FILE", help="the price list, CSV or xlsx: diameters, and prices per length")
    add("--min-pressure", metavar="P", help="at every junction")
    add("--max-pressure", metavar="P", help="at every junction")
    add("--max-velocity", metavar="V", help="in every pipe")
    add("--existing", metavar="IDS", action="append", help="pipes that keep their size and cost nothing: p1,p2")
    add("--exempt-no-demand", action="store_true", default=None, help="junctions without demand need only 0 m")
    add("--at", metavar="H:MM", help="apply limits at this moment only, not at every time step")
    add("--problem", metavar="FILE", help="a YAML file of limits, demand cases and allowed sizes; flags override it")
    return parser


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "hpsots",
        description="Find the cheapest pipe sizes for a water distribution network.",
        epilog="For sweeps over algorithms and seeds, see: python -m hpsots.run --help",
    )
    parser.add_argument("--version", action="version", version=f"hpsots {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, *parents: argparse.ArgumentParser) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, parents=parents, allow_abbrev=False)

    design = command("design", "size the pipes of a model", _problem_flags())
    design.add_argument("--output", metavar="FOLDER", default="results", help="a folder or URI (default: results)")
    design.add_argument("--time-limit", metavar="SECONDS", type=float, default=60.0, help="of the search (default: 60)")
    design.add_argument("--cpus", type=int, metavar="N", help="cores to use at most (default: all)")
    design.add_argument(
        "--seed", type=int, default=0, metavar="N", help="of the first search; each core takes the next"
    )
    command("check", "price the sizes in a model, and list the limits that they break", _problem_flags())
    command("report", "rebuild report.html from a results folder").add_argument("folder", metavar="FOLDER")
    command("example", "copy an example model, price list and problem file to a folder").add_argument(
        "folder", metavar="FOLDER", nargs="?", default="."
    )
    return parser


def main() -> None:
    """The entry point. It ends the process, with the subcommand's exit status."""
    arguments = _parser().parse_args()
    from hpsots.cli import terminal

    terminal.run_command(lambda: import_module(f"hpsots.cli.{arguments.command}").run(arguments))
