"""The time limit of a solve. Every loop that waits on it also gives the progress lines their turn."""

import math

from eeld.exact.progress import Progress
from eeld.kernels.compiler import working_time


class Deadline:
    """A moment so many seconds from now, on the clock that stands still while kernels are compiled."""

    def __init__(self, seconds: float = math.inf, progress: Progress | None = None) -> None:
        self._end, self.progress = working_time() + seconds, progress

    @property
    def seconds_left(self) -> float:
        if self.progress is not None:
            self.progress.show()
        return self._end - working_time()

    @property
    def is_past(self) -> bool:
        return self.seconds_left < 0

    def sooner(self, seconds: float) -> "Deadline":
        """The deadline of a part of the work, which may take at most so long."""
        return Deadline(min(seconds, self.seconds_left), self.progress)

    def later(self, seconds: float) -> "Deadline":
        """This deadline with some grace, for a last step without which the work so far would be lost."""
        return Deadline(self.seconds_left + seconds, self.progress)
