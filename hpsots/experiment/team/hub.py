"""Start a team's searches, and pass their messages on.

The first search runs in a thread, and each other in a child process. Neither Ray nor multiprocessing is used: the first
changes the caller's signals and environment, and the second runs the caller's script again.
"""

import subprocess
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

from hpsots.experiment.processes import start_python
from hpsots.experiment.team.member import Assignment, Ended, Member, Message, received, send
from hpsots.model.errors import cause_of
from hpsots.model.stop_reasons import StopReason
from hpsots.search.team import News, SharedFront, Stale, Verified

_SECONDS_TO_EXIT = 1.0  # for a child to remove its temporary files, before it is killed
_PROGRAM = "from hpsots.experiment.team.member import serve; serve()"


class Hub:
    """A Hub starts the searches when it is made. Call `relay` until all have `ended`, and then `close`.

    Attributes:
        best: The best that any search has found.
        verified: The designs that they have ended with.
        ended: By the position of its assignment, how each search has ended.
    """

    def __init__(self, assignments: Sequence[Assignment]) -> None:
        self.best = News()
        self.verified: list[Verified] = []
        self.ended: dict[int, Ended] = {}
        self._inbox: SimpleQueue[tuple[int, Message]] = SimpleQueue()
        first, *others = assignments
        local = Member(partial(self._post, 0))
        self._members: list[Member | _Child] = [local]
        self._children: list[_Child] = []
        try:
            for at, assignment in enumerate(others, 1):
                self._children.append(_Child(assignment, partial(self._post, at)))
        except BaseException:
            self.close()
            raise
        self._members += self._children
        threading.Thread(target=local.search, args=[first._replace(problem=first.problem.copy())], daemon=True).start()

    def relay(self, seconds: float) -> None:
        """Pass one message on, waiting at most so long for it."""
        try:
            sender, message = self._inbox.get(timeout=seconds)
        except Empty:
            return
        others = self._members[sender + 1 :] + self._members[:sender]
        if isinstance(message, Ended):
            self.ended.setdefault(sender, message)
        elif isinstance(message, Verified):
            self.verified.append(message)
        elif isinstance(message, SharedFront):
            for member in others[:1]:  # each passes on what it has taken in, so all hear of all
                member.receive(message)
        elif isinstance(message, Stale):
            for member in others:
                member.receive(message)
        elif isinstance(message, News) and message.beats(self.best):
            self.best = self.best.joined(message)
            for member in others:
                member.receive(message)

    def stop(self) -> None:
        """Tell every search to confirm its best design, and end."""
        for member in self._members:
            member.receive(StopReason.STOPPED)

    def close(self) -> None:
        """End the child processes, whether or not their searches have ended."""
        self.stop()
        for child in self._children:
            child.dismiss()
        for child in self._children:
            child.wait()

    def _post(self, sender: int, message: Message) -> None:
        self._inbox.put((sender, message))


class _Child:
    """A _Child is a member in another process. A thread serves each of its pipes, so that the hub never waits."""

    def __init__(self, assignment: Assignment, post: Callable[[Message], None]) -> None:
        self._process = start_python(_PROGRAM)
        self._sender = ThreadPoolExecutor(1)
        self.receive(assignment)
        threading.Thread(target=self._listen, args=[post], daemon=True).start()

    def receive(self, message: Message | Assignment) -> None:
        assert self._process.stdin
        self._sender.submit(send, self._process.stdin, message)

    def dismiss(self) -> None:
        assert self._process.stdin
        self._sender.submit(self._process.stdin.close)

    def wait(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_EXIT)
        self._process.kill()
        self._process.wait()
        self._sender.shutdown()

    def _listen(self, post: Callable[[Message], None]) -> None:
        assert self._process.stdout
        try:
            with self._process.stdout as pipe:
                for message in received(pipe):
                    post(message)
        except Exception as error:  # or the hub would wait for ever
            post(Ended(None, f"its message could not be read: {cause_of(error)}"))
        post(Ended(None, f"its process ended with status {self._process.wait()}"))
