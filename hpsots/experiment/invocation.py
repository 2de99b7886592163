"""Describe this process's command, for the results that it makes."""

from collections.abc import Mapping, Sequence

from hpsots.experiment.environment import commit, environment, packages
from hpsots.store.commands import Command
from hpsots.store.folder import without_secrets

# Our commands fill this in. It stays empty in a user's program, whose arguments are none of our business.
command_line: list[str] = []


def this_command(
    inputs: Mapping[str, bytes],
    configs: Mapping[str, bytes] | None = None,
    code: Mapping[str, bytes] | None = None,
    *,
    shows_baseline: bool = False,
    initial: Sequence[int] | None = None,
) -> Command:
    """Return the command that has read these files, without the password or token of any URI."""
    words = [without_secrets(word) for word in command_line]
    configs = {name: without_secrets(text.decode()).encode() for name, text in (configs or {}).items()}
    files = dict(inputs), configs, dict(code or {})
    return Command(words, commit(), environment(), packages(), *files, shows_baseline, initial)
