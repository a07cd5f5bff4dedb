"""The convex program where it is linear: one simplex basis is kept while rows are added and bounds change."""

import numpy as np

from eeld.exact.backends.highs import LinearProgram
from eeld.exact.backends.matrix import Answer, Matrix
from eeld.exact.backends.sifting import Sifting
from eeld.exact.backends.spans import Spans
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Floats, Ints

_SPAN_PERIODS = 24  # the least in a span of time that is solved alone at first
_SPAN_COLUMNS = 5000  # likewise


class WarmSimplex:
    """`period_starts` has the first column of each period. A long program starts as spans of time."""

    def __init__(self, cost: Floats, low: Floats, high: Floats, period_starts: Ints) -> None:
        self._money = float(np.abs(cost).max()) / 1000 or 1.0
        self._low, self._high = low, high
        self._loaded = 0
        self._backend: LinearProgram | Spans | Sifting
        count = min(len(period_starts) // _SPAN_PERIODS, len(cost) // _SPAN_COLUMNS)
        if count > 1:
            firsts = [own[0] for own in np.array_split(period_starts, count)]
            self._backend = Spans(cost / self._money, low, high, np.array([*firsts, len(cost)]))
        else:
            self._backend = LinearProgram()
            self._backend.add_columns(cost / self._money, low, high)

    def solve(self, matrices: list[Matrix], low: Floats, high: Floats, deadline: Deadline) -> Answer | None:
        """`matrices` start with those of the last call. None if it fails, or runs out of time."""
        (changed,) = ((low != self._low) | (high != self._high)).nonzero()
        if changed.size:
            self._whole(deadline).set_bounds(changed, low[changed], high[changed])
            self._low, self._high = low, high
        for matrix in matrices[self._loaded :]:
            self._backend.add_rows(matrix)
        self._loaded = len(matrices)
        answer = self._backend.solve(deadline)
        if answer is None and not deadline.is_past and self.join(deadline):
            answer = self._backend.solve(deadline)
        return answer and Answer(answer.values, answer.duals * self._money)

    def join(self, deadline: Deadline) -> bool:
        """Make one program of the spans. False if it is one already."""
        before = self._backend
        return self._whole(deadline) is not before

    def _whole(self, deadline: Deadline) -> LinearProgram | Sifting:
        if isinstance(self._backend, Spans):
            self._backend = self._backend.joined(deadline)
        return self._backend
