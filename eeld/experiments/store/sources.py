"""A user's file with the modules that it imports, as a record that names no folder of their machine."""

import re
from pathlib import Path
from typing import TypedDict

from eeld.search.user_file import UserFile

_UNPORTABLE = re.compile(r'[\\:*?"<>|\x00-\x1f\ud800-\udfff]')


class Source(TypedDict):
    """`files` has the text of each file by its path from the folder of the file `main`."""

    main: str
    files: dict[str, str]


def source_of(file: UserFile) -> Source:
    main = Path(file.filename).name
    contents = {main: file.source}
    for module in file.modules:
        contents[module.name.replace(".", "/") + ("/__init__.py" if module.is_package else ".py")] = module.source
    files = {_UNPORTABLE.sub("_", name): as_text(content) for name, content in contents.items()}
    return Source(main=_UNPORTABLE.sub("_", main), files=files)


def as_text(content: bytes) -> str:
    """Return a file's bytes as text from which `as_bytes` restores them, whatever their encoding."""
    return content.decode(errors="surrogateescape")


def as_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
