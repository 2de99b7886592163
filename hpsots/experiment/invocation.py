"""Describe this process's command, for the results that it makes."""

from collections.abc import Mapping, Sequence

from hpsots.experiment.command_words import WORDS
from hpsots.experiment.environment import commit, environment, packages
from hpsots.store.commands import Command
from hpsots.store.folder import without_secrets


def this_command(
    inputs: Mapping[str, bytes],
    configs: Mapping[str, bytes] | None = None,
    code: Mapping[str, bytes] | None = None,
    *,
    shows_baseline: bool = False,
    initial: Sequence[int] | None = None,
) -> Command:
    """Return the command that has read these files, without the password or token of any URI."""
    return Command(
        words=[without_secrets(word) for word in WORDS],
        commit=commit(),
        environment=environment(),
        packages=packages(),
        inputs=dict(inputs),
        configs={name: without_secrets(text.decode()).encode() for name, text in (configs or {}).items()},
        code=dict(code or {}),
        shows_baseline=shows_baseline,
        initial=initial,
    )
