"""Describe the machine and the software that make a run."""

import hashlib
import json
import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import get_host_cpu_name

_PACKAGE = Path(__file__).parents[1]
# Those that take part in a search or its confirmation.
_LIBRARIES = ("epyt", "highspy", "llvmlite", "moocore", "numba", "numpy", "pymoo", "ray", "scipy", "wntr")
_HASH_DIGITS = 8


@cache
def environment() -> dict[str, Any]:
    """Return what can make the same run end otherwise elsewhere."""
    processor = getattr(numba.config, "CPU_NAME", None) or get_host_cpu_name()  # the one that code is compiled for
    return {
        "machine": f"{platform.system()} {platform.machine()} {processor}",
        "python": platform.python_version(),
        "hpsots_code": package_hash(),
    } | {name: packages().get(name) for name in _LIBRARIES}


def differences(then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """Return each way in which two environments differ, as "numpy 2.3.1 (was 2.2.0)"."""
    return [f"{key} {now.get(key)} (was {value})" for key, value in then.items() if now.get(key) != value]


@cache
def package_hash() -> str:
    """Return a hash of all of hpsots's source code."""
    sources = sorted(_PACKAGE.rglob("*.py"), key=Path.as_posix)
    digest = hashlib.sha256(b"".join(path.read_bytes().replace(b"\r", b"") for path in sources))
    return digest.hexdigest()[:_HASH_DIGITS]


@cache
def packages() -> dict[str, str]:
    """Return the version of every installed package. The names of their folders give it far sooner than their files."""
    found = {}
    for folder in reversed(sys.path):  # the first one wins, as in an import
        for path in Path(folder).glob("*-*.dist-info"):
            name, _, version = path.stem.rpartition("-")
            found[name.lower().replace("_", "-")] = version
    return dict(sorted(found.items()))


@cache
def commit() -> str | None:
    """Return the commit of hpsots, if this is a clone or was installed from a repository."""
    with suppress(OSError, ValueError, KeyError, metadata.PackageNotFoundError):
        if (_PACKAGE.parent / ".git").exists():
            describe = ["git", "-C", str(_PACKAGE.parent), "describe", "--always", "--dirty", "--abbrev=12"]
            return subprocess.run(describe, capture_output=True, text=True).stdout.strip() or None
        return json.loads(metadata.distribution("hpsots").read_text("direct_url.json") or "")["vcs_info"]["commit_id"]
    return None
