"""A ZIP file with a manifest of checksums, read as one that a stranger made. Nothing is ever unpacked to disk."""

import hashlib
import json
import re
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

MANIFEST = "manifest.json"
MOST_MEMBERS = 20_000
MOST_BYTES = 2 * 2**30  # of all members, unpacked
MOST_HELD = 128 * 2**20  # bytes of one line, and of all the members that are read whole
_PART = re.compile(r"[^\\:\x00-\x1f]*[^\\:\x00-\x1f. ]")  # Windows drops a last dot or space


class DamageError(Exception):
    """What is wrong with a bundle, as a clause. The caller names the file and the remedy."""


def require(holds: object, fault: str) -> None:
    if not holds:
        raise DamageError(fault)


def parse_json(content: bytes, name: str) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        raise DamageError(f"{name} is not valid JSON") from None


class ArchiveWriter:
    """Adds members, and last a manifest with their checksums. The same members give the same bytes."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._checksums: dict[str, str] = {}

    def add(self, name: str, chunks: Iterable[bytes]) -> None:
        info, checksum = ZipInfo(name), hashlib.sha256()
        info.compress_type, info.external_attr = ZIP_DEFLATED, (stat.S_IFREG | 0o644) << 16
        size = 0
        with self._archive.open(info, "w") as member:
            for chunk in chunks:
                size += len(chunk)
                require(len(chunk) <= MOST_HELD and size < MOST_BYTES, f"{name} would be too large to import")
                checksum.update(chunk)
                member.write(chunk)
        self._checksums[name] = checksum.hexdigest()

    def finish(self, manifest: dict[str, Any]) -> None:
        self.add(MANIFEST, [json.dumps(manifest | {"sha256": self._checksums}, indent=1).encode()])


class ArchiveReader:
    """Checks an archive's directory when it is opened, and each member against its checksum as it is read."""

    def __init__(self, file: IO[bytes]) -> None:
        with _explained():
            self._archive = ZipFile(file)
        members = self._archive.infolist()
        require(len(members) <= MOST_MEMBERS, f"it has over {MOST_MEMBERS:,} members")
        require(sum(info.file_size for info in members) <= MOST_BYTES, f"it unpacks to over {MOST_BYTES:,} bytes")
        for info in members:
            _check_member(info)
        self.names = [info.filename for info in members if not info.is_dir() and info.filename != MANIFEST]
        require(len(set(self._archive.namelist())) == len(members), "two of its members have the same name")
        require(MANIFEST in self._archive.namelist(), f"it has no {MANIFEST}")
        self._held = 0
        self.manifest = parse_json(self._whole(MANIFEST), MANIFEST)
        require(isinstance(self.manifest, dict), f"{MANIFEST} is no JSON object")

    def check_names(self) -> None:
        """Require the manifest to list all the other members, and nothing else."""
        checksums = self.manifest.get("sha256")
        require(isinstance(checksums, dict), f"{MANIFEST} has no checksums")
        for name in checksums.keys() ^ set(self.names):
            raise DamageError(f"{name!r} is missing" if name in checksums else f"{name!r} is not in the manifest")

    def read(self, name: str) -> bytes:
        content = self._whole(name)
        self._compare(name, hashlib.sha256(content).hexdigest())
        return content

    def lines(self, name: str) -> Iterator[bytes]:
        """Yield the lines of a member that may be too large to hold, once all of it has matched its checksum."""
        with _explained(), self._archive.open(name) as member:
            self._compare(name, hashlib.file_digest(member, "sha256").hexdigest())  # type: ignore[call-overload]
            member.seek(0)
            while line := member.readline(MOST_HELD + 1):
                require(len(line) <= MOST_HELD, f"{name} has a line of over {MOST_HELD:,} bytes")
                yield line

    def _whole(self, name: str) -> bytes:
        size = self._archive.getinfo(name).file_size
        self._held += size
        require(self._held <= MOST_HELD, f"with {name!r}, its data and code unpack to over {MOST_HELD:,} bytes")
        with _explained(), self._archive.open(name) as member:
            return member.read(size)  # without a size, a member that lies about its own is unpacked in full

    def _compare(self, name: str, checksum: str) -> None:
        require(checksum == self.manifest["sha256"][name], f"{name!r} does not match its checksum")


def _check_member(info: ZipInfo) -> None:
    name = info.orig_filename
    is_inside = all(map(_PART.fullmatch, name.removesuffix("/").split("/")))
    require(is_inside, f"the path {name!r} does not stay inside it")
    kind = stat.S_IFMT(info.external_attr >> 16)
    require(kind in (0, stat.S_IFREG, stat.S_IFDIR), f"{name!r} is a link or a device")
    require(info.compress_type in (ZIP_STORED, ZIP_DEFLATED), f"{name!r} is not compressed by deflate")
    require(not info.flag_bits & 1, f"{name!r} is encrypted")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, OverflowError, ValueError) as error:
        raise DamageError(f"it is no whole ZIP file ({error})") from None
