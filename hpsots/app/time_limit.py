"""Share out the time limit of a command: between reading, searching, confirming, analysing and writing."""

import time

import numpy as np

from hpsots.hydraulics.diagnosis.timing import seconds_to_verify
from hpsots.hydraulics.draws.reliability import seconds_to_draw
from hpsots.hydraulics.epanet.simulation import has_only_plain_pipes
from hpsots.model.problem import Problem
from hpsots.native.compiled import seconds_since
from hpsots.search.budget import Budget
from hpsots.search.front_keeper import seconds_to_confirm_front

SHARE_TO_LOOK_AHEAD = 0.15  # at most, to warn of limits that are out of reach before the search gets the rest
# The report's further analyses are kept the first share of the limit. They get up to the second, if that is left.
_KEPT_SHARE = 0.08
_MOST_SHARE = 0.2
_LEAST_ANALYSIS_S = 2.0  # however late it is, and when someone who has stopped the search is waiting
_USUAL_ANALYSIS_S = 5.0
_WRITING_S = 1.5  # for the pages and the workbook, with the libraries that they load
_WRITING_S_PER_LINK = 0.0006
# A search gets this share of the limit even if confirming leaves none. Of a very short limit it gets most.
_LEAST_SEARCH_SHARE = 0.1
_SHORT_SEARCH_SHARE = 0.75
_SHORT_SEARCH_S = 2.0
# These are shares of the time of a full verification: for the export, and for a fire in `verify_as_it_stands`.
_SHARE_FOR_THE_EXPORT = 0.8
_SHARE_IN_A_CHECK = 0.3
# And these for the flows available, and for ranking the projects, as they were measured on the Kentucky towns.
_SHARE_FOR_HYDRANTS = 0.3
_SHARE_FOR_PROJECTS = 0.4


class TimeLimit:
    """A TimeLimit runs from `started`, by `time.monotonic`, or else from now. It stands still for compilation.

    Attributes:
        seconds: The limit, as it was stated.
        covers_report: Whether the report is written within it. If not, its analyses get their time when asked for.
    """

    def __init__(self, seconds: float, started: float | None = None, saves: bool = False) -> None:
        self.seconds = seconds
        self.covers_report = saves or started is not None
        self._started = time.monotonic() if started is None else started

    @property
    def seconds_left(self) -> float:
        """Return the time left, which is negative once the limit has passed."""
        return self.seconds - seconds_since(self._started)

    def seconds_to_search(self, problem: Problem, seeks_front: bool) -> float:
        """Return the time that a search may take from now on, so that all that follows it ends with the limit."""
        left = self.seconds_left - seconds_to_confirm(problem)
        if self.covers_report:
            left -= max(_KEPT_SHARE * self.seconds, _LEAST_ANALYSIS_S) + _seconds_to_write(problem)
            left -= 0 if seeks_front else _seconds_for_hydrants_and_projects(problem)
            left -= 0 if problem.is_drawn else seconds_to_draw(problem)  # a search for reliability has its own
        if seeks_front and left > 0:
            left -= seconds_to_confirm_front(Budget(left), float(seconds_to_verify(problem).sum()))
        return max(left, _LEAST_SEARCH_SHARE * self.seconds, min(_SHORT_SEARCH_SHARE * self.seconds, _SHORT_SEARCH_S))

    def seconds_to_analyse(self, problem: Problem, was_stopped: bool = False, is_check: bool = False) -> float:
        """Return the time allowed from now on for the report's further analyses. A check has no other use for it."""
        if was_stopped:
            return _LEAST_ANALYSIS_S
        most = max((1 if is_check else _MOST_SHARE) * self.seconds, _USUAL_ANALYSIS_S)
        left = self.seconds_left - _seconds_to_write(problem) if self.covers_report else most
        return float(np.clip(left, _LEAST_ANALYSIS_S, most))


def seconds_to_confirm(problem: Problem) -> float:
    """Return about how long EPANET takes over a design after the search.

    It verifies the design, and then the export. That is solved in every version, but mostly at a coarser accuracy.
    """
    versions = len(problem.network.versions) if has_only_plain_pipes(problem) else 1
    seconds = seconds_to_verify(problem)
    if problem.stages:  # a stage is verified as in a check, and its export in few of the fires and bursts
        exported = seconds @ [not scenario.detail for scenario in problem.scenarios]
        return len(problem.stages) * (seconds_to_check(problem) + float(exported) * _SHARE_FOR_THE_EXPORT * versions)
    return float(seconds.sum() * (1 + _SHARE_FOR_THE_EXPORT * versions))


def seconds_to_check(problem: Problem) -> float:
    """Return about how long EPANET takes over a model as it stands."""
    shares = [_SHARE_IN_A_CHECK if scenario.detail else 1 for scenario in problem.scenarios]
    return float(seconds_to_verify(problem) @ shares) + seconds_to_draw(problem)


def _seconds_for_hydrants_and_projects(problem: Problem) -> float:
    """Return about how long those parts of the report take, which no time limit cuts short."""
    seconds = seconds_to_verify(problem)
    of_fires = float(seconds @ [bool(scenario.fire) for scenario in problem.scenarios])
    return _SHARE_FOR_HYDRANTS * of_fires + _SHARE_FOR_PROJECTS * float(seconds.sum()) * problem.is_upgradable.any()


def _seconds_to_write(problem: Problem) -> float:
    return _WRITING_S + _WRITING_S_PER_LINK * len(problem.network.link_ids)
