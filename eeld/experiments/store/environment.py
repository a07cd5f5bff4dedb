"""The versions of Python, of eeld and of every installed package."""

import platform
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib.metadata import Distribution
from pathlib import Path
from typing import TypedDict

from eeld import __version__
from eeld.experiments.fingerprints import library_hash

NAME = re.compile(r"[a-z0-9][a-z0-9-]*")
VERSION = re.compile(r"[0-9][0-9A-Za-z.!+_-]*")


class Environment(TypedDict):
    """`solvers` is the hash of eeld's solving code. `local` names the packages that came from a folder or a URL."""

    python: str
    platform: str
    solvers: str
    packages: dict[str, str]
    local: list[str]


@cache
def current_environment() -> Environment:
    packages: dict[str, str] = {}
    local = []
    for name, version, folder in _installed():
        if name not in packages and NAME.fullmatch(name) and VERSION.fullmatch(version):
            packages[name] = version
            if _is_local(folder):
                local.append(name)
    if packages.get("eeld") != __version__:  # it runs from a checkout
        packages["eeld"] = __version__
        local.append("eeld")
    return Environment(
        python=platform.python_version(),
        platform=f"{sys.platform} {platform.machine()}",
        solvers=library_hash(),
        packages=dict(sorted(packages.items())),
        local=sorted(set(local)),
    )


def _installed() -> Iterator[tuple[str, str, Path]]:
    """Yield the name, the version and the metadata folder of each package, in the order of Python's path.

    A wheel's folder is named NAME-VERSION.dist-info. To parse the metadata in each would take half a second.
    """
    for entry in sys.path:
        for folder in sorted(Path(entry).glob("*-info")):
            if folder.suffix == ".dist-info":
                name, _, version = folder.stem.partition("-")
            elif folder.suffix == ".egg-info":
                name, version = _named_in(folder)
            else:
                continue
            yield re.sub(r"[-_.]+", "-", name).lower(), version, folder


def _named_in(folder: Path) -> tuple[str, str]:
    """Return the name and the version in a package's metadata, or empty ones if that is damaged."""
    try:
        metadata = Distribution.at(folder).metadata.json
    except (OSError, ValueError, TypeError):
        return "", ""
    return str(metadata.get("name", "")), str(metadata.get("version", ""))


def _is_local(folder: Path) -> bool:
    """Return whether pip installed a package from a folder or a URL. conda's packages only say so of their build."""
    try:
        return (folder / "direct_url.json").exists() and (folder / "INSTALLER").read_bytes().strip() != b"conda"
    except OSError:
        return True
