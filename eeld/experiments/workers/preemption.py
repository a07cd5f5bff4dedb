"""How a worker learns that its submitit job is about to end, by its time limit or by preemption.

The scheduler sends a signal some time before the end. submitit's handler then raises inside whatever code is running:
SystemExit if it has requeued the job, and UncompletedJobError if not. Neither is the fault of the run that it stops.
"""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

MORE_TIME = "If a run needs longer, raise hydra.launcher.timeout_min."


class JobEnding(BaseException):
    """The job is about to end. Like KeyboardInterrupt, this passes through an algorithm's `except Exception`.

    `requeue_exit` is submitit's request to exit, if it has requeued the job.
    """

    def __init__(self, requeue_exit: SystemExit | None) -> None:
        super().__init__("the job reached its time limit or was preempted")
        self.requeue_exit = requeue_exit


@contextmanager
def stopped_by(signal_number: int | None) -> Iterator[None]:
    """Raise JobEnding from the block if submitit's handler for this signal raises while the block runs.

    That holds even if code in the block swallows the exception or turns it into another. With no signal, as under the
    other launchers, the block runs unchanged.
    """
    submitits_handler = None if signal_number is None else signal.getsignal(signal_number)
    if signal_number is None or not callable(submitits_handler):
        yield
        return
    endings: list[JobEnding] = []

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            submitits_handler(number, frame)
        except (Exception, SystemExit) as error:
            endings.append(JobEnding(error if isinstance(error, SystemExit) else None))
            raise endings[0] from error

    signal.signal(signal_number, handle)
    try:
        yield
    finally:
        signal.signal(signal_number, submitits_handler)
        if endings:
            raise endings[0]
