"""A run as a job of Hydra's: with its output folder, logging, environment and callbacks."""

import copy
import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobReturn, JobStatus, run_job, setup_globals
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from eeld.errors import EeldError
from eeld.experiments.hydra_adapter import Callbacks, override_dirname


@dataclass(frozen=True, eq=False)
class Job:
    """The Hydra job that each run of one case becomes.

    `config` is the case's whole config, with the node `hydra`, and `words` are its overrides. `number` is the job
    number of its first run. `keeps_folders` is false if the output folder is only temporary.
    """

    config: DictConfig
    words: list[str]
    number: int
    multirun: bool
    keeps_folders: bool

    def run(self, work: Callable[[], Any], seed: int, index: int, callbacks: Callbacks) -> Any:
        """Call `work` inside a Hydra job and return its answer. `index` is the place of `seed` in its case."""
        setup_globals()
        config = self._config_of(seed, index)
        raised: list[Exception] = []

        def task(_: DictConfig) -> Any:
            try:
                return work()
            except Exception as error:
                raised.append(error)
                raise

        with tempfile.TemporaryDirectory() as scratch, _logging_restored(bool(config.hydra.verbose)):
            place = config.hydra.sweep if self.multirun else config.hydra.run
            place.dir = str(Path(config.hydra.runtime.cwd, str(place.dir))) if self.keeps_folders else scratch
            folder, subfolder = ("hydra.sweep.dir", "hydra.sweep.subdir") if self.multirun else ("hydra.run.dir", None)
            context = HydraContext(cast(ConfigLoader, None), callbacks)  # a job loads no config
            returned = run_job(task, config, folder, subfolder, context)
        if raised:
            raise raised[0]
        return returned.return_value

    def _config_of(self, seed: int, index: int) -> DictConfig:
        """Return a copy of the config with the seed, the number, the overrides and the environment of one job."""
        config, words = copy.deepcopy(self.config), [*self.words, f"seed={seed}"]
        config.seed = seed
        config.hydra.mode = RunMode.MULTIRUN if self.multirun else RunMode.RUN
        config.hydra.overrides.task = words
        job = config.hydra.job
        with open_dict(job):
            job.num, job.id = self.number + index, str(self.number + index)
            job.override_dirname = override_dirname(words, job.config.override_dirname)
        with hydra_resolver(config):  # Hydra would read these from a copy that cannot see the job's own keys
            environment = {name: str(value) for name, value in config.hydra.job.env_set.items()}
        config.hydra.job.env_set = {name: value.replace("${", "\\${") for name, value in environment.items()}
        return config


@contextmanager
def announced(master: DictConfig, multirun: bool) -> Iterator[Callbacks]:
    """Yield the callbacks of the config `master`, and tell them when the block starts and when it has ended."""
    try:
        callbacks = Callbacks(master)
    except HydraException as error:
        raise EeldError(
            f"Cannot make hydra.callbacks: {error}\nTheir modules must be installed, or on PYTHONPATH."
        ) from error
    name = master.hydra.job.config_name
    if multirun:
        callbacks.on_multirun_start(config=master, config_name=name)
    else:
        callbacks.on_run_start(config=master, config_name=name)
    yield callbacks
    if multirun:
        callbacks.on_multirun_end(config=master, config_name=name)
    else:
        callbacks.on_run_end(config=master, config_name=name, job_return=JobReturn(status=JobStatus.COMPLETED))


@contextmanager
def hydra_resolver(whole: DictConfig) -> Iterator[None]:
    """Let `${hydra:...}` read from this config."""
    holder = HydraConfig.instance()
    before = holder.cfg
    holder.set_config(whole)
    try:
        yield
    finally:
        holder.cfg = before
        OmegaConf.set_readonly(whole.hydra, None)  # as it was, until set_config locked it


@contextmanager
def _logging_restored(verbose: bool) -> Iterator[None]:
    """Restore the root logger after a job. Hydra leaves its handlers, which would go on writing to its file."""
    root = logging.getLogger()
    level, handlers = root.level, root.handlers[:]
    if verbose:
        logging.getLogger("numba").setLevel(logging.WARNING)  # it logs every instruction that it compiles
        logging.basicConfig(format="[%(name)s][%(levelname)s] %(message)s")
    try:
        yield
    finally:
        for handler in set(root.handlers) - set(handlers):
            handler.close()
        root.setLevel(level)
        root.handlers[:] = handlers
