"""Define what the workbench and a run's own process say to each other."""

from typing import NamedTuple

from hpsots.app.workbench.folder import OWN
from hpsots.model.portable import PortableDesign

# The run's files: how it is going, its best design so far, and one that it holds locked for as long as it lives.
STATUS, BEST, ALIVE = (f"{OWN}/{name}" for name in ("run.json", "best.json", "run.lock"))
DESIGN, CHECK, FRONT, CHOOSE = "design", "check", "front", "choose"  # the kinds of run
STARTING, SEARCHING, CONFIRMING, ENDED = "starting", "searching", "confirming", "ended"  # and its stages


class Job(NamedTuple):
    """A Job is all that a run needs, so that later changes to the folder do not reach it."""

    kind: str
    file: str
    copies: dict[str, bytes]
    output: str
    variant: str
    time_limit: float
    near: PortableDesign | None = None
    max_cost: float | None = None  # to choose from a front by
