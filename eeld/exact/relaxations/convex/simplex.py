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
    """`period_starts` has the first column of each period. A long program starts as spans of time.

    A `penalty` is added to the costs after new rows. Either start is only a way to a good basis, which `complete` ends.
    """

    def __init__(
        self, cost: Floats, low: Floats, high: Floats, period_starts: Ints, penalty: Floats | None = None
    ) -> None:
        self._money = float(np.abs(cost).max()) / 1000 or 1.0
        self._cost, self._penalty, self._is_penalised = cost, penalty, False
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
        if len(matrices) > self._loaded:
            self._penalise(True)
        for matrix in matrices[self._loaded :]:
            self._backend.add_rows(matrix)
        self._loaded = len(matrices)
        answer = self._backend.solve(deadline)
        if answer is None and not deadline.is_past and self.complete(deadline):
            answer = self._backend.solve(deadline)
        return answer and Answer(answer.values, answer.duals * self._money)

    def complete(self, deadline: Deadline) -> bool:
        """Make one program of the spans, or remove the penalty. False if it is the true program already."""
        before = self._backend
        if self._is_penalised:
            self._penalise(False)
            return True
        return self._whole(deadline) is not before

    def _penalise(self, is_wanted: bool) -> None:
        if self._penalty is not None and is_wanted != self._is_penalised:
            assert isinstance(self._backend, LinearProgram)
            self._backend.set_costs((self._cost + is_wanted * self._penalty) / self._money)
            self._is_penalised = is_wanted

    def _whole(self, deadline: Deadline) -> LinearProgram | Sifting:
        if isinstance(self._backend, Spans):
            self._backend = self._backend.joined(deadline)
        return self._backend
