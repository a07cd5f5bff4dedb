"""The convex program. A variable is the sum of its blocks, one for each piece, which fill up from the lowest.

Zones are bridged, and a store may charge and discharge at once. Curves that are no parabolas, caps and losses are
replaced by their expansions at the last point, until that stays put. For a convex problem the result is the optimum.
For any other it is a start, and its prices still give a valid bound.
"""

from typing import Any, NamedTuple

import numpy as np

from eeld.exact.convex.balance import balance, loss_rows
from eeld.exact.convex.engines import Answer, Matrix, matrix_of, solve_quadratic, stacked
from eeld.exact.convex.lagrangian import charges
from eeld.exact.convex.linear import LinearBlocks
from eeld.exact.convex.merit import merit_order
from eeld.exact.convex.pieces import Box
from eeld.exact.convex.program import Priced, Program
from eeld.kernels.compiler import working_time
from eeld.model.fleet import Floats, Ints, sums
from eeld.model.limits.base import EXCESS, GAS, Entries, Rows, joined

_MOST_EXPANSIONS = 40
_STILL = 100  # tolerances: a step after which the expansions are exact enough


class Relaxed(NamedTuple):
    """The optimum of a relaxation, or no `point` if it has none: then the prices may prove that.

    `excess` is what the rows count above each variable's knee. It is too much where a store goes both ways at once.
    """

    point: Floats | None
    excess: Floats
    priced: list[Priced]


