"""A results folder, on this disk or behind a URI, in which files appear whole."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

import pyarrow as pa
from filelock import FileLock
from pyarrow import fs

from hpsots.model.errors import InputError

_PARTIAL = ".partial-"


class StorageError(OSError):
    """A file could not be written or read. The message is for the user."""


class Folder:
    """Names are relative to it, with forward slashes. Failures to read or write raise StorageError."""

    def __init__(self, location: str | os.PathLike) -> None:
        location = os.fspath(location)
        # A URI may hold a password or a token.
        self.label = re.sub(r"(?<=://)[^/]*@|\?.*", "", location) if "://" in location else location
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

    def shown(self, name: str) -> str:
        """A file's path for a message, without any password or token."""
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
        """Keeps other commands from writing meanwhile. Object stores have no locks."""
        return self._lock or nullcontext()

    def files(self, subfolder: str, suffix: str) -> dict[str, tuple[int, int]]:
        """Names, each with a mark that changes when the file does."""
        with self._explained("listed", subfolder):
            selector = fs.FileSelector(f"{self._root}/{subfolder}", allow_not_found=True)
            return {
                f"{subfolder}/{info.base_name}": (info.size, info.mtime_ns)
                for info in sorted(self._fs.get_file_info(selector), key=lambda info: info.path)
                if info.is_file and info.base_name.endswith(suffix) and not info.base_name.startswith((".", "_"))
            }

    def read(self, name: str) -> pa.Buffer | None:
        """None if another command has just removed it."""
        with self._explained("read", name), suppress(FileNotFoundError):
            if self.local_path:
                return pa.py_buffer((self.local_path / name).read_bytes())
            with self._fs.open_input_file(f"{self._root}/{name}") as file:
                return file.read_buffer()
        return None

    def write(self, name: str, data: bytes | pa.Buffer) -> None:
        """Create or replace a file. A reader sees all of the old one or all of the new."""
        with self._explained("written", name), self.locked():
            if self.local_path is None:  # an object appears only when its upload is complete
                with self._fs.open_output_stream(f"{self._root}/{name}", compression=None) as stream:
                    stream.write(data)
                return
            target = self.local_path / name
            partial = self.local_path / f"{_PARTIAL}{uuid.uuid4().hex}"
            try:
                with partial.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                target.parent.mkdir(parents=True, exist_ok=True)
                partial.replace(target)
            finally:
                partial.unlink(missing_ok=True)

    def delete(self, name: str) -> None:
        """It is no error if the file is already gone."""
        with self._explained("removed", name), suppress(FileNotFoundError):
            self._fs.delete_file(f"{self._root}/{name}")

    @contextmanager
    def _explained(self, verb: str, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(f"{self.shown(name)} cannot be {verb}: {_cause(error)}.") from error


def _cause(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error).rstrip(".")
