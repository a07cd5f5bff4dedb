"""What the node `hydra` of a config asks for."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from eeld.errors import EeldError
from eeld.experiments.config.trees import Config, explained, interpolations, plain

_NEEDS_FOLDERS = ("run", "sweep", "output", "output_subdir", "job_logging")


@dataclass(frozen=True, eq=False)
class Setup:
    """The node `hydra` of a config.

    `node` is all of it, with Hydra's defaults. `asked` has only the dotted keys that a config or the command line set.
    """

    node: DictConfig
    asked: Config

    def __post_init__(self) -> None:
        if not self.node.sweeper or not self.node.sweeper._target_.endswith(".BasicSweeper"):
            raise EeldError("eeld sweeps a grid itself: leave hydra/sweeper as it is. To search, use `eeld tune`.")

    @property
    def wants_multirun(self) -> bool:
        return self.node.mode == RunMode.MULTIRUN

    @cached_property
    def keeps_folders(self) -> bool:
        """Whether each run gets Hydra's output folder."""
        return bool(self.node.callbacks or self.node.job.chdir or any(map(self.has, _NEEDS_FOLDERS)))

    @cached_property
    def wants_jobs(self) -> bool:
        """Whether each run must be a job of Hydra's, which takes longer than a short run does."""
        return bool(self.keeps_folders or self.node.verbose or self.node.job.env_set)

    @cached_property
    def interpolations(self) -> list[str]:
        return list(interpolations(self.asked).values())

    @cached_property
    def params(self) -> Config:
        """`hydra.sweeper.params`, not yet interpolated."""
        return plain(self.node.sweeper).get("params") or {}

    def has(self, key: str) -> bool:
        """Return whether the user set `hydra.KEY`, or any key under it."""
        return any(f"{name}.".startswith(f"hydra.{key}.") for name in self.asked)

    def around(self, config: Config, choices: Config) -> DictConfig:
        """Return a job's config with this node added. `choices` has the option of each of its groups."""
        with explained():
            whole = OmegaConf.create(config)
            whole.hydra = copy.deepcopy(self.node)
        with open_dict(whole.hydra):
            whole.hydra.runtime.choices = dict(choices)
        whole.hydra.job.chdir = bool(whole.hydra.job.chdir)
        if not self.has("job.name"):
            whole.hydra.job.name = "eeld"
        if not self.has("output_subdir"):
            whole.hydra.output_subdir = None
        if not self.has("job_logging"):
            whole.hydra.job_logging = {"version": 1, "root": None}
        return whole

    def notes(self, multirun: bool) -> Iterator[str]:
        """Yield a warning for each key under `hydra` that is set and has no effect."""
        used, unused = ("sweep", "run") if multirun else ("run", "sweep")
        if self.has(unused) and not self.has(used):
            yield f"hydra.{unused}.dir has no effect {'with' if multirun else 'without'} -m: set hydra.{used}.dir."
        if self.params and not multirun and self.node.mode is None:
            yield f"hydra.sweeper.params ({', '.join(self.params)}) has no effect without -m."
        if self.has("sweeper.max_batch_size"):
            yield "hydra.sweeper.max_batch_size has no effect: `workers` limits the jobs that run at once."
