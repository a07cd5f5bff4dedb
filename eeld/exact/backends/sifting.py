"""Sifting: a linear program starts near its optimum, and HiGHS gets only the columns and rows that may still matter.

The other columns rest on a bound, and the other rows have room. After each solve, the columns that would gain by
leaving their bound join in, and so do the rows that are broken.
"""

from typing import Any

import numpy as np

from eeld.exact.backends.highs import Basis, LinearProgram
from eeld.exact.backends.matrix import Answer, Matrix, from_sparse
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Floats, Ints

_FIRST_COLUMNS = 0.25  # of all: those that lose least by moving
_FIRST_ROWS = 0.15  # of those that do not bind: the ones with the least room
_FEW = 0.05  # newcomers for each row of the backend, after which a solve takes few steps
_NOTHING = 1e-8  # as a gain, and as a breach


class Sifting:
    """The backend's columns are the moves from the `start`, whose `basis` is that of all columns and of these rows."""

    def __init__(
        self, cost: Floats, low: Floats, high: Floats, rows: list[Matrix], start: Answer, basis: Basis
    ) -> None:
        from scipy.sparse import csr_array

        assert start.values is not None
        self._cost, self._low, self._high = cost, low, high
        self._backend = LinearProgram(simplex_scale_strategy=0)  # the rows are scaled, and scaling costs steps
        is_basic = basis.columns == self._backend.BASIC
        self._start = np.where(is_basic, start.values, np.where(start.values - low < high - start.values, low, high))
        self._way = np.where(low == high, 0.0, np.where(self._start == low, 1.0, -1.0))  # in which it can leave
        self._matrix: Any = csr_array((0, len(cost)))
        self._room, self._is_equality = np.zeros(0), np.zeros(0, bool)  # of each row, at the start
        self._columns, self._rows = np.zeros(0, np.int64), np.zeros(0, np.int64)  # the backend's, in its order
        self._newcomers = 0
        self._keep(rows)

        loss = np.where(low == high, np.inf, self._way * (cost + start.duals @ self._matrix))
        self._wake_columns(np.flatnonzero(is_basic | (loss <= np.quantile(loss, _FIRST_COLUMNS, method="lower"))))
        is_slack = (basis.rows == self._backend.BASIC) & ~self._is_equality & (self._room > _NOTHING)
        little = np.quantile(self._room[is_slack], _FIRST_ROWS) if is_slack.any() else 0.0
        self._wake_rows(np.flatnonzero(~is_slack | (self._room < little)))
        self._backend.start_from(Basis(basis.columns[self._columns], basis.rows[self._rows]))

    def add_rows(self, rows: Matrix) -> None:
        known = len(self._room)
        self._keep([rows])
        self._wake_rows(np.arange(known, len(self._room)))

    def set_bounds(self, columns: Ints, low: Floats, high: Floats) -> None:
        self._wake_columns(np.setdiff1d(columns, self._columns))
        place = np.zeros(len(self._cost), np.int64)
        place[self._columns] = np.arange(len(self._columns))
        self._backend.set_bounds(place[columns], low - self._start[columns], high - self._start[columns])

    def solve(self, deadline: Deadline) -> Answer | None:
        """None if it fails, or runs out of time."""
        while True:
            self._backend.expect_few_steps(self._newcomers < _FEW * len(self._rows))
            self._newcomers = 0
            answer = self._backend.solve(deadline)
            if answer is None:
                return None
            prices, moves = np.zeros(len(self._room)), np.zeros(len(self._cost))
            prices[self._rows] = answer.duals
            reduced_costs = prices @ self._matrix
            if answer.values is not None:
                reduced_costs += self._cost
                moves[self._columns] = answer.values
                self._wake_rows(np.setdiff1d(np.flatnonzero(self._matrix @ moves > self._room + _NOTHING), self._rows))
            self._wake_columns(np.setdiff1d(np.flatnonzero(self._way * reduced_costs < -_NOTHING), self._columns))
            if not self._newcomers:
                return Answer(None if answer.values is None else self._start + moves, prices)

    def _keep(self, parts: list[Matrix]) -> None:
        from scipy.sparse import vstack

        blocks = [self._matrix]
        for rows in parts:
            blocks.append(rows.sparse(len(self._cost)))
            self._room = np.append(self._room, rows.rhs - blocks[-1] @ self._start)
            self._is_equality = np.append(self._is_equality, rows.is_equality)
        self._matrix = vstack(blocks, "csr")

    def _wake_rows(self, rows: Ints) -> None:
        """Give the backend these rows."""
        if rows.size:
            part = self._matrix[rows][:, self._columns]
            self._backend.add_rows(from_sparse(part, self._room[rows], self._is_equality[rows]))
            self._rows = np.append(self._rows, rows)
            self._newcomers += len(rows)

    def _wake_columns(self, columns: Ints) -> None:
        """Give the backend these columns."""
        if columns.size:
            cost, start = self._cost[columns], self._start[columns]
            transposed = from_sparse(self._matrix[self._rows][:, columns].T, cost, np.zeros(len(columns), bool))
            self._backend.add_columns(cost, self._low[columns] - start, self._high[columns] - start, transposed)
            self._columns = np.append(self._columns, columns)
            self._newcomers += len(columns)
