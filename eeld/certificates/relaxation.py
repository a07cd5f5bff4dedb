"""The Lagrangian dual of a box, by Dantzig-Wolfe column generation.

The master program mixes a few points of each variable. Its duals price the rows, and each variable's minimiser at those
prices becomes a new column. Line limits and tangents of the losses join as cutting planes.
"""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import sparse

from eeld.certificates import checker
from eeld.certificates.arrays import Arrays, Inequality, Points
from eeld.exact.backends.highs import LinearProgram
from eeld.exact.backends.matrix import from_sparse
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Floats, sums
from eeld.model.limits import Lines
from eeld.model.problem import Problem

_MOST_ROUNDS = 200
_MOST_SEEDS = 12  # pieces of a variable that a master program starts with
_PENALTIES = (1e3, 1e6, 1e9)  # typical prices, on what a row is missed by
_PRECISION = 1e-9  # of the objective


@dataclass(frozen=True, eq=False)
class Duals:
    """Positive multipliers on some inequalities, and what they add to the Lagrangian: `prices` by variable."""

    rows: list[Inequality]
    multipliers: Floats
    prices: Floats
    constant: float


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The bound of a box at `duals`. The last master mixed the points of `support` in the shares `weights`."""

    bound: float
    duals: Duals
    support: Points
    weights: Floats
    cuts: list[Inequality]


class Relaxation:
    """`point` is a feasible value of every variable, and `size` the size of the objective."""

    def __init__(self, problem: Problem, stated: checker.Problem, point: Floats, size: float) -> None:
        self.problem, self.stated, self.point = problem, stated, point
        self.arrays = arrays = Arrays(stated)
        self.precision = _PRECISION * size
        self.scale = float(stated.scale)
        self.price = size / (self.scale * problem.periods) or 1.0
        self.curvature = _eigenvalue_bounds(problem, stated.lossy)
        fixed = {name: row for name, row in stated.rows.items() if not (stated.lossy and name.startswith("balance"))}
        self.rows = [side for name, row in fixed.items() for side in arrays.inequalities(name, row)]
        self.matrix = arrays.matrix(self.rows)

    def start(self) -> Relaxed:
        """Return what the root starts from: no prices, and columns around the feasible point."""
        arrays, pieces = self.arrays, np.arange(len(self.arrays.low))
        near = [self.point[arrays.variable] + step * self.scale for step in (-1e-5, 0.0, 1e-5)]
        support = Points(np.tile(pieces, len(near)), np.concatenate(near))
        unpriced = Duals([], np.zeros(0), np.zeros((arrays.size, arrays.slots)), 0.0)
        cuts = self._tangents(self.point, everywhere=True)
        return Relaxed(-math.inf, unpriced, support, np.zeros(len(support.x)), cuts)

    def curves(self, duals: Duals) -> Floats:
        """Return the Lagrangian's coefficients on each piece."""
        return self.arrays.objective + duals.prices[self.arrays.variable]

    def minimise(self, duals: Duals, low: Floats, high: Floats) -> tuple[float, Points, Floats]:
        """Return the bound at these duals, with each variable's minimiser and minimum. The limits are by piece."""
        points, least = self.arrays.minima(self.curves(duals), low, high, self.precision / self.arrays.size)
        return duals.constant + float(least.sum()), points, least

    def solve(self, low: Floats, high: Floats, parent: Relaxed, target: float, deadline: Deadline) -> Relaxed:
        """Raise the bound until it reaches the target, or clearly cannot. An infinite target asks for the maximum."""
        bound, reference, _ = self.minimise(parent.duals, low, high)
        best = replace(parent, bound=bound)
        if bound >= target:
            return best
        support = parent.support
        inside = support.take((low[support.piece] <= support.x) & (support.x <= high[support.piece]))
        master = _Master(self, reference, inside.joined(self._ends(low, high)))
        master.add_rows(self.rows, self.matrix)
        master.add_rows(parent.cuts)
        for _ in range(_MOST_ROUNDS):
            if not master.solve(deadline):
                break
            duals, (support, weights) = master.duals(), master.mixture()
            bound, points, least = self.minimise(duals, low, high)
            if bound > best.bound:
                best = replace(best, bound=bound, duals=duals)
            cuts = [row for row in duals.rows if row.tangent_at is not None or row.name.startswith("line")]
            best = replace(best, support=support, weights=weights, cuts=cuts)
            if best.bound >= target:
                break
            variable = self.arrays.variable[support.piece]
            gains = sums(variable, weights * self.arrays.values(self.curves(duals), support), len(least)) - least
            shortfall = target - bound - gains.sum() if target < math.inf else 0.0
            allowed = max(0.02 * shortfall, 3 * self.precision)
            mean = sums(variable, weights * support.x, len(least))
            cuts = master.violated([*self._tangents(mean), *self._lines(mean)], allowed)
            if gains.sum() <= allowed and not cuts and not master.raise_penalty():
                break
            master.add_points(points.take(gains > self.precision / len(least)))
            master.add_rows(cuts)
        return best

    def _ends(self, low: Floats, high: Floats) -> Points:
        """Return the ends of the pieces. A variable with many gives a sample of them, with its first and last."""
        pieces = np.flatnonzero(low <= high)
        variable = self.arrays.variable[pieces]
        rank, counts = np.arange(len(pieces)) - variable.searchsorted(variable), np.bincount(variable)[variable]
        pieces = pieces[(rank % (1 + counts // _MOST_SEEDS) == 0) | (rank == counts - 1)]
        return Points(pieces, low[pieces]).joined(Points(pieces, high[pieces]))

    def _tangents(self, point: Floats, everywhere: bool = False) -> list[Inequality]:
        """Return the sides of each period's balance, with the losses expanded at the point, that the point misses."""
        if not self.stated.lossy:
            return []
        schedule, found = self._schedule(point), []
        for period, surplus in enumerate(self.problem.balance.surplus(schedule).tolist()):
            outputs = schedule[period, : len(self.stated.units)]
            for sign in (-1, 1) if everywhere else (1 if surplus > 0 else -1,):
                row = self.stated.balance(period, decimals(outputs), self.curvature["most" if sign > 0 else "least"])
                sides = self.arrays.inequalities(f"balance {period} 0", row)
                found += [side._replace(tangent_at=outputs) for side in sides if side.sign == sign]
        return found

    def _lines(self, point: Floats) -> list[Inequality]:
        """Return the rows of the lines that the point overloads most, in the intact network or else after an outage."""
        for limit in self.problem.limits:
            if isinstance(limit, Lines) and (cuts := limit.cuts(self._schedule(point))):
                found = []
                for *numbers, sign in cuts[0].labels.tolist():
                    name = " ".join(["line", *(str(number) for number in numbers if number >= 0)])
                    found += [
                        side for side in self.arrays.inequalities(name, self.stated.row(name)) if side.sign == sign
                    ]
                return found
        return []

    def _schedule(self, point: Floats) -> Floats:
        return point.reshape(self.problem.periods, -1)[:, : self.stated.width - len(self.stated.stores)]


class _Master:
    """The restricted master program. Its rows are elastic, so the duals of an infeasible box grow with the penalty.

    A column is the step from a variable's reference point to another point, per unit of its length. That keeps the
    program well scaled where a slack unit has a vast range.
    """

    def __init__(self, relaxation: Relaxation, reference: Points, points: Points) -> None:
        self._relaxation, self._arrays, self._reference = relaxation, relaxation.arrays, reference
        size = self._arrays.size
        self._program = LinearProgram()
        self._program.add_rows(from_sparse(sparse.csr_array((size, 1)), np.ones(size), np.zeros(size, bool)))
        self._at_reference = self._arrays.basis(*reference)
        self._cost_at_reference = self._arrays.values(self._arrays.objective, reference)
        self._rows: list[Inequality] = []
        self._matrix = self._arrays.matrix([])
        self._row_sizes = np.zeros(0)
        self._points, self._lengths = reference.take(slice(0)), np.zeros(0)
        self._steps = sparse.csr_array((0, size * self._arrays.slots))  # by point and place
        self._costs, self._is_point, self._level = np.zeros(0), np.zeros(0, bool), 0
        self.add_points(points)

    def add_points(self, points: Points) -> None:
        arrays, variable = self._arrays, self._arrays.variable[points.piece]
        lengths = np.maximum(np.abs(points.x - self._reference.x[variable]), 1e-4 * self._relaxation.scale)
        changes = (arrays.basis(*points) - self._at_reference[variable]) / lengths[:, None]
        places, every = variable[:, None] * arrays.slots + np.arange(arrays.slots), np.arange(len(lengths) + 1)
        steps = sparse.csr_array(
            (changes.ravel(), places.ravel(), every * arrays.slots), (len(lengths), self._steps.shape[1])
        )
        shares = sparse.csr_array((1 / lengths, variable, every), (len(lengths), arrays.size))
        costs = (arrays.values(arrays.objective, points) - self._cost_at_reference[variable]) / lengths
        entries = sparse.hstack([shares, steps @ self._matrix.T], "csr")
        self._add_columns(costs / self._relaxation.price, entries, is_point=True)
        self._points, self._lengths = self._points.joined(points), np.append(self._lengths, lengths)
        self._steps = sparse.vstack([self._steps, steps], "csr")

    def add_rows(self, rows: list[Inequality], matrix: Any = None) -> None:
        if not rows:
            return
        matrix = self._arrays.matrix(rows) if matrix is None else matrix
        entries = (matrix @ self._steps.T).tocoo()
        sizes = np.zeros(len(rows))
        np.maximum.at(sizes, entries.row, np.abs(entries.data))
        sizes[sizes < 1e-9] = 1.0
        rhs = (np.array([row.rhs for row in rows]) - matrix @ self._at_reference.ravel()) / sizes
        columns = np.flatnonzero(self._is_point)[entries.col]
        scaled = sparse.csr_array(
            (entries.data / sizes[entries.row], (entries.row, columns)), (len(rows), len(self._costs))
        )
        self._program.add_rows(from_sparse(scaled, rhs, np.zeros(len(rows), bool)))
        first = self._arrays.size + len(self._rows)
        misses = -sparse.eye_array(len(rows), first + len(rows), k=first)
        self._add_columns(np.full(len(rows), _PENALTIES[self._level]), misses, is_point=False)
        self._rows += rows
        self._matrix = sparse.vstack([self._matrix, matrix / sizes[:, None]], "csr")
        self._row_sizes = np.append(self._row_sizes, sizes)

    def _add_columns(self, costs: Floats, entries: Any, is_point: bool) -> None:
        count = len(costs)
        transposed = from_sparse(entries, np.zeros(count), np.zeros(count, bool))
        self._program.add_columns(costs, np.zeros(count), np.full(count, np.inf), transposed)
        self._costs, self._is_point = np.append(self._costs, costs), np.append(self._is_point, np.full(count, is_point))

    def solve(self, deadline: Deadline) -> bool:
        answer = self._program.solve(deadline)
        if answer is None or answer.values is None:
            return False
        self._values, self._duals = np.maximum(answer.values, 0.0), np.maximum(answer.duals[self._arrays.size :], 0.0)
        return True

    def raise_penalty(self) -> bool:
        """Raise the penalty if a row is missed, and return whether that was done."""
        if self._level + 1 == len(_PENALTIES) or not self._values[~self._is_point].any():
            return False
        self._level += 1
        self._costs[~self._is_point] = _PENALTIES[self._level]
        self._program.set_costs(self._costs)
        return True

    def duals(self) -> Duals:
        scaled, priced = self._duals * self._relaxation.price, np.flatnonzero(self._duals)
        rows, multipliers = [self._rows[index] for index in priced], (scaled / self._row_sizes)[priced]
        prices = (self._matrix.T @ scaled).reshape(self._arrays.size, -1)
        return Duals(rows, multipliers, prices, -float(multipliers @ np.array([row.rhs for row in rows])))

    def mixture(self) -> tuple[Points, Floats]:
        """Return the points that the solution mixes, and their shares."""
        shares = self._values[self._is_point] / self._lengths
        rest = 1 - sums(self._arrays.variable[self._points.piece], shares, self._arrays.size)
        weights = np.concatenate([shares, rest])
        return self._points.joined(self._reference).take(weights > 1e-14), weights[weights > 1e-14]

    def violated(self, cuts: list[Inequality], allowed: float) -> list[Inequality]:
        """Return the cuts that the solution misses by more than is worth `allowed`."""
        if not cuts:
            return []
        totals = self._at_reference.ravel() + self._steps.T @ self._values[self._is_point]
        misses = self._arrays.matrix(cuts) @ totals - np.array([cut.rhs for cut in cuts])
        price = self._relaxation.price * max(self._duals.max(initial=0.0), 1.0)
        least = max(allowed / (price * len(cuts)), 1e-2 * float(self._relaxation.stated.tolerance), 2e-8)
        return [cut for cut, miss in zip(cuts, misses, strict=True) if miss > least]


def decimals(values: Floats) -> list[Decimal]:
    """Return the numbers as the checker reads them once they are written."""
    return [Decimal(repr(value)) for value in values.tolist()]


def _eigenvalue_bounds(problem: Problem, lossy: list[int]) -> dict[str, Decimal]:
    """Return bounds on the eigenvalues of B, with room for the checker to prove that they are strict."""
    if not lossy:
        return {}
    eigenvalues = np.linalg.eigvalsh(problem.system.fleet.B[np.ix_(lossy, lossy)])
    room = 1e-6 * np.abs(eigenvalues).max()
    least, most = decimals(eigenvalues[[0, -1]] + [-room, room])
    return {"least": least, "most": most}
