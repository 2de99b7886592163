"""Find an algorithm's source code: to hash it, to store it, and to import it where its files are not."""

import ast
import hashlib
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from hpsots.model.errors import InputError
from hpsots.native.cache import source_files

_OURS = __name__.partition(".")[0]
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_DIGITS = 12
Sources = dict[str, bytes]  # by their paths as they are imported, such as helper.py or mine/search.py


@cache
def code_hash(*modules: str) -> str:
    """Return a hash of these modules, and of those that they import from their own package or the user's own files.

    The files' paths and line endings do not count, so it is the same on any machine.
    """
    files = {path for module in modules for path in _files_behind(module).values()}
    files.update(*(source_files(module) for module in modules if _top(module) == _OURS))
    digests = (hashlib.sha256(_content(path).replace(b"\r", b"")).digest() for path in files)
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:_DIGITS]


def users_code(modules: Iterable[str]) -> dict[str, Sources]:
    """Return those of the hashed files that are not installed, by the folder from which they are imported."""
    found: dict[str, Sources] = {}
    for module in dict.fromkeys(modules):
        for name, path in _files_behind(module).items():
            if not _is_installed(path):
                place = path.parent if path.stem == "__init__" else path  # a package is its folder
                home = place.parents[name.count(".")]
                found.setdefault(str(home), {})[path.relative_to(home).as_posix()] = _content(path)
    return found


def make_importable(sources: Mapping[str, bytes], home: Path, scratch: Path) -> None:
    """Let this process import these files: from `home` if it has the same, or else from copies within `scratch`.

    In their home they also find any data beside them.
    """
    if not all(_holds(home / name, content) for name, content in sources.items()):
        home = Path(tempfile.mkdtemp(prefix="code-", dir=scratch)).resolve()
        for name, content in sources.items():
            path = (home / name).resolve()
            if not path.is_relative_to(home):
                raise InputError(f"{name} is not the path of a module.")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    sys.path.insert(0, str(home))


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


@cache
def _files_behind(module: str) -> dict[str, Path]:
    """Return the files of a module that is not ours, and of those that count with it, by the modules' names."""
    package = _top(module)
    found: dict[str, Path] = {}
    waiting = [] if package in sys.stdlib_module_names else [module]
    while waiting:
        name = waiting.pop()
        if name in found or _top(name) == _OURS:
            continue
        if parent := name.rpartition(".")[0]:  # importing a module runs its package
            waiting.append(parent)
        path = _file_of(name)
        if path and (_top(name) == package or not _is_installed(path)):
            found[name] = path
            waiting += _imported_by(name, path)
    return found


def _top(module: str) -> str:
    return module.partition(".")[0]


def _is_installed(path: Path) -> bool:
    return path.is_relative_to(_STANDARD_LIBRARY) or bool(_PACKAGE_FOLDERS.intersection(path.parts))


def _file_of(module: str) -> Path | None:
    """Return a module's source file. One that is imported only within a function is looked for, but not run."""
    if module in sys.modules:
        candidates: Iterable[Path] = [Path(getattr(sys.modules[module], "__file__", None) or "")]
    else:
        stems = (Path(folder, *module.split(".")) for folder in sys.path)
        candidates = (path for stem in stems for path in (stem / "__init__.py", stem.with_suffix(".py")))
    return next((path.absolute() for path in candidates if path.suffix == ".py" and path.is_file()), None)


def _imported_by(module: str, path: Path) -> Iterator[str]:
    """Yield the names that a file imports, each of which may be a module."""
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    depth = len(package.split(".")) if package else 0  # a relative import cannot climb further
    try:
        nodes = list(ast.walk(ast.parse(_content(path))))
    except SyntaxError:  # the run that imports it will say so
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= depth:
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (source, *(f"{source}.{alias.name}" for alias in node.names))


@cache
def _content(path: Path) -> bytes:
    """Read a file once, so that what is hashed, stored and sent is the same, even if it is edited meanwhile."""
    return path.read_bytes()
