"""Start, watch and stop the workbench's runs, one at a time."""

import json
import pickle
import subprocess
import uuid
from contextlib import suppress
from typing import Any

from filelock import FileLock, Timeout

from hpsots.app.workbench.folder import WorkFolder
from hpsots.app.workbench.job import ALIVE, BEST, ENDED, STARTING, STATUS, Job
from hpsots.experiment.processes import start_python
from hpsots.model.errors import InputError
from hpsots.model.portable import PortableDesign

_PROGRAM = "from hpsots.app.workbench.runner import main; main()"
_CUT_SHORT = "The run was cut short, as by a power cut."


class Runs:
    """Runs know of the last run through its files, so a server also finds one that an earlier server has started."""

    def __init__(self, folder: WorkFolder) -> None:
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None

    def status(self) -> dict[str, Any] | None:
        """Return how the last run is going, as runner.py tells it; None if there has been none."""
        is_alive = self._is_alive()  # first, or a run that ends just now would seem to be cut short
        status: dict[str, Any] | None = self._read(STATUS)
        if status and status["stage"] != ENDED and not is_alive:
            return status | {"stage": ENDED, "fault": _CUT_SHORT, "is_cut_short": True}
        is_stopping = bool(self._process and self._process.stdin and self._process.stdin.closed)
        return status and status | {"is_stopping": is_stopping or not self._process}

    def best(self) -> PortableDesign | None:
        """Return the last run's best design so far, if it has one."""
        return self._read(BEST)

    def start(self, job: Job) -> None:
        """Start a run. Raise InputError if one is under way."""
        if (status := self.status()) and status["stage"] != ENDED:
            raise InputError("A run is under way. Stop it, or wait for it.")
        self.close()
        self._folder.refuse_links_out_of(job.output)
        self._folder.path(BEST).unlink(missing_ok=True)
        self._process = process = start_python(_PROGRAM, self._folder.root, subprocess.DEVNULL)
        text = job.copies[job.file].decode()
        status = {"id": uuid.uuid4().hex, "kind": job.kind, "name": job.variant, "file": job.file, "text": text}
        status["time_limit"] = f"{job.time_limit:g}"
        self._folder.write(STATUS, json.dumps(status | {"stage": STARTING}).encode())
        assert process.stdin
        with suppress(OSError):  # its status shows it, if it has died
            process.stdin.write(pickle.dumps(job))
            process.stdin.flush()

    def stop(self) -> None:
        """Tell any search to confirm and store its best design."""
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()

    def close(self) -> None:
        """Stop any run that this server has started, and wait for its end."""
        self.stop()
        if self._process:
            self._process.wait()

    def _is_alive(self) -> bool:
        if self._process:
            return self._process.poll() is None
        try:
            with FileLock(self._folder.path(ALIVE), timeout=0):
                return False
        except Timeout:
            return True

    def _read(self, name: str) -> Any:
        try:
            return json.loads(self._folder.read(name))
        except ValueError:
            return None
