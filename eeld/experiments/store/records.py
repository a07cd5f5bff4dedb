"""What many runs share, and their experiment keeps once for each hash: systems, code, versions and commands.

A record is packed JSON in a tag of the experiment. A run refers to it by a tag that holds its hash.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from eeld.experiments.fingerprints import fingerprint
from eeld.experiments.store.texts import joined, packed, split, unpacked

SYSTEM, SOURCE, ENVIRONMENT, COMMAND = "system", "source", "environment", "command"
SYSTEM_TAG, SOURCE_TAG, MODEL_TAG = "eeld.system", "eeld.source", "eeld.model_source"
ENVIRONMENT_TAG, COMMAND_TAG = "eeld.environment", "eeld.started_by"
KINDS = {SYSTEM_TAG: SYSTEM, SOURCE_TAG: SOURCE, MODEL_TAG: SOURCE, ENVIRONMENT_TAG: ENVIRONMENT, COMMAND_TAG: COMMAND}
"""The kind of record that each tag of a run refers to."""


class Address(NamedTuple):
    kind: str
    digest: str

    @property
    def tag(self) -> str:
        return f"mlflow.eeld.{self.kind}.{self.digest}"


class Record(NamedTuple):
    address: Address
    data: Any

    @classmethod
    def of(cls, kind: str, data: Any) -> "Record":
        """Return a record under the hash of all its data. A system has a hash of its own."""
        return cls(Address(kind, fingerprint(data)), data)

    def tags(self) -> dict[str, str]:
        """Return the experiment's tags that hold it. The first part comes last: if it is there, so is the rest."""
        return dict(reversed(split(self.address.tag, packed(self.data)).items()))


def addresses(run_tags: Mapping[str, str]) -> list[Address]:
    """Return the addresses of the records that a run refers to."""
    return [Address(kind, run_tags[tag]) for tag, kind in KINDS.items() if tag in run_tags]


def read_record(experiment_tags: Mapping[str, str], address: Address) -> Any:
    """Return a record's data. One that is absent or cut short raises zlib.error or ValueError."""
    return unpacked(joined(experiment_tags, address.tag))
