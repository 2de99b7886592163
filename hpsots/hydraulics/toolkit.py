"""The EPANET 2.2 toolkit that WNTR ships, loaded without importing WNTR."""

import ctypes
import os
import platform
import re
import tempfile
import weakref
from enum import IntEnum
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from hpsots.hydraulics.compiled import compiled
from hpsots.hydraulics.lanes import intrinsic
from hpsots.problem.errors import InputError

_LIBRARIES = {
    ("Linux", "x86_64"): "linux-x64/libepanet22.so",
    ("Darwin", "x86_64"): "darwin-x64/libepanet22.dylib",
    ("Darwin", "arm64"): "darwin-arm/libepanet2.dylib",
    ("Windows", "AMD64"): "windows-x64/epanet22.dll",
}
# The numbers below are the toolkit's own.
Count = IntEnum("Count", {"NODES": 0, "TANKS": 1, "LINKS": 2, "PATTERNS": 3, "CONTROLS": 5, "RULES": 6})
Node = IntEnum(
    "Node",
    {
        "ELEVATION": 0,
        "EMITTER": 3,
        "LEVEL": 8,
        "DEMAND": 9,
        "HEAD": 10,
        "MIN_VOLUME": 18,
        "MIN_LEVEL": 20,
        "MAX_LEVEL": 21,
        "MAX_VOLUME": 25,
    },
)
Link = IntEnum(
    "Link", {"DIAMETER": 0, "ROUGHNESS": 2, "MINOR_LOSS": 3, "START_STATUS": 4, "FLOW": 8, "SETTING": 12, "STATE": 16}
)
Option = IntEnum("Option", {"TRIALS": 0, "ACCURACY": 1, "EMITTER_EXPONENT": 3, "MULTIPLIER": 4, "VISCOSITY": 13})
NodeType = IntEnum("NodeType", "JUNCTION RESERVOIR TANK", start=0)
LinkType = IntEnum("LinkType", "CHECK_VALVE PIPE PUMP PRV PSV PBV FCV TCV GPV", start=0)
DURATION, REPORT_STEP = 0, 5
FIRST_ERROR = 101  # lower codes are warnings


class ToolkitError(RuntimeError):
    pass


@cache
def library() -> ctypes.CDLL:
    name = _LIBRARIES.get((platform.system(), platform.machine()))
    if name is None:
        raise InputError(f"WNTR ships no EPANET library for {platform.system()} on {platform.machine()}.")
    return ctypes.CDLL(str(distribution("wntr").locate_file(f"wntr/epanet/libepanet/{name}")))


def epanet_version() -> str:
    number = ctypes.c_int()
    library().EN_getversion(ctypes.byref(number))
    return f"{number.value // 10000}.{number.value // 100 % 100}.{number.value % 100}"


class Project:
    """One model, open until this object is dropped. Values are in the file's units, indices from 1."""

    def __init__(self, model: bytes, label: str) -> None:
        self.handle = ctypes.c_void_p()
        library().EN_createproject(ctypes.byref(self.handle))
        weakref.finalize(self, library().EN_deleteproject, self.handle)
        # EPANET reads only from files. This one is gone before anything is solved.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            path = Path(folder, "model.inp")
            path.write_bytes(model)
            if library().EN_open(self.handle, os.fsencode(path), os.fsencode(os.devnull), b"") >= FIRST_ERROR:
                raise InputError(_why_refused(path, label))
        self.call("setreport", b"MESSAGES NO")
        self.call("setstatusreport", 0)

    def call(self, name: str, *arguments: Any) -> None:
        values = [ctypes.c_double(value) if isinstance(value, float) else value for value in arguments]
        code = getattr(library(), f"EN_{name}")(self.handle, *values)
        if code >= FIRST_ERROR:
            raise ToolkitError(f"EPANET's EN_{name} failed: {_error_text(code)}")

    def integer(self, name: str, *arguments: Any) -> int:
        value = ctypes.c_long(0) if name == "gettimeparam" else ctypes.c_int(0)
        self.call(name, *arguments, ctypes.byref(value))
        return value.value

    def option(self, option: Option) -> float:
        value = ctypes.c_double()
        self.call("getoption", option, ctypes.byref(value))
        return value.value

    def curve(self, index: int) -> np.ndarray:
        points = np.empty((self.integer("getcurvelen", index), 2))
        x, y = ctypes.c_double(), ctypes.c_double()
        for at in range(len(points)):
            self.call("getcurvevalue", index, at + 1, ctypes.byref(x), ctypes.byref(y))
            points[at] = x.value, y.value
        return points

    def read(self, field: Node | Link, indices: np.ndarray) -> np.ndarray:
        values = np.empty(len(indices))
        function = _address("EN_getnodevalue" if isinstance(field, Node) else "EN_getlinkvalue")
        if code := _get_all(function, self.handle.value, int(field), indices, values):
            raise ToolkitError(f"EPANET cannot give the {field.name.lower()}: {_error_text(code)}")
        return values

    def write(self, field: Link, indices: np.ndarray, values: np.ndarray) -> None:
        if code := _set_all(_address("EN_setlinkvalue"), self.handle.value, int(field), indices, values):
            raise ToolkitError(f"EPANET cannot set the {field.name.lower()}: {_error_text(code)}")


def warm_up() -> None:
    for loop in (_get_all, _set_all):
        loop(0, 0, 0, np.empty(0, int), np.empty(0))


def _error_text(code: int) -> str:
    text = ctypes.create_string_buffer(256)
    library().EN_geterror(code, text, 255)
    return text.value.decode(errors="replace") or f"error {code}"


def _why_refused(model: Path, label: str) -> str:
    """The error code says only that something is wrong; the cause is in the report file."""
    handle, report = ctypes.c_void_p(), model.with_suffix(".rpt")
    library().EN_createproject(ctypes.byref(handle))
    code = library().EN_open(handle, os.fsencode(model), os.fsencode(report), b"")
    library().EN_close(handle)
    library().EN_deleteproject(handle)
    text = report.read_text(errors="replace") if report.exists() else ""
    found = re.search(r"Error \d+: *(?:Error \d+: *)?(.*)\n(.*)", text)
    if not found:
        return f"{label}: EPANET cannot read the model ({_error_text(code)})."
    data, _, remark = found[2].partition(";")
    number = re.search(r"line (\d+)\s*$", remark)
    where = f"{label}, line {number[1]}" if number else label
    quoted = f": {' '.join(data.split())}" if data.strip() and "Error" not in data else ""
    return f"{where}: EPANET reports {found[1].strip().rstrip(':')}{quoted}. Correct this in the model."


@cache
def _address(function: str) -> int:
    return ctypes.cast(getattr(library(), function), ctypes.c_void_p).value or 0


@intrinsic
def _call_at(typing: Any, address: Any, handle: Any, index: Any, field: Any, value: Any) -> Any:
    """Call a toolkit function by its address, which unlike a ctypes object leaves the caller cacheable."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [argument.type for argument in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.int32(types.intp, types.intp, types.int32, types.int32, value), emit


@compiled
def _get_all(function: int, handle: int, field: int, indices: np.ndarray, values: np.ndarray) -> int:
    """Through ctypes, these loops would take several times as long as the solve itself."""
    for at in range(len(indices)):
        code = _call_at(function, handle, indices[at], field, values[at:].ctypes.data)
        if code:
            return code
    return 0


@compiled
def _set_all(function: int, handle: int, field: int, indices: np.ndarray, values: np.ndarray) -> int:
    for at in range(len(indices)):
        code = _call_at(function, handle, indices[at], field, values[at])
        if code:
            return code
    return 0
