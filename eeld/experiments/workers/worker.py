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
from typing import NamedTuple

from hydra.core.hydra_config import HydraConfig

from eeld.errors import EeldError
from eeld.experiments.cases import Failure
from eeld.experiments.fingerprints import library_hash
from eeld.experiments.hydra_adapter import Callbacks
from eeld.experiments.workers.boards import Board
from eeld.experiments.workers.tasks import Solve, Task, perform

_TICK = 0.05  # seconds
_LOADERS = ("importlib.", "numba.", "llvmlite.")


class Driver(NamedTuple):
    process: int
    folder: Path


@dataclass(frozen=True)
class Worker:
    """Takes every `workers`-th task, and then helps with whatever the others have not reached.

    `driver` is given if the workers run on its machine. `timeout` is the seconds that one run may take.
    """

    tasks: dict[int, Task]
    board: Board
    round_number: int
    workers: int
    code: str
    driver: Driver | None
    callbacks: Callbacks
    timeout: float | None

    def __call__(self, config: object) -> None:
        if library_hash() != self.code:
            raise EeldError("a worker and this machine have other versions of eeld or of its numerical libraries")
        if self.driver and self.driver.process != os.getpid():
            _end_with(self.driver.process)
            os.chdir(self.driver.folder)  # joblib keeps its processes from one sweep of a notebook to the next
        for number in self._candidates(HydraConfig.get().job.num):
            claimed = self.board.claim(self.round_number, number)
            if claimed is None:
                return
            if claimed:
                task = self.tasks[number]
                with _timed(self.timeout if isinstance(task, Solve) else None, partial(self._give_up, number)):
                    answer = perform(task, self.callbacks)
                self.board.post(number, answer)

    def _give_up(self, number: int) -> None:
        """Only the end of its process is sure to stop a run."""
        self.board.post(number, Failure(f"It ran for more than hydra.launcher.timeout, {self.timeout:g} s."))
        os._exit(1)

    def _candidates(self, job: int) -> Iterator[int]:
        numbers = list(self.tasks)
        yield from numbers[job :: self.workers]
        taken = self.board.claimed(self.round_number)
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
    """A compiled kernel holds Python's lock, and lets other threads run only while it handles a signal."""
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
    """A driver that is killed outright cannot stop its workers, so they watch for that themselves."""

    def watch() -> None:
        parent = os.getppid()
        with suppress(ProcessLookupError):
            while os.getppid() == parent:
                os.kill(driver, 0)  # sends nothing, and fails once the process is gone
                time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
