"""Outer approximation: piecewise-linear curves that lie under the objective, and on the safe side of each row.

Each piece of a variable is cut into cells. On a cell a curve lies above its two tangents at the ends, whatever its
shape, if those are drawn for its greatest curvature. So a cell has a knot at each end and one in its middle. A variable
is a convex combination of its knots. Where that makes a curve that is not convex look too cheap, the cells are parted
into segments, of which the variable must choose one.
"""

from typing import NamedTuple

import numpy as np

from eeld.exact.commitment.rounding_cuts import rounding_cuts
from eeld.exact.program.curves import Curves
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.model.fleet import Flags, Floats, Ints, sums
from eeld.model.limits.rows import EXCESS, POWER, SQUARE, Feature, Rows

OBJECTIVE = "objective"
"""In place of a feature."""

_FIRST_ERROR = 2e-4  # of the size of a curve's terms
_MOST_HALVINGS = 4
_SAME = 1e-13  # of the sizes of two values


class Knots(NamedTuple):
    """They stand variable after variable, by rising value. `segment` counts on through all variables.

    Between two neighbours, each feature lies between the lines that join their values `below` and `above`. Those above
    are known only where a row needs them.
    """

    variable: Ints
    x: Floats
    segment: Ints
    below: dict[Feature, Floats]
    above: dict[Feature, Floats]

    def take(self, index: Flags | Ints) -> "Knots":
        below, above = ({feature: values[index] for feature, values in side.items()} for side in self[3:])
        return Knots(self.variable[index], self.x[index], self.segment[index], below, above)

    def firsts(self) -> Ints:
        """The index of each variable's first knot, and last the number of knots."""
        return self.variable.searchsorted(np.arange(self.variable[-1] + 2))


