"""Keep the results of a command that `ray job submit` has started, and say where they are."""

import os
import socket
from pathlib import Path


def _is_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def _has_working_dir() -> bool:
    """Return whether the working folder is Ray's copy of a --working-dir, which Ray deletes after a while."""
    return "working_dir_files" in Path.cwd().parts


def lasting(output: str) -> str:
    """Return the results folder to use. A job's is a full path, and outside Ray's copy of a --working-dir."""
    if not _is_job() or "://" in output or not output.strip():
        return output
    return str((Path.home() if _has_working_dir() else Path.cwd()) / Path(output).expanduser())


def introduction() -> list[str]:
    """Return what to tell the user at the start of a job, who is not at the machine that runs it."""
    if not _is_job():
        return []
    start = f"This job runs on {socket.gethostname()}, and writes there unless output is a URI."
    if _has_working_dir():
        return [f"{start} Its working folder is temporary, so a relative output starts from {Path.home()}."]
    return [f"{start} It has none of your configs, models or code, unless you submit it with --working-dir."]
