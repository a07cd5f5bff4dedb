"""Loading configs: each file is read once, and a job's config is composed without Hydra's own node.

Nine tenths of the time of a composition go into the node `hydra`, which is the same for almost every choice of groups.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from hydra.core.default_element import ResultDefault
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf

from eeld.errors import EeldError
from eeld.experiments.config.systems import DataFile
from eeld.experiments.config.trees import escaped, plain
from eeld.experiments.hydra_adapter import CachingConfigRepository, CachingLoader, DefaultsList, IConfigRepository

PATH_BASE = "path_relative_to"
"""With the value `config`, this key of the config of a user's file makes its `path` start at its own folder."""


def is_hydras(default: ResultDefault) -> bool:
    """Return whether an entry of a defaults list belongs under the node `hydra`."""
    return f"{default.package}.".startswith("hydra.")


class Repository(CachingConfigRepository):
    """The configs on the search path. A system's data file is given as its outline, without the bulky data."""

    def __init__(self, delegate: IConfigRepository) -> None:
        super().__init__(delegate)
        self._data_files: dict[str, DataFile | None] = {}
        self._outlines: dict[str, ConfigResult] = {}

    def data_file(self, config_path: str) -> DataFile | None:
        """Return the system that a config holds as data, or None if it is an ordinary config."""
        if config_path not in self._data_files:
            sources = (source for source in self.get_sources() if source.is_config(config_path))
            source = next(sources, None) if config_path.startswith("system/") else None
            if source and source.scheme() == "file":
                path = Path(source.path, config_path.removesuffix(".yaml") + ".yaml")
                self._data_files[config_path] = DataFile.read(path)
            else:
                self._data_files[config_path] = None
        return self._data_files[config_path]

    def load_config(self, config_path: str) -> ConfigResult | None:
        file = self.data_file(config_path)
        if file is None:
            loaded = super().load_config(config_path)
            if loaded and config_path.startswith(("algorithm/", "model/", "front/")):
                _anchor_path(loaded, config_path)
            return loaded
        if config_path not in self._outlines:
            node = OmegaConf.create(escaped(file.outline))
            self._outlines[config_path] = ConfigResult("eeld", str(file.path), node, {"package": None}, [])
        return self._outlines[config_path]


def _anchor_path(loaded: ConfigResult, config_path: str) -> None:
    """Replace a `path` that is relative to its config file by the absolute one, and drop the key that said so."""
    node = loaded.config
    if not isinstance(node, DictConfig) or PATH_BASE not in node:
        return
    written = plain(node)
    if written[PATH_BASE] != "config" or "path" not in written or not loaded.path.startswith("file://"):
        raise EeldError(
            f"The config {config_path}: write `{PATH_BASE}: config` beside a `path`, or leave that key out for a path "
            "from the working folder."
        )
    folder = Path(loaded.path.removeprefix("file://"), config_path).parent.resolve()
    node.path = os.path.normpath(Path(escaped(str(folder)), str(written["path"])))
    del node[PATH_BASE]


class Loader(CachingLoader):
    """Loads the configs for one primary config. `hydra_words` may set `hydra.searchpath`."""

    configs: Repository

    def __init__(self, folder: Path | None, config_name: str, hydra_words: Sequence[str]) -> None:
        super().__init__(folder, config_name, hydra_words, Repository)

    def job_config(self, defaults: DefaultsList, with_data: bool) -> DictConfig:
        """Merge all the configs of a defaults list but Hydra's own, and return the result.

        A system's data file enters as its outline, or with all its data if `with_data` is set.
        """
        own = [default for default in defaults.defaults if not is_hydras(default)]
        whole_systems = {}
        for path in (str(default.config_path) for default in own):
            if with_data and (file := self.configs.data_file(path)):
                whole_systems[path] = OmegaConf.create(escaped(file.whole))
        return self.merge(own, whole_systems)