class OuterApproximation:
    """`knots` change with each refinement. `cuts` are rows that hold besides the program's, such as those on losses."""

    def __init__(self, program: Program) -> None:
        self.program, self.cells = program, program.pieces
        self._is_output = program.switch >= 0
        self.cuts: list[Rows] = []
        self._partings = np.zeros(0, complex)  # the variable and the value at which each later segment begins
        features = {feature for rows in program.rows for feature in rows.terms}
        self._curved = [OBJECTIVE, *sorted(features - {POWER, EXCESS})]
        self._has_excess = EXCESS in features
        if program.balance.is_curved:
            self._curved.append(SQUARE)
            self._estimate_losses(np.mean(program.pieces.ends(), axis=0))
        for _ in range(_MOST_HALVINGS):
            (coarse,) = self._is_coarse().nonzero()
            if not coarse.size:
                break
            self.cells = self.cells.cut(coarse, (self.cells.low + self.cells.high)[coarse] / 2)
        self.knots = self._knots()

    @property
    def rows(self) -> list[Rows]:
        return [*self.program.rows, *self.cuts]

    def _estimate_losses(self, point: Floats) -> None:
        """Add rows for both sides of the balance that are exact at this point."""
        self.cuts += self.program.balance.estimators(point[self.program.variables.outputs])

    def add_cuts(self, point: Floats) -> bool:
        """Add rows against a relaxation's point: on its losses, or rounding cuts. Returns whether there are any."""
        known = len(self.cuts)
        if self._misses_the_balance(point):
            self._estimate_losses(point)
        self.cuts += rounding_cuts(self.program, point)
        return len(self.cuts) > known

    def _curves(self, feature: Feature, cells: Pieces) -> Curves:
        if feature == OBJECTIVE:
            return self.program.objective.take(cells.curve)
        return self.program.curves({feature: self._is_output.astype(float)}, 0.0).take(cells.curve)

    def _is_coarse(self) -> Flags:
        low, high = self.cells.low, self.cells.high
        is_coarse = np.zeros(len(low), bool)
        for feature in set(self._curved) - {SQUARE}:
            curves = self._curves(feature, self.cells)
            _, greatest_curvature = curves.curvature_range(low, high)
            error = greatest_curvature * (high - low) ** 2 / 8
            is_coarse |= error > _FIRST_ERROR * curves.smooth.sizes(low, high)
        return is_coarse

    def _knots(self) -> Knots:
        """Those of all cells, without the ones that no optimum needs."""
        cells = self.cells
        x = np.column_stack([cells.low, (cells.low + cells.high) / 2, cells.high])
        below, above = {}, {}
        is_needed = np.column_stack([np.ones(len(x), bool), np.zeros(len(x), bool), cells.low < cells.high])
        for feature in self._curved:
            curves = self._curves(feature, cells)
            at_low, at_high = curves.values(cells.low), curves.values(cells.high)
            sag = np.maximum(curves.curvature_range(cells.low, cells.high)[1], 0.0) * (cells.high - cells.low) ** 2 / 4
            below[feature] = np.column_stack([at_low, (at_low + at_high) / 2 - sag, at_high]).ravel()
            if feature == SQUARE:
                above[feature] = np.column_stack([at_low, (at_low + at_high) / 2, at_high]).ravel()
            is_needed[:, 1] |= sag > 0
        variable = cells.variable.repeat(3)
        if self._has_excess:
            below[EXCESS] = above[EXCESS] = self.program.feature(EXCESS, variable, x.ravel())
        begins = np.isin(cells.variable + 1j * cells.low, self._partings) | (np.diff(cells.variable, prepend=-1) > 0)
        segment = begins.astype(np.int64).cumsum().repeat(3)
        knots = Knots(variable, x.ravel(), segment, below, above)
        return _on_the_hull(_merged(knots.take(is_needed.ravel())))

    # Refinement.

    def true_values(self, feature: Feature, variables: Ints, x: Floats) -> Floats:
        """A feature of these variables at these values. Where two pieces meet, the objective is the lesser."""
        if feature != OBJECTIVE:
            return self.program.feature(feature, variables, x)
        pieces, firsts = self.program.pieces, np.append(self.program.pieces.firsts(), len(self.program.pieces.low))
        counts = np.diff(firsts)[variables]
        asked, starts = np.arange(len(x)).repeat(counts), np.cumsum(counts) - counts
        index = (firsts[variables] - starts)[asked] + np.arange(len(asked))
        at = x[asked].clip(pieces.low[index], pieces.high[index])
        values = self.program.objective.take(index).values(at)
        distance = np.abs(at - x[asked])
        is_nearest = distance <= np.minimum.reduceat(distance, starts)[asked] + self.program.tolerance
        return np.minimum.reduceat(np.where(is_nearest, values, np.inf), starts)

    def refine(self, weights: Floats, negligible: float) -> bool:
        """Make the approximation exact at a mixture of the knots, wherever it is off by more than a negligible cost.

        Returns whether anything changed.
        """
        program, knots, size = self.program, self.knots, self.program.size
        total = sums(knots.variable, weights, size)
        is_used = (total > 1e-6) & ~program.is_integer
        shares = weights / np.where(is_used, total, np.inf)[knots.variable]
        mean = sums(knots.variable, shares * knots.x, size)
        (used,), (support,) = is_used.nonzero(), (shares > 1e-9).nonzero()
        owner, is_sagging, is_flattered = knots.variable[support], np.zeros(size, bool), np.zeros(size, bool)
        point = mean * total
        for feature, worth in self._worths(point).items():
            true, mixed = np.zeros(size), sums(knots.variable, shares * knots.below[feature], size)
            true[used] = self.true_values(feature, used, mean[used])
            at_knots = sums(owner, shares[support] * self.true_values(feature, owner, knots.x[support]), size)
            is_sagging |= self._is_output & (worth * (true - mixed) > negligible)
            is_flattered |= self._is_output & (worth * (true - at_knots) > negligible)
        is_flattered |= self._is_overstated(point, mean, shares)
        is_flattered |= np.minimum.reduceat(self.cells.nearest(mean)[1], self.cells.firsts()) > program.tolerance
        is_flattered &= is_used
        before = len(self.cells.low), len(self._partings), len(self.cuts)
        if self._misses_the_balance(point):
            self._estimate_losses(point)
        least, most = np.full(size, np.inf), np.full(size, -np.inf)
        np.minimum.at(least, owner, knots.x[support])
        np.maximum.at(most, owner, knots.x[support])
        is_parted = self._part_at_corners(is_flattered, least, most)
        self._cut(mean, is_used & (is_sagging | is_flattered) & ~is_parted)
        for knot in (least, most):  # a tangent for the greatest curvature of a wide cell is too low even at its end
            self._cut(knot, is_used & is_sagging & ~is_flattered)
        own, low = self.cells.variable, self.cells.low
        is_at_mean = (is_flattered & ~is_parted)[own] & (np.abs(low - mean[own]) <= program.tolerance)
        self._partings = np.union1d(self._partings, (own + 1j * low)[is_at_mean])
        self.knots = self._knots()
        return before != (len(self.cells.low), len(self._partings), len(self.cuts))

    def touch(self, point: Floats) -> None:
        """Add tangents at this point, to the losses and to every curve that is not linear."""
        is_curved = np.zeros(len(self.cells.low), bool)
        for feature in self._curved:
            is_curved |= self._curves(feature, self.cells).curvature_range(self.cells.low, self.cells.high)[1] > 0
        self._cut(point, np.bincount(self.cells.variable, is_curved) > 0)
        self.knots = self._knots()
        self._estimate_losses(point)

    def _cut(self, point: Floats, is_wanted: Flags) -> None:
        cells, near = self.cells, self.program.tolerance
        place = point[cells.variable]
        (index,) = (is_wanted[cells.variable] & (cells.low + near < place) & (place < cells.high - near)).nonzero()
        self.cells = cells.cut(index, place[index])

    def _worths(self, point: Floats) -> dict[Feature, float]:
        """What an error of 1 in each curved feature costs. That of a row is all but infinite if the point breaks it."""
        program, worths = self.program, {OBJECTIVE: 1.0}
        for rows in program.rows:
            for feature in rows.gases:
                worths[feature] = 10 * program.typical_price * program.power / program.row_unit(rows)
        if self._misses_the_balance(point):
            worths[SQUARE] = 10 * program.typical_price * float(np.abs(program.balance.loss_curvatures[0]).max())
        return worths

    def _misses_the_balance(self, point: Floats) -> bool:
        balance = self.program.balance
        return balance.is_curved and np.abs(balance.surplus(self.program.schedule(point))).max() > balance.tolerance

    def _is_overstated(self, point: Floats, mean: Floats, shares: Floats) -> Flags:
        """The variables that waste power in a mixture: a store that goes both ways, or a unit with spurious losses."""
        program, knots, is_overstated = self.program, self.knots, np.zeros(self.program.size, bool)
        if self._has_excess:
            mixed = sums(knots.variable, shares * knots.above[EXCESS], program.size)
            spurious = mixed - program.feature(EXCESS, slice(None), mean)
            is_overstated = program.is_disjunctive & (spurious > 0.1 * program.tolerance)
        if program.balance.is_curved:
            is_over = program.balance.surplus(program.schedule(point)) > program.tolerance
            spurious = sums(knots.variable, shares * knots.above[SQUARE], program.size) - mean**2
            outputs = program.variables.outputs[is_over]
            is_overstated[outputs] = spurious[outputs] * program.balance.loss_curvatures[1] > 0.1 * program.tolerance
        return is_overstated

    def _part_at_corners(self, is_wanted: Flags, least: Floats, most: Floats) -> Flags:
        """Begin a segment after each gap and each corner that is not convex, between these values. Says who had one."""
        pieces, own = self.program.pieces, self.program.pieces.variable[1:]
        is_corner = (own == pieces.variable[:-1]) & ~self.program.goes_on_convexly[:-1] & is_wanted[own]
        is_corner &= (least[own] <= pieces.high[:-1]) & (pieces.low[1:] <= most[own])
        corners = np.setdiff1d(own[is_corner] + 1j * pieces.low[1:][is_corner], self._partings)
        self._partings = np.union1d(self._partings, corners)
        return np.bincount(corners.real.astype(np.int64), minlength=self.program.size) > 0


