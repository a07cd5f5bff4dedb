"""A user's file with the modules that it imports and the data files that its options name, as one record."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypedDict

from eeld.experiments.fingerprints import modules_elsewhere
from eeld.search.user_file import UserFile

LARGEST_DATA = 16 * 2**20  # bytes of one data file
_UNPORTABLE = re.compile(r'[\\:*?"<>|\x00-\x1f\ud800-\udfff]|[. ]$')


class Source(TypedDict):
    """`files` has the text of each file by its path from the folder of the file `main`.

    `data` has that path for each value of an option that names a data file.
    """

    main: str
    files: dict[str, str]
    data: dict[str, str]


def source_of(file: UserFile, named: Mapping[str, Path]) -> Source:
    """Return the record of a file. `named` are its data files, as `data_files` gives them."""
    main = Path(file.filename).name
    contents = {name: path.read_bytes() for path, name in modules_elsewhere(file).items()}
    for module in file.modules:
        contents[module.name.replace(".", "/") + ("/__init__.py" if module.is_package else ".py")] = module.source
    data = {}
    for number, (value, path) in enumerate(named.items()):
        is_inside = not Path(value).anchor and ".." not in Path(value).parts
        data[value] = Path(value).as_posix() if is_inside else f"data-{number}/{path.name}"
        contents.setdefault(data[value], path.read_bytes())
    contents[main] = file.source
    return Source(
        main=_portable(main),
        files={_portable(name): as_text(content) for name, content in contents.items()},
        data={value: _portable(name) for value, name in data.items()},
    )


def data_files(file: UserFile, options: Any) -> dict[str, Path]:
    """Return the files that options name, with their endings, in the working folder or beside the user's file."""
    found: dict[str, Path] = {}

    def look_up(value: str) -> str:
        for path in (Path(value), Path(file.filename).parent / value):
            if path.suffix and os.path.isfile(path) and os.access(path, os.R_OK):  # noqa: PTH113 (it never raises)
                found.setdefault(value, path)
        return value

    with_texts(options, look_up)
    return found


def with_texts(options: Any, change: Callable[[str], str]) -> Any:
    """Return options with `change` applied to every text among their values, however deep."""
    if isinstance(options, dict):
        return {key: with_texts(value, change) for key, value in options.items()}
    if isinstance(options, list | tuple):
        return [with_texts(value, change) for value in options]
    return change(os.fspath(options)) if isinstance(options, str | Path) else options


def as_text(content: bytes) -> str:
    """Return a file's bytes as text from which `as_bytes` restores them, whatever their encoding."""
    return content.decode(errors="surrogateescape")


def as_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _portable(name: str) -> str:
    return "/".join(_UNPORTABLE.sub("_", part) for part in name.split("/"))
