"""Running tasks on Hydra's launchers, and recovering from workers that die."""

import copy
import os
import shutil
import tempfile
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

from filelock import FileLock, Timeout
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from eeld.errors import EeldError
from eeld.experiments.cases import Failure
from eeld.experiments.config.plan import Stage
from eeld.experiments.config.trees import escaped, explained
from eeld.experiments.fingerprints import library_hash
from eeld.experiments.hydra_adapter import Callbacks, PrecomposedLoader, exception_of
from eeld.experiments.workers.preemption import MORE_TIME
from eeld.experiments.workers.task_queue import FolderQueue, RayQueue, TaskQueue
from eeld.experiments.workers.tasks import Task, perform
from eeld.experiments.workers.warming import announce_tasks
from eeld.experiments.workers.worker import Driver, Worker
from eeld.options import is_number

Deliver = Callable[[Task, Any], None]
_POLL = 0.1  # seconds
_SLURM_WORKERS = 16
_ON_THIS_MACHINE = ("JoblibLauncher", "LocalLauncher")
_SUBMITIT_CLUSTERS = {"LocalLauncher": "local", "SlurmLauncher": "slurm"}
_KEEP = "keep"  # marks a folder whose logs are worth reading
_IDLE_ROUNDS = 2  # launches in a row in which no task was started, before giving up
_PREFIX = ".eeld-jobs-"


def run_tasks(tasks: Sequence[Task], stage: Stage, callbacks: Callbacks, deliver: Deliver) -> None:
    """Call `deliver` once for each task, as soon as it ends, with its answer or a Failure."""
    kind = stage.master.hydra.launcher._target_.rpartition(".")[2]
    if kind == "BasicLauncher":
        announce_tasks(tasks)
        for task in tasks:
            deliver(task, perform(task, callbacks))
    elif tasks:
        # A cluster's nodes share the working folder, but not the temporary one.
        is_local = kind in (*_ON_THIS_MACHINE, "RayLauncher")
        try:
            with _scratch(Path(tempfile.gettempdir()) if is_local else Path.cwd()) as folder:
                _Launches(tasks, stage, callbacks, kind, folder, deliver).finish()
        except OSError as error:
            raise EeldError(
                f"Cannot exchange work with the workers: {error}. Finished runs are kept, and the same command resumes."
            ) from error


class _Launches:
    """Launches workers again and again, until each task has an answer.

    A task that was under way when a worker died is a suspect. It is tried again by a lone worker, and fails only if
    that one dies on it as its first task, when neither another task nor the time spent on others can be the cause. On
    a cluster, where nodes are lost for other reasons, it first gets another ordinary try.
    """

    def __init__(
        self, tasks: Sequence[Task], stage: Stage, callbacks: Callbacks, kind: str, folder: Path, deliver: Deliver
    ) -> None:
        self._pending, self._deliver, self._callbacks = dict(enumerate(tasks)), deliver, callbacks
        self._kind, self._folder = kind, folder
        self._config = _for_workers(stage.master, folder)
        launcher = self._config.hydra.launcher
        with explained():
            cores = _start(kind, launcher)
        self._workers, self._timeout = stage.settings.workers or cores, None
        if kind == "JoblibLauncher":
            self._workers, self._timeout = min(self._workers, cores), _run_timeout(launcher)
            launcher.timeout = None  # joblib would time the worker, over all its runs
            launcher.n_jobs = max(cores, 2)  # with one, joblib works in the driver, which a crash would end
        self._queue: TaskQueue = RayQueue() if kind == "RayLauncher" else FolderQueue(folder)

    def finish(self) -> None:
        """Deliver an answer or a Failure for every task. Raise EeldError if no worker can be started."""
        allowed = 1 if self._kind in _ON_THIS_MACHINE else 2
        strikes, round_number, idle = Counter[int](), 0, 0
        while self._pending:
            round_number += 1
            trusted = {number: task for number, task in self._pending.items() if strikes[number] < allowed}
            tasks = trusted or dict(self._pending)
            claimed, cause = self._launch(tasks, min(self._workers, len(tasks)) if trusted else 1, round_number)
            idle = 0 if claimed or tasks.keys() - self._pending.keys() else idle + 1
            if idle == _IDLE_ROUNDS:
                raise EeldError(f"The launcher's workers did not start: {cause}\nThe same command resumes the sweep.")
            for number in sorted(claimed & self._pending.keys()):
                strikes[number] += 1
                if not trusted and number == min(tasks):
                    self._deliver(self._pending.pop(number), Failure(f"Its worker died: {cause}"))

    def _launch(self, tasks: dict[int, Task], workers: int, round_number: int) -> tuple[set[int], str]:
        """Run one round. Return the tasks that were claimed, and what went wrong if any is left without an answer."""
        cause = "the process or its node was lost, as by a crash, a time limit or a lack of memory."
        if self._kind in _SUBMITIT_CLUSTERS:
            cause += f" {MORE_TIME}"
        self._queue.open(round_number)
        with self._collecting(round_number) as has_failed:

            def is_needed() -> bool:
                return not has_failed() and any(number in self._pending for number in tasks)

            launch = self._prepare(tasks, workers, round_number, is_needed)
            try:
                returns = launch()
            except Exception as error:  # each launcher has its own for a dead worker
                returns, cause = [], _describe(error)
                if str(self._folder) in str(error):
                    (self._folder / _KEEP).touch()
            finally:
                claimed = self._queue.close(round_number)
        for raised in map(exception_of, returns):
            if isinstance(raised, OSError):  # from the queue, as on a full disk: no fault of the task
                raise raised
            if raised:
                cause = _describe(raised)
        return claimed, cause

    def _prepare(
        self, tasks: dict[int, Task], workers: int, round_number: int, is_needed: Callable[[], bool]
    ) -> Callable[[], Sequence[JobReturn]]:
        """Return a function that runs the workers of one round, and gives what their jobs returned."""
        cluster, ending_signal = _SUBMITIT_CLUSTERS.get(self._kind), None
        if cluster:
            from eeld.experiments.workers import submitit_jobs

            ending_signal = submitit_jobs.ending_signal()
        worker = Worker(
            tasks=tasks,
            queue=self._queue,
            round_number=round_number,
            workers=workers,
            code=library_hash(),
            driver=Driver(os.getpid(), Path.cwd()) if self._kind in _ON_THIS_MACHINE else None,
            callbacks=self._callbacks,
            timeout=self._timeout,
            ending_signal=ending_signal,
        )
        with explained():
            launcher = Plugins.instance().instantiate_launcher(
                hydra_context=HydraContext(PrecomposedLoader(), Callbacks()),
                task_function=worker,
                config=self._config,
            )
        if cluster:
            return partial(submitit_jobs.run_jobs, launcher, cluster, workers, is_needed)
        return partial(launcher.launch, [[]] * workers, initial_job_idx=0)

    @contextmanager
    def _collecting(self, round_number: int) -> Iterator[Callable[[], bool]]:
        """Deliver answers from a second thread, and yield a function that tells whether delivery has failed.

        The launcher keeps the main thread, so that Ctrl-C reaches it.
        """
        done, errors = threading.Event(), []

        def collect() -> None:
            try:
                while not done.wait(_POLL):
                    self._drain()
                self._drain()
            except Exception as error:
                errors.append(error)
                with suppress(OSError):
                    self._queue.close(round_number)

        thread = threading.Thread(target=collect, daemon=True)
        thread.start()
        try:
            yield lambda: bool(errors)
        finally:
            done.set()
            thread.join()
        if errors:
            raise errors[0]

    def _drain(self) -> None:
        while answers := self._queue.collect():
            for number, answer in answers:
                if number in self._pending:  # else a worker given up for dead has answered after all
                    self._deliver(self._pending.pop(number), answer)


