"""Start a private Ray, or join a cluster. That changes the environment and the signals, so only a command may do it.

Ray is imported late, since it reads its settings on import.
"""

import logging
import os
import secrets
import shutil
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from urllib.parse import urlsplit

import psutil

from hpsots.cli import interrupts
from hpsots.experiment.plan import Placement
from hpsots.experiment.ray import private, remote
from hpsots.model.errors import InputError

_CONNECT_SECONDS = 20
_GREETING_SECONDS = 120
_LEAVING_SECONDS = 10
_TOKEN = secrets.token_hex(32)
_QUIET: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.CRITICAL}
_ENVIRONMENT = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or `uv run` uploads the working folder
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_COLOR_PREFIX": "0",  # it colours its messages in a log file too
    "RAY_ENABLE_AUTO_CONNECT": "0",  # or a late call would start a new Ray
}


def configure(placement: Placement) -> None:
    """Set Ray's environment variables. Call this at the start of a command, before anything imports Ray."""
    os.environ.update(_ENVIRONMENT | {"RAY_DISABLE_DOCKER_CPU_WARNING": "1"})
    if placement.cluster_address is None:
        os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # despite its name, this keeps Ray on loopback
        os.environ.update(RAY_worker_niceness="0")  # or other programs could take all of a time budget
        os.environ["AUTOSCALER_METRIC_PORT"] = "0"  # any free port, rather than one that another Ray may need
        # Loopback is open to every user of the machine; the token is not.
        os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=_TOKEN)


@contextmanager
def connected(placement: Placement) -> Iterator[None]:
    """Connect to Ray for the length of the block. A private one is then stopped, and a cluster is left as it was."""
    import ray

    address = placement.cluster_address
    with ExitStack() as stack:
        if address is None:
            # Ray's sockets live here, and their paths may take only about 100 bytes.
            short = len(tempfile.gettempdir()) < 24 or os.name == "nt"
            scratch = tempfile.mkdtemp(prefix="hpsots-", dir=None if short else "/tmp")
            interrupts.scratch_folders.append(scratch)
            stack.callback(shutil.rmtree, scratch, ignore_errors=True)
            stack.callback(ray.shutdown)
            with _silenced():
                private.start(placement.core_count, scratch, _QUIET)
        else:
            _join(address)
            stack.callback(_leave)
        ray.cloudpickle.register_pickle_by_value(remote)
        if address:
            _check_nodes()
        interrupts.reclaim()
        yield


def _join(address: str) -> None:
    import ray

    def unreachable(cause: object) -> InputError:
        reason = " ".join(str(cause).split()).rstrip(".")
        return InputError(
            f"The Ray cluster at {address} cannot be reached: {reason}. Check the address and `ray status`, "
            "or leave out ray.address and RAY_ADDRESS to run on this machine."
        )

    if address.startswith("http"):
        raise unreachable("that is a dashboard's address, which only `ray job submit` takes")
    if address != "auto":  # Ray itself would go on trying for minutes
        try:
            parts = urlsplit(address if "://" in address else f"//{address}")
            if parts.port is None:
                raise ValueError("the address has no port, as in head:6379")
            socket.create_connection((parts.hostname, parts.port), timeout=5).close()
        except (OSError, ValueError) as error:
            raise unreachable(error) from None
        if not address.startswith("ray://") and not _runs_a_node():
            raise InputError(f"Something answers at {address}, but {_advice_to_join(address)}")
    outcome: list[Any] = []

    def attempt() -> None:
        try:
            outcome.append(ray.init(address, **_QUIET))
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    with _silenced():
        thread.start()
        thread.join(_CONNECT_SECONDS)
    if not outcome:
        raise InputError(
            f"The Ray cluster at {address} cannot be reached: no answer in {_CONNECT_SECONDS} s. "
            f"Check the address and the token. Or perhaps {_advice_to_join(address)}"
        )
    if isinstance(outcome[0], Exception):
        raise unreachable(outcome[0])


def _leave() -> None:
    """Take leave of a cluster, but do not wait for a head that is lost."""
    import ray

    thread = threading.Thread(target=ray.shutdown, daemon=True)
    thread.start()
    thread.join(_LEAVING_SECONDS)


def _runs_a_node() -> bool:
    """Return whether this machine is a node. Ray's driver needs that, and waits a minute for it without a word."""
    return any(process.info["name"] in ("raylet", "raylet.exe") for process in psutil.process_iter(["name"]))


def _advice_to_join(address: str) -> str:
    return (
        "this machine is no node of that cluster, and Ray takes commands only from its nodes. "
        "Send the command with `ray job submit`, or run it on a node, "
        f"or first make this machine one that does no work: `ray start --address={address} --num-cpus=0`."
    )


def _check_nodes() -> None:
    import ray
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    ask: Any = ray.remote(num_cpus=0)(remote.installation)
    nodes = [node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
    calls = [
        ask.options(scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)).remote()
        for node in nodes
    ]
    ours = remote.installation()[1]
    faults = []
    for node, call in zip(nodes, calls, strict=True):
        try:
            host, theirs = ray.get(call, timeout=_GREETING_SECONDS)
        except ray.exceptions.RayError:
            continue  # it has just died; each worker is checked again when it starts
        if theirs != ours:
            faults.append(f"{host} ({node['NodeManagerAddress']}, node {node['NodeID'][:8]}) has {theirs}")
    if faults:
        raise InputError(f"This command runs {ours}, but {'; '.join(faults)}. Install the same on every node.")


@contextmanager
def _silenced() -> Iterator[None]:
    """Close off standard error, which Ray's native code writes to directly, and which its processes inherit."""
    sys.stderr.flush()
    saved = os.dup(2)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
