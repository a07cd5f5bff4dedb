"""From the `model` node of a config to a user's model, and to all that tells its problem from any other."""

import hashlib
from dataclasses import fields
from functools import cache
from pathlib import Path

from eeld.errors import EeldError
from eeld.experiments.config.trees import Config, field_values, is_plain, leaves
from eeld.experiments.fingerprints import sources_hash
from eeld.search.model import Model, ModelFile
from eeld.search.model_problem import ModelProblem
from eeld.search.user_file import UserFile, read_user_file

_RESERVED = ("name", "path")


class Models:
    """Reads and hashes each model's file only once."""

    def __init__(self) -> None:
        self._read = cache(read_user_file)
        self._hash = cache(sources_hash)

    def options(self, path: str) -> list[str]:
        """Return the names of the options of the model in a file."""
        names = [spec.name for spec in fields(self._read(path, "model").load(Model)) if spec.init]
        for name in set(names).intersection(_RESERVED):
            raise EeldError(f"{path}: a sweep has a key model.{name} of its own. Give that field another name.")
        return names

    def source(self, node: object) -> ModelFile:
        """Return the file and the options that a config's node names."""
        if not isinstance(node, dict) or node.get("path") in (None, "???"):
            raise EeldError("model needs its file: write model=PATH.py, or in a config `model: {path: PATH.py}`.")
        self.options(str(node["path"]))
        options = {key: value for key, value in node.items() if key not in _RESERVED}
        return ModelFile(self._read(str(node["path"]), "model"), options)

    def identity(self, problem: ModelProblem) -> tuple[Config, list[object]]:
        """Return the model's options as they take effect, and the parts that it adds to the hash of its problem.

        Those are its source, its options, and the contents of any file that an option names.
        """
        source = problem.source
        assert isinstance(source, ModelFile)
        options = dict(source.options) | {k: v for k, v in field_values(problem.model).items() if is_plain(v)}
        named = [value for _, value in leaves(field_values(problem.model) | options) if isinstance(value, str | Path)]
        return options, [self._hash(source.file), options, [_data_hashes(name, source.file) for name in named]]


def _data_hashes(name: str | Path, file: UserFile) -> list[str]:
    """Return the hashes of the files of this name in the working folder and beside the model, if there are any."""
    hashes = set()
    for path in (Path(name), Path(file.filename).parent / name):
        try:
            if path.is_file():
                hashes.add(hashlib.sha256(path.read_bytes()).hexdigest())
        except (OSError, ValueError):  # a text that can be no path
            continue
    return sorted(hashes)
