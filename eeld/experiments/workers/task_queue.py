"""The task queue, from which workers claim tasks and to which they post answers.

Hydra's launchers return only when all their jobs have ended, and with nothing if one worker died. So a job here is a
worker that claims task after task and posts each answer at once. Claims also show what a dead worker was doing.
"""

import os
import pickle
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

_BATCH = 100  # answers collected at a time
_SILENCE = 900  # seconds without a sign of the driver, after which workers stop; clocks on a cluster differ


class TaskQueue(Protocol):
    """The claims and answers of one sweep. A claim belongs to a round, which is one launch; an answer to none."""

    def open(self, round_number: int) -> None:
        """Start a round in which no task is claimed yet."""

    def close(self, round_number: int) -> set[int]:
        """Stop the round's workers after their present tasks, and return the tasks that were claimed in it."""

    def claim(self, round_number: int, task: int) -> bool | None:
        """Try to claim a task. Return whether it is now the caller's, or None if the round is over."""

    def release(self, round_number: int, task: int) -> None:
        """Give up the claim on a task, so that another worker of the round can take it."""

    def claimed(self, round_number: int) -> set[int]:
        """Return the tasks that have been claimed in an open round."""

    def post(self, task: int, answer: Any) -> None:
        """Hand in the answer to a task."""

    def collect(self) -> list[tuple[int, Any]]:
        """Remove and return a batch of answers, each with its task. The batch is empty only if none is waiting."""


class FolderQueue:
    """A task queue in a private folder, for workers that share a file system with the driver.

    A claim is an empty file, which only one worker can create. An answer is a pickle that is renamed into place.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._answers = folder, folder / "answers"
        self._answers.mkdir()

    def open(self, round_number: int) -> None:
        self._claims(round_number).mkdir()

    def close(self, round_number: int) -> set[int]:
        closed = self._folder / f"closed-{round_number}"
        if not closed.exists():
            self._claims(round_number).rename(closed)
        return {int(path.name) for path in closed.iterdir()}

    def claim(self, round_number: int, task: int) -> bool | None:
        try:
            if time.time() - self._folder.stat().st_mtime > _SILENCE:
                return None
            (self._claims(round_number) / str(task)).touch(exist_ok=False)
        except FileExistsError:
            return False
        except FileNotFoundError:
            return None
        return True

    def release(self, round_number: int, task: int) -> None:
        (self._claims(round_number) / str(task)).unlink(missing_ok=True)

    def claimed(self, round_number: int) -> set[int]:
        with suppress(FileNotFoundError):
            return {int(path.name) for path in self._claims(round_number).iterdir()}
        return set()

    def post(self, task: int, answer: Any) -> None:
        draft = self._answers / f".{uuid.uuid4().hex}"
        with suppress(FileNotFoundError):  # the sweep has ended
            draft.write_bytes(pickle.dumps(answer))
            draft.replace(self._answers / str(task))

    def collect(self) -> list[tuple[int, Any]]:
        os.utime(self._folder)
        answers = []
        with os.scandir(self._answers) as entries:
            for path in (Path(entry) for entry in entries if entry.name.isdigit()):
                answers.append((int(path.name), pickle.loads(path.read_bytes())))
                path.unlink()
                if len(answers) == _BATCH:
                    break
        return answers

    def _claims(self, round_number: int) -> Path:
        return self._folder / f"claims-{round_number}"


class RayQueue:
    """A task queue in a Ray actor. It runs on the driver's node, so it survives the loss of any other node."""

    def __init__(self) -> None:
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        place = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        self._actor: Any = ray.remote(_QueueState).options(num_cpus=0, scheduling_strategy=place).remote()

    def open(self, round_number: int) -> None:
        self._ask("open", round_number)

    def close(self, round_number: int) -> set[int]:
        return self._ask("close")

    def claim(self, round_number: int, task: int) -> bool | None:
        return self._ask("claim", round_number, task)

    def release(self, round_number: int, task: int) -> None:
        self._ask("release", round_number, task)

    def claimed(self, round_number: int) -> set[int]:
        return self._ask("claimed")

    def post(self, task: int, answer: Any) -> None:
        self._ask("post", task, pickle.dumps(answer))

    def collect(self) -> list[tuple[int, Any]]:
        return [(task, pickle.loads(answer)) for task, answer in self._ask("collect")]

    def _ask(self, method: str, *arguments: object) -> Any:
        import ray

        try:
            return ray.get(getattr(self._actor, method).remote(*arguments))
        except ray.exceptions.RayError as error:
            raise OSError(f"the Ray cluster was lost ({str(error).strip().splitlines()[-1]})") from error


class _QueueState:
    """The actor that holds the claims and answers of a RayQueue."""

    def __init__(self) -> None:
        self._round: int | None = None
        self._claims: set[int] = set()
        self._answers: list[tuple[int, bytes]] = []

    def open(self, round_number: int) -> None:
        self._round, self._claims = round_number, set()

    def close(self) -> set[int]:
        self._round = None
        return self._claims

    def claim(self, round_number: int, task: int) -> bool | None:
        if round_number != self._round:
            return None
        is_free = task not in self._claims
        self._claims.add(task)
        return is_free

    def release(self, round_number: int, task: int) -> None:
        if round_number == self._round:
            self._claims.discard(task)

    def claimed(self) -> set[int]:
        return self._claims

    def post(self, task: int, answer: bytes) -> None:
        self._answers.append((task, answer))

    def collect(self) -> list[tuple[int, bytes]]:
        batch, self._answers = self._answers[:_BATCH], self._answers[_BATCH:]
        return batch
