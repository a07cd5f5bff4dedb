"""The mixed-integer linear program (MILP) of an outer approximation, in its perspective form.

Each knot but a variable's first has a column for its weight, and the first takes the rest. The weights of an output sum
to its unit's status, so a unit that is partly on pays that part of its cost. Every feature of every variable is then
an affine function of the columns, and the program's rows are carried over through those functions.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from eeld.exact.backends.highs import LinearProgram
from eeld.exact.backends.matrix import Matrix, from_sparse, stacked
from eeld.exact.backends.milp import Milp
from eeld.exact.commitment.clusters import Clusters
from eeld.exact.commitment.outer import OBJECTIVE, OuterApproximation
from eeld.model.fleet import Floats, Ints, sums
from eeld.model.limits.rows import POWER, Feature, Priced, Rows


class Affine(NamedTuple):
    """A value for each variable or row: `constant` plus the sparse `matrix` times the columns."""

    constant: Floats
    matrix: Any

    def at(self, values: Floats) -> Floats:
        return self.constant + self.matrix @ values[: self.matrix.shape[1]]


class _Loaded(NamedTuple):
    """A block of the program's rows, those of them that the backend has, and its number for the first of those."""

    rows: Rows
    kept: Ints
    first: int


class Formulation:
    """`held` has a value for each variable that is fixed, and NaN for the others. The objective is counted in `money`.

    `integers` are the columns that must be whole numbers: statuses, starts and stops, and the choices of segments.
    """

    def __init__(self, outer: OuterApproximation, clusters: Clusters, held: Floats | None = None) -> None:
        self.outer, self.program, self.clusters, self.knots = outer, outer.program, clusters, outer.knots
        program, knots = self.program, self.knots
        self.held = np.full(program.size, np.nan) if held is None else held
        self.money = program.typical_price * program.power
        self._firsts = knots.firsts()[:-1]
        is_status_known = ~np.isnan(self.held) | (np.diff(knots.firsts()) == 1)
        known = np.where(np.isnan(self.held), knots.x[self._firsts], self.held)
        self._is_switched = (program.switch >= 0) & ~is_status_known[program.switch]
        self._on = np.where(program.switch < 0, 1.0, known[program.switch] * ~self._is_switched)
        is_free = np.isnan(self.held) & ((self._on > 0) | self._is_switched) & clusters.is_leader
        self._knot = np.flatnonzero(is_free[knots.variable] & (np.diff(knots.variable, prepend=-1) == 0))
        self._variable = knots.variable[self._knot]
        self._partings = np.flatnonzero(np.diff(knots.segment, prepend=0)[self._knot] > 0)
        self.width = len(self._knot) + len(self._partings)
        is_whole = program.is_integer.copy()
        is_whole[program.variables.restarts] = is_whole[program.variables.first_starts] = False  # they follow
        self.integers = np.append(np.flatnonzero(is_whole[self._variable]), np.arange(len(self._knot), self.width))
        self._spread = _diagonal(1 / clusters.count) @ sparse.eye_array(program.size, format="csr")[clusters.leader]
        self._status = self._status_matrix()
        self._affines: dict[tuple[Feature, bool], Affine] = {}
        self._loaded: list[_Loaded] = []
        self.matrices: list[Matrix] = []
        self._tolerances: list[Floats] = []
        self.height = 0
        objective = self.affine(OBJECTIVE)
        self.offset, self.costs = float(objective.constant.sum()), objective.matrix.sum(axis=0) / self.money
        self._most = np.append(clusters.count[self._variable], np.ones(len(self._partings)))
        self._add_convexity_rows()
        self._add_segment_rows()
        self.load_new_rows()

    # Features as functions of the columns.

    def _by_column(self, values: Floats) -> Any:
        """A matrix by variable and column, with each weight's value in the row of its variable."""
        places = self._variable, np.arange(len(self._knot))
        return sparse.csr_array((values, places), (self.program.size, self.width))

    def _status_matrix(self) -> Any:
        """By variable: the column of the status that switches it, if that is not known."""
        is_own = self._is_switched & self.clusters.is_leader
        return _diagonal(1.0 * is_own) @ self._by_column(np.ones(len(self._knot)))[np.maximum(self.program.switch, 0)]

    def affine(self, feature: Feature, from_above: bool = False) -> Affine:
        """The estimate of a feature for each variable. A cluster's units each have their average."""
        if (feature, from_above) not in self._affines:
            knots = self.knots
            values = knots.x if feature == POWER else (knots.above if from_above else knots.below)[feature]
            at_first = values[self._firsts]
            matrix = self._by_column(values[self._knot] - at_first[self._variable]) + _diagonal(at_first) @ self._status
            constant, (held,) = at_first.copy(), (~np.isnan(self.held)).nonzero()
            constant[held] = self.outer.true_values(feature, held, self.held[held]) if held.size else 0.0
            self._affines[feature, from_above] = Affine(constant * self._on, self._spread @ matrix)
        return self._affines[feature, from_above]

    def point(self, values: Floats) -> Floats:
        return self.affine(POWER).at(values)

    def weights(self, values: Floats) -> Floats:
        """The weight of each knot. Those of a variable sum to its status, or are all 0 if it is held."""
        knots, clusters, count = self.knots, self.clusters, len(self._knot)
        weights = np.zeros(len(knots.x))
        weights[self._knot] = values[:count].clip(0.0) / clusters.count[self._variable]
        status = self._on + self._status @ values[: self.width] / clusters.count
        rest = status - sums(knots.variable, weights, self.program.size)
        weights[self._firsts] = rest.clip(0.0) * (np.isnan(self.held) & clusters.is_leader)
        return weights

    def status_columns(self) -> tuple[Ints, Ints]:
        """The columns of the statuses that are free, and their variables."""
        (columns,) = np.isin(self._variable, self.program.variables.statuses).nonzero()
        return columns, self._variable[columns]

    # For the backends.

    def linear_program(self, **options: str) -> LinearProgram:
        backend = LinearProgram(**options)
        backend.add_columns(self.costs, np.zeros(self.width), self._most)
        backend.add_rows(stacked(self.matrices))
        return backend

    def milp(self, start: Floats | None) -> Milp:
        """It gets the knapsack rows too, which change nothing in its LP relaxation. `start` is a feasible point."""
        for rows in self.program.knapsacks():
            self._load(rows)
        known = None if start is None else self._integers_at(start)
        matrix, slack = stacked(self.matrices), np.concatenate(self._tolerances)
        return Milp(self.costs, self.offset / self.money, self._most, matrix, slack, self.integers, known)

    def _integers_at(self, point: Floats) -> Floats:
        """The values of the integer columns at a point of the program."""
        totals = sums(self.clusters.leader, point, self.program.size)[self._variable]
        first = self._knot[self._partings]
        is_reached = point[self.knots.variable[first]] > self.knots.x[first - 1]
        return np.append(totals, is_reached.astype(float))[self.integers]

    # Rows.

    def add_rows(self, matrix: Any, rhs: Floats, is_equality: bool = False, tolerance: Floats | float = 0.0) -> int:
        """Returns the backend's number for the first of them."""
        self.matrices.append(from_sparse(matrix, rhs, np.full(len(rhs), is_equality)))
        self._tolerances.append(np.broadcast_to(tolerance, len(rhs)))
        self.height += len(rhs)
        return self.height - len(rhs)

    def _add_convexity_rows(self) -> None:
        counts = np.bincount(self._variable, minlength=self.program.size)
        (own,) = (counts + self._is_switched > 1).nonzero()
        matrix = self._by_column(np.ones(len(self._knot))) - self._status
        events, count = self._events_at_minimum(), self.clusters.count
        at_minimum = Affine(events @ self.affine(POWER).constant, events @ self.affine(POWER).matrix)
        self.add_rows((matrix + at_minimum.matrix)[own], (count * self._on - at_minimum.constant)[own])

    def _events_at_minimum(self) -> Any:
        """By output and variable: the start or next stop at which it must be at its first knot, and has no weights."""
        program, variables = self.program, self.program.variables
        commitment, least = program.problem.system.fleet.commitment, self.knots.x[self._firsts[variables.outputs]]
        assert commitment is not None
        at_start = commitment.start_high <= least
        at_stop = (commitment.stop_high <= least) & ~(at_start & (commitment.up == 1))
        outputs = np.append(variables.outputs[at_start], variables.outputs[:-1][at_stop[:-1]])
        events = np.append(variables.starts[at_start], variables.stops[1:][at_stop[:-1]])
        return sparse.csr_array((np.ones(len(events)), (outputs, events)), (program.size, program.size))

    def _add_segment_rows(self) -> None:
        """A binary column says whether a variable has reached a segment: it is the weight on that and later ones."""
        ends = self._variable.searchsorted(self._variable[self._partings], "right")
        own = np.arange(len(self._partings))
        row = np.append(own.repeat(ends - self._partings), own)
        column = np.concatenate([*map(np.arange, self._partings, ends), len(self._knot) + own])
        value = np.where(column < len(self._knot), 1.0, -1.0)
        self.add_rows(sparse.csr_array((value, (row, column)), (len(own), self.width)), np.zeros(len(own)), True)

    def load_new_rows(self) -> list[Matrix]:
        """Carry over the program's rows that are new, and return them."""
        known, count = {id(loaded.rows) for loaded in self._loaded}, len(self.matrices)
        for rows in self.outer.rows:
            if id(rows) not in known:
                self._load(rows)
        return self.matrices[count:]

    def _load(self, rows: Rows) -> None:
        """A row of one unit is left out if another unit stands for that one, or if it has no column."""
        program, left = self.program, self.left_sides(rows)
        rhs, scale = rows.rhs - left.constant, np.full(len(rows), 1 / self.row_unit(rows))
        is_kept = np.ones(len(rows), bool)
        if rows.kind in program.local_kinds:
            output = program.variables.outputs[0, rows.labels[:, 1]]
            is_empty = np.diff(left.matrix.indptr) == 0
            missed = np.abs(rhs) if rows.is_equality else -rhs
            is_kept = self.clusters.is_leader[output] & ~(is_empty & (missed <= rows.tolerance + 1e-12))
            scale *= self.clusters.count[output]
        (kept,) = is_kept.nonzero()
        matrix, tolerance = _diagonal(scale[kept]) @ left.matrix[kept], scale * (rows.tolerance + rows.shared)
        first = self.add_rows(matrix, (scale * rhs)[kept], rows.is_equality, tolerance[kept])
        self._loaded.append(_Loaded(rows, kept, first))

    def left_sides(self, rows: Rows) -> Affine:
        """A feature counts by its estimate from below, unless more of it makes the row easier to keep."""
        constant, matrix = np.zeros(len(rows)), sparse.csr_array((len(rows), self.width))
        for feature, (row, variable, value) in rows.terms.items():
            is_above = (value < 0) & (feature in self.knots.above)
            for from_above in np.unique(is_above).tolist():
                own, affine = is_above == from_above, self.affine(feature, from_above)
                terms = sparse.csr_array((value[own], (row[own], variable[own])), (len(rows), self.program.size))
                constant, matrix = constant + terms @ affine.constant, matrix + terms @ affine.matrix
        matrix.eliminate_zeros()
        return Affine(constant, matrix)

    def row_unit(self, rows: Rows) -> float:
        return 1.0 if np.all(rows.tolerance == 0) else self.program.row_unit(rows)

    def coupling(self) -> list[tuple[Rows, Ints]]:
        """The rows that join units, each with the backend's numbers for them."""
        local = self.program.local_kinds
        return [(rows, first + kept) for rows, kept, first in self._loaded if rows.kind not in local]

    def priced(self, duals: Floats) -> list[Priced]:
        """The multipliers of the rows that join units, from the backend's dual values."""
        return [Priced(rows, self.money * duals[own] / self.row_unit(rows)) for rows, own in self.coupling()]


def _diagonal(values: Floats) -> Any:
    return sparse.diags_array(values, format="csr")
