"""Write the files that a user is meant to open, and so may edit. An edited file is never replaced or removed."""

import hashlib
import itertools
import json
import posixpath
from contextlib import suppress

from hpsots.store.folder import FileInUse, Folder, names_beside

_MANIFEST = ".design-files.json"  # by name, the hashes of what was last written there


class Handover:
    """A Handover writes and removes the user's files in a folder. Make and use it while the folder is locked.

    Attributes:
        replaced: The files that held something else, and now do not.
        notices: What the user should be told of edited ones.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        try:
            self._hashes: dict[str, list[str]] = dict(json.loads(bytes(folder.read(_MANIFEST) or b"{}")))
        except (ValueError, TypeError):
            self._hashes = {}
        self.replaced: list[str] = []
        self.notices: list[str] = []

    def put(self, name: str, content: bytes) -> str:
        """Write the file or, if that is edited or in use, one beside it: town.new.inp. Return the name used."""
        in_use = set()
        for target in itertools.chain([name], names_beside(name, "new")):
            try:
                if self._put_unless_edited(target, content):
                    break
            except FileInUse:
                in_use.add(target)
        if target == name:
            self._remove_stand_ins(name)
        elif name in in_use:
            self._folder.note_in_use(name, target)
        else:
            shown = self._folder.shown
            self.notices.append(f"{shown(name)} has been edited, and stays as it is. The new one is {shown(target)}.")
        return target

    def remove(self, name: str) -> None:
        """Remove a file, unless it is edited or in use. It is no error if there is no such file."""
        self._remove_stand_ins(name)
        try:
            if (present := self._read(name)) is None:
                return
            if self._make_way(name, present):
                self._folder.delete(name)
                self.replaced.append(name)
            else:
                shown = self._folder.shown(name)
                self.notices.append(f"{shown} has been edited, and stays. It is of an earlier design.")
        except FileInUse:
            self._folder.note_in_use(name)

    def names_in(self, subfolder: str) -> list[str]:
        """Return the names of the files that we have written directly in a subfolder. Some may be gone."""
        return [name for name in self._hashes if posixpath.dirname(name) == subfolder]

    def unedited(self, name: str) -> bytes | None:
        """Return a file's content, if it is as we wrote it."""
        present = self._read(name)
        return present if present is not None and _hash(present) in self._hashes.get(name, ()) else None

    def _put_unless_edited(self, name: str, content: bytes) -> bool:
        present = self._read(name)
        is_other = present is not None and present != content
        if present is not None and is_other and not self._make_way(name, present):
            return False
        # Both hashes are recorded first, so that a crash leaves no file of ours looking edited.
        self._hashes[name] = [_hash(version) for version in (present, content) if version is not None]
        self._folder.write(_MANIFEST, json.dumps(self._hashes).encode())
        if present != content:
            self._folder.write(name, content)
        if is_other:
            self.replaced.append(name)
        return True

    def _remove_stand_ins(self, name: str) -> None:
        for other in itertools.takewhile(self._hashes.__contains__, names_beside(name, "new")):
            with suppress(FileInUse):
                if (present := self._read(other)) is not None and _hash(present) in self._hashes[other]:
                    self._folder.delete(other)

    def _make_way(self, name: str, present: bytes) -> bool:
        """Return whether a file may be replaced, and keep a copy if that is in doubt.

        hpsots 0.1 kept no hashes, but wrote tables/ after designs/. A file that is older than those is most likely
        its own, and a copy is kept in case it is not.
        """
        if name in self._hashes:
            return _hash(present) in self._hashes[name]
        _, modified_ns = self._folder.files(posixpath.dirname(name), "").get(name, (0, 0))
        if modified_ns > max((written_ns for _, written_ns in self._folder.files("tables", "").values()), default=0):
            return False
        copies = names_beside(f"variants/{posixpath.basename(name)}", "old")
        copy = next(other for other in copies if self._read(other) is None)
        self._folder.write(copy, present)
        self.notices.append(f"The earlier {self._folder.shown(name)} is kept as {self._folder.shown(copy)}.")
        return True

    def _read(self, name: str) -> bytes | None:
        data = self._folder.read(name)
        return None if data is None else bytes(data)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
