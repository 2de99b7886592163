"""How the searches of a team reach each other, and the driver: through one actor that keeps the best finds."""

import math
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import ray

from hpsots.search.team import Find, News, SharedFront

_SECONDS_BETWEEN_CALLS = 0.2  # early on, a search improves far more often than anyone needs to hear
_SECONDS_TO_WAIT = 0.05  # for an answer; a later one is picked up next time
# A front takes megabytes, and changes ever more slowly. The share is of the time so far.
_SECONDS_BETWEEN_SWAPS = 1.0
_SHARE_BETWEEN_SWAPS = 0.02


class BoardTeam:
    """A `Team`. A search goes on alone for as long as the board does not answer."""

    def __init__(self, board: Any) -> None:
        self._board = board
        self._news = News()
        self._answer: Any = None
        self._last_call = -math.inf
        self._name = uuid.uuid4().hex
        self._front_answer: Any = None
        self._began = self._next_swap = time.monotonic()

    def tell(self, news: News) -> None:
        """It is posted now, or with the next call."""
        self._news = self._news.joined(news)
        self._exchange(seconds=0)

    def latest(self) -> News:
        """Its own finds included."""
        self._exchange(_SECONDS_TO_WAIT)
        return self._news

    def swap_fronts(self, own: Callable[[], SharedFront]) -> SharedFront | None:
        """The answer to one call comes with a later one."""
        theirs = None
        if self._front_answer is not None and ray.wait([self._front_answer], timeout=0)[0]:
            with suppress(ray.exceptions.RayError):
                theirs = ray.get(self._front_answer)
            self._front_answer = None
        elif self._front_answer is None and (now := time.monotonic()) >= self._next_swap:
            self._next_swap = now + max(_SECONDS_BETWEEN_SWAPS, _SHARE_BETWEEN_SWAPS * (now - self._began))
            self._front_answer = self._board.swap_fronts.remote(self._name, tuple(own()))
        return theirs and SharedFront(*map(np.array, theirs))  # Ray's are read-only, which Numba would compile anew for

    def _exchange(self, seconds: float) -> None:
        self._receive(0)
        if self._answer is None and time.monotonic() - self._last_call >= _SECONDS_BETWEEN_CALLS:
            self._last_call = time.monotonic()
            self._answer = self._board.exchange.remote([tuple(find) for find in self._news])
            self._receive(seconds)

    def _receive(self, seconds: float) -> None:
        if self._answer is not None and ray.wait([self._answer], timeout=seconds)[0]:
            with suppress(ray.exceptions.RayError):
                self._news = self._news.joined(News(*map(Find._make, ray.get(self._answer))))
            self._answer = None
