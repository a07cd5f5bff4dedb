"""The linear program in which each variable is a mixture: a convex combination of the ends of its pieces."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from eeld.exact.backends.highs import LinearProgram
from eeld.exact.backends.matrix import Matrix, stacked
from eeld.exact.program.columns import Columns
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.model.fleet import Floats, sums
from eeld.model.limits.rows import Feature, Rows


class Mixtures:
    """A column for each end of each piece, low then high. Features are counted from their values at the `centre`.

    A column's value is its end's weight times a length, which keeps its entries near 1.
    """

    def __init__(self, program: Program, pieces: Pieces, centre: Floats) -> None:
        self.program, self.pieces, self.centre = program, pieces, centre
        self.variable, self.ends = pieces.variable.repeat(2), np.column_stack([pieces.low, pieces.high]).ravel()
        self.lengths = np.maximum(np.abs(self.ends - centre[self.variable]) / program.power, 1.0)
        self.objective = program.objective.take(pieces.curve.repeat(2)).values(self.ends)
        self._columns = Columns(program, self.variable)
        self.at_ends = cache(lambda feature: program.feature(feature, self.variable, self.ends))

    def loss_rows(self) -> list[Rows]:
        """Both sides of a balance with losses, exact at the centre."""
        return self.program.balance.estimators(self.centre[self.program.variables.outputs])

    def load(self, backend: LinearProgram, costs: Floats) -> None:
        """Start the backend afresh with these costs of the ends, and rows that sum each variable's weights to 1."""
        size, lengths = self.program.size, self.lengths
        costs = costs - np.minimum.reduceat(costs, self._columns.firsts)[self.variable]
        backend.clear()
        backend.add_columns(costs / lengths, 0 * lengths, 2 * lengths)
        backend.add_rows(
            Matrix(self.variable, np.arange(len(lengths)), 1 / lengths, np.ones(size), np.ones(size, bool))
        )

    def add_rows(self, backend: LinearProgram, all_rows: Sequence[Rows], slacks: Sequence[Floats | float]) -> None:
        """Each block of rows may be missed by its slack."""
        matrices = [self._columns.matrix(rows, self._affine) for rows in all_rows]
        pairs = zip(all_rows, slacks, strict=True)
        slack = [np.broadcast_to(slack / self.program.row_unit(rows), len(rows)) for rows, slack in pairs]
        backend.add_rows(stacked(matrices), np.concatenate(slack))

    def _affine(self, feature: Feature) -> tuple[Floats, Floats]:
        at_centre = self.program.feature(feature, slice(None), self.centre)
        return at_centre, (self.at_ends(feature) - at_centre[self.variable]) / self.lengths

    def weights(self, values: Floats) -> Floats:
        """The weight of each end, from the backend's values."""
        weights = np.maximum(values[: len(self.lengths)] / self.lengths, 0.0)
        return weights / sums(self.variable, weights, self.program.size)[self.variable]

    def mixed(self, weights: Floats, at_ends: Floats) -> Floats:
        """Each variable's mixture of something that is given at the ends."""
        return sums(self.variable, weights * at_ends, self.program.size)

    def span(self, weights: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest end that each variable uses."""
        firsts, is_used = self._columns.firsts, weights > 0
        least = np.minimum.reduceat(np.where(is_used, self.ends, np.inf), firsts)
        return least, np.maximum.reduceat(np.where(is_used, self.ends, -np.inf), firsts)

    def mean(self, weights: Floats) -> Floats:
        offsets = self.mixed(weights, self.ends - self.centre[self.variable])
        return (self.centre + offsets).clip(*self.span(weights))
