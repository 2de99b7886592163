"""Keep a sweep's share of a changing cluster busy, with bounded work in flight, and outlive lost workers."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping

import ray

from hpsots.experiment.code import Sources
from hpsots.experiment.plan import Outcome, Placement, Run
from hpsots.experiment.ray.head import Census, Head
from hpsots.experiment.ray.remote import installation
from hpsots.experiment.ray.sharing import Claim
from hpsots.experiment.ray.slot import Slot, actor_class
from hpsots.model.wording import counted

_TICK_SECONDS = 0.2
_IDLE_SECONDS = 0.01  # while the first census is taken
_NOTABLE_SILENCE_SECONDS = 5
_NOTABLE_WAIT_SECONDS = 20  # a worker takes a few to start
_SHORT_RUN_SECONDS = 1.0
_MAX_FALSE_STARTS = 20


class RayLost(OSError):
    """The head is gone, or no worker process will start. The message is for the user."""


class Scheduler:
    """A Scheduler makes runs, and tells the user of trouble through `say`.

    With `keeps_workers`, idle ones are not given back, since further runs will follow.
    """

    def __init__(
        self, placement: Placement, code: Mapping[str, Sources], say: Callable[[str], None], keeps_workers: bool = False
    ) -> None:
        self._placement = placement
        self._code = code
        self._say = say
        self._keeps_workers = keeps_workers
        self._runs: Iterator[Run] = iter(())
        self._unfinished = 0
        self._next: Run | None = None
        self._again: deque[Run] = deque()
        self._deaths: Counter[str] = Counter()
        self._slots: list[Slot] = []
        self._actor_class = actor_class()
        self._ours = installation()[1]
        self._head = Head(is_shared=bool(placement.cluster_address))
        self._census = Census(cores=0, free=0, share=0, other_sweeps=0)  # a copy, which stands still during a step
        self._last_had_a_core = -math.inf  # or saw a free one; so a full cluster is told of at once
        self._false_starts = 0
        self._said: set[str] = set()

    def make(self, runs: Iterator[Run], count: int) -> Iterator[list[Outcome]]:
        """Make at most `count` runs, and several times a second yield the outcomes of those that have ended, if any."""
        self._runs, self._unfinished, self._next = runs, count, next(runs, None)
        self._rebalance()
        self._head.start()
        while self._next or self._again or any(slot.runs for slot in self._slots):
            outcomes = self._collect()
            self._unfinished -= len(outcomes)
            self._rebalance()
            yield outcomes

    def close(self) -> None:
        """Stop calling Ray."""
        self._head.close()

    @property
    def _held(self) -> int:
        return sum(slot.usable for slot in self._slots)

    def _rebalance(self) -> None:
        """Claim cores, take or give back workers to match the share, and give each its next run."""
        wanted = min(self._unfinished, self._placement.cpus or self._unfinished)
        self._head.claim = Claim(max(wanted, self._held) if self._keeps_workers else wanted, self._held)
        self._check_head()
        if self._head.census:
            self._census = self._head.census
            self._tell_of_waiting()
            self._give_way()
            self._assign()
            self._resize()

    def _check_head(self) -> None:
        silence, patience = self._head.silent_seconds, self._head.patience_seconds
        if silence > patience:
            raise RayLost(f"Ray's head is lost: it has not answered for {patience:.0f} s.")
        if silence > _NOTABLE_SILENCE_SECONDS:
            self._say_once(
                f"Ray's head does not answer. Finished runs are safe. Waiting up to {patience:.0f} s for it."
            )

    def _tell_of_waiting(self) -> None:
        cores, free, _, others = self._census
        if others:
            self._say_once(f"Sharing the cluster's cores evenly with {counted(others, 'other sweep')}.")
        if self._held or free:
            self._last_had_a_core = time.monotonic()
        elif not cores:
            self._say_once("The cluster has no cores yet. Waiting for a worker node to join.")
        elif self._placement.cluster_address and time.monotonic() - self._last_had_a_core > _NOTABLE_WAIT_SECONDS:
            advice = " Another sweep gives way as its runs end." if others else ""
            self._say_once(f"Waiting for a core, since all of the cluster's are in use.{advice}")

    @property
    def _surplus(self) -> int:
        """Return how many of its workers this sweep owes to others."""
        return max(0, self._held - self._census.share) if self._census.other_sweeps else 0

    def _give_way(self) -> None:
        for slot in [slot for slot in self._slots if slot.usable and not slot.runs][: self._surplus]:
            self._remove(slot)

    def _resize(self) -> None:
        if self._next or self._again:
            refused = sum(slot.host is not None and not slot.usable for slot in self._slots)
            share = min(self._census.share, self._census.cores - refused, self._head.claim.wanted)
            # Even with no share, one waits in line: for its turn, or as the autoscaler's cue.
            self._slots += [Slot(self._actor_class) for _ in range(max(share, 1) + refused - len(self._slots))]
        elif not self._keeps_workers and any(slot.runs for slot in self._slots):  # give back the idle cores
            for slot in [slot for slot in self._slots if not slot.runs]:
                self._remove(slot)

    def _assign(self) -> None:
        # Short runs are sent one ahead, so that a worker never waits for the driver.
        may_send_ahead = self._unfinished > 4 * len(self._slots) and not self._surplus
        for slot in self._slots:
            depth = 2 if slot.last_seconds < _SHORT_RUN_SECONDS and may_send_ahead else 1
            while slot.usable and len(slot.runs) < depth and (run := self._take()):
                seconds = self._placement.time_allowed(run.setup.budget)
                slot.start(run, seconds, self._helpers_for(run))

    def _helpers_for(self, run: Run) -> int:
        """Return the run's part of the spare cores, or 0 if its evaluations are not worth a remote call.

        Helpers are held until their run ends, so none are taken from a cluster that is being shared.
        """
        if run.setup.evaluator.is_cheap or self._census.other_sweeps:
            return 0
        cores = min(self._census.cores, self._placement.cpus or self._census.cores)
        return max(0, cores // max(1, self._unfinished) - 1)

    def _take(self) -> Run | None:
        if self._again:
            return self._again.popleft()
        run = self._next
        self._next = next(self._runs, None)
        return run

    def _collect(self) -> list[Outcome]:
        running = {slot.calls[0].reference: slot for slot in self._slots if slot.calls}
        if not running:
            time.sleep(_IDLE_SECONDS)
            return []
        ended, _ = ray.wait(list(running), timeout=_TICK_SECONDS)
        if ended and len(running) > 1:
            ended, _ = ray.wait(list(running), num_returns=len(running), timeout=0)
        outcomes = [outcome for reference in ended for outcome in self._receive(running.pop(reference))]
        for slot in running.values():
            if slot.is_overdue:
                outcomes += self._lose(
                    slot, f"stopped after hanging past its limit of {slot.calls[0].seconds_allowed:g} s"
                )
        return outcomes

    def _receive(self, slot: Slot) -> list[Outcome]:
        try:
            value = ray.get(slot.calls[0].reference)
        except ray.exceptions.RayError as error:
            return self._bury(slot, str(error).strip().splitlines()[-1])
        call = slot.finish_call()
        if slot.host is None:
            slot.host, theirs = value
            self._false_starts = 0
            if theirs == self._ours:
                slot.admit(self._code)
            else:  # it keeps its core, or Ray would put the next worker there too
                self._say_once(f"Not using {slot.host}: it has {theirs}, and this command runs {self._ours}.")
        if call.run is None:
            return []
        return [Outcome(call.run, *value)]

    def _bury(self, slot: Slot, detail: str) -> list[Outcome]:
        if not slot.runs:
            self._false_starts += 1
            if self._false_starts > _MAX_FALSE_STARTS + self._census.cores:
                raise RayLost(f"Ray cannot start a worker process: {detail}")
            return self._lose(slot, None)
        run = slot.runs[0]
        self._deaths[run.id] += 1
        if self._deaths[run.id] <= self._placement.retries:
            self._say(f"A worker on {slot.host} died; {run.setup.problem.name} seed {run.seed} starts again.")
            return self._lose(slot, None)
        return self._lose(slot, f"its worker process died on each of {self._deaths[run.id]} attempts: {detail[:300]}")

    def _lose(self, slot: Slot, cause: str | None) -> list[Outcome]:
        """Remove a slot, and start its runs again. With a cause, the run that it was making fails instead."""
        runs = slot.runs
        failed = [Outcome(runs.pop(0), None, cause)] if cause and runs else []
        self._again += runs
        self._remove(slot)
        return failed

    def _remove(self, slot: Slot) -> None:
        self._head.end(slot.actor)
        self._slots.remove(slot)

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._say(message)
