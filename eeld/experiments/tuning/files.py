"""What tuning writes: the algorithm's config, and a table of the trials."""

import os
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from omegaconf import OmegaConf

from eeld.errors import EeldError
from eeld.experiments.cases import Method
from eeld.experiments.config.loader import PATH_BASE
from eeld.experiments.config.trees import Config, escaped
from eeld.formats.csv_writer import csv_text

_MARK = "# Written by eeld tune."


class Files:
    """The two files that tuning writes. Their folder is checked first, so that a long search cannot be lost."""

    def __init__(self, folder: Path, algorithm: str) -> None:
        self.folder, stem = folder, re.sub(r"[^\w-]+", "_", algorithm)
        self.name = f"{stem}_tuned"
        self.config, self.trials = folder / "algorithm" / f"{self.name}.yaml", folder / f"{self.name}_trials.csv"
        home = next(place for place in self.config.absolute().parents if place.exists())
        if not (home.is_dir() and os.access(home, os.W_OK)):
            raise EeldError(f"Cannot write to {home}. Choose another folder with --out.")
        is_ours = self.config.is_file() and self.config.read_bytes().startswith(_MARK.encode())
        for path in (self.config, self.trials):
            if path.exists() and not is_ours:
                raise EeldError(f"{path} was not written by eeld tune. Move it, or choose another folder with --out.")

    def write(self, method: Method, remarks: Sequence[str], trials: Sequence[Sequence[object]]) -> None:
        """Write the method's config, with the `remarks` as comments, and the rows of `trials` as CSV.

        The config has every option, so that it does not change when a default does.
        """
        identity = self._naming(method.file.filename) if method.file else {"name": method.name}
        lines = [line for text in remarks for line in textwrap.wrap(text, 116, break_long_words=False)]
        comments = "".join(f"# {line}\n" for line in lines)
        body = OmegaConf.to_yaml(escaped(identity | method.given | method.options))
        try:
            self.config.parent.mkdir(parents=True, exist_ok=True)
            self.config.write_text(f"{_MARK}\n{comments}{body}", encoding="utf-8", errors="backslashreplace")
            self.trials.write_text(csv_text(trials), encoding="utf-8", newline="")
        except OSError as error:
            raise EeldError(
                f"Cannot write to {self.folder}: {error.strerror}. Repeat the command with another --out: the runs "
                "are stored."
            ) from None

    def _naming(self, filename: str) -> Config:
        """Return the keys that name a user's file. Its path starts at the config, so the two can move together."""
        try:
            path = Path(os.path.relpath(filename, self.config.parent.resolve()))
        except ValueError:  # on another drive
            return {"name": "file", "path": filename}
        return {"name": "file", "path": path.as_posix(), PATH_BASE: "config"}
