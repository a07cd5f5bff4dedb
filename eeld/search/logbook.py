"""The series that an algorithm logs of itself, such as the diversity of its population."""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence
from numbers import Real

import numpy as np

from eeld.errors import EeldError
from eeld.model.result import Series

MOST_SERIES = 16
_NAME = re.compile(r"[A-Za-z]\w{0,59}", re.ASCII)


class Logbook:
    """Keeps the last value of each series up to each checkpoint, so that a series stays short however often it is set.

    The `checkpoints` are rising counts of evaluations.
    """

    def __init__(self, checkpoints: Sequence[int]) -> None:
        self._checkpoints = [0, *checkpoints]
        self._points: dict[str, dict[int, tuple[int, float]]] = {}

    def add(self, name: str, evaluations: int, value: float) -> None:
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise EeldError(f"search.log takes a name of up to 60 letters, digits and underscores, not {name!r}.")
        if not isinstance(value, Real):
            raise EeldError(f"search.log takes one number for {name}, not a value of type {type(value).__name__}.")
        if name not in self._points and len(self._points) == MOST_SERIES:
            raise EeldError(f"search.log takes at most {MOST_SERIES} names in a run, and {name} is one more.")
        point = evaluations, float(value) if math.isfinite(value) else math.nan
        self._points.setdefault(name, {})[bisect_left(self._checkpoints, evaluations)] = point

    def series(self) -> dict[str, Series]:
        found = {}
        for name, points in self._points.items():
            evaluations, values = zip(*points.values(), strict=True)
            found[name] = Series(np.array(evaluations, dtype=np.int64), np.array(values))
        return found
