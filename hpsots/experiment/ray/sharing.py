"""Share a cluster's cores evenly among its sweeps. Each works out its own share, from the claims of all."""

import uuid
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import ray

from hpsots.experiment.ray.remote import Board

_TURN_SECONDS = 60  # for which a sweep keeps a core that is left over; handing one on takes about 2 s
_COUNTS_KEPT = 20  # one a second, which is longer than a worker takes to start
_BOARD_SECONDS = 0.5  # to wait for its answer; one that is still starting has no claims yet


class Claim(NamedTuple):
    """A Claim says how many cores a sweep could use, and how many it has."""

    wanted: int
    held: int


def fair_shares(cores: int, wanted: Sequence[int]) -> list[int]:
    """Return the max-min fair shares: min(wanted, level), with the level as high as the cores allow.

    The cores that are then left go to the first of those that want more.
    """

    def taken_at(level: int) -> int:
        return sum(min(own, level) for own in wanted)

    level = bisect_right(range(cores + 1), cores, key=taken_at) - 1
    shares = [min(own, level) for own in wanted]
    for at in [at for at, own in enumerate(wanted) if own > level][: cores - sum(shares)]:
        shares[at] += 1
    return shares


class Sharing:
    """Sharing posts one sweep's claims."""

    def __init__(self) -> None:
        self._name = uuid.uuid4().hex
        self._board: Any = None
        self._now = 0.0
        self._others: dict[str, Claim] = {}
        self._open_cores: deque[int] = deque(maxlen=_COUNTS_KEPT)

    @property
    def other_sweeps(self) -> int:
        """Return how many other sweeps wanted cores when this one last asked."""
        return sum(claim.wanted > 0 for claim in self._others.values())

    def share(self, claim: Claim, cores: int, free: int) -> int:
        """Post the claim, and return this sweep's share of the cores that other kinds of job leave open.

        Those are the free cores plus those that sweeps hold. A core on which a worker is still starting is neither,
        so the highest of the latest counts is taken.
        """
        self._post(claim)
        claims = self._others | {self._name: claim}
        self._open_cores.append(free + sum(own.held for own in claims.values()))
        if not self.other_sweeps:
            return cores
        names = deque(sorted(claims))
        names.rotate(int(self._now // _TURN_SECONDS))  # so that each is first in turn
        shares = fair_shares(min(cores, max(self._open_cores)), [claims[name].wanted for name in names])
        return shares[names.index(self._name)]

    def _post(self, claim: Claim) -> None:
        if self._board is None:  # it ends with the sweep that made it, and another then makes the next
            board: Any = ray.remote(num_cpus=0)(Board)
            self._board = board.options(name="board", namespace="hpsots", get_if_exists=True).remote()
        try:
            self._now, claims = ray.get(self._board.post.remote(self._name, tuple(claim)), timeout=_BOARD_SECONDS)
            self._others = {name: Claim(*own) for name, own in claims.items() if name != self._name}
        except ray.exceptions.GetTimeoutError:
            pass
        except ray.exceptions.RayError:
            self._board = None
