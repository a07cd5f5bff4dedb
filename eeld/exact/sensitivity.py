"""Sensitivity analysis at an optimum: of all the multipliers that fit it, those of the next unit of load.

At a degenerate optimum a range of multipliers fits, and a backend gives any one of them. The cost of one more MW in a
period is the greatest of that range. It is found by a small LP over the directions in which the optimum can move, on
those rows only whose multipliers the free variables do not fix.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from eeld.exact.backends.highs import LinearProgram
from eeld.exact.backends.matrix import Answer, Matrix, stacked
from eeld.exact.deadline import Deadline
from eeld.exact.program.columns import Columns
from eeld.exact.program.lagrangian import charges
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.exact.relaxations.convex.blocks import Relaxed
from eeld.model.fleet import Flags, Floats, Ints, sums
from eeld.model.limits.rows import Feature, Priced, Rows

TOUCH = 100.0  # tolerances from a limit, within which it binds
_NEAR_SHARE = 1e-2  # of a variable's range: no wider touch reaches further
_NOISE = 1e-8  # of the typical price: a multiplier that is none
_MISFIT = 1e-4  # of a variable's slope: a reduced cost of the wrong sign that is not the backend's noise
_REGULARISATION = 1e-10
_UNDETERMINED = 1e-5  # a component of the null space above this is no rounding
_MOST_ENTRIES = 20_000  # of the LP for one period's price
_LONGEST = 100.0  # move for one unit of load; a price that needs more holds over no range worth the name


class ActiveSet(NamedTuple):
    """For each piece, whether its variable can move up on it and down on it. For each block of rows, which bind."""

    goes_up: Flags
    goes_down: Flags
    binds: list[Flags]

    def equals(self, other: "ActiveSet") -> bool:
        pairs = zip([*self[:2], *self.binds], [*other[:2], *other.binds], strict=True)
        return all(np.array_equal(own, others) for own, others in pairs)


class Sensitivity:
    """At the optimum of the convex program on these pieces.

    A relaxed store may be on both sides of its knee at once, so each piece has a `position` of its own.
    """

    def __init__(self, program: Program, pieces: Pieces, optimum: Relaxed) -> None:
        assert optimum.point is not None
        self.program, self.pieces, self.point, self.priced = program, pieces, optimum.point, optimum.priced
        self.position = self.point[pieces.variable]
        if program.is_disjunctive.any():
            knee, excess = program.knees[pieces.variable], optimum.excess[pieces.variable]
            on_its_side = np.where(pieces.high > knee, knee + excess, self.position - excess)
            self.position = np.where(program.is_disjunctive[pieces.variable], on_its_side, self.position)

    def active_set(self, touch: float = TOUCH) -> ActiveSet:
        """What binds to within so many tolerances."""
        program, pieces, x = self.program, self.pieces, self.position
        row_near, (least, most) = touch * program.tolerance, pieces.ends()
        near = (_NEAR_SHARE * (most - least)[pieces.variable]).clip(TOUCH * program.tolerance, row_near)
        is_on = (pieces.low - near <= x) & (x <= pieces.high + near)
        binds = []
        for rows, _ in self.priced:
            reach = np.maximum(row_near * program.row_unit(rows) / program.power, TOUCH * rows.tolerance)
            binds.append(
                np.ones(len(rows), bool) if rows.is_equality else program.residuals(rows, self.point) >= -reach
            )
        return ActiveSet(is_on & (x < pieces.high - near), is_on & (x > pieces.low + near), binds)

    @cached_property
    def _reduced_costs(self) -> Floats:
        """The slope of the Lagrangian on each piece, where that is nearest to the optimum."""
        charged = self.program.curves(charges(self.program, self.priced)).take(self.pieces.curve)
        return charged.slopes(self.pieces.nearest(self.point)[0])

    def meets_kkt(self, active: ActiveSet) -> bool:
        """Whether the Karush-Kuhn-Tucker conditions hold: no variable gains by a move that it is free to make."""
        gains = np.maximum(-self._reduced_costs * active.goes_up, self._reduced_costs * active.goes_down)
        slopes = self.program.objective.take(self.pieces.curve).slopes(self.pieces.nearest(self.point)[0])
        return bool((gains <= _MISFIT * (np.abs(slopes) + self.program.typical_price)).all())

    def given(self, active: ActiveSet) -> list[Priced]:
        """The multipliers as the backend gave them, less its noise."""
        cleaned = []
        for (rows, prices), binds in zip(self.priced, active.binds, strict=True):
            noise = _NOISE * self.program.typical_price * self.program.power / self.program.row_unit(rows)
            cleaned.append(Priced(rows, np.where(binds & (np.abs(prices) > noise), prices, 0.0)))
        return cleaned

    def multipliers(self, active: ActiveSet, is_vertex: bool, deadline: Deadline) -> list[Priced]:
        """Those of the next unit of load in each period and island.

        The balance of an island that can serve no more gets NaN, or at a fixed commitment the price of its last unit.
        Rows that load does not move keep the given multipliers, and so do those that are not reached by the deadline.
        """
        given, is_free = self.given(active), active.goes_up & active.goes_down
        if is_vertex and np.count_nonzero(is_free) >= sum(map(np.count_nonzero, active.binds)):
            return given  # the simplex basis is not degenerate
        null_vector = _null_vector(self._matrix(self._rows(active.binds), self.pieces.take(is_free)))
        is_open = np.abs(null_vector) > _UNDETERMINED
        chosen = np.flatnonzero(np.concatenate(active.binds))[is_open]
        offsets = np.cumsum([len(rows) for rows, _ in given])
        is_chosen = np.split(np.isin(np.arange(offsets[-1]), chosen), offsets[:-1])
        all_rows, flat = self._rows(is_chosen), np.concatenate([prices for _, prices in given])
        if all_rows:
            direction, response = self._load_directions(all_rows)
            moved = np.flatnonzero(np.abs(sums(direction + 1, response * null_vector[is_open], 1)) > _UNDETERMINED) - 1
            direction[~np.isin(direction, moved)] = -1
            flat[chosen] += self._shifts(active, all_rows, flat[chosen], direction, response, deadline)
        return [Priced(rows, prices) for (rows, _), prices in zip(given, np.split(flat, offsets[:-1]), strict=True)]

    def _rows(self, masks: Sequence[Flags]) -> list[Rows]:
        pairs = zip(self.priced, masks, strict=True)
        return [rows if mask.all() else rows.take(mask) for (rows, _), mask in pairs if mask.any()]

    def _matrix(self, all_rows: Sequence[Rows], pieces: Pieces) -> Any:
        """The derivatives of these rows by a move up on each of these pieces, in the backends' units."""
        columns, affine = Columns(self.program, pieces.variable), partial(self._affine, pieces)
        return stacked([columns.matrix(rows, affine) for rows in all_rows]).sparse(len(pieces.low))

    def _affine(self, pieces: Pieces, feature: Feature) -> tuple[Floats, Floats]:
        return self.point, self.program.power * self.program.feature_slopes(feature, pieces, self.point)

    def _load_directions(self, all_rows: Sequence[Rows]) -> tuple[Ints, Floats]:
        """For each row: the number of the period and island whose load moves it, or −1, and by how much."""
        owners, directions, responses = {each.kind: each for each in self.program.constraints}, [], []
        for rows in all_rows:
            found = owners[rows.kind].load_response(rows.labels)
            islands = self.program.balance.island_count
            directions.append(np.full(len(rows), -1) if found is None else rows.labels[:, 0] * islands + found[0])
            responses.append(np.zeros(len(rows)) if found is None else found[1])
        return np.concatenate(directions), np.concatenate(responses)

    def _shifts(
        self,
        active: ActiveSet,
        rows: Sequence[Rows],
        given: Floats,
        direction: Ints,
        response: Floats,
        deadline: Deadline,
    ) -> Floats:
        """How the multiplier of each row changes, in the LP of its own direction."""
        shifts = np.zeros(len(given))
        if (direction < 0).all():
            return shifts
        program = self.program
        units = np.concatenate([np.full(len(own), program.row_unit(own)) for own in rows])
        is_equality = np.concatenate([np.full(len(own), own.is_equality) for own in rows])
        money = program.typical_price * program.power
        matrix, costs = self._cone(active, rows, is_equality, given * units)
        costs /= money
        periods = np.concatenate([own.labels[:, 0] for own in rows])
        neighbourhood, backend = _Neighbourhoods(periods, np.diff(matrix.indptr)), LinearProgram()
        for number in np.unique(direction[direction >= 0]).tolist():
            own = neighbourhood.rows_around(number // program.balance.island_count)
            is_moved = direction[own] == number
            answer = _cheapest_move(backend, matrix[own], costs, response[own] * is_moved, deadline)
            if answer is None and program.is_at_commitment:  # the next unit needs a start, so price the last one
                answer = _cheapest_move(backend, matrix[own], costs, -response[own] * is_moved, deadline)
                is_moved = is_moved | ((periods[own] == periods[own[is_moved][0]]) & (direction[own] < 0))
            moved = own[is_moved]
            if deadline.is_past:
                break
            if answer is not None:
                shifts[moved] = answer.duals[is_moved] * money / units[moved]
            elif is_equality[moved].all():  # behind lines, some buses can still be served
                shifts[moved] = np.nan
        return shifts

    def _cone(self, active: ActiveSet, rows: Sequence[Rows], is_equality: Flags, given: Floats) -> tuple[Any, Floats]:
        """A column for each move up, each move down and each row's slack, and the reduced cost of each."""
        from scipy import sparse

        program, pieces = self.program, self.pieces
        reduced = self._reduced_costs * program.power * (active.goes_up != active.goes_down)
        up, down = (self._matrix(rows, pieces.take(goes)) for goes in (active.goes_up, active.goes_down))
        slack = sparse.eye_array(len(given), format="csc")[:, ~is_equality]
        costs = np.concatenate([reduced[active.goes_up], -reduced[active.goes_down], given[~is_equality]])
        return sparse.hstack([up, -down, slack], "csr"), np.maximum(costs, 0.0)


def _null_vector(matrix: Any) -> Floats:
    """A random vector y with y'A = 0. It is zero on the rows whose multipliers the columns of A determine."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    count = matrix.shape[0]
    normal = sparse.csc_array(matrix @ matrix.T + _REGULARISATION * sparse.eye_array(count))
    factors = splu(normal, "MMD_AT_PLUS_A", 0.0)
    vector = np.random.default_rng(0).uniform(1.0, 2.0, count)
    for _ in range(2):  # inverse iteration
        vector = _REGULARISATION * factors.solve(vector)
    return vector


def _cheapest_move(backend: LinearProgram, rows: Any, costs: Floats, rhs: Floats, deadline: Deadline) -> Answer | None:
    """Minimise the cost of moves of at least 0 that make these rows equal their right-hand sides, if short ones do."""
    used, column = np.unique(rows.indices, return_inverse=True)
    if not used.size:
        return None
    backend.clear()
    backend.add_columns(costs[used], np.zeros(len(used)), np.full(len(used), np.inf))
    row = np.arange(len(rhs)).repeat(np.diff(rows.indptr))
    backend.add_rows(Matrix(row, column, rows.data, rhs, np.ones(len(rhs), bool)))
    answer = backend.solve(deadline)
    return answer if answer is not None and answer.values is not None and answer.values.max() <= _LONGEST else None


class _Neighbourhoods:
    """The rows whose multipliers may change with a period's load: all, or in a large program those of nearby periods.

    Holding the others still gives multipliers that fit the optimum. The price can then be below the top of its range.
    """

    def __init__(self, periods: Ints, entries: Ints) -> None:
        self._order = periods.argsort(kind="stable")
        self._periods, self._entries = periods[self._order], int(entries.sum())
        self._reach = _MOST_ENTRIES * int(periods.max() + 1) // (2 * self._entries or 1)

    def rows_around(self, period: int) -> Ints:
        if self._entries <= _MOST_ENTRIES:
            return self._order
        first, end = self._periods.searchsorted([max(period - self._reach, 0), period + self._reach + 1])
        return self._order[first:end]
