"""Compilation of kernels with numba, cached on disk outside the installation."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted
from platformdirs import user_cache_path

from eeld.paths import PACKAGE

F = TypeVar("F", bound=Callable[..., Any])
_LAYOUTS = (PACKAGE / "model" / "fleet.py", PACKAGE / "model" / "packed.py", Path(__file__))


@cache
def _digest(module: str) -> str:
    """A hash of a module and of all whose kernels it imports. numba itself notices changes to one file only."""
    source = sys.modules[module]
    callees = {value.py_func.__module__ for value in vars(source).values() if is_jitted(value)} - {module}
    digest = hashlib.sha256("".join(_digest(callee) for callee in sorted(callees)).encode())
    for path in (Path(str(source.__file__)), *_LAYOUTS):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _cache_root() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for root in ([Path(chosen) / "eeld"] if chosen else []) + [user_cache_path("eeld")]:
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    return None


def kernel(function: F) -> F:
    """Compile `function` on first use. It cannot allocate arrays: that spares all reference counting."""
    root, before = _cache_root(), numba.config.CACHE_DIR  # type: ignore[attr-defined]
    if root:
        numba.config.CACHE_DIR = str(root / _digest(function.__module__))  # type: ignore[attr-defined]
    try:
        return cast(F, numba.njit(cache=root is not None, error_model="numpy", _nrt=False)(function))
    finally:
        numba.config.CACHE_DIR = before  # type: ignore[attr-defined]
