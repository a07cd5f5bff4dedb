"""From an experiment in a store to a bundle."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO
from zipfile import ZipFile, is_zipfile

from eeld import __version__
from eeld.errors import EeldError, printable
from eeld.experiments.bundles.archive import ArchiveWriter, DamageError
from eeld.experiments.bundles.bundle import FORMAT, REQUIREMENTS, RUNS, Bundle, members_of
from eeld.experiments.bundles.lines import MALFORMED, decode_line, encode_line
from eeld.experiments.store import records, run_format
from eeld.experiments.store.base import FAILED, FINISHED, Run, Store
from eeld.experiments.store.description import notes_of
from eeld.experiments.store.environment import Environment
from eeld.experiments.store.location import open_experiment, open_store
from eeld.experiments.store.records import Address, Record


@dataclass
class Exported:
    """What went into a bundle. `uses` counts the runs that refer to each record, and `left_out` gives reasons."""

    runs: int = 0
    failed: int = 0
    uses: Counter[Address] = field(default_factory=Counter)
    without_source: int = 0
    without_versions: int = 0
    left_out: list[str] = field(default_factory=list)

    def count(self, kind: str) -> int:
        return sum(address.kind == kind for address in self.uses)


def export_experiment(name: str, path: Path) -> Exported:
    """Write an experiment's bundle. It is made under another name and then renamed, so it is whole or absent."""
    if path.exists() and not is_zipfile(path):
        raise EeldError(f"{path} exists and is no bundle, so it is not replaced. Choose another name with --out.")
    with open_store() as store:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent, prefix=".eeld-") as folder:
                draft = Path(folder, "bundle.zip")
                with draft.open("w+b") as file:
                    exported = Exporter(store, name).write(file)
                    Bundle(file, f"The bundle of {name!r}")  # so that it is the author who learns of a fault
                if not exported.runs:
                    raise EeldError("\n".join([f"The experiment {name!r} has no runs to export.", *exported.left_out]))
                draft.replace(path)
        except OSError as error:
            raise EeldError(f"Cannot write {path}: {error.strerror}. Choose another place with --out.") from None
    return exported


class Exporter:
    """Writes the finished and the failed runs of one experiment, and the records that they refer to."""

    def __init__(self, store: Store, name: str) -> None:
        self._store = store
        found = store.read(open_experiment(store, name).id, (run_format.FORMAT_TAG, run_format.KEY))
        self._runs = [run for run in found if run_format.is_ours(run) and run.status in (FINISHED, FAILED)]
        self._experiment = open_experiment(store, name)  # after the runs, so that it has the records of each
        self._records: dict[Address, Record] = {}
        self._exported = Exported()

    def write(self, file: IO[bytes]) -> Exported:
        try:
            with ZipFile(file, "w") as archive:
                self._write_members(ArchiveWriter(archive))
        except DamageError as damage:
            raise EeldError(f"Cannot export {self._experiment.name!r}: {damage}. Use several experiments.") from None
        return self._exported

    def _write_members(self, writer: ArchiveWriter) -> None:
        writer.add(RUNS, self._lines())
        used = [self._records[address] for address, _ in self._exported.uses.most_common()]
        for record in used:
            for name, content in members_of(record).items():
                writer.add(name, [content])
        environments = [record for record in used if record.address.kind == records.ENVIRONMENT]
        writer.add(REQUIREMENTS, [requirements(environments[0].data).encode() if environments else _NO_VERSIONS])
        for (_, digest), data in environments:
            writer.add(f"requirements/{digest}.txt", [requirements(data).encode()])
        sources = [(digest, data) for (kind, digest), data in used if kind == records.SOURCE]
        writer.finish(
            {
                "format": FORMAT,
                "eeld": __version__,
                "experiment": self._experiment.name,
                "description": notes_of(self._experiment),
                "sources": {digest: {"main": source["main"], "data": source["data"]} for digest, source in sources},
            }
        )

    def _lines(self) -> Iterator[bytes]:
        """Yield the line of each run that an import would take. Of runs with one key, the one that counts is first."""
        exported = self._exported
        for found in sorted(self._runs, key=run_format.precedence):
            subject = printable(str(found.name))
            try:
                line = encode_line(self._store.get_whole(found.id))
                run = decode_line(line, subject)
                self._read_records(run, subject)
            except DamageError as damage:
                exported.left_out.append(f"{damage}.")
            except MALFORMED:
                exported.left_out.append(f"{subject} has a tag that was edited or cut short.")
            else:
                exported.runs += 1
                exported.failed += run.status == FAILED
                exported.uses.update(records.addresses(run.tags))
                exported.without_versions += records.ENVIRONMENT_TAG not in run.tags
                exported.without_source += run_format.names_a_file(run) and records.SOURCE_TAG not in run.tags
                yield line

    def _read_records(self, run: Run, subject: str) -> None:
        for address in records.addresses(run.tags):
            if address not in self._records:
                try:
                    record = Record(address, records.read_record(self._experiment.tags, address))
                    members_of(record)
                except MALFORMED:
                    raise DamageError(f"the experiment lacks the {address.kind} of {subject}") from None
                self._records[address] = record


_NO_VERSIONS = b"# These runs were logged by a release of eeld that recorded no versions.\n"


def requirements(environment: Environment) -> str:
    """Return an environment's pins for pip.

    A package from a folder or a URL stands in a comment, as a registry may have another one under its name.
    """
    lines = [f"# Python {environment['python']} on {environment['platform']}"]
    for name, version in environment["packages"].items():
        pin = f"{name}=={version}"
        lines.append(
            f"# {pin} came from no registry: install it from its source" if name in environment["local"] else pin
        )
    return "".join(f"{printable(line)}\n" for line in lines)
