"""Sequential quadratic programming on blocks: a variable is the sum of one block for each piece, filled from below.

Zones are bridged, and a store may charge and discharge at once. Curves that are not quadratic, caps and losses are
replaced by their expansions at the last point, until that stays put. For a convex problem the result is the optimum.
For any other it is a start, and its multipliers still give a valid bound.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from eeld.exact.backends.clarabel import solve_quadratic
from eeld.exact.backends.matrix import Answer, Matrix, stacked
from eeld.exact.deadline import Deadline
from eeld.exact.program.columns import Affine, Columns
from eeld.exact.program.lagrangian import charges, priced_rows
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.exact.relaxations.convex.simplex import WarmSimplex
from eeld.exact.relaxations.convex.ties import toward_equal_shares, troublesome_ties
from eeld.model.fleet import Flags, Floats, sums
from eeld.model.limits.rows import EXCESS, Feature, Priced, Rows

_MOST_EXPANSIONS = 40
_MANY_ROWS = 10_000  # after which the clock is read, even while the first program is built
_WIDENING = 0.9  # of a row's tolerance
_CAP_MARGIN = 0.05  # likewise, so that an emission is not a last digit above its cap
_STILL = 100  # tolerances: a step after which the expansions are exact enough


class Relaxed(NamedTuple):
    """The optimum of the convex program, or no `point` if it has none: then the multipliers may prove that.

    `excess` is what the rows count above each variable's knee. It is too much where a store goes both ways at once.
    `priced` are the rows as they were solved. `valid` has rows that hold everywhere in place of the losses' tangents.
    """

    point: Floats | None
    excess: Floats
    priced: list[Priced]
    valid: list[Priced]


class Blocks:
    """It covers the points between `least` and `most`. `last` is the latest optimum, even of a failed solve."""

    def __init__(self, program: Program, pieces: Pieces) -> None:
        self.program, self.least, self.most = program, *pieces.ends()
        has_next = np.append(pieces.variable[1:] == pieces.variable[:-1], False)
        bridged = pieces._replace(high=np.where(has_next, np.roll(pieces.low, -1), pieces.high))
        self._lay_out(bridged.cut(np.arange(len(has_next)), program.knees[pieces.variable]))
        gases = [program.gas(feature) for rows in program.rows for feature in rows.gases]
        self.has_curved_rows = program.balance.is_curved or any(gas.quad.any() or gas.amp.size for gas in gases)
        has_linear_costs = self.objective.is_quadratic and not self.objective.smooth.quad.any()
        self.is_linear = has_linear_costs and not (self.has_curved_rows or program.wants_centre)
        self.last: Relaxed | None = None
        self.last_uncut: Floats | None = None  # the latest point that needed no more rows
        self.is_widened = False
        self.expansions = 0  # in all solves so far
        self._is_first_vertex = self.is_linear

    def _lay_out(self, blocks: Pieces) -> None:
        self.blocks, self.width = blocks, blocks.high - blocks.low
        self.columns = Columns(self.program, blocks.variable)
        self.objective = self.program.objective.take(blocks.curve)
        self._matrices: list[Matrix] = []
        self._simplex: WarmSimplex | None = None

    def _fill_range(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """How little and how much each block may hold, for its variable to lie between these ends."""
        low, high = ((end[self.blocks.variable] - self.blocks.low).clip(0.0, self.width) for end in (least, most))
        return low, high

    def solve(self, pieces: Pieces, deadline: Deadline, near: Floats | None = None) -> Relaxed | None:
        """The optimum between the ends of these pieces, or None if a backend fails.

        With `near`, it descends from there on the true curves. Otherwise the valve-point ripple is left out.
        """
        program = self.program
        least, most = (end.clip(self.least, self.most) for end in pieces.ends())
        low, high = self._fill_range(least, most)
        point = (least + most) / 2 if near is None else np.clip(near, least, most)
        smooth = self.objective.smooth
        is_exact = not (self.has_curved_rows or smooth.amp.size or (smooth.quad < 0).any())
        is_exact &= near is None or not self.objective.has_arches
        if self.is_linear and self._simplex is None:
            self._start_simplex(low, high)
        expansions = 0
        while True:
            answer, all_rows = self._solve_expansion(point, low, high, near is not None, deadline)
            if answer is None:
                return None
            priced = priced_rows(program, all_rows, answer.duals)
            if answer.values is None:
                return Relaxed(None, np.zeros(0), priced, self._valid(priced, point))
            fills = self._tidied(answer.values * program.power, low, high)
            before, point = point, (self.least + sums(self.blocks.variable, fills, program.size)).clip(least, most)
            self.last = Relaxed(point, self._excess(fills, point), priced, self._valid(priced, point))
            if deadline.is_past:
                return self.last
            if self._is_first_vertex and (is_tied := troublesome_ties(program, self.blocks, priced)) is not None:
                self._break_ties(fills, is_tied, least, most)
                (low, high), self._is_first_vertex = self._fill_range(least, most), False
                continue
            self._is_first_vertex = False
            if program.add_cuts(point):
                continue
            self.last_uncut = point
            if self._simplex and self._simplex.complete(deadline):
                continue
            expansions += 1
            self.expansions += 1
            if is_exact or np.abs(point - before).max() <= _STILL * program.tolerance or expansions == _MOST_EXPANSIONS:
                return self.last

    def _excess(self, fills: Floats, point: Floats) -> Floats:
        program = self.program
        above_knee = fills * program.feature_slopes(EXCESS, self.blocks, point)
        return program.feature(EXCESS, slice(None), self.least) + sums(self.blocks.variable, above_knee, program.size)

    def _break_ties(self, fills: Floats, is_tied: Flags, least: Floats, most: Floats) -> None:
        """Start the simplex afresh with a penalty that breaks ties."""
        blocks, penalty = toward_equal_shares(self.program, self.blocks, fills, is_tied)
        self._lay_out(blocks)
        (low, high), power = self._fill_range(least, most), self.program.power
        cost = self.objective.smooth.lin * power
        self._simplex = WarmSimplex(cost, low / power, high / power, self.columns.firsts[:1], penalty * power)

    def _start_simplex(self, low: Floats, high: Floats) -> None:
        """Where its first answer would be the merit order, start with rows for the limits which that breaks."""
        program, cost = self.program, self.objective.smooth.lin
        has_periods_only = program.size == program.variables.size
        starts = self.columns.firsts[program.variables.outputs[: None if has_periods_only else 1, 0]]
        self._simplex = WarmSimplex(cost * program.power, low / program.power, high / program.power, starts)
        if program.has_outputs_only and [len(rows) for rows in program.rows] == [1]:
            fills = _merit_order(cost, low, high, program.rows[0].rhs.item() - self.least.sum())
            program.add_cuts(self.least + sums(self.blocks.variable, fills, program.size))

    def _solve_expansion(
        self, point: Floats, low: Floats, high: Floats, with_ripple: bool, deadline: Deadline
    ) -> tuple[Answer | None, list[Rows]]:
        program, power, affine = self.program, self.program.power, partial(self._affine, point)
        for rows in program.rows[len(self._matrices) :]:
            self._matrices.append(self._matrix(rows, affine))
            if len(rows) > _MANY_ROWS and deadline.is_past:
                return None, []
        all_rows, matrices = list(program.rows), list(self._matrices)
        if self._simplex:
            return self._simplex.solve(matrices, low / power, high / power, deadline), all_rows
        for index, rows in enumerate(all_rows):
            if rows.gases:
                matrices[index] = self._matrix(rows, affine)
        if program.balance.is_curved:
            all_rows.append(program.balance.tangent(point[program.variables.outputs]))
            matrices.append(self.columns.matrix(all_rows[-1], affine))
        cost, hessian = self._expansion(point, with_ripple)
        matrix = stacked(matrices)
        return solve_quadratic(cost * power, hessian * power**2, low / power, high / power, matrix, deadline), all_rows

    def _matrix(self, rows: Rows, affine: Affine) -> Matrix:
        if not rows.is_equality and (self.is_widened or rows.gases):
            rows = replace(rows, rhs=rows.rhs + (_WIDENING if self.is_widened else -_CAP_MARGIN) * rows.tolerance)
        return self.columns.matrix(rows, affine)

    def widen(self) -> None:
        """From now on let each inequality use most of its tolerance, for a program that is only just feasible."""
        self.is_widened = True
        self._lay_out(self.blocks)

    def _affine(self, point: Floats, feature: Feature) -> tuple[Floats, Floats]:
        """A feature with all blocks empty, and its slope on each block. A gas counts by its tangent at the point."""
        program = self.program
        slopes = program.feature_slopes(feature, self.blocks, point)
        origin = self.least if feature == EXCESS else point
        tangent = slopes[self.columns.firsts] * (self.least - origin)
        return program.feature(feature, slice(None), origin) + tangent, slopes * program.power * (self.width > 0)

    def _expansion(self, point: Floats, with_ripple: bool) -> tuple[Floats, Any]:
        """The slope of each empty block, and the Hessian of the Lagrangian at the last multipliers, made convex."""
        program, blocks, priced = self.program, self.blocks, self.last.priced if self.last else []
        objective = charged = self.objective
        if capped := [each for each in priced if each.rows.gases]:
            charged = program.curves(charges(program, capped)).take(blocks.curve)
        if not with_ripple:
            objective, charged = (curves._replace(amp=0 * curves.amp) for curves in (objective, charged))
        runs = program.smooth_run  # all blocks of one curve share an expansion, or those of a concave one would swap
        first, last = runs.searchsorted(runs[blocks.curve]), runs.searchsorted(runs[blocks.curve], "right") - 1
        at = point[blocks.variable].clip(program.pieces.low[first], program.pieces.high[last])
        curvatures = np.maximum(charged.curvatures(at), 0.0)
        cost = objective.slopes(at) - curvatures * (at - blocks.low)
        if not (program.balance.is_curved and priced):
            return cost, curvatures
        from scipy import sparse

        outputs = program.variables.outputs.ravel()
        to_output = sparse.csr_array((np.ones(len(cost)), (blocks.variable, np.arange(len(cost)))))[outputs]
        losses = sparse.block_diag(program.balance.convex_hessians(priced[-1].prices), "csr")
        cost -= to_output.T @ (losses @ (point - self.least)[outputs])
        return cost, sparse.diags_array(curvatures) + to_output.T @ losses @ to_output

    def _tidied(self, fills: Floats, low: Floats, high: Floats) -> Floats:
        """An interior point stops just short of its bounds. Put it on them, unless all that would be felt."""
        fills, near = fills.clip(low, high), 0.05 * self.program.tolerance
        tidy = np.where(fills - low <= near, low, np.where(high - fills <= near, high, fills))
        return tidy if np.abs(tidy - fills).sum() <= 4 * near else fills

    def _valid(self, priced: list[Priced], point: Floats) -> list[Priced]:
        program = self.program
        if not program.balance.is_curved:
            return priced
        prices = priced[-1].prices
        rows = program.balance.estimator(point[program.variables.outputs], np.where(prices > 0, 1.0, -1.0))
        return [*priced[:-1], Priced(rows, np.abs(prices))]


def _merit_order(cost: Floats, low: Floats, high: Floats, demand: float) -> Floats:
    """Fill the blocks, the cheapest first, until they sum to the demand or all are full."""
    order = cost.argsort(kind="stable")
    room = (high - low)[order]
    wanted = demand - low.sum() - (room.cumsum() - room)
    fills = low.copy()
    fills[order] += np.minimum(np.maximum(wanted, 0.0), room)
    return fills
