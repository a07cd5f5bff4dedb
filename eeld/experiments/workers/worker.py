"""The job that a launcher runs."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from traceback import walk_stack
from typing import Any, NamedTuple

from hydra.core.hydra_config import HydraConfig

from eeld.errors import EeldError
from eeld.exact.progress import silence
from eeld.experiments.cases import Failure
from eeld.experiments.fingerprints import library_hash
from eeld.experiments.hydra_adapter import Callbacks
from eeld.experiments.workers.preemption import MORE_TIME, JobEnding, stopped_by
from eeld.experiments.workers.task_queue import TaskQueue
from eeld.experiments.workers.tasks import Solve, Task, perform
from eeld.experiments.workers.warming import announce_tasks

_TICK = 0.05  # seconds
_LOADERS = ("importlib.", "numba.", "llvmlite.")


class Driver(NamedTuple):
    process: int
    folder: Path


@dataclass(frozen=True)
class Worker:
    """The function of each job. It does every `workers`-th task, and then any that the others have not claimed.

    `code` is the driver's hash of eeld and its libraries. `driver` is given if the workers run on its machine.
    `timeout` is the seconds that one run may take, and `ending_signal` warns a submitit job that it is about to end.
    """

    tasks: dict[int, Task]
    queue: TaskQueue
    round_number: int
    workers: int
    code: str
    driver: Driver | None
    callbacks: Callbacks
    timeout: float | None
    ending_signal: int | None

    def __call__(self, config: object) -> None:
        if library_hash() != self.code:
            raise EeldError("a worker and this machine have other versions of eeld or of its numerical libraries")
        if self.driver and self.driver.process != os.getpid():
            _end_with(self.driver.process)
            os.chdir(self.driver.folder)  # joblib keeps its processes from one sweep of a notebook to the next
        if not self.driver or self.driver.process != os.getpid():
            silence()
        announce_tasks(self.tasks.values(), self.workers)
        is_first = True
        for number in self._candidates(HydraConfig.get().job.num):
            claimed = self.queue.claim(self.round_number, number)
            if claimed is None:
                return
            if claimed:
                self.queue.post(number, self._answer(number, is_first))
                is_first = False

    def _answer(self, number: int, is_first: bool) -> Any:
        """Do a task that this worker has claimed, and return its answer.

        If the job is ended meanwhile, the task goes back to the queue. The job's first task stays claimed, however, so
        that the driver counts the attempt: it may be too long for any job.
        """
        task = self.tasks[number]
        timeout = self.timeout if isinstance(task, Solve) else None
        try:
            with stopped_by(self.ending_signal), _timed(timeout, partial(self._give_up, number)):
                return perform(task, self.callbacks)
        except JobEnding as ending:
            if not is_first:
                self.queue.release(self.round_number, number)
            raise ending.requeue_exit or EeldError(f"{ending}. {MORE_TIME}") from None

    def _give_up(self, number: int) -> None:
        """Post a run as timed out and end the process, since nothing less is sure to stop the run."""
        self.queue.post(number, Failure(f"It ran for more than hydra.launcher.timeout, {self.timeout:g} s."))
        os._exit(1)

    def _candidates(self, job: int) -> Iterator[int]:
        """Yield the tasks that this job should try to claim: its own share first."""
        numbers = list(self.tasks)
        yield from numbers[job :: self.workers]
        taken = self.queue.claimed(self.round_number)
        yield from (number for number in numbers if number not in taken)


@contextmanager
def _timed(seconds: float | None, expire: Callable[[], None]) -> Iterator[None]:
    """Call `expire` from another thread after `seconds`, not counting the time spent to import and to compile."""
    if seconds is None:
        yield
        return
    done, runner = threading.Event(), threading.get_ident()

    def watch() -> None:
        left, before = seconds, time.monotonic()
        while not done.wait(_TICK):
            stack = walk_stack(sys._current_frames()[runner])
            is_loading = any(str(frame.f_globals.get("__name__")).startswith(_LOADERS) for frame, _ in stack)
            now = time.monotonic()
            left, before = left - (0 if is_loading else now - before), now
            if left <= 0:
                expire()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        with _ticking():
            yield
    finally:
        done.set()
        watcher.join()


@contextmanager
def _ticking() -> Iterator[None]:
    """Send this process a signal at intervals, since a compiled kernel releases the GIL only to handle one."""
    if os.name != "posix" or threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGVTALRM, lambda *_: time.sleep(0))
    signal.setitimer(signal.ITIMER_VIRTUAL, _TICK, _TICK)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)


@cache
def _end_with(driver: int) -> None:
    """End this process when the process `driver` is gone. A driver that is killed cannot stop its workers itself."""

    def watch() -> None:
        parent = os.getppid()
        with suppress(ProcessLookupError):
            while os.getppid() == parent:
                os.kill(driver, 0)  # sends nothing, and fails once the process is gone
                time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
