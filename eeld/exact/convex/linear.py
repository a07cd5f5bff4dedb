"""The linear program of a search, which keeps its basis while rows are added and bounds change."""

import numpy as np

from eeld.exact.convex.engines import Answer, LinearProgram, Matrix
from eeld.exact.convex.program import Program
from eeld.exact.convex.sifting import Sifting
from eeld.exact.convex.spans import Spans
from eeld.kernels.compiler import working_time
from eeld.model.fleet import Floats

_SPAN_PERIODS = 24  # the least in a span of time that is solved alone at first
_SPAN_BLOCKS = 5000  # likewise


class LinearBlocks:
    """Its columns are the program's blocks, in the engines' units. A long one starts as spans of time."""

    def __init__(self, program: Program, low: Floats, high: Floats) -> None:
        cost = program.objective.smooth.lin * program.power
        self._money = float(np.abs(cost).max()) / 1000 or 1.0
        self._engine: LinearProgram | Spans | Sifting = _first_engine(program, cost / self._money, low, high)
        self._low, self._high = low, high
        self._loaded = 0

    def solve(self, matrices: list[Matrix], low: Floats, high: Floats, deadline: float) -> Answer | None:
        """`matrices` start with those of the last call. None if it fails, or runs out of time."""
        (changed,) = ((low != self._low) | (high != self._high)).nonzero()
        if changed.size:
            self._whole(deadline).set_bounds(changed, low[changed], high[changed])
            self._low, self._high = low, high
        for matrix in matrices[self._loaded :]:
            self._engine.add_rows(matrix)
        self._loaded = len(matrices)
        answer = self._engine.solve(deadline)
        if answer is None and working_time() <= deadline and self.join(deadline):
            answer = self._engine.solve(deadline)
        return answer and Answer(answer.values, answer.prices * self._money)

    def join(self, deadline: float) -> bool:
        """Make one program of the spans. False if it is one already."""
        before = self._engine
        return self._whole(deadline) is not before

    def _whole(self, deadline: float) -> LinearProgram | Sifting:
        if isinstance(self._engine, Spans):
            self._engine = self._engine.joined(deadline)
        return self._engine


def _first_engine(program: Program, cost: Floats, low: Floats, high: Floats) -> LinearProgram | Spans:
    count = min(program.problem.periods // _SPAN_PERIODS, len(cost) // _SPAN_BLOCKS)
    if count > 1 and program.size == program.devices.size + program.energies.size:  # each variable has a period
        firsts = [own[0] for own in np.array_split(program.firsts[program.units[:, 0]], count)]
        return Spans(cost, low, high, np.array([*firsts, len(cost)]))
    whole = LinearProgram()
    whole.add_columns(cost, low, high)
    return whole
