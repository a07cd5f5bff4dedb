"""The lines by which a long solve shows its objective, its bound and its gap as they move."""

import math
import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from eeld.kernels.compiler import working_time
from eeld.model.bound import Bound
from eeld.model.problem import Problem

_FIRST = 2.0  # seconds before the first line, and the least between two
_GROWTH = 1.2  # of the time so far, from one line to the next
_QUANTITIES = {(1.0, 0.0): "cost", (0.0, 1.0): "emission"}  # by their weights


@dataclass
class _Timeline:
    """When the work began, how many seconds into it the next line is due, and what the last line said."""

    started: float = field(default_factory=working_time)
    due: float = field(default_factory=lambda: math.inf if _is_silent() else _FIRST)
    shown: str = ""


class _Current(threading.local):
    """The task that is under way on this thread, if any."""

    timeline: _Timeline | None = None
    title = ""
    is_silenced = False


_current = _Current()


@contextmanager
def task(title: str = "") -> Iterator[None]:
    """Treat all the solves inside as one piece of work, such as a front, so that many short ones show progress too.

    Their lines count the time from the start of the outermost task, and bear the innermost title.
    """
    outer = _current.timeline, _current.title
    _current.timeline, _current.title = _current.timeline or _Timeline(), title or _current.title
    try:
        yield
    finally:
        _current.timeline, _current.title = outer


def silence() -> None:
    """Show no more progress on this thread. It is for a sweep's worker, whose lines would mix with the others."""
    _current.is_silenced = True


def _is_silent() -> bool:
    return _current.is_silenced or multiprocessing.parent_process() is not None


class Progress:
    """The progress of one solve. It writes to standard error whenever `show` is called and a line is due."""

    def __init__(self, problem: Problem) -> None:
        weights = (problem.cost_weight, problem.emission_weight)
        self._name, self.quantity = problem.system.name, _QUANTITIES.get(weights, "objective")
        self._timeline = _current.timeline or _Timeline()
        self._title = f", {_current.title}" if _current.title else ""
        self._describe: Callable[[], str] = lambda: "setting up"

    def follow(self, value: Callable[[], float], bound: Callable[[], Bound | None]) -> None:
        """From now on, show the incumbent's objective and the bound that these functions give."""
        self._describe = lambda: self._figures(value(), bound())

    def say(self, activity: str | Callable[[], str]) -> None:
        """From now on, show this text, or the text that this function gives, in place of figures."""
        self._describe = activity if callable(activity) else lambda: activity

    def show(self) -> None:
        """Write a line if one is due. One that would repeat the last waits twice as long."""
        timeline = self._timeline
        seconds = working_time() - timeline.started
        if seconds < timeline.due:
            return
        text = self._describe()
        if text == timeline.shown and seconds < 2 * timeline.due:
            return
        from tqdm import tqdm

        line = f"{self._name} after {seconds:.0f} s{self._title}: {text}"
        tqdm.write(line, file=sys.stderr)  # above a sweep's bar, if any
        timeline.shown, timeline.due = text, max(seconds + _FIRST, _GROWTH * seconds)

    def _figures(self, value: float, bound: Bound | None) -> str:
        found = f"{self.quantity} {value:,.9g}" if math.isfinite(value) else "no schedule yet"
        if bound is None or not math.isfinite(bound.value):
            return f"{found}, no bound yet"
        gap = bound.gap(value) if math.isfinite(value) else None
        return f"{found}, bound {bound.value:,.9g}" + ("" if gap is None else f", gap {100 * gap:.2g}%")
