"""A linear program over many periods, solved first in spans of time and then as a whole.

A step of the simplex method costs more the more periods the stores tie together. So at first each span starts with
empty stores, and ramps and caps that cross spans are left out. The spans' bases then make a good start for the whole.
"""

from itertools import pairwise

import numpy as np

from eeld.exact.backends.highs import Basis, LinearProgram, solve_side_by_side
from eeld.exact.backends.matrix import Answer, Matrix, from_sparse, stacked
from eeld.exact.backends.sifting import Sifting
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Floats, Ints

_LEFT_OUT = -1  # in place of a span


class Spans:
    """`edges` are the first column of each span, and last the number of columns."""

    def __init__(self, cost: Floats, low: Floats, high: Floats, edges: Ints) -> None:
        self._cost, self._low, self._high, self._edges = cost, low, high, edges
        self._span = np.arange(len(edges) - 1).repeat(np.diff(edges))  # of each column
        self._parts = [LinearProgram() for _ in edges[1:]]
        for part, (first, end) in zip(self._parts, pairwise(edges), strict=True):
            part.add_columns(cost[first:end], low[first:end], high[first:end])
        self._answers: list[Answer | None] = [None] * len(self._parts)
        self._rows: list[Matrix] = []
        self._homes = np.zeros(0, np.int64)  # the span of each row

    def add_rows(self, rows: Matrix) -> None:
        """An equality goes to the span that has its middle entry, and takes the columns of any other for zero."""
        entries, homes = rows.sparse(len(self._cost)), np.where(rows.is_equality, 0, _LEFT_OUT)
        (used,) = np.diff(entries.indptr).nonzero()
        first, last = entries.indptr[used], entries.indptr[used + 1] - 1
        earliest, median, latest = (self._span[rows.column[at]] for at in (first, (first + last) // 2, last))
        homes[used] = np.where(rows.is_equality[used] | (earliest == latest), median, _LEFT_OUT)
        order = homes.argsort(kind="stable")
        for home, (begin, end) in enumerate(pairwise(homes[order].searchsorted(np.arange(len(self._edges))))):
            if (own := order[begin:end]).size:
                local = entries[own][:, self._edges[home] : self._edges[home + 1]]
                self._parts[home].add_rows(from_sparse(local, rows.rhs[own], rows.is_equality[own]))
                self._answers[home] = None
        self._rows.append(rows)
        self._homes = np.append(self._homes, homes)

    def solve(self, deadline: Deadline) -> Answer | None:
        """The spans' optima side by side. None if one has none, which says nothing of the whole."""
        unsolved = [home for home, answer in enumerate(self._answers) if answer is None]
        answers = solve_side_by_side([self._parts[home] for home in unsolved], deadline)
        for home, answer in zip(unsolved, answers, strict=True):
            self._answers[home] = answer
        values, prices = [], np.zeros(len(self._homes))
        for home, answer in enumerate(self._answers):
            if answer is None or answer.values is None:
                return None
            values.append(answer.values)
            prices[self._homes == home] = answer.duals
        return Answer(np.concatenate(values), prices)

    def joined(self, deadline: Deadline) -> LinearProgram | Sifting:
        """The whole program. It starts from the spans' optima, if each has one."""
        start = self.solve(deadline) if all(self._answers) else None
        if start is None:
            whole = LinearProgram()
            whole.add_columns(self._cost, self._low, self._high)
            whole.add_rows(stacked(self._rows))
            return whole
        bases = [part.basis() for part in self._parts]
        rows = np.full(len(self._homes), self._parts[0].BASIC)
        for home, basis in enumerate(bases):
            rows[self._homes == home] = basis.rows
        self._parts.clear()
        columns = np.concatenate([basis.columns for basis in bases])
        return Sifting(self._cost, self._low, self._high, self._rows, start, Basis(columns, rows))
