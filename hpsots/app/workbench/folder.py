"""Keep the workbench within its folder. Every file that it reads, writes or hands out is named through here."""

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from hpsots.files.copies import Copies, portable_name
from hpsots.files.names import safe_name
from hpsots.files.prices.reader import MAX_CATALOG_MB
from hpsots.files.problem_file import MAX_PROBLEM_FILE_MB
from hpsots.files.text import MAX_FILE_MB, FileInMemory, Source, decode, read_bytes
from hpsots.model.errors import InputError
from hpsots.store.folder import Folder

RESULTS = "results"
OWN = ".workbench"  # for what is neither an input nor a result, such as the steps to undo
MODEL, TABLE, PROBLEM = "model", "table", "problem"
KINDS = {".inp": MODEL, ".yaml": PROBLEM, ".yml": PROBLEM} | dict.fromkeys((".csv", ".xlsx", ".txt", ".tsv"), TABLE)
MOST_MB = {MODEL: MAX_FILE_MB, TABLE: MAX_CATALOG_MB, PROBLEM: MAX_PROBLEM_FILE_MB}
_OF_RESULTS = ("designs", "variants", "inputs", "tables", "code", "configs")
_MOST_FOLDERS = 200  # that are searched for files, since the folder may be someone's whole home
_MOST_FILES = 1000


def kind_of(name: str) -> str:
    """Return what a file is, going by its name. Raise InputError if it is nothing that a problem can use."""
    suffix = PurePosixPath(name).suffix.lower()
    if suffix == ".net":
        raise InputError(
            f"{name} is in EPANET's binary form. In EPANET, choose File, Export, Network, and open that .inp."
        )
    if suffix not in KINDS:
        raise InputError(f"{name} cannot be used. Give a model as .inp, and a price list as .xlsx or .csv.")
    return KINDS[suffix]


def numbered(name: str) -> Iterator[str]:
    """Yield a name, and then the same with (2), (3) and so on."""
    yield name
    yield from (f"{name} ({number})" for number in itertools.count(2))


def without_number(name: str) -> str:
    """Return the name that a file had before `WorkFolder.add` gave it a number."""
    return re.sub(r" \(\d+\)(?=\.\w+$)", "", name)


class WorkFolder:
    """A WorkFolder names its files relative to itself, with forward slashes."""

    def __init__(self, root: str | os.PathLike) -> None:
        self.root = Path(root).expanduser().resolve()
        try:
            self.path(OWN).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{root} cannot be written: {error.strerror}. Name another folder.") from None

    def path(self, name: Source) -> Path:
        """Return where a file is. Raise InputError if that is outside the folder, by a link or otherwise."""
        try:
            path = Path(os.path.abspath(self.root / Path(str(name)).expanduser()))
            if path.is_relative_to(self.root):  # to resolve any other could reach a network share
                path = path.resolve()
        except (OSError, RuntimeError, ValueError):
            raise InputError(f"{name!r} cannot be the name of a file.") from None
        if not path.is_relative_to(self.root):
            raise InputError(
                f"{name} lies outside the workbench's folder, so it is not read. Open it here, which makes a copy, "
                "or start the workbench in a folder that holds it."
            )
        return path

    def write(self, name: str, content: bytes) -> None:
        """Create or replace a file, whole or not at all."""
        path = self.path(name)
        Folder(path.parent).write(path.name, content)

    def read(self, name: str) -> bytes:
        """Return a file that another process may be replacing just now; nothing if there is none."""
        path = self.path(name)
        return bytes(Folder(path.parent).read(path.name) or b"")

    def text(self, name: str) -> str:
        """Return the text of a problem file, which is empty if there is none."""
        if not (self.stamp(name) and self.path(name).is_file()):
            return ""
        return decode(read_bytes(self.path(name), MOST_MB[PROBLEM]), name)[0]

    def stamp(self, name: str) -> tuple[int, int] | None:
        """Return a mark that changes when a file does, or None if there is no such file."""
        try:
            status = self.path(name).stat()
        except (OSError, InputError):
            return None
        return status.st_size, status.st_mtime_ns

    def results(self, name: str) -> Folder:
        """Return a results folder."""
        self.refuse_links_out_of(name)
        return Folder(self.path(name))

    def refuse_links_out_of(self, name: str) -> None:
        """Raise InputError if a link in a results folder leads outside, since the store would follow it."""
        for link in (path for path in self.path(name).rglob("*") if path.is_symlink()):
            self.path(link.relative_to(self.root))

    def inputs(self) -> dict[str, str]:
        """Return the kind of each file that a problem could use, by its name."""
        found = {}
        for folder, subfolders, names in itertools.islice(os.walk(self.root), _MOST_FOLDERS):
            if {"runs", "reviews"} & {*subfolders}:  # results, whose files are no inputs
                subfolders[:] = [own for own in subfolders if own not in _OF_RESULTS]
            subfolders[:] = sorted(own for own in subfolders if not own.startswith("."))
            for path in (Path(folder, name) for name in sorted(names) if not name.startswith((".", "~$"))):
                if kind := KINDS.get(path.suffix.lower()):
                    found[path.relative_to(self.root).as_posix()] = kind
        return dict(itertools.islice(found.items(), _MOST_FILES))

    def add(self, name: str, content: bytes) -> str:
        """Store a copy of a file, and return its name. It never takes the place of another."""
        for own in self._names_like(name):
            path = self.path(own)
            if not path.exists():
                self.write(own, content)
                break
            if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
                break
        return own

    def free_name(self, name: str) -> str:
        """Return this name, or the first like it that no file has."""
        return next(own for own in self._names_like(name) if not self.path(own).exists())

    def _names_like(self, name: str) -> Iterator[str]:
        given = PurePosixPath(name.replace("\\", "/"))
        return (own + given.suffix for own in numbered(safe_name(given.stem)))


class FolderCopies(Copies):
    """FolderCopies are read from within a WorkFolder, wherever the process runs.

    Attributes:
        stamps: For each file that was asked for, its `WorkFolder.stamp` of that time.
    """

    def __init__(self, folder: WorkFolder, given: dict[str, bytes]) -> None:
        super().__init__(given)
        self._folder = folder
        self.stamps: dict[str, tuple[int, int] | None] = {}

    def of(self, source: Source, max_mb: int = MAX_FILE_MB) -> FileInMemory:
        """Return the file, and keep its content. Raise InputError if it lies outside the folder."""
        if (name := portable_name(source)) not in self:
            self.stamps[name] = self._folder.stamp(name)
            path = self._folder.path(name)
            if not path.is_file():
                raise InputError(f"{name} is not in the workbench's folder. Open it here, or choose another file.")
            self[name] = read_bytes(path, max_mb)
        return super().of(source, max_mb)
