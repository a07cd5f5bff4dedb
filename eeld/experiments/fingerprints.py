"""Hashes of data and of code, which decide whether a stored run still stands."""

import hashlib
import json
from collections.abc import Iterator
from functools import cache
from importlib.machinery import PathFinder
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from eeld.model.system import System
from eeld.paths import PACKAGE
from eeld.search.user_file import UserFile, imported_names, is_installed

# Every file counts as solving code but these: what they make is hashed as data, or only shows and stores a result.
_NOT_SOLVING = (
    *("__init__.py", "__main__.py", "cli/", "formats/", "reports/", "experiments/", "conf/"),
    *("analysis/audit", "analysis/published", "analysis/statistics"),
)
_RUNNING = "experiments/workers/tasks.py"
_LIBRARIES = ("numpy", "scipy", "numba", "clarabel", "highspy")
_ADAPTED = {"pymoo": "pymoo", "niapy": "niapy", "minionpy": "minionpy"}
_ADAPTED |= dict.fromkeys(("nsga2", "nsga3", "spea2", "moead", "sms_emoa"), "pymoo")


def fingerprint(*parts: object) -> str:
    """Return a short SHA-256 hash of any values that JSON or `repr` can write."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:20]


def system_hash(system: System) -> str:
    """Return a hash of a system's name and numbers. Its description, source, carriers and demand are left out."""
    data = {key: value for key, value in system.to_dict().items() if key not in ("description", "source", "demand")}
    for unit in data["generators"]:
        unit.pop("carrier", None)
    return fingerprint(data)


@cache
def library_hash() -> str:
    """Return a hash of the source of eeld's models and solvers, and of the versions of their libraries."""
    return fingerprint(_contents(solving_files()), [_version(name) for name in _LIBRARIES])


def solving_files() -> list[Path]:
    """Return the files of eeld that can change a result."""
    names = [path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py")]
    return [PACKAGE / name for name in names if name == _RUNNING or not name.startswith(_NOT_SOLVING)]


def code_hash(name: str, file: UserFile | None = None) -> str:
    """Return a hash of all the code that a method runs.

    For a built-in algorithm that is eeld and the library that it adapts. For a user's `file` it is eeld, the file, and
    every module of theirs that it imports.
    """
    if file is None:
        return fingerprint(library_hash(), _version(_ADAPTED[name])) if name in _ADAPTED else library_hash()
    return fingerprint(library_hash(), sources_hash(file))


def sources_hash(file: UserFile) -> str:
    """Return a hash of a user's file, and of every module of theirs that it imports."""
    sources = [file.source, *(module.source for module in file.modules)]
    digests = [hashlib.sha256(source).hexdigest() for source in sources]
    return fingerprint(digests, _contents(list(modules_elsewhere(file))))


def modules_elsewhere(file: UserFile) -> dict[Path, str]:
    """Return the user's modules that a file imports from Python's path, each with its path from the folder there."""
    sources = [file.source, *(module.source for module in file.modules)]
    beside = {module.name for module in file.modules}
    seen: dict[Path, str] = {}
    pending = [found for source in sources for found in _own_files(imported_names(source) - beside)]
    while pending:
        path, name = pending.pop()
        if path not in seen:
            seen[path] = name
            pending += _own_files(imported_names(path.read_bytes()))
    return seen


def _own_files(names: set[str]) -> Iterator[tuple[Path, str]]:
    """Yield the source files of those named modules that are the user's own, and not installed."""
    for name in names:
        if spec := PathFinder.find_spec(name):
            for place in map(Path, spec.submodule_search_locations or [str(spec.origin)]):
                if not is_installed(place):
                    yield from ((path, path.relative_to(place.parent).as_posix()) for path in _sources(place))


def _sources(place: Path) -> list[Path]:
    return list(place.rglob("*.py")) if place.is_dir() else [place] * (place.suffix == ".py")


def _contents(places: list[Path]) -> list[str]:
    """Return the sorted hashes of the Python files at these places, whatever their line endings."""
    files = [path for place in places for path in _sources(place)]
    return sorted(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() for path in files)


@cache
def _version(library: str) -> str | None:
    try:
        return version(library)
    except PackageNotFoundError:
        return None
