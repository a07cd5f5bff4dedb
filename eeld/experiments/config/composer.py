"""Configs from Hydra, composed once for each choice of groups."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hydra.core.utils import setup_globals
from hydra.types import RunMode

from eeld.errors import EeldError, unknown
from eeld.experiments.config.loader import Loader, is_hydras
from eeld.experiments.config.overrides import Axis, parse_axes
from eeld.experiments.config.setup import Setup
from eeld.experiments.config.systems import DataFile
from eeld.experiments.config.trees import Config, explained, leaves, plain
from eeld.experiments.hydra_adapter import DefaultsList

GROUPS = ("system", "algorithm", "objective", "front", "model")
_EXTRAS = {"ray": "ray", "submitit_local": "submitit", "submitit_slurm": "submitit"}
Words = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Composition:
    """The configs that one choice of groups gives.

    `config` is the job's, not yet interpolated, and `setup` is Hydra's own. `choices` has the option of each group in
    the defaults list, and `data_files` the systems among them.
    """

    config: Config
    setup: Setup
    choices: Config
    data_files: list[DataFile]


class Composer:
    """Composes configs for one command line, and caches them by the choice of groups.

    `words` are its overrides. They are parsed into `hydra_axes`, which set the node `hydra`, and `axes`, which are the
    rest. `config_dir` and `config_name` are Hydra's flags of those names.
    """

    def __init__(self, words: Sequence[str], config_dir: str | None = None, config_name: str | None = None) -> None:
        self.folder = None if config_dir is None else Path(config_dir).absolute()
        if self.folder and not self.folder.is_dir():
            raise EeldError(f"The config folder {config_dir} does not exist. Check the path.")
        self.name = config_name or "config"
        self.flags = [f"--config-dir={config_dir}"] * bool(config_dir)
        self.flags += [f"--config-name={config_name}"] * bool(config_name)
        setup_globals()  # Hydra's resolvers, such as ${now:...}
        self.hydra_axes = parse_axes([word for word in words if is_for_hydra(word)], None)
        self.hydra_words = [axis.word(axis.first) for axis in self.hydra_axes]
        with explained():
            self.loader = Loader(self.folder, self.name, self.hydra_words)
        self.options = cache(self.loader.get_group_options)
        self.compose = cache(self._compose)
        self.defaults = cache(self._defaults)
        self._setups: dict[str, Setup] = {}
        for axis in self.hydra_axes:
            self._check(axis)
        self.axes = parse_axes([word for word in words if not is_for_hydra(word)], self.loader)

    def accepts(self, words: Words) -> bool:
        """Return whether Hydra takes these overrides as a choice of groups."""
        try:
            self.defaults(words, RunMode.MULTIRUN)
        except EeldError:
            return False
        return True

    def _defaults(self, words: Words, mode: RunMode) -> DefaultsList:
        """Return the defaults list for these overrides. In the mode MULTIRUN, a required group may still be open."""
        if mode == RunMode.MULTIRUN:
            with suppress(EeldError):  # with no group open, both modes have the same list, and a sweep needs both
                return self.defaults(words, RunMode.RUN)
        with explained():
            return self.loader.compute_defaults_list(self.name, [*self.hydra_words, *words], mode)

    def _compose(self, words: Words, with_data: bool = False) -> Composition:
        """Compose the config for a choice of groups. `with_data` includes a system's data, not only its outline."""
        defaults = self.defaults(words, RunMode.MULTIRUN)
        with explained():
            config = plain(self.loader.job_config(defaults, with_data))
        said = config.pop("hydra", None) or {}
        systems = [str(default.config_path) for default in defaults.defaults if default.package == "system"]
        data_files = [file for path in systems if (file := self.loader.configs.data_file(path))]
        return Composition(config, self._setup(words, defaults, said), defaults.overrides.known_choices, data_files)

    def _setup(self, words: Words, defaults: DefaultsList, said: Config) -> Setup:
        """Return the node `hydra` for a choice of groups. `said` is what the job's configs put under `hydra`."""
        key = repr((said, [default.config_path for default in defaults.defaults if is_hydras(default)]))
        if key not in self._setups:
            with explained():
                whole = self.loader.load_configuration(self.name, [*self.hydra_words, *words], RunMode.MULTIRUN)
            given = dict(leaves(said, "hydra")) | defaults.overrides.override_choices
            given |= {axis.key: axis.first for axis in self.hydra_axes}
            asked = {name.replace("/", "."): value for name, value in given.items() if name.startswith("hydra")}
            self._setups[key] = Setup(whole.hydra, {k: v for k, v in asked.items() if v and v != "none"})
        return self._setups[key]

    def _check(self, axis: Axis) -> None:
        """Refuse an override of the node `hydra` that is swept, or that names a launcher that is not installed."""
        if axis.swept:
            raise EeldError(f"{axis.key} steers the whole sweep, and takes one value.")
        if axis.key == "hydra/launcher" and axis.first not in self.options(axis.key):
            if extra := _EXTRAS.get(str(axis.first)):
                raise EeldError(f"The {axis.first} launcher is not installed: install eeld with its [{extra}] extra.")
            raise EeldError(unknown("launcher", axis.first, self.options(axis.key)))


def is_for_hydra(word: str) -> bool:
    return word.lstrip("+~").startswith(("hydra.", "hydra/"))
