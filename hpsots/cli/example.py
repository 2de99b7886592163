"""Copy the example files to a folder, for `hpsots example`."""

import os
from argparse import Namespace
from pathlib import Path

from hpsots.cli import terminal
from hpsots.cli.parser import parse
from hpsots.files.problem_file import EXAMPLE
from hpsots.files.shell import command_line
from hpsots.model.errors import InputError


def run(arguments: Namespace) -> int:
    """Copy the files, and return the exit status. Nothing is written if any file there differs from ours."""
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
    return terminal.DONE if arguments.design is None else _design(arguments.folder, arguments.design)


def _design(folder: str, further_words: list[str]) -> int:
    """Print the command that designs the town, so that the user can go on from it, and run it."""
    from hpsots.cli import design

    model, prices = (os.path.join(folder, name) for name in ("riverside.inp", "riverside-new.csv"))
    limits = "--min-pressure", "40psi", "--fire-flow", "1000gpm", "--upgrade", "replace,duplicate"
    words = ["design", model, "--catalog", prices, *limits, "--output", folder, *further_words]
    terminal.console().print(f"\n{command_line(['hpsots', *words], for_windows=os.name == 'nt')}\n")
    return design.run(parse(words))
