"""Where runs came from: their command, their time, and the version of a user's file. `load_runs` has none of these."""

import os
import shlex
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import PureWindowsPath

from eeld.errors import EeldError
from eeld.experiments.fingerprints import code_hash, fingerprint
from eeld.experiments.store import records, run_format
from eeld.experiments.store.base import Run
from eeld.experiments.store.location import open_experiment, open_store
from eeld.experiments.store.sources import Source, source_of
from eeld.search.user_file import UserFile, read_user_file


@dataclass
class Origin:
    """What the runs of one case share. `words` are those of its command, and `ended` is when its last run did.

    A user's algorithm has the `path` of its file. `text` is a hash of its Python files, whichever eeld ran them. It is
    None for a built-in algorithm, and the run's `code` where the release kept no source.
    """

    name: str
    code: str
    words: Sequence[str] = ()
    path: str | None = None
    text: str | None = None
    ended: int = 0

    @property
    def file_name(self) -> str | None:
        """The path may be from another machine. Windows's rules take both kinds of separator."""
        return self.path and PureWindowsPath(self.path).name

    @cached_property
    def recency(self) -> tuple[bool, bool, int]:
        """Greater for a later version. The file as it is now comes first, then this eeld, and then the time.

        An edit that was undone leaves no new runs, and imported runs have the times of another machine.
        """
        if self.path is None:
            return True, self.code == code_hash(self.name), self.ended
        file = _read(self.path)
        if file is None:
            return False, False, self.ended
        return self.text == _text_hash(source_of(file, {})), self.code == code_hash(self.name, file), self.ended


def read_origins(experiments: Sequence[str], run_ids: Sequence[str]) -> dict[str, Origin]:
    """Return the origin of each of these runs, by its id."""
    wanted, by_case, by_run = set(run_ids), dict[str, Origin](), {}
    with open_store() as store:
        for experiment in (open_experiment(store, name) for name in experiments):
            for run in store.read(experiment.id):
                if run.id in wanted:
                    case = run_format.identity_of(run)
                    origin = by_run[run.id] = by_case[case] = by_case.get(case) or _origin(run, experiment.tags)
                    origin.ended = max(origin.ended, run.end_time or 0)
    return by_run


def _origin(run: Run, experiment_tags: Mapping[str, str]) -> Origin:
    config = run_format.decode_json(run, "config")
    method = config[run_format.method_group(config)]
    origin = Origin(method["name"], run.tags["eeld.code"])
    with suppress(ValueError):  # a long command is cut, perhaps within quotation marks
        origin.words = shlex.split(run.tags.get("eeld.command", ""))
    if "path" in method:
        origin.path, origin.text = str(method["path"]), origin.code
        with suppress(KeyError, ValueError, zlib.error):
            address = records.Address(records.SOURCE, run.tags[records.SOURCE_TAG])
            origin.text = _text_hash(records.read_record(experiment_tags, address))
    return origin


def _text_hash(source: Source) -> str:
    """Data files belong to the options that name them, and so to a variant and not to a version."""
    code = [text for name, text in source["files"].items() if name not in source["data"].values()]
    return fingerprint(sorted(text.replace("\r\n", "\n") for text in code))


def _read(path: str) -> UserFile | None:
    """Read a user's file if it is still there. It is not run."""
    with suppress(EeldError):
        if path.endswith(".py") and os.path.isfile(path):  # noqa: PTH113 (it never raises)
            return read_user_file(path, "algorithm")
    return None
