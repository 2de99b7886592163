"""What cached machine code depends on.

Numba notices a change only in the file that defines a function. But it also builds in the functions, constants and
named tuples that the file imports, so the cache is keyed on all of our files that it imports, directly or not.
A module with compiled code should therefore import little, or it is compiled again after every edit.
"""

import ast
import zlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]  # the folder that holds the package
_PACKAGE = __name__.partition(".")[0]


@cache
def source_stamp(module: str) -> int:
    """A checksum of `source_files`."""
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(source_files(module))))


def source_files(module: str) -> set[Path]:
    """The file of one of our modules, and those of all of ours that it imports, directly or not."""
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        path = _ROOT.joinpath(*waiting.pop().split(".")).with_suffix(".py")
        if path not in found and path.is_file():
            found.add(path)
            waiting += _imported_names(path)
    return found


@cache
def _imported_names(path: Path) -> list[str]:
    """Those of ours that may be modules. Only imports at the top level count, since compiled code sees no others."""
    names = []
    for statement in ast.parse(path.read_bytes()).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            names += [statement.module, *(f"{statement.module}.{alias.name}" for alias in statement.names)]
    return [name for name in names if name.startswith(f"{_PACKAGE}.")]
