"""Make the driver's calls to Ray's head in a thread of their own, since a call to a lost head never returns."""

import os
import queue
import threading
import time
from contextlib import suppress
from typing import Any, NamedTuple

import ray

from hpsots.experiment.ray.sharing import Claim, Sharing

_CENSUS_SECONDS = 1.0
_CLOSING_SECONDS = 1.0
# After so many seconds without its head, Ray ends the process with a raw error.
_RAYS_TIMEOUT_VARIABLE = "RAY_gcs_rpc_server_reconnect_timeout_s"
_RAYS_DEFAULT_TIMEOUT_SECONDS = 60
_SHARE_OF_RAYS_TIMEOUT = 0.5  # the rest is for storing the finished runs and leaving


class Census(NamedTuple):
    """A Census counts the cluster's cores."""

    cores: int
    free: int
    share: int  # what this sweep may take
    other_sweeps: int


class Head:
    """A Head takes a census every second, and ends actors. With `is_shared`, other sweeps may use the cluster too.

    Attributes:
        claim: For the scheduler to keep up to date.
        census: The latest, or None before the first.
        patience_seconds: After so long a silence the head is to be taken as lost.
    """

    def __init__(self, is_shared: bool) -> None:
        self.claim = Claim(0, 0)
        self.census: Census | None = None
        rays_timeout = float(os.getenv(_RAYS_TIMEOUT_VARIABLE, _RAYS_DEFAULT_TIMEOUT_SECONDS))
        self.patience_seconds = _SHARE_OF_RAYS_TIMEOUT * rays_timeout
        self._sharing = Sharing() if is_shared else None
        self._to_end: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._is_closed = False
        self._asked_at: float | None = None
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def start(self) -> None:
        """Begin, unless it has begun."""
        if self._thread.ident is None:
            self._thread.start()

    @property
    def silent_seconds(self) -> float:
        """Return for how long a call has gone unanswered."""
        asked_at = self._asked_at
        return 0.0 if asked_at is None else time.monotonic() - asked_at

    def end(self, actor: Any) -> None:
        """Have an actor killed, and do not wait for that."""
        self._to_end.put(actor)

    def close(self) -> None:
        """Make no more calls, so that Ray can be shut down."""
        self._is_closed = True
        self._to_end.put(None)
        if self._thread.is_alive():
            self._thread.join(_CLOSING_SECONDS)

    def _serve(self) -> None:
        actor, next_census = None, 0.0
        while not self._is_closed:
            self._asked_at = self._asked_at or time.monotonic()
            with suppress(ray.exceptions.RayError, ValueError):  # an error is no answer, so the silence goes on
                if actor is not None:
                    ray.kill(actor)
                if time.monotonic() >= next_census:
                    next_census = time.monotonic() + _CENSUS_SECONDS
                    self.census = self._count()
                self._asked_at = None
            try:
                actor = self._to_end.get(timeout=max(0.0, next_census - time.monotonic()))
            except queue.Empty:
                actor = None

    def _count(self) -> Census:
        cores, free = (int(own.get("CPU", 0)) for own in (ray.cluster_resources(), ray.available_resources()))
        if self._sharing is None:
            return Census(cores, free, cores, 0)
        return Census(cores, free, self._sharing.share(self.claim, cores, free), self._sharing.other_sweeps)
