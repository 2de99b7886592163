"""Build a stored run's problem and algorithm again, from what its folder holds."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from hpsots.experiment.building import build, build_algorithm, parameters_of
from hpsots.experiment.code import make_importable
from hpsots.experiment.configs import problem_of
from hpsots.experiment.plan import STORED_TARGETS, Setup, named_targets, problem_id
from hpsots.experiment.sweep.composition import CONF
from hpsots.files.copies import Copies, portable_name
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.model.wording import counted, listed
from hpsots.search.budget import Budget
from hpsots.store.commands import read_command
from hpsots.store.reader import Store
from hpsots.store.schema import Row


def find_row(store: Store, start_of_id: str) -> Row:
    """Return the one run whose ID starts so, or raise InputError."""
    rows = store.runs()
    if not rows:
        raise InputError(f"{store.folder.label} holds no runs. Name the folder that has runs/ in it.")
    found = [row for row in rows if row["run_id"].startswith(start_of_id.lower())]
    if len(found) != 1:
        raise InputError(
            f"{store.folder.label} has {counted(len(found), 'run')} whose run_id starts with '{start_of_id}'. "
            f"Give one from tables/runs.csv, such as {(found or rows)[0]['run_id']}."
        )
    return found[0]


class StoredRun:
    """A StoredRun is a row, with the command that made it.

    Attributes:
        command: None before format 9. Files are then read from where the run's config names them.
    """

    def __init__(self, store: Store, row: Row) -> None:
        self.row = row
        self.config: dict[str, Any] = json.loads(row["config"])
        self.command = read_command(store, row["command_id"]) if row["command_id"] else None

    @cached_property
    def problem(self) -> Problem:
        """Return its problem. Raise InputError if that cannot be read, or is no longer the same."""
        network = dict(self.config["network"])
        if "file" in network:  # the paths in it are relative to this one, which may be from Windows
            network["file"] = portable_name(network["file"])
        advice = "" if self.command else " Before format 9 no inputs were kept, so run this where the run was made."
        try:
            problem = problem_of(network, Copies(self.command.inputs if self.command else {}))
        except InputError as error:
            raise InputError(f"{error}{advice}") from None
        if problem_id(problem) != self.row["problem_id"]:
            raise InputError(
                f"The inputs of {problem.name} now state another problem than the run's: a file has changed, "
                f"or this hpsots reads or verifies it otherwise than {self.row['hpsots_version']} did.{advice}"
            )
        return problem

    def setup(self, scratch: Path, is_trusted: bool) -> Setup:
        """Return its setup, with any stored code imported from within `scratch`.

        A config can name any function, so only one that `is_trusted` may name more than our own configs do.
        """
        settings = self.config["algorithm"]
        if foreign := sorted(set(named_targets(settings)) - _our_targets()):
            if not is_trusted:
                raise InputError(
                    f"This would run {listed(foreign)}, which is not part of hpsots, and can do whatever you can. "
                    "Add --trust if you trust the folder."
                )
            make_importable(self.command.code if self.command else {}, Path.cwd(), scratch)
        return Setup(
            self.problem,
            self.config["network"],
            build_algorithm(settings),
            settings["name"],
            parameters_of(settings),
            choose_evaluator(self.problem.copy(), self.config["evaluator"]).traits,
            build(Budget, self.config["budget"], "budget"),
        )


def _our_targets() -> set[str]:
    configs = [yaml.safe_load(path.read_bytes()) for path in (CONF / "algorithm").glob("*.yaml")]
    return {*STORED_TARGETS.values(), *named_targets(configs)}
