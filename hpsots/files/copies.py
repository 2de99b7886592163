"""Keep each input file as it was read, so that results can hold it and a run can be made again from it."""

from pathlib import PureWindowsPath

from hpsots.files.text import MAX_FILE_MB, FileInMemory, Source, read_bytes


class Copies(dict[str, bytes]):
    """Copies holds the contents of files, by `portable_name`. A path that it holds is never read from disk."""

    def of(self, source: Source, max_mb: int = MAX_FILE_MB) -> FileInMemory:
        """Return the file, and keep its content."""
        name = portable_name(source)
        if name not in self or isinstance(source, FileInMemory):
            self[name] = read_bytes(source, max_mb)
        return FileInMemory(str(source), self[name])


def portable_name(source: Source) -> str:
    """Return a path as it was given, but spelt alike on every system."""
    return PureWindowsPath(str(source)).as_posix()
