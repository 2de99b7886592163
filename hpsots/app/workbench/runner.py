"""Make one run of the workbench, in a process of its own, and say in a file how it is going.

The server stays quick meanwhile. The end of standard input stops the search, so its best design is confirmed and stored
whether the user stops it or the server is killed.
"""

import json
import os
import pickle
import signal
import sys
import threading
from typing import Any

import numpy as np
from filelock import FileLock

from hpsots.app.assessment import Assessment
from hpsots.app.searching import Progress
from hpsots.app.study import Study
from hpsots.app.time_limit import SHARE_TO_LOOK_AHEAD
from hpsots.app.workbench.folder import FolderCopies, WorkFolder
from hpsots.app.workbench.job import (
    ALIVE,
    BEST,
    CHECK,
    CHOOSE,
    CONFIRMING,
    DESIGN,
    ENDED,
    FRONT,
    SEARCHING,
    STATUS,
    Job,
)
from hpsots.app.workbench.wording import for_the_form
from hpsots.files.problem_file import ProblemInputs
from hpsots.model.errors import OUR_FAULT, InputError, NoDesign, cause_of
from hpsots.model.portable import portable

_SECONDS_TO_CHECK = 10.0  # for the further analyses of a check, which nobody can stop


class _Run:
    def __init__(self, folder: WorkFolder, job: Job, stop: threading.Event) -> None:
        self._folder, self._job, self._stop = folder, job, stop
        self._status = json.loads(folder.read(STATUS))
        self._best: tuple[int, ...] | None = None

    def make(self) -> None:
        job = self._job
        try:
            inputs = ProblemInputs(None, None, job.file, None, {}, FolderCopies(self._folder, job.copies))
            self._study = Study.of_inputs(inputs)
            outcome = {DESIGN: self._design, CHECK: self._check, FRONT: self._front, CHOOSE: self._choose}[job.kind]()
        except (InputError, NoDesign, OSError) as error:
            outcome = {"fault": for_the_form(str(error))}
        except Exception as error:
            outcome = {"fault": f"{cause_of(error)}. {OUR_FAULT}"}
        self._tell(stage=ENDED, **outcome)

    def _design(self) -> dict[str, Any]:
        job, study = self._job, self._study
        may_plan = not (study.problem.stages or study.problem.district_keys)
        out_of_reach = study.out_of_reach(SHARE_TO_LOOK_AHEAD * job.time_limit)
        self._tell(out_of_reach=out_of_reach, may_plan=may_plan and bool(out_of_reach))
        design = study.design(**self._options(), near=job.near, variant=job.variant)
        if not design.published:
            return {"fault": "It was stopped before it had a design that meets the limits."}
        failure = for_the_form("\n".join([design.explanation, *design.failures]).strip())
        return self._stored(design) | {"fault": failure, "may_plan": may_plan and bool(design.explanation)}

    def _check(self) -> dict[str, Any]:
        check = self._study.check(time_limit=_SECONDS_TO_CHECK, callback=lambda _: self._tell(stage=CONFIRMING))
        check.save(self._job.output, self._job.variant)
        return self._stored(check)

    def _front(self) -> dict[str, Any]:
        return {"fault": for_the_form(self._study.front(**self._options()).explanation)}

    def _choose(self) -> dict[str, Any]:
        if not (front := self._study.stored_front(self._job.output, self._job.time_limit)):
            raise InputError("There is no trade-off for the present settings. Search for one first.")
        self._tell(stage=CONFIRMING)
        design = front.choose(max_cost=self._job.max_cost)
        design.save(self._job.output, self._job.variant)
        return self._stored(design)

    def _options(self) -> dict[str, Any]:
        """Return the keywords of a search, as the command's defaults have them."""
        job = self._job
        return {
            "time_limit": job.time_limit,
            "cpus": None,
            "output": job.output,
            "callback": self._note,
            "stop": self._stop,
        }

    def _stored(self, found: Assessment) -> dict[str, Any]:
        assert found.published
        return {"variant": found.published.analyses[-1].key}

    def _note(self, progress: Progress) -> None:
        if progress.indices not in (None, self._best):
            self._best = progress.indices
            best = portable(self._study.problem, np.array(progress.indices))
            self._folder.write(BEST, json.dumps(best).encode())
        self._tell(
            stage=SEARCHING if progress.finished < progress.searches else CONFIRMING,
            seconds=progress.seconds,
            seconds_expected=progress.seconds_to_search + progress.seconds_to_confirm,
            cost=progress.best_cost,
            deficiencies=progress.deficiencies,
        )

    def _tell(self, **news: Any) -> None:
        self._status |= news
        self._folder.write(STATUS, json.dumps(self._status).encode())


def main() -> None:
    """Make the run that standard input assigns, in the working directory."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    folder = WorkFolder(".")
    with FileLock(folder.path(ALIVE)):
        job = pickle.load(sys.stdin.buffer)

        def stop_at_the_end() -> None:
            os.read(sys.stdin.fileno(), 1)
            stop.set()

        threading.Thread(target=stop_at_the_end, daemon=True).start()
        _Run(folder, job, stop).make()
