"""A user's own algorithm or model, from a Python file and the modules beside it."""

import ast
import builtins
import hashlib
import linecache
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from eeld.errors import EeldError
from eeld.paths import PACKAGE

T = TypeVar("T")
_MANUALS = {"algorithm": "docs/own-algorithm.md", "model": "docs/models.md"}


class Module(NamedTuple):
    name: str
    filename: str
    source: bytes
    is_package: bool


@dataclass(frozen=True)
class UserFile:
    """The text of a user's file, and of the `modules` beside it that it imports. The files need not exist any more."""

    filename: str
    source: bytes
    modules: tuple[Module, ...] = ()

    def load(self, base: type[T]) -> type[T]:
        """Run the file, and return the one subclass of `base` that it defines: an algorithm, or a model.

        Exceptions in the user's code pass through, with their tracebacks.
        """
        name = f"eeld_user_{hashlib.sha256(ascii(self).encode()).hexdigest()[:16]}"
        if name not in sys.modules:
            sys.meta_path.append(_Importer(name, self))
        try:
            module = import_module(name)
        except SystemExit as stop:
            raise EeldError(
                f"{self.filename} exits when it is imported (with {stop.code!r}). Put the code that is for running it "
                'as a script under `if __name__ == "__main__":`.'
            ) from None
        return _the_subclass(base, module, self.filename)


def read_user_file(path: str | os.PathLike[str], role: str) -> UserFile:
    """Read a file and the modules that it imports. `role` is "algorithm" or "model", for the message of an error."""
    try:
        file = Path(path).resolve()
        source = file.read_bytes()
        modules: dict[str, Module] = {}
        pending, tried = imported_names(source), {file.stem}
        while pending := pending - tried:
            tried.add(name := pending.pop())
            for module in _beside(file.parent, name):
                modules[module.name] = module
                pending |= imported_names(module.source)
    except OSError as error:
        raise EeldError(f"Cannot read the {role} file {path}: {error.strerror}. Check the path.") from None
    return UserFile(str(file), source, tuple(sorted(modules.values())))


def imported_names(source: bytes) -> set[str]:
    """The top-level modules that a text imports, anywhere in it."""
    names = set()
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module:
                names.add(node.module)
            elif isinstance(node, ast.Import | ast.ImportFrom):
                names |= {alias.name for alias in node.names}
    return {name.partition(".")[0] for name in names}


def is_installed(place: Path) -> bool:
    """Whether a file or folder belongs to Python, to an installed package or to eeld."""
    homes = [PACKAGE, *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib"))]
    return any(place.resolve().is_relative_to(home) for home in homes) or "site-packages" in place.parts


def own_traceback(error: BaseException) -> str:
    """Return the traceback of an error, from the first line of a user's own code if there is one."""
    summary = traceback.TracebackException.from_exception(error)
    outside = [index for index, frame in enumerate(summary.stack) if not is_installed(Path(frame.filename))]
    del summary.stack[: outside[0] if outside else 0]
    return "".join(summary.format())


def _beside(folder: Path, name: str) -> Iterator[Module]:
    """The module or the whole package of this name in the folder, unless an installed one has the name."""
    single, package = folder / f"{name}.py", folder / name
    if name == "eeld" or name in sys.stdlib_module_names or not (single.is_file() or package.is_dir()):
        return
    elsewhere = [entry for entry in sys.path if Path(entry).resolve() != folder]
    rival = PathFinder.find_spec(name, elsewhere)
    is_loose = not single.is_file() and not (package / "__init__.py").is_file()
    if is_installed(folder) or (rival and rival.origin and (is_loose or is_installed(Path(rival.origin)))):
        return
    if single.is_file() and not (package / "__init__.py").is_file():
        yield Module(name, str(single), single.read_bytes(), False)
        return
    files = [path for path in package.rglob("*.py") if path.name != "__init__.py"]
    for path in files:
        yield Module(".".join(path.relative_to(folder).with_suffix("").parts), str(path), path.read_bytes(), False)
    for inner in {folder / up for path in package.rglob("*.py") for up in path.relative_to(folder).parents[:-1]}:
        start = inner / "__init__.py"
        source = start.read_bytes() if start.is_file() else b""
        yield Module(".".join(inner.relative_to(folder).parts), str(start), source, True)


class _Importer(MetaPathFinder, Loader):
    """Imports a user's file as the package `root`, and the modules beside it as parts of that package.

    So two folders can each have a `helpers.py`, an edited one is never taken from Python's cache, and a worker needs
    none of the files.
    """

    def __init__(self, root: str, file: UserFile) -> None:
        self._root = root
        self._modules = {f"{root}.{module.name}": module for module in file.modules}
        self._modules[root] = Module("", file.filename, file.source, True)

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        module = self._modules.get(name)
        return module and ModuleSpec(name, self, origin=module.filename, is_package=module.is_package)

    def exec_module(self, module: ModuleType) -> None:
        _, filename, source, _ = self._modules[module.__name__]
        module.__file__ = filename
        if len(self._modules) > 1:
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        linecache.cache[filename] = (len(source), None, source.decode(errors="replace").splitlines(True), filename)
        exec(compile(source, filename, "exec"), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> ModuleType:
        top = f"{self._root}.{name.partition('.')[0]}"
        if level or top not in self._modules:
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self._root}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[top]


def _the_subclass(base: type[T], module: ModuleType, filename: str) -> type[T]:
    kinds = [value for value in vars(module).values() if isinstance(value, type) and issubclass(value, base)]
    own = {kind for kind in kinds if kind.__module__ == module.__name__}
    leaves = [kind for kind in own if not own.intersection(kind.__subclasses__())]
    if len(leaves) != 1:
        role = base.__name__.lower()
        raise EeldError(
            f"{filename} defines {len(leaves)} {role}s: it must define one subclass of eeld.{base.__name__}. "
            f"See {_MANUALS[role]}."
        )
    kind = leaves[0]
    if "__dataclass_fields__" not in vars(kind) and vars(kind).get("__annotations__"):
        raise EeldError(f"{filename}: put @dataclass(frozen=True) above {kind.__name__}, to make its fields options.")
    return kind
