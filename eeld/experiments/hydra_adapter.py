"""The adapter to Hydra's private API: the only module that imports from `hydra._internal` or uses a private member.

Hydra's public `compose` reads and merges every file anew for each config, and offers no way to call a launcher or the
callbacks. An upgrade of Hydra should need changes here alone. Ruff refuses `hydra._internal` in any other file, and
tests/experiments/config/test_hydra.py compares the configs that are composed here with those of `compose`.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra._internal import defaults_list
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra._internal.config_repository import CachingConfigRepository, IConfigRepository
from hydra._internal.defaults_list import DefaultsList
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.default_element import InputDefault, ResultDefault
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import JobReturn
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig

from eeld.paths import CONF

__all__ = [
    "CachingConfigRepository",
    "CachingLoader",
    "Callbacks",
    "DefaultsList",
    "Hydra",
    "IConfigRepository",
    "PrecomposedLoader",
    "exception_of",
    "hydra_application",
    "override_dirname",
]


@contextmanager
def _interpolation_maps_on_demand() -> Iterator[None]:
    """Let Hydra build its map of the chosen options only for a defaults list that has a `${...}` to resolve with it.

    It would build one for every config that it visits, which is most of the time that a choice of groups takes.
    """
    build = defaults_list._create_interpolation_map

    def build_if_needed(overrides: Any, entries: list[InputDefault], self_added: bool) -> Any:
        is_needed = any(entry.is_interpolation() for entry in entries)
        return build(overrides, entries, self_added) if is_needed else None

    defaults_list._create_interpolation_map = build_if_needed  # type: ignore[assignment]
    try:
        yield
    finally:
        defaults_list._create_interpolation_map = build


class CachingLoader(ConfigLoaderImpl):
    """Hydra's config loader, changed to parse each override and to read each file only once.

    It serves one primary config, `config_name`, and searches the user's `folder` before the built-in configs.
    `hydra_words` are the overrides of the node `hydra`, which may set `hydra.searchpath`. `repository` is the class
    through which every config is read.
    """

    def __init__(
        self,
        folder: Path | None,
        config_name: str,
        hydra_words: Sequence[str],
        repository: Callable[[IConfigRepository], CachingConfigRepository],
    ) -> None:
        super().__init__(_search_path(folder))
        self.configs = repository(self.repository)
        self._parser = OverridesParser.create()
        self._parsed: dict[str, Override] = {}
        self._loaded: dict[tuple[str | None, str | None], ConfigResult] = {}
        self._substitutes: dict[str, DictConfig] = {}
        self._process_config_searchpath(config_name, self._parse(hydra_words), self.configs)

    def compute_defaults_list(self, *arguments: Any, **named: Any) -> DefaultsList:
        with _interpolation_maps_on_demand():
            return super().compute_defaults_list(*arguments, **named)

    def load_configuration(self, *arguments: Any, **named: Any) -> DictConfig:
        with _interpolation_maps_on_demand():
            return super().load_configuration(*arguments, **named)

    def merge(self, defaults: list[ResultDefault], substitutes: dict[str, DictConfig]) -> DictConfig:
        """Merge the configs of a defaults list. `substitutes` gives, by config path, content to use for a file's."""
        self._substitutes = substitutes
        try:
            return self._compose_config_from_defaults_list(defaults, self.configs)
        finally:
            self._substitutes = {}

    def _parse(self, words: Sequence[str]) -> list[Override]:
        for word in words:
            if word not in self._parsed:
                (self._parsed[word],) = self._parser.parse_overrides([word])
        return [self._parsed[word] for word in words]

    def _parse_overrides_and_create_caching_repo(
        self, config_name: str | None, overrides: list[str]
    ) -> tuple[list[Override], CachingConfigRepository]:
        return self._parse(overrides), self.configs

    def _load_single_config(self, default: ResultDefault, repo: IConfigRepository) -> ConfigResult:
        key = (default.config_path, default.package)
        if key not in self._loaded:
            self._loaded[key] = super()._load_single_config(default, repo)
        loaded = self._loaded[key]
        if default.config_path in self._substitutes:
            substitute = replace(loaded, config=self._substitutes[default.config_path])
            return self._embed_result_config(substitute, default.package)
        return replace(loaded, config=copy.deepcopy(loaded.config))  # a merge takes its nodes


class PrecomposedLoader(ConfigLoaderImpl):
    """A loader for launchers. It gives each job the driver's config, so a worker needs none of the user's files."""

    def __init__(self) -> None:
        super().__init__(_search_path(None))

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: list[str]) -> DictConfig:
        return copy.deepcopy(master_config)


def hydra_application(folder: Path | None) -> Hydra:
    """Return the object that prints Hydra's `--info` and `--hydra-help`, for our configs and those in `folder`."""
    return Hydra("eeld", ConfigLoaderImpl(_search_path(folder)))


def override_dirname(words: list[str], style: DictConfig) -> str:
    """Return `hydra.job.override_dirname` for these overrides. `style` is `hydra.job.config.override_dirname`."""
    overrides = OverridesParser.create().parse_overrides(words)
    return get_overrides_dirname(overrides, style.exclude_keys, style.item_sep, style.kv_sep)


def exception_of(job: JobReturn) -> Exception | None:
    """Return the exception that a job raised, if any. The public `return_value` would print a line and raise it."""
    value = job._return_value
    return value if isinstance(value, Exception) else None


def _search_path(folder: Path | None) -> ConfigSearchPath:
    """Return the search path: the user's folder, if there is one, and then the built-in configs."""
    path = create_config_search_path(f"file://{CONF}")
    if folder:
        path.prepend("command-line", f"file://{folder}")
    return path