def _merged(knots: Knots) -> Knots:
    """Make one knot of those that share a place in a segment, with the safest of their values."""
    (starts,) = np.append(True, (np.diff(knots.x) > 0) | (np.diff(knots.segment) > 0)).nonzero()
    below = {feature: np.minimum.reduceat(values, starts) for feature, values in knots.below.items()}
    above = {feature: np.maximum.reduceat(values, starts) for feature, values in knots.above.items()}
    return knots.take(starts)._replace(below=below, above=above)


def _on_the_hull(knots: Knots) -> Knots:
    """Drop each knot that a mixture of its neighbours matches or beats in every feature, until none is left."""
    while True:
        (inner,) = (knots.segment[:-2] == knots.segment[2:]).nonzero()
        share = (knots.x[inner + 1] - knots.x[inner]) / (knots.x[inner + 2] - knots.x[inner])
        is_beaten = np.ones(len(inner), bool)
        for sign, side in ((1, knots.below), (-1, knots.above)):
            for values in side.values():
                before, own, after = values[inner], values[inner + 1], values[inner + 2]
                mixed = before + share * (after - before)
                is_beaten &= sign * (mixed - own) <= _SAME * (np.abs(mixed) + np.abs(own))
        if not is_beaten.any():
            return knots
        knots = knots.take(np.delete(np.arange(len(knots.x)), inner[is_beaten] + 1))
