"""Show how the runs are going: live on a terminal, as plain lines when piped."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from hpsots.cli import interrupts
from hpsots.experiment.plan import Outcome, problem_id
from hpsots.experiment.runner import Watcher
from hpsots.model.problem import Problem
from hpsots.model.units import clock
from hpsots.model.wording import counted, deficiencies

_LINE_SECONDS = 5
_SHOWN_FAILURES = 10


class ProgressDisplay(Watcher):
    """A ProgressDisplay shows the runs done, the time left and the best cost of each problem."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._total = self._done = self._failed = self._reported = 0
        self._expected_seconds: float | None = None
        self._best: dict[str, tuple[tuple[float, float], str]] = {}  # by problem: its rank, and its words
        self._began = self._first_end = self._last_end = time.monotonic()
        self._next_line = 0.0
        self._has_news = False
        self._live = Live(console=console, transient=True, auto_refresh=False, redirect_stderr=False)

    def begin(self, count: int, stored: int, address: str | None) -> None:
        """Say how many runs are to be made, and where."""
        self._total = count
        where = f" on the cluster at {address}" if address and count else ""
        self.say(f"{counted(count, 'run')} to make{where}{f'; {stored:,} already stored' if stored else ''}.")

    @contextmanager
    def running(self, expected_seconds: float | None) -> Iterator[None]:
        """Show the display. `expected_seconds` gives the time left, until enough runs have ended to show a pace."""
        self._expected_seconds = expected_seconds
        self._began = time.monotonic()
        if self._console.is_interactive:
            self._live.start()
        try:
            yield
        finally:
            self._live.stop()
            if self._done > self._reported:
                self._console.print(" | ".join(self._parts()))

    def storing(self) -> AbstractContextManager:
        """Keep a signal waiting."""
        return interrupts.deferred()

    def say(self, message: str) -> None:
        """Print a line that stays, above the live display."""
        self._console.print(message)

    def note_cost(self, problem: Problem, cost: float, left: float | None = None) -> None:
        """Take note of a feasible design, or of a plan with the deficiencies that it has `left`."""
        rank, key = (left or 0, cost), problem_id(problem)
        if key not in self._best or rank < self._best[key][0]:
            self._best[key] = rank, f"{problem.name} {cost:,.0f}{'' if left is None else f', {deficiencies(left)}'}"
            self._has_news = True

    def update(self, outcomes: list[Outcome]) -> None:
        """Count and show the runs that have just ended. Raise KeyboardInterrupt if a signal has come."""
        for run, result, error, _ in outcomes:
            problem = run.setup.problem
            if result is None:
                self._failed += 1
                if self._failed <= _SHOWN_FAILURES:
                    self.say(f"Failed: {problem.name} {run.setup.algorithm_name} seed {run.seed}: {error}")
            elif result.feasible or result.deficiencies is not None:
                self.note_cost(problem, result.cost, result.deficiencies)
        self.show(self._done + len(outcomes))
        interrupts.check()

    def show(self, done: int) -> None:
        """Show that so many runs have ended. It may be called often, since it limits its own output."""
        now = time.monotonic()
        has_ended = done > self._done
        if has_ended:
            self._first_end = self._first_end if self._done else now
            self._last_end = now
            self._done = done
        if now < self._next_line:
            return
        if self._console.is_interactive:
            bar = ProgressBar(self._total, self._done, width=min(60, self._console.width))
            runs, time_left, *best = self._parts()
            self._live.update(Group(bar, Text(), Text("\n".join([f"{runs} | {time_left}", *best]))), refresh=True)
            self._next_line = now + 0.2
        elif has_ended or self._has_news:
            self._has_news = False
            self._console.print(" | ".join(self._parts()))
            self._reported = self._done
            self._next_line = now + _LINE_SECONDS

    def _parts(self) -> list[str]:
        """Return the runs done, the time, and the best cost of each network."""
        elapsed = time.monotonic() - self._began
        runs = f"{self._done:,}/{self._total:,} runs"
        parts = [f"{runs} ({self._failed:,} failed)" if self._failed else runs]
        left = self._expected_seconds and self._expected_seconds - elapsed
        if self._done > 2 and self._last_end > self._first_end:  # from the first end on, start-up plays no part
            pace = (self._last_end - self._first_end) / (self._done - 1)
            left = pace * (self._total - self._done) - (time.monotonic() - self._last_end)
        if self._done < self._total and left:
            parts.append(f"about {_span(max(left, 1))} left")
        else:
            parts.append(_span(elapsed))
        return parts + [words for _, words in list(self._best.values())[:6]]


def _span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{clock(seconds // 60 * 60)} h"
