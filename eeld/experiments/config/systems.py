"""From the `system` node of a config to a System.

A system's file is data. eeld's reader reads it, and Hydra is shown only its outline, unless a config reaches inside:
OmegaConf would take half a second over a large fleet, and would take a unit named `${x}` for an interpolation.
"""

import inspect
import re
import tempfile
import warnings
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from omegaconf import OmegaConf

from eeld.errors import EeldError
from eeld.experiments.config.trees import Config, leaves, plain
from eeld.experiments.fingerprints import fingerprint
from eeld.formats import load_system, system_from_dict
from eeld.formats.log import ReadingWarning
from eeld.formats.timeline import with_series
from eeld.model.system import System
from eeld.paths import CONF
from eeld.problem_options import READER_KEYS
from eeld.reports.problem_keys import DEFAULTS

HELD = "<kept in the system's file>"

_DATA_KEYS = [spec.name for spec in fields(System) if spec.name != "notes"]
_FILE_OPTIONS = [name for name in inspect.signature(load_system).parameters if name not in ("source", *READER_KEYS)]
_IS_CONFIG = re.compile(rb"(?m)^(defaults:|name: *['\"]?file\b|# *@package)")
_MOST_EDITS = 20


@dataclass(frozen=True, eq=False)
class DataFile:
    """A file of the group `system` that holds a whole system."""

    path: Path
    system: System

    @classmethod
    def read(cls, path: Path) -> "DataFile | None":
        """None for a file that needs Hydra to complete it."""
        text = path.read_bytes()
        if _IS_CONFIG.search(text):
            return None
        try:
            return cls(path, _load(path))
        except EeldError:
            if b"${" in text or b"???" in text or b"generators" not in text:
                return None
            raise

    @property
    def is_built_in(self) -> bool:
        return self.path.parent == CONF / "system"

    @cached_property
    def outline(self) -> Config:
        return {key: HELD if isinstance(value, list | dict) else value for key, value in self.system.to_dict().items()}

    @cached_property
    def whole(self) -> Config:
        return plain(OmegaConf.load(self.path))


class Loaded(NamedTuple):
    """A system, and what a run's config says of it: its name, its file with the options, and each edit."""

    system: System
    record: Config


def options_of(node: Config, origin: DataFile | None, is_added: bool) -> list[str]:
    """The keys under `system` that apply to this one. `is_added` says that the override has a plus sign."""
    if node.get("name") == "file":
        return ["path", *_FILE_OPTIONS, *(key for key in _DATA_KEYS if is_added or key in node)]
    return _DATA_KEYS + _FILE_OPTIONS if origin and not origin.is_built_in else _DATA_KEYS


def read_node(node: Config, origin: DataFile | None, loading: Config) -> Loaded:
    """`origin` is the data file that the node was composed from, and `loading` has the READER_KEYS."""
    if not isinstance(loading["losses"], bool):
        raise EeldError(f"losses must be true or false, not {loading['losses']!r}.")
    if node.get("name") == "file":
        system, record = _from_file(node, origin, loading)
    elif origin and HELD in node.values():
        system, record = _from_outline(node, origin, loading)
    elif "generators" in node:
        system, record = _from_whole(node, loading), _edits(origin.whole, node) if origin else {}
    else:
        record = {key: value for key, value in node.items() if key != "name"}
        system = _edited(_load(str(node.get("name")), **loading), record, loading)
    return Loaded(system, {key: value for key, value in record.items() if value is not None} | {"name": system.name})


def _from_file(node: Config, origin: DataFile | None, loading: Config) -> tuple[System, Config]:
    if origin:
        raise EeldError(
            f"The config lays system.name=file over the system {origin.system.name}. Put `- override /system: file` "
            "in its defaults list, or add system=file."
        )
    if node.get("path") in ("???", None):
        raise EeldError("system=file needs the file: add system.path=PATH.")
    given = {key: value for key, value in node.items() if key not in ("name", "path") and value is not None}
    options = {key: given.pop(key) for key in _FILE_OPTIONS if key in given}
    return _edited(_load(Path(str(node["path"])), **loading, **options), given, loading), node


def _from_outline(node: Config, origin: DataFile, loading: Config) -> tuple[System, Config]:
    changed = {key: node.get(key) for key in origin.outline | node if node.get(key) != origin.outline.get(key)}
    options = {key: value for key, value in changed.items() if key in _FILE_OPTIONS}
    edits = {key: value for key, value in changed.items() if key not in options}
    is_as_read = not options and not _unusual(loading)
    system = origin.system if is_as_read else _load(origin.path, **loading, **options)
    place = {} if origin.is_built_in else {"path": str(origin.path)}
    return _edited(system, edits, loading), place | changed


def _edited(system: System, edits: Config, loading: Config) -> System:
    if not edits:
        return system
    data = system.to_dict()
    for key, value in edits.items():
        if isinstance(value, dict) and key in data:
            raise EeldError(
                f"system.{key} cannot be changed in part for {system.name}. Change its file, or export it as YAML "
                "into the folder `system` of a --config-dir."
            )
    # A dict has neither the timestamps of the series nor the notes, so both are put back.
    as_read = dict(system.series())
    edited = with_series(
        _from_data(data | edits, loading), lambda name, new: as_read[name] if as_read.get(name) == new else new
    )
    return replace(edited, notes=(*system.notes, *edited.notes))


def _from_whole(data: Config, loading: Config) -> System:
    """A system that Hydra has composed. Any key but `losses` is the reader's to apply, so it reads it from a file."""
    system = _from_data(data, loading)
    if not _unusual(loading).keys() - {"losses"}:
        return system
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "system.yaml")
        path.write_text(yaml.safe_dump(system.to_dict(), sort_keys=False), encoding="utf-8")
        return _load(path, **loading)


def _unusual(loading: Config) -> Config:
    return {key: value for key, value in loading.items() if value != DEFAULTS.get(key)}


def _from_data(data: Config, loading: Config) -> System:
    dropped = () if loading["losses"] else ("losses",)
    return system_from_dict({key: value for key, value in data.items() if value is not None and key not in dropped})


def _edits(before: Config, after: Config) -> Config:
    """The values that differ, by dotted key. Many are summed up in one hash."""
    old = dict(leaves(before))
    edits = {key: value for key, value in leaves(after) if old.get(key) != value}
    return edits if len(edits) <= _MOST_EDITS else {"edits": fingerprint(edits)[:8]}


def _load(source: str | Path, **options: Any) -> System:
    with warnings.catch_warnings(action="ignore", category=ReadingWarning):  # they are among the system's notes
        return load_system(source, **options)
