"""Read and write a results folder, on this disk or behind a URI, so that files appear whole."""

import errno
import itertools
import os
import posixpath
import re
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
from filelock import FileLock
from pyarrow import fs

from hpsots.model.errors import InputError

T = TypeVar("T")
_PARTIAL = ".partial-"
_PATIENCE_S = (0.02, 0.1, 0.3)  # a virus scanner or a reader lets go of a file within these pauses; Excel does not
_URI = re.compile(
    r"""://
    (?:[^/\n]*@)?       # a user and a password
    (?P<path>[^?\n]*)
    (?:\?[^'"\n]*)?     # options, up to the quote that ends a value in a config
    """,
    re.VERBOSE,
)


class StorageError(OSError):
    """A file could not be written or read. The message is for the user."""


class FileInUse(StorageError):
    """On Windows, a file that another program holds open cannot be replaced or removed, and perhaps not read."""


def without_secrets(text: str) -> str:
    """Return the text without the parts of any URI that may hold a password or a token."""
    return _URI.sub(r"://\g<path>", text)


def names_beside(name: str, word: str) -> Iterator[str]:
    """Yield other names for a file: for town.inp and "new", town.new.inp, town.new2.inp and so on."""
    stem, suffix = posixpath.splitext(name)
    return (f"{stem}.{word}{number if number > 1 else ''}{suffix}" for number in itertools.count(1))


