"""The checker's problem in floats, for the search for a proof. An error here weakens a proof, and cannot falsify it."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from eeld.certificates import checker
from eeld.model.fleet import Floats, Ints

_SLOTS = {"const": 0, "lin": 1, "quad": 2, "excess": 3, "ripple": 4}  # of the basis functions; exponentials follow
_GRID = np.linspace(0.0, 1.0, 13)
_MOST_REFINEMENTS, _MOST_CELLS = 20, 100  # the cells are for each variable


class Points(NamedTuple):
    """Values of variables, each on one piece. `paid` is what a start or a stop adds to the objective there."""

    piece: Ints
    x: Floats
    paid: Floats

    @classmethod
    def at(cls, piece: Ints, x: Floats) -> "Points":
        return cls(piece, x, np.zeros(len(x)))

    def take(self, wanted: Any) -> "Points":
        return Points._make(values[wanted] for values in self)

    def joined(self, *others: "Points") -> "Points":
        return Points._make(np.concatenate(arrays) for arrays in zip(self, *others, strict=True))


class Inequality(NamedTuple):
    """One side of the checker's row `name`: its upper limit if `sign` is 1, and else its lower limit, negated.

    `entries` has a coefficient for each place, which is a basis function of a variable. A balance with losses is
    expanded at the outputs `tangent_at`.
    """

    name: str
    sign: int
    entries: dict[int, float]
    rhs: float
    tangent_at: Floats | None = None


class Arrays:
    """The smooth pieces of all variables, sorted by variable, with their objective as coefficients of a basis.

    `switched` are the outputs of the committable units, by period and unit. The first piece of each `is_off`, and has a
    basis of zeros. Such a unit's outputs form one `block`, which is named by its first variable, and any other
    variable is a block alone.
    """

    def __init__(self, problem: checker.Problem) -> None:
        self.size, self.scale = len(problem.bands), float(problem.scale)
        self.knee = np.zeros(self.size)
        self._rates: list[list[Decimal]] = [[] for _ in problem.bands]
        curves = [(variable, curve) for variable, bands in enumerate(problem.bands) for *_, curve in bands]
        for variable, curve in [*curves, *(term for row in problem.rows.values() for term in row.terms.items())]:
            self._note(variable, curve)
        growths = max(map(len, self._rates))
        self.slots = len(_SLOTS) + growths
        self.rates = np.array([own + [0] * (growths - len(own)) for own in self._rates], float)
        self.switched = np.add.outer(problem.width * np.array(problem.periods), problem.switched).astype(np.int64)
        self.block = np.arange(self.size)
        self.block[self.switched] = self.switched[0]
        self.is_switched, bands = np.isin(np.arange(self.size), self.switched), []
        for variable, own in enumerate(problem.bands):
            bands += [([0.0, 0.0], variable, 0.0, 0.0, np.zeros(self.slots))] if self.is_switched[variable] else []
            bands += [self._band(variable, *band) for band in own]
        cuts, *fields = zip(*bands, strict=True)
        counts = [len(own) - 1 for own in cuts]
        self.variable, self.frequency, self.origin, self.objective = (np.repeat(each, counts, 0) for each in fields)
        self.low, self.high = np.concatenate([own[:-1] for own in cuts]), np.concatenate([own[1:] for own in cuts])
        self.starts = self.variable.searchsorted(np.arange(self.size))
        self.is_off = np.isin(np.arange(len(self.low)), self.starts[self.switched])

    def _note(self, variable: int, curve: checker.Curve) -> None:
        for kind, *parameters in curve:
            if kind == "excess":
                self.knee[variable] = parameters[0]
            elif kind == "exp" and parameters[0] not in self._rates[variable]:
                self._rates[variable].append(parameters[0])

    def _slot(self, variable: int, function: tuple[Any, ...]) -> int:
        return len(_SLOTS) + self._rates[variable].index(function[1]) if function[0] == "exp" else _SLOTS[function[0]]

    def _band(self, variable: int, low: Decimal, high: Decimal, curve: checker.Curve) -> tuple[Any, ...]:
        """Return the ends of a band's smooth pieces, and the fields that they share."""
        objective = np.zeros(self.slots)
        for function, coefficient in curve.items():
            objective[self._slot(variable, function)] = coefficient.lo
        start, end, cuts, frequency, origin = float(low), float(high), [self.knee[variable]], 0.0, 0.0
        for ripple in checker.functions(curve, "ripple"):
            frequency, origin = map(float, ripple[1:])
            cuts += np.arange(origin, end, np.pi / frequency).tolist()
        return [start, *sorted(cut for cut in cuts if start < cut < end), end], variable, frequency, origin, objective

    def inequalities(self, name: str, row: checker.Row) -> list[Inequality]:
        """Return the sides of a row that have a limit."""
        entries = {
            variable * self.slots + self._slot(variable, function): float(coefficient.lo)
            for variable, curve in row.terms.items()
            for function, coefficient in curve.items()
        }
        return [
            Inequality(name, sign, {place: sign * entry for place, entry in entries.items()}, sign * float(limit.lo))
            for sign, limit in ((1, row.high), (-1, row.low))
            if limit.lo.is_finite()
        ]

    def matrix(self, rows: Sequence[Inequality]) -> Any:
        """Return the rows' entries as a sparse matrix, with a column for each place."""
        starts = np.cumsum([0, *(len(row.entries) for row in rows)])
        places = np.array([place for row in rows for place in row.entries], np.int64)
        entries = np.array([entry for row in rows for entry in row.entries.values()], float)
        return sparse.csr_array((entries, places, starts), (len(rows), self.size * self.slots))

    def basis(self, piece: Ints, x: Floats) -> Floats:
        """Return the basis functions, on a new last axis. `piece` broadcasts with `x`."""
        variable, values = self.variable[piece], np.empty((*x.shape, self.slots))
        values[..., 0], values[..., 1], values[..., 2] = 1.0, x, x * x
        values[..., 3] = np.maximum(x - self.knee[variable], 0.0)
        values[..., 4] = np.abs(np.sin(self.frequency[piece] * (x - self.origin[piece])))
        values[..., 5:] = np.exp(self.rates[variable] * x[..., None])
        return values * ~self.is_off[piece][..., None] if self.switched.size else values

    def values(self, curves: Floats, points: Points) -> Floats:
        """Evaluate curves, which have a row of coefficients for each piece."""
        return (curves[points.piece] * self.basis(points.piece, points.x)).sum(axis=-1) + points.paid

    def minima(self, curves: Floats, low: Floats, high: Floats, precision: float) -> tuple[Points, Floats]:
        """Return where each variable's curve is least, and its value there. It must be on, with low ≤ high.

        Each piece is searched on a grid. A cell of it gets a grid of its own while its quadratic underestimator lies
        below the variable's least value so far.
        """
        least, best = np.full(len(low), np.inf), low.copy()
        piece = np.flatnonzero((low <= high) & ~self.is_off)
        start, end = low[piece], high[piece]
        for _ in range(_MOST_REFINEMENTS):
            x = start[:, None] + (end - start)[:, None] * _GRID
            x[:, -1] = end
            values = np.einsum("pgs,ps->pg", self.basis(piece[:, None], x), curves[piece])
            np.minimum.at(least, piece, values.min(axis=1))
            grid, index = np.nonzero(values == least[piece, None])
            best[piece[grid]] = x[grid, index]
            rates = self.rates[self.variable[piece]]
            ends = [curves[piece, 5:] * rates**2 * np.exp(rates * at[:, None]) for at in (start, end)]
            curvature = 2 * curves[piece, 2] + np.maximum(*ends).sum(axis=1)
            sag = np.maximum(curvature * (x[:, 1] - x[:, 0]) ** 2 / 2, 1e-300)[:, None]
            dip = np.maximum(sag - np.abs(np.diff(values)), 0.0) ** 2 / (4 * sag)
            record = np.minimum.reduceat(least, self.starts)[self.variable[piece], None]
            grid, cell = np.nonzero(np.minimum(values[:, :-1], values[:, 1:]) - dip < record - precision)
            if not 0 < len(grid) <= _MOST_CELLS * self.size:
                break
            piece, start, end = piece[grid], x[grid, cell], x[grid, cell + 1]
        winners = np.lexsort((least, self.is_off, self.variable))[self.starts]
        return Points.at(winners, best[winners]), least[winners]
