"""The job that a launcher runs."""

import os
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from hydra.core.hydra_config import HydraConfig
from threadpoolctl import threadpool_limits

from eeld.errors import EeldError
from eeld.experiments.boards import Board
from eeld.experiments.fingerprints import library_hash
from eeld.experiments.tasks import Task, perform


@dataclass(frozen=True)
class Worker:
    """Takes every `workers`-th task, and then helps with whatever the others have not reached.

    `parent` is the driver's process if the workers are its children.
    """

    tasks: dict[int, Task]
    board: Board
    round_number: int
    workers: int
    code: str
    parent: int | None

    def __call__(self, config: object) -> None:
        if library_hash() != self.code:
            raise EeldError("a worker has other versions of eeld, NumPy, SciPy, numba or Clarabel than this machine")
        if self.parent is not None and self.parent != os.getpid():
            _end_with(self.parent)
        with threadpool_limits(1):
            for number in self._candidates(HydraConfig.get().job.num):
                claimed = self.board.claim(self.round_number, number)
                if claimed is None:
                    return
                if claimed:
                    self.board.post(number, perform(self.tasks[number]))

    def _candidates(self, job: int) -> Iterator[int]:
        numbers = list(self.tasks)
        yield from numbers[job :: self.workers]
        taken = self.board.claimed(self.round_number)
        yield from (number for number in numbers if number not in taken)


@cache
def _end_with(parent: int) -> None:
    """A driver that is killed outright cannot stop its workers, so they watch for that themselves."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