class Folder:
    """A Folder holds files, named relative to it with forward slashes. Failures to read or write raise StorageError.

    Attributes:
        notices: What the user should be told of files that were in use.
    """

    def __init__(self, location: str | os.PathLike) -> None:
        location = os.fspath(location)
        self.label = without_secrets(location)
        if not location.strip():
            raise InputError("The results folder has no name. Give one, such as results.")
        try:
            if "://" in location:
                self._fs, self._root = fs.FileSystem.from_uri(location)
            else:
                self._fs = fs.LocalFileSystem()
                self._root = Path(location).expanduser().absolute().as_posix()
        except (pa.ArrowException, OSError) as error:
            cause = str(error).replace(location, self.label)
            raise InputError(f"{self.label} cannot be used as a results folder: {cause}") from None
        self.local_path = Path(self._root) if isinstance(self._fs, fs.LocalFileSystem) else None
        self._lock = FileLock(self.local_path / ".lock") if self.local_path else None
        self.notices: list[str] = []
        self._pending: dict[str, bytes | pa.Buffer | None] | None = None  # within `together`; None is a removal

    def shown(self, name: str) -> str:
        """Return a file's path for a message, without any password or token."""
        return f"{self.label.rstrip('/')}/{name}"

    def prepare(self) -> None:
        """Make the folder, prove that it can be written, and sweep up what a killed command left."""
        probe = f"{_PARTIAL}{uuid.uuid4().hex}"
        try:
            if self.local_path:
                self.local_path.mkdir(parents=True, exist_ok=True)
            with self.locked():
                self.write(probe, b"probe")
                self.delete(probe)
                for leftover in self.local_path.glob(f"{_PARTIAL}*") if self.local_path else ():
                    leftover.unlink()
        except OSError as error:
            cause = _cause(error.__cause__ or error)
            raise InputError(f"The results folder {self.label} cannot be written: {cause}. Choose another.") from None

    def locked(self) -> AbstractContextManager:
        """Return a context that keeps other commands from writing. Object stores have no locks."""
        return self._lock or nullcontext()

    def files(self, subfolder: str, suffix: str) -> dict[str, tuple[int, int]]:
        """Return the names in a subfolder, each with a mark that changes when the file does."""
        with self._explained("listed", subfolder):
            selector = fs.FileSelector(f"{self._root}/{subfolder}", allow_not_found=True)
            return {
                f"{subfolder}/{info.base_name}": (info.size, info.mtime_ns)
                for info in sorted(self._fs.get_file_info(selector), key=lambda info: info.path)
                if info.is_file and info.base_name.endswith(suffix) and not info.base_name.startswith((".", "_"))
            }

    def read(self, name: str) -> pa.Buffer | None:
        """Return a file's content; None if there is none, as when another command has just removed it."""
        if self._pending is not None and name in self._pending:
            return None if (data := self._pending[name]) is None else pa.py_buffer(data)
        with self._explained("read", name), suppress(FileNotFoundError):
            if self.local_path:
                return pa.py_buffer(self._patiently(name, Path.read_bytes))
            with self._fs.open_input_file(f"{self._root}/{name}") as file:
                return file.read_buffer()
        return None

    def write(self, name: str, data: bytes | pa.Buffer) -> None:
        """Create or replace a file. A reader sees all of the old one or all of the new."""
        self._change(name, data)

    def delete(self, name: str) -> None:
        """Remove a file, unless it is gone already."""
        self._change(name, None)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Lock the folder, and make the block's changes at its end: all of them or, after any error, none.

        An object store has no quick rename. There an interrupt still changes all, but a failed upload may leave some.
        """
        with self.locked():
            changes = self._pending = {}
            try:
                yield
            finally:
                self._pending = None
            self._commit(changes)

    def _change(self, name: str, data: bytes | pa.Buffer | None) -> None:
        if self._pending is None:
            self._commit({name: data})
            return
        if self.local_path:  # the caller must learn now whether the file is in use. Renaming it to itself shows that
            with self._explained("written", name), suppress(FileNotFoundError):
                self._patiently(name, lambda path: path.replace(path))
        self._pending[name] = data

    def _commit(self, changes: dict[str, bytes | pa.Buffer | None]) -> None:
        """Make the changes. All that is slow, or that a full disk would stop, comes before the first file changes."""
        with self.locked(), ExitStack() as leftovers:
            steps = deque((name, self._prepared(name, data, leftovers)) for name, data in changes.items())
            try:
                self._take(steps)
            except KeyboardInterrupt:
                self._take(steps)
                raise

    def _take(self, steps: deque[tuple[str, Callable[[], object]]]) -> None:
        """A step stays listed until it is done, and does no harm if it is taken twice."""
        while steps:
            name, step = steps[0]
            with self._explained("written", name):
                step()
            steps.popleft()

    def _prepared(self, name: str, data: bytes | pa.Buffer | None, leftovers: ExitStack) -> Callable[[], object]:
        """Return the one quick step that is left of writing or removing a file."""
        if self.local_path is None:
            return lambda: self._change_object(name, data)
        if data is None:
            return lambda: self._patiently(name, lambda path: path.unlink(missing_ok=True))
        partial = self.local_path / f"{_PARTIAL}{uuid.uuid4().hex}"
        leftovers.callback(partial.unlink, missing_ok=True)
        with self._explained("written", name):
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            target = self.local_path / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.is_dir():
                raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        return lambda: partial.exists() and self._patiently(name, partial.replace)

    def _change_object(self, name: str, data: bytes | pa.Buffer | None) -> None:
        """An object appears only when its upload is complete."""
        if data is None:
            with suppress(FileNotFoundError):
                self._fs.delete_file(f"{self._root}/{name}")
            return
        with self._fs.open_output_stream(f"{self._root}/{name}", compression=None) as stream:
            stream.write(data)

    def write_or_beside(self, name: str, data: bytes) -> str:
        """Write a file or, if it is in use, a new one beside it. Return the name used."""
        for target in itertools.chain([name], names_beside(name, "new")):
            with suppress(FileInUse):
                self.write(target, data)
                break
        if target != name:
            self.note_in_use(name, target)
        return target

    def note_in_use(self, name: str, successor: str | None = None) -> None:
        """Tell the user that this file is out of date."""
        outcome = f"The new one is {self.shown(successor)}." if successor else "It is of an earlier result."
        self.notices.append(f"{self.shown(name)} is open in another program, and stays as it is. {outcome}")

    def _patiently(self, name: str, action: Callable[[Path], T]) -> T:
        """Do something to a local file. Raise FileInUse if it exists, and access to it stays denied."""
        path = Path(self._root, name)
        for pause in (*_PATIENCE_S, 0):
            try:
                return action(path)
            except PermissionError:
                if not (path.is_file() and os.access(path.parent, os.W_OK)):
                    raise
                time.sleep(pause)
        raise FileInUse(f"{self.shown(name)} is open in another program, or is protected.")

    @contextmanager
    def _explained(self, verb: str, name: str) -> Iterator[None]:
        try:
            yield
        except FileInUse:
            raise
        except OSError as error:
            raise StorageError(f"{self.shown(name)} cannot be {verb}: {_cause(error)}.") from error


class MemoryFolder(Folder):
    """A MemoryFolder holds the runs of a search that was given no results folder."""

    def __init__(self) -> None:
        super().__init__("memory")
        self.local_path = self._lock = None
        self._files: dict[str, pa.Buffer] = {}

    def files(self, subfolder: str, suffix: str) -> dict[str, tuple[int, int]]:
        """Return the names in a subfolder, each with its size and the present time."""
        names = sorted(name for name in self._files if posixpath.dirname(name) == subfolder and name.endswith(suffix))
        return {name: (self._files[name].size, time.time_ns()) for name in names}

    def read(self, name: str) -> pa.Buffer | None:
        """Return a file's content; None if there is none."""
        return self._files.get(name)

    def _change_object(self, name: str, data: bytes | pa.Buffer | None) -> None:
        if data is None:
            self._files.pop(name, None)
        else:
            self._files[name] = pa.py_buffer(data)


def _cause(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error).rstrip(".")
