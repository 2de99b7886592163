"""Keep the commands that made a folder's results, with their inputs, so that the folder stands alone."""

import hashlib
import json
import posixpath
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from hpsots.files.names import safe_name
from hpsots.model.errors import InputError
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from hpsots.store.schema import FORMAT_VERSION

_FILE_FIELDS = ("inputs", "configs", "code")
_ID_DIGITS = 16
_COPY_DIGITS = 12
_OUR_NAME = re.compile(rf"commands/[0-9a-f]{{{_ID_DIGITS}}}\.json|inputs/.*-[0-9a-f]{{{_COPY_DIGITS}}}(\.[^.]*)?")


@dataclass(frozen=True)
class Command:
    """A Command is what made some results. docs/results.md describes each field."""

    words: Sequence[str]
    commit: str | None
    environment: Mapping[str, Any]
    packages: Mapping[str, str]
    inputs: Mapping[str, bytes]  # by their paths as they were given
    configs: Mapping[str, bytes]
    code: Mapping[str, bytes]  # by their paths as they are imported
    shows_baseline: bool = False  # this and `initial` are as for `run_search`
    initial: Sequence[int] | None = None

    @cached_property
    def record(self) -> dict[str, Any]:
        """Return the stored form, which has the name of each file's copy in place of its content."""
        record = {field.name: getattr(self, field.name) for field in fields(self)}
        for kind in _FILE_FIELDS:
            record[kind] = {name: _copy_name(name, content) for name, content in record[kind].items()}
        return record

    @cached_property
    def id(self) -> str:
        """Return a hash of it all, so that a command that is resumed is stored once."""
        return hashlib.sha256(json.dumps(self.record, sort_keys=True).encode()).hexdigest()[:_ID_DIGITS]


def write_command(folder: Folder, command: Command) -> None:
    """Store a command, after the copies of its files."""
    present = folder.files("inputs", "")
    for kind in _FILE_FIELDS:
        for name, content in getattr(command, kind).items():
            if (copy := command.record[kind][name]) not in present:
                folder.write(copy, content)
    record = {"format": FORMAT_VERSION} | command.record
    folder.write(f"commands/{command.id}.json", json.dumps(record, indent=1).encode())


def files_of_commands(folder: Folder) -> set[str]:
    """Return the names of the stored commands and of their copies, without any file that the user keeps beside them."""
    names = folder.files("commands", ".json") | folder.files("inputs", "")
    return {name for name in names if _OUR_NAME.fullmatch(name)}


def read_command(store: Store, command_id: str) -> Command:
    """Return a stored command. Raise InputError if it or one of its files is missing or changed."""

    def build(record: dict[str, Any]) -> Command:
        for kind in _FILE_FIELDS:
            record[kind] = {name: _read_copy(store.folder, name, copy) for name, copy in record[kind].items()}
        return Command(**record)

    return store.record(f"commands/{command_id}.json", build, "is missing or damaged. Put it back.")


def _copy_name(name: str, content: bytes) -> str:
    """Return a name such as inputs/town-1a2b3c4d5e6f.inp, which changes with the content.

    It does not start with an underscore, since a folder does not list such files.
    """
    stem, suffix = posixpath.splitext(safe_name(posixpath.basename(name).encode(errors="replace").decode()))
    return f"inputs/{stem.lstrip('_')}-{hashlib.sha256(content).hexdigest()[:_COPY_DIGITS]}{suffix}"


def _read_copy(folder: Folder, name: str, copy: str) -> bytes:
    content = folder.read(copy)
    if content is None or _copy_name(name, bytes(content)) != copy:
        fault = "is missing" if content is None else "has been changed"
        raise InputError(f"{folder.shown(copy)} {fault}. Put back the file that was read as {name}.")
    return bytes(content)
