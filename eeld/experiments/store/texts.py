"""How text and data of any length are fitted into MLflow's tags."""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

LONGEST = 5000  # characters in a tag or param that every MLflow backend takes


def split(name: str, text: str) -> dict[str, str]:
    """Return the tags `name`, `name.1`, `name.2` and so on, which together hold the text."""
    starts = enumerate(range(0, len(text), LONGEST))
    return {f"{name}.{index}" if index else name: text[start : start + LONGEST] for index, start in starts}


def joined(tags: Mapping[str, str], name: str) -> str:
    """Return a text that `split` spread over tags, or an empty one if it is absent."""
    parts = [tags.get(name, "")]
    while part := tags.get(f"{name}.{len(parts)}"):
        parts.append(part)
    return "".join(parts)


def storable(text: str) -> str:
    """Return the text without what no database takes: NUL, and the stray bytes of a file name."""
    return text.replace("\0", " ").encode(errors="backslashreplace").decode()


def packed(data: object) -> str:
    """Return data as compressed JSON in base 64."""
    return base64.b64encode(zlib.compress(compact_json(data).encode(errors="surrogatepass"))).decode()


def unpacked(text: str) -> Any:
    return json.loads(zlib.decompress(base64.b64decode(text)))


def unpacks_within(text: str, size: int) -> bool:
    """Return whether a packed text holds at most `size` bytes, without unpacking more than that."""
    return len(zlib.decompressobj().decompress(base64.b64decode(text), size + 1)) <= size


def compact_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)
