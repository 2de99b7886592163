"""The code that Ray ships to workers.

It travels by value and imports nothing of ours at the top, so that a node without the package can say so.
"""

import hashlib
import socket
from pathlib import Path
from typing import Any


def installation() -> tuple[str, str]:
    """This machine's name, and which hpsots it has."""
    try:
        import hpsots
        import hpsots.experiment.ray.worker
    except ImportError as error:
        return socket.gethostname(), f"no working hpsots ({error})"
    sources = sorted(Path(hpsots.__file__).parent.rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes().replace(b"\r", b"") for path in sources))
    return socket.gethostname(), f"hpsots {hpsots.__version__} (code {digest.hexdigest()[:8]})"


class Actor:
    """One process that makes runs."""

    def hello(self) -> tuple[str, str]:
        """The first call, which shows that the process has started, and whether it has our code."""
        return installation()

    def call(self, function: str, *arguments: Any) -> Any:
        """Call a function of worker.py by its name."""
        from hpsots.experiment.ray import worker

        return getattr(worker, function)(*arguments)


class Board:
    """The process through which a team shares its finds (board.py)."""

    def __init__(self) -> None:
        self._finds: list[tuple] = []
        self._fronts: list[tuple[str, tuple]] = []  # the latest of the last two searches to post

    def exchange(self, finds: list[tuple]) -> list[tuple]:
        """Each is a cost and its values. Keep the cheaper of each kind, and return those."""
        self._finds = [min(pair, key=lambda find: find[0]) for pair in zip(self._finds or finds, finds, strict=True)]
        return self._finds

    def swap_fronts(self, search: str, front: tuple) -> tuple | None:
        """Return the latest of another search. Each passes on what it has taken in, so all hear of all."""
        others = [post for post in self._fronts if post[0] != search][-1:]
        self._fronts = [*others, (search, front)]
        return others[0][1] if others else None