def _for_workers(master: DictConfig, folder: Path) -> DictConfig:
    """Return the config for the launcher's jobs. They are workers, so the user's folders and logging do not apply."""
    config = copy.deepcopy(master)
    own = config.hydra
    own.sweep.dir, own.sweep.subdir = escaped(str(folder)), "${hydra.job.num}"
    own.output_subdir, own.job.chdir, own.verbose = None, False, False
    own.job_logging = {"version": 1, "root": None}
    return config


def _run_timeout(launcher: DictConfig) -> float | None:
    seconds = launcher.timeout
    if seconds is not None and not (is_number(seconds) and seconds > 0):
        raise EeldError(f"hydra.launcher.timeout must be the seconds that a run may take, not {seconds!r}.")
    return seconds


def _start(kind: str, launcher: DictConfig) -> int:
    """Connect to the launcher's cluster if it has one, and return how many workers suit it."""
    if kind == "RayLauncher":
        import ray

        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        options: dict[str, Any] = {"logging_level": "error", "include_dashboard": False}
        options |= cast(dict[str, Any], OmegaConf.to_container(launcher.ray.init, resolve=True))
        try:
            if not ray.is_initialized():
                ray.init(**options)
        except (OSError, ValueError, RuntimeError) as error:
            raise EeldError(f"Cannot start or reach Ray: {error} Check hydra.launcher.ray.init.") from error
        return max(1, int(ray.cluster_resources().get("CPU", 1) / (launcher.ray.remote.get("num_cpus") or 1)))
    if kind not in _ON_THIS_MACHINE:
        return _SLURM_WORKERS
    from joblib import effective_n_jobs

    if launcher.get("n_jobs") == 0:
        raise EeldError("hydra.launcher.n_jobs must be a number of workers, or -1 for one a core.")
    return effective_n_jobs(launcher.get("n_jobs", -1))


def _describe(error: Exception) -> str:
    """Return an error as one line of at most about 700 characters."""
    text = " ".join(str(error).split())
    text = text if len(text) <= 700 else f"{text[:350]} … {text[-350:]}"
    return text if isinstance(error, EeldError) else f"{type(error).__name__}: {text}"


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    """Yield a private folder in `parent` for one sweep's jobs, and remove those that ended sweeps have left there."""
    for mark in parent.glob(f"{_PREFIX}*/held"):
        with suppress(Timeout, OSError), FileLock(mark.with_name("lock"), timeout=0):
            shutil.rmtree(mark.parent)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
    try:
        with FileLock(folder / "lock"):
            (folder / "held").touch()
            yield folder
    finally:
        if not (folder / _KEEP).exists():
            shutil.rmtree(folder, ignore_errors=True)