class Blocks:
    def __init__(self, program: Program) -> None:
        self.program, pieces = program, program.pieces
        self.counts = np.bincount(pieces.variable, minlength=program.size)
        has_next = pieces.variable[1:] == pieces.variable[:-1]
        self.width = pieces.high - pieces.low
        self.width[:-1][has_next] = (pieces.low[1:] - pieces.low[:-1])[has_next]
        self.base = pieces.low[program.firsts]
        gases = [feature for rows in program.rows for feature in rows.terms if feature.startswith(GAS)]
        self.is_curved = program.has_losses or any(
            program.gas(gas).quad.any() or program.gas(gas).amp.size for gas in gases
        )
        self.is_linear = not (self.is_curved or program.objective.smooth.quad.any() or program.wants_centre)
        self.is_linear &= program.objective.is_quadratic
        self.priced: list[Priced] = []
        self._matrices: list[Matrix] = []
        self._linear: LinearBlocks | None = None

    def relax(self, box: Box, deadline: float, near: Floats | None = None) -> Relaxed | None:
        """With `near`, it descends from there on the true curves. Else the ripple is left out. None if it fails."""
        program, own = self.program, self.program.pieces.variable
        least, most = program.ends(box)
        low, high = ((end[own] - program.pieces.low).clip(0.0, self.width) for end in (least, most))
        point = (least + most) / 2 if near is None else np.clip(near, least, most)
        curves = program.objective
        is_exact = not (self.is_curved or curves.smooth.amp.size or (curves.smooth.quad < 0).any())
        is_exact &= near is None or not curves.has_arches
        if self.is_linear and self._linear is None:
            self._linear = LinearBlocks(program, low / program.power, high / program.power)
            self._foresee_cuts(low, high)
        expansions = 0
        while True:
            answer, all_rows = self._solve(point, low, high, near is not None, deadline)
            if answer is None:
                return None
            priced = self._priced(all_rows, answer)
            if answer.values is None:
                return Relaxed(None, np.zeros(0), self._valid(priced, point))
            fills = self._tidied(answer.values * program.power, low, high)
            before, point = point, (self.base + sums(own, fills, program.size)).clip(least, most)
            self.priced = priced
            is_late = working_time() > deadline
            if not is_late and program.add_cuts(point):
                continue
            if not is_late and self._linear and self._linear.join(deadline):
                continue
            expansions += 1
            is_still = is_exact or np.abs(point - before).max() <= _STILL * program.tolerance
            if is_still or is_late or expansions == _MOST_EXPANSIONS:
                excess = sums(own, fills * program.is_above_knee, program.size)
                return Relaxed(point, excess, self._valid(priced, point))

    def _foresee_cuts(self, low: Floats, high: Floats) -> None:
        """Where the engine's first answer would be the merit order, start with rows for the limits that it breaks."""
        program = self.program
        has_balance_alone = [(rows.kind, len(rows)) for rows in program.rows] == [("balance", 1)]
        if has_balance_alone and program.size == program.unit_count:
            fills = merit_order(program.objective.smooth.lin, low, high, program.rows[0].edge.item() - self.base.sum())
            program.add_cuts(self.base + sums(program.pieces.variable, fills, program.size))

    def _solve(
        self, point: Floats, low: Floats, high: Floats, with_ripple: bool, deadline: float
    ) -> tuple[Answer | None, list[Rows]]:
        program, power = self.program, self.program.power
        self._matrices += [self._matrix(rows, point) for rows in program.rows[len(self._matrices) :]]
        if self._linear:
            return self._linear.solve(self._matrices, low / power, high / power, deadline), list(program.rows)
        all_rows, matrices = list(program.rows), list(self._matrices)
        for index, rows in enumerate(all_rows):
            if any(feature.startswith(GAS) for feature in rows.terms):
                matrices[index] = self._matrix(rows, point)
        if program.has_losses:
            all_rows.append(balance(program.problem, program.devices, point[program.units]))
            matrices.append(self._matrix(all_rows[-1], point))
        cost, bends = self._expansion(point, with_ripple)
        answer = solve_quadratic(cost * power, bends * power**2, low / power, high / power, stacked(matrices), deadline)
        return answer, all_rows

    def _expansion(self, point: Floats, with_ripple: bool) -> tuple[Floats, Any]:
        """The slope of each empty block, and the bends. Those of caps and losses count at their last prices."""
        program, pieces = self.program, self.program.pieces
        capped = [each for each in self.priced if any(feature.startswith(GAS) for feature in each.rows.terms)]
        objective, charged = program.objective, program.curves(charges(program, capped))
        if not with_ripple:
            objective, charged = (curves._replace(amp=0 * curves.amp) for curves in (objective, charged))
        at = np.clip(point[pieces.variable], pieces.low, pieces.high)
        bends = np.maximum(charged.bends(at), 0.0)
        cost = objective.slopes(at) - bends * (at - pieces.low)
        if not (program.has_losses and self.priced):
            return cost, bends
        from scipy import sparse

        blocks = np.arange(len(cost))
        to_point = sparse.csr_array((np.ones(len(cost)), (pieces.variable, blocks)))
        to_output = to_point[program.units.ravel()]
        values, vectors = np.linalg.eigh(program.problem.system.fleet.B)
        convex_parts = [(vectors * np.maximum(-2 * price * values, 0)) @ vectors.T for price in self.priced[-1].prices]
        losses = sparse.block_diag(convex_parts, "csr")
        cost -= to_output.T @ (losses @ (point - self.base)[program.units.ravel()])
        return cost, sparse.diags_array(bends) + to_output.T @ losses @ to_output

    def _matrix(self, rows: Rows, point: Floats) -> Matrix:
        """The rows over the blocks, in the engines' units. A gas counts by its tangent at the point."""
        program, edge, parts = self.program, rows.edge.copy(), []
        for feature, terms in rows.terms.items():
            slopes = terms.value
            if feature.startswith(GAS):
                gas = program.gas(feature)
                at_base = (gas.values(point) + gas.slopes(point) * (self.base - point))[terms.variable]
                slopes = slopes * gas.slopes(point)[terms.variable]
            else:
                at_base = program.feature(feature, terms.variable, self.base[terms.variable])
            edge -= sums(terms.row, terms.value * at_base, len(edge))
            row, block, value = self._by_block(Entries(terms.row, terms.variable, slopes))
            parts.append(Entries(row, block, value * program.is_above_knee[block] if feature == EXCESS else value))
        row, block, value = joined(*parts)
        used, unit = (value != 0) & (self.width[block] > 0), program.row_unit(rows)
        return matrix_of(row[used], block[used], value[used] * (program.power / unit), edge / unit, rows.is_equality)

    def _by_block(self, terms: Entries) -> tuple[Ints, Ints, Floats]:
        """Each entry, once for each block of its variable."""
        if len(self.width) == self.program.size:
            return terms
        counts = self.counts[terms.variable]
        offsets = np.repeat(self.program.firsts[terms.variable] - np.cumsum(counts) + counts, counts)
        return np.repeat(terms.row, counts), offsets + np.arange(len(offsets)), np.repeat(terms.value, counts)

    def _tidied(self, fills: Floats, low: Floats, high: Floats) -> Floats:
        """An interior point stops just short of its bounds. Put it on them, unless all that would be felt."""
        fills, near = fills.clip(low, high), 0.05 * self.program.tolerance
        tidy = np.where(fills - low <= near, low, np.where(high - fills <= near, high, fills))
        return tidy if np.abs(tidy - fills).sum() <= 4 * near else fills

    def _priced(self, all_rows: list[Rows], answer: Answer) -> list[Priced]:
        priced, first = [], 0
        for rows in all_rows:
            priced.append(Priced(rows, answer.prices[first : first + len(rows)] / self.program.row_unit(rows)))
            first += len(rows)
        return priced

    def _valid(self, priced: list[Priced], point: Floats) -> list[Priced]:
        """With the tangents of the losses replaced by rows that hold everywhere."""
        program = self.program
        if not program.has_losses:
            return priced
        prices = priced[-1].prices
        rows = loss_rows(program.problem, program.devices, point[program.units], np.where(prices > 0, 1.0, -1.0))
        return [*priced[:-1], Priced(rows, np.abs(prices))]
