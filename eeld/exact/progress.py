"""The lines by which a long solve shows its objective, its bound and its gap as they move."""

import math
import multiprocessing
import sys
from collections.abc import Callable

from eeld.kernels.compiler import working_time
from eeld.model.bound import Bound
from eeld.model.problem import Problem

_FIRST = 2.0  # seconds before the first line, and the least between two
_GROWTH = 1.2  # of the time so far, from one line to the next
_QUANTITIES = {(1.0, 0.0): "cost", (0.0, 1.0): "emission"}  # by their weights


class Progress:
    """Writes to standard error. A worker of a sweep stays silent, since its lines would mix with the others."""

    def __init__(self, problem: Problem) -> None:
        weights = (problem.cost_weight, problem.emission_weight)
        self._name, self._quantity = problem.system.name, _QUANTITIES.get(weights, "objective")
        self._started, self._shown = working_time(), ""
        self._due = _FIRST if multiprocessing.parent_process() is None else math.inf
        self._describe: Callable[[], str] = lambda: "setting up"

    def follow(self, value: Callable[[], float], bound: Callable[[], Bound | None]) -> None:
        """From now on, show the incumbent's objective and the bound that these functions give."""
        self._describe = lambda: self._figures(value(), bound())

    def say(self, activity: str) -> None:
        """From now on, show this in place of figures."""
        self._describe = lambda: activity

    def show(self) -> None:
        """Write a line if one is due. One that would repeat the last waits twice as long."""
        seconds = working_time() - self._started
        if seconds < self._due:
            return
        text = self._describe()
        if text == self._shown and seconds < 2 * self._due:
            return
        from tqdm import tqdm

        tqdm.write(f"{self._name} after {seconds:.0f} s: {text}", file=sys.stderr)  # above a sweep's bar, if any
        self._shown, self._due = text, max(seconds + _FIRST, _GROWTH * seconds)

    def _figures(self, value: float, bound: Bound | None) -> str:
        found = f"{self._quantity} {value:,.9g}" if math.isfinite(value) else "no schedule yet"
        if bound is None or not math.isfinite(bound.value):
            return f"{found}, no bound yet"
        gap = bound.gap(value) if math.isfinite(value) else None
        return f"{found}, bound {bound.value:,.9g}" + ("" if gap is None else f", gap {100 * gap:.2g}%")
