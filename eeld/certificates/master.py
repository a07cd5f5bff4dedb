"""The restricted master program of a Dantzig-Wolfe decomposition, which mixes a few points of each block."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from eeld.certificates.arrays import Arrays, Inequality, Points
from eeld.exact.backends.highs import LinearProgram
from eeld.exact.backends.matrix import Matrix, from_sparse
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Floats, sums

_PENALTIES = (1e3, 1e6, 1e9)  # typical prices, on what a row is missed by
_LEAST_LENGTH = 1e-4  # of the peak demand
_ROUNDING = 1e-14  # of a row: a bound must not rest on so small a miss, however large its multiplier
_LEAST_MISS = 2e-8  # of a cut: HiGHS overlooks less


@dataclass(frozen=True, eq=False)
class Duals:
    """Positive multipliers on some inequalities, and what they add to the Lagrangian: `prices` by variable."""

    rows: list[Inequality]
    multipliers: Floats
    prices: Floats
    constant: float


class Mixture(NamedTuple):
    """Points, with the share that each has in its variable."""

    points: Points
    shares: Floats


class Master:
    """Its rows are elastic, so the duals of an infeasible box grow with the penalty.

    A column is the step from a block's `reference` to another point, per unit of its length. That keeps the program
    well scaled where a slack unit has a vast range. `price` is a typical price of power.
    """

    def __init__(self, arrays: Arrays, reference: Points, price: float) -> None:
        self._arrays, self._reference, self._price = arrays, reference, price
        self._program = LinearProgram()
        self._program.add_rows(_inequalities(sparse.csr_array((arrays.size, 1)), np.ones(arrays.size)))
        self._basis_at_reference = arrays.basis(reference.piece, reference.x)
        self._cost_at_reference = arrays.values(arrays.objective, reference)
        self._rows: list[Inequality] = []
        self._matrix, self._row_sizes = arrays.matrix([]), np.zeros(0)  # each row is divided by its size
        self._points, self._step_of_point = reference.take(slice(0)), np.zeros(0, np.int64)
        self._steps, self._lengths = arrays.matrix([]), np.zeros(0)  # a row for each step, and a column for each place
        self._costs, self._is_step, self._level = np.zeros(0), np.zeros(0, bool), 0  # by column, with the rows' misses

    def add_points(self, points: Points) -> None:
        """Add a column for each point, but one for the whole schedule of a committable unit."""
        arrays, variable = self._arrays, self._arrays.variable[points.piece]
        keys = np.where(arrays.is_switched[variable], arrays.block[variable], arrays.size + np.arange(len(variable)))
        _, first, step = np.unique(keys, return_index=True, return_inverse=True)
        count = len(first)
        lengths = np.maximum(
            sums(step, np.abs(points.x - self._reference.x[variable]), count), _LEAST_LENGTH * arrays.scale
        )
        changes = (arrays.basis(points.piece, points.x) - self._basis_at_reference[variable]) / lengths[step, None]
        point, slot = changes.nonzero()
        places = step[point], variable[point] * arrays.slots + slot
        steps = sparse.csr_array((changes[point, slot], places), (count, self._steps.shape[1]))
        shares = sparse.csr_array(
            (1 / lengths, arrays.block[variable[first]], np.arange(count + 1)), (count, arrays.size)
        )
        costs = sums(step, arrays.values(arrays.objective, points) - self._cost_at_reference[variable], count)
        self._add_columns(costs / lengths / self._price, sparse.hstack([shares, steps @ self._matrix.T], "csr"), True)
        self._points = self._points.joined(points)
        self._step_of_point = np.append(self._step_of_point, step + len(self._lengths))
        self._steps, self._lengths = sparse.vstack([self._steps, steps], "csr"), np.append(self._lengths, lengths)

    def add_rows(self, rows: list[Inequality], matrix: Any = None) -> None:
        """Add rows, whose `matrix` may be known already."""
        if not rows:
            return
        matrix = self._arrays.matrix(rows) if matrix is None else matrix
        entries, sizes = (matrix @ self._steps.T).tocoo(), np.zeros(len(rows))
        np.maximum.at(sizes, entries.row, np.abs(entries.data))
        sizes[sizes < 1e-9] = 1.0
        rhs = np.array([row.rhs for row in rows]) - matrix @ self._basis_at_reference.ravel()
        places = entries.row, np.flatnonzero(self._is_step)[entries.col]
        scaled = sparse.csr_array((entries.data / sizes[entries.row], places), (len(rows), len(self._costs)))
        self._program.add_rows(_inequalities(scaled, rhs / sizes))
        first = self._arrays.size + len(self._rows)
        misses = -sparse.eye_array(len(rows), first + len(rows), k=first)
        self._add_columns(np.full(len(rows), _PENALTIES[self._level]), misses, False)
        self._rows += rows
        self._matrix = sparse.vstack([self._matrix, sparse.diags_array(1 / sizes) @ matrix], "csr")
        self._row_sizes = np.append(self._row_sizes, sizes)

    def _add_columns(self, costs: Floats, entries: Any, is_step: bool) -> None:
        zeros = np.zeros(len(costs))
        self._program.add_columns(costs, zeros, zeros + np.inf, _inequalities(entries, zeros))
        self._costs, self._is_step = np.append(self._costs, costs), np.append(self._is_step, [is_step] * len(costs)) > 0

    def solve(self, deadline: Deadline) -> bool:
        """Return whether HiGHS has found a solution."""
        self._program.set_costs(self._costs)  # which lets it take the primal simplex after new columns
        answer = self._program.solve(deadline)
        if answer is None or answer.values is None:
            return False
        self._values, self._duals = np.maximum(answer.values, 0.0), np.maximum(answer.duals[self._arrays.size :], 0.0)
        return True

    def raise_penalty(self) -> bool:
        """Raise the penalty if a row is missed, and return whether that was done."""
        if self._level + 1 == len(_PENALTIES) or not self._values[~self._is_step].any():
            return False
        self._level += 1
        self._costs[~self._is_step] = _PENALTIES[self._level]
        return True

    def duals(self) -> Duals:
        scaled, priced = self._duals * self._price, np.flatnonzero(self._duals)
        rows, multipliers = [self._rows[index] for index in priced], (scaled / self._row_sizes)[priced]
        prices = (self._matrix.T @ scaled).reshape(self._arrays.size, -1)
        rhs = np.array([row.rhs for row in rows])
        rounding = _ROUNDING * (np.abs(rhs) + self._arrays.scale * self._row_sizes[priced])
        return Duals(rows, multipliers, prices, -float(multipliers @ (rhs + rounding)))

    def mixture(self) -> Mixture:
        shares = (self._values[self._is_step] / self._lengths)[self._step_of_point]
        shares = np.append(shares, 1 - sums(self._arrays.variable[self._points.piece], shares, self._arrays.size))
        is_used = shares > 1e-14
        return Mixture(self._points.joined(self._reference).take(is_used), shares[is_used])

    def violated(self, cuts: list[Inequality], allowed: float) -> list[Inequality]:
        """Return the cuts that the solution misses by more than their share of what is `allowed` in the objective."""
        if not cuts:
            return []
        totals = self._basis_at_reference.ravel() + self._steps.T @ self._values[self._is_step]
        misses = self._arrays.matrix(cuts) @ totals - np.array([cut.rhs for cut in cuts])
        price = self._price * self._duals.max(initial=1.0)
        least = max(allowed / (price * len(cuts)), _LEAST_MISS)
        return [cut for cut, miss in zip(cuts, misses, strict=True) if miss > least]


def _inequalities(entries: Any, rhs: Floats) -> Matrix:
    return from_sparse(entries, rhs, np.zeros(len(rhs), bool))
