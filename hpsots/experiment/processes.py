"""Start a child process that works for this one."""

import os
import subprocess
import sys

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # each search has one core


def start_python(
    program: str, folder: os.PathLike | None = None, stdout: int = subprocess.PIPE
) -> "subprocess.Popen[bytes]":
    """Start a program in this Python, with this process's modules and a pipe for its standard input."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=stdout,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        # Ctrl-C must reach only the caller, who then stops its children in order.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
