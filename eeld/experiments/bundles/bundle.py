"""The members of a bundle: how its records and runs are written, and read back with every check."""

import json
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from eeld import __version__
from eeld.errors import EeldError, printable
from eeld.experiments.bundles.archive import MANIFEST, ArchiveReader, DamageError, parse_json, require
from eeld.experiments.bundles.lines import MALFORMED, Check, check_types, decode_line, mapping, text
from eeld.experiments.fingerprints import system_hash
from eeld.experiments.store import environment, records
from eeld.experiments.store.base import Run
from eeld.experiments.store.records import Address, Record
from eeld.experiments.store.sources import Source, as_bytes, as_text
from eeld.formats import system_from_dict
from eeld.formats.log import ReadingWarning
from eeld.model.system import System

FORMAT = 1
RUNS, REQUIREMENTS = "runs.jsonl", "requirements.txt"
_RECORD = re.compile(r"(system|source|environment|command)s/([0-9a-f]{20})(.*)", re.DOTALL)
_ENDINGS = {records.SYSTEM: ".yaml", records.ENVIRONMENT: ".json", records.COMMAND: ".txt"}

_MANIFEST_KEYS: dict[str, Check] = {
    "experiment": lambda name: text(250)(name) and name.strip() and name.isprintable(),
    "description": text(65_000),
    "sources": mapping(lambda source: isinstance(source, dict)),
}
_ENVIRONMENT_KEYS: dict[str, Check] = {
    "python": text(100),
    "platform": text(100),
    "solvers": text(100),
    "packages": mapping(lambda v: isinstance(v, str) and environment.VERSION.fullmatch(v), environment.NAME.fullmatch),
    "local": lambda names: isinstance(names, list) and all(map(text(250), names)),
}


def members_of(record: Record) -> dict[str, bytes]:
    """Return the files that hold a record. A system is JSON, which is also the YAML that eeld reads."""
    (kind, digest), data = record
    stem = f"{kind}s/{digest}"
    if kind == records.SOURCE:
        return {f"{stem}/{name}": as_bytes(content) for name, content in data["files"].items()}
    content = data if kind == records.COMMAND else json.dumps(data, indent=1, ensure_ascii=False)
    return {stem + _ENDINGS[kind]: as_bytes(content + "\n")}


class Bundle:
    """A bundle whose manifest and records have been checked. Its runs are checked as they are read.

    `systems` has the system of each such record, by its hash.
    """

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.name = name
        with self._refusal():
            self._archive = ArchiveReader(file)
            manifest = self._archive.manifest
            version = manifest.get("format")
            require(type(version) is int and version >= 1, f"{MANIFEST} has no valid 'format'")
            if version > FORMAT:
                raise EeldError(f"{name} is in format {version}, and eeld {__version__} reads {FORMAT}: upgrade eeld.")
            check_types(manifest, _MANIFEST_KEYS, MANIFEST)
            self._archive.check_names()
            require(RUNS in self._archive.names, f"it has no {RUNS}")
            self.experiment: str = manifest["experiment"]
            self.description: str = manifest["description"]
            self.systems: dict[str, System] = {}
            self.records = {record.address: record for record in self._records(manifest["sources"])}

    def runs(self) -> Iterator[Run]:
        with self._refusal():
            for number, line in enumerate(self._archive.lines(RUNS), 1):
                run = decode_line(line, f"line {number} of {RUNS}")
                for kind, digest in set(records.addresses(run.tags)) - self.records.keys():
                    raise DamageError(f"it lacks the {kind} {digest!r} of line {number} of {RUNS}")
                yield run

    def data_for(self, run: Run, tag: str) -> Any:
        """Return the data of the record that this tag of a run refers to, or None if the run has no such tag."""
        return self.records[Address(records.KINDS[tag], run.tags[tag])].data if tag in run.tags else None

    def _records(self, sources: Mapping[str, Any]) -> Iterator[Record]:
        files: dict[Address, dict[str, bytes]] = defaultdict(dict)
        for name in self._archive.names:
            if name != RUNS:
                content = self._archive.read(name)
                if found := _RECORD.fullmatch(name):
                    files[Address(found[1], found[2])][found[3]] = content
        for address, contents in files.items():
            subject = f"the {address.kind} {address.digest}"
            try:
                data, digest = self._decoded(address, contents, sources)
            except MALFORMED:
                raise DamageError(f"{subject} cannot be read") from None
            require(digest == address.digest, f"{subject} does not match its hash")
            yield Record(address, data)

    def _decoded(self, address: Address, files: dict[str, bytes], sources: Mapping[str, Any]) -> tuple[Any, str]:
        """Return a record's data and its true hash. `files` go by what follows the hash in their names."""
        kind, digest = address
        data: Any
        if kind == records.SOURCE:
            texts = {name[1:]: as_text(content) for name, content in files.items() if name.startswith("/")}
            data = Source(main=sources[digest]["main"], files=texts, data=sources[digest]["data"])
            require({data["main"], *data["data"].values()} <= texts.keys(), f"the source {digest} lacks a file")
        elif kind == records.COMMAND:
            data = files[_ENDINGS[kind]].decode().removesuffix("\n")
        else:
            data = parse_json(files[_ENDINGS[kind]], f"the {kind} {digest}")
        if kind == records.ENVIRONMENT:
            check_types(data, _ENVIRONMENT_KEYS, f"the environment {digest}")
        if kind != records.SYSTEM:
            return data, Record.of(kind, data).address.digest
        try:
            with warnings.catch_warnings(action="ignore", category=ReadingWarning):
                self.systems[digest] = system_from_dict(data)
        except EeldError as error:
            raise DamageError(f"the system {digest} cannot be read ({printable(str(error))})") from None
        return data, system_hash(self.systems[digest])

    @contextmanager
    def _refusal(self) -> Iterator[None]:
        try:
            yield
        except DamageError as damage:
            raise EeldError(
                f"{self.name} is refused: {damage}. Nothing was changed. Ask its author to export it again."
            ) from None


@contextmanager
def open_bundle(path: Path) -> Iterator[Bundle]:
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise EeldError(f"Cannot read the bundle {path}: {error.strerror}. Check the path.") from None
        yield Bundle(file, str(path))
