"""The cache of compiled kernels on disk, outside the installation. Any fault in it costs only a compile.

numba's own cache watches one source file for each kernel, and trusts what it reads. Here a kernel's key covers all the
code that it draws on, and each entry carries a checksum.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

_CHECKSUM_BYTES = 32
_MARKS_OF_COMPILED_CODE = {"inner", "kernel", "NamedTuple", "Record"}
_MACHINERY = ("compiler.py", "jit.py", "records.py")


def kernel_key(function: Callable[..., Any]) -> str:
    return f"{function.__name__.strip('_')}-{_digest(function.__module__)}"


def holds_any(key: str) -> bool:
    """Whether some version of the kernel is stored. This needs no numba."""
    with suppress(OSError):
        return any(any(folder.glob(f"{key}-*")) for folder in _folders())
    return False


def read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(content).digest():
                return content
    return None


def write(name: str, content: bytes) -> None:
    """Store an entry whole, in the first folder that takes it."""
    for folder in _folders():
        draft = folder / f".{os.urandom(8).hex()}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(folder / name)
            return
        except OSError:
            with suppress(OSError):
                draft.unlink()


def _folders() -> list[Path]:
    """Return the cache folder that the user chose, followed by the usual one if it cannot be written."""
    usual = user_cache_path("eeld") / "kernels"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folder = Path(chosen, "eeld")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        return [folder] if os.access(folder, os.W_OK) else [folder, usual]
    return [usual]


@cache
def _digest(module: str) -> str:
    """Hash a module's source, its numeric constants, and every module from which it imports compiled code."""
    source = sys.modules[module]
    members = vars(source)
    homes = {getattr(value, "__module__", None) for value in members.values() if callable(value)} - {module}
    callees = sorted(home for home in homes if home and home.startswith("eeld.") and _is_compiled(home))
    numbers = sorted((name, value) for name, value in members.items() if type(value) in (int, float))
    digest = hashlib.sha256(repr((sys.version_info[:2], numbers, [_digest(home) for home in callees])).encode())
    for path in (Path(str(source.__file__)), *map(Path(__file__).with_name, _MACHINERY)):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _is_compiled(module: str) -> bool:
    """Whether the module holds compiled code, or the layout of what such code takes."""
    is_machinery = f"{module.rpartition('.')[2]}.py" in _MACHINERY
    return not is_machinery and bool(_MARKS_OF_COMPILED_CODE & vars(sys.modules[module]).keys())
