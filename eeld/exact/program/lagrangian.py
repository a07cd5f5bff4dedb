"""Lagrangian relaxation: the bound that any multipliers on the rows give.

A feasible point keeps each row to within its tolerance. So its objective is at least the objective plus the priced
rows, less what those tolerances are worth, and in that sum each variable can be minimised alone. This is our own
arithmetic, so the bound holds even if a backend's multipliers are poor.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from eeld.exact.program.curves import Curves, Minimum, minimum
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.model.fleet import Floats, sums
from eeld.model.limits.rows import POWER, Feature, Priced, Rows
from eeld.model.windows import LEEWAY

ROUNDING = 2e-14
"""The share of the summed sizes of its terms by which a bound is lowered."""


class Lagrangian(NamedTuple):
    """A feasible point's objective is at least `constant` plus the sum of its variables' `curves`, less `errors`.

    `curves` and `errors` are for the program's pieces. `charges` are what each variable pays for each feature, and
    `allowance` is the part of `constant` that is due to tolerances and rounding.
    """

    curves: Curves
    errors: Floats
    charges: dict[Feature, Floats]
    constant: float
    allowance: float


class Dual(NamedTuple):
    """No feasible point of a node has an objective below `bound`, which has `allowance` taken off already.

    `through` is the bound on the points that use each piece. `sag` is how far each piece's floor lies below the best
    value that is known for its variable.
    """

    bound: float
    allowance: float
    through: Floats
    sag: Floats


def priced_rows(program: Program, all_rows: Sequence[Rows], duals: Floats) -> list[Priced]:
    """Share out a backend's dual values among the rows that it was given."""
    priced, first = [], 0
    for rows in all_rows:
        priced.append(Priced(rows, duals[first : first + len(rows)] / program.row_unit(rows)))
        first += len(rows)
    return priced


def charges(program: Program, priced: Sequence[Priced]) -> dict[Feature, Floats]:
    """What each variable pays the rows for one unit of each feature."""
    charged: dict[Feature, Floats] = {}
    for rows, prices in priced:
        for feature, terms in rows.terms.items():
            charge = sums(terms.variable, prices[terms.row] * terms.value, program.size)
            charged[feature] = charged[feature] + charge if feature in charged else charge
    return charged


def row_prices(program: Program, priced: Sequence[Priced]) -> tuple[dict[Feature, Floats], float, float]:
    """The charges, the constant and the allowance of `Lagrangian`. A negative price on an inequality counts as 0."""
    priced = [_usable(each) for each in priced if np.count_nonzero(each.prices)]
    charged = charges(program, priced)
    allowance = LEEWAY * _worth_of_tolerances(priced)
    allowance += ROUNDING * sum(float(np.abs(prices) @ np.abs(rows.rhs)) for rows, prices in priced)
    for block in program.blocks if POWER in charged else ():
        allowance += block.overshoot and block.overshoot * float(np.abs(charged[POWER][block.variables]).sum())
    return charged, -math.fsum(float(prices @ rows.rhs) for rows, prices in priced) - allowance, allowance


def lagrangian(program: Program, priced: Sequence[Priced], weight: float = 1.0) -> Lagrangian:
    """`weight` times the objective, plus the priced rows."""
    (charged, constant, allowance), pieces = row_prices(program, priced), program.pieces
    curves = program.curves(charged, weight)
    gross = sum(float(np.abs(prices).sum()) for _, prices in priced)  # charges may cancel, but their rounding does not
    beyond_peak = np.maximum(np.maximum(-pieces.low, pieces.high) - 10 * program.peak, 0.0)
    errors = ROUNDING * (curves.sizes(pieces.low, pieces.high) + weight * program.sizes + 0.1 * gross * beyond_peak)
    return Lagrangian(curves, errors, charged, constant, allowance)


def dual_bound(relaxed: Lagrangian, pieces: Pieces, minimise: Callable[[Curves, Pieces], Minimum] = minimum) -> Dual:
    """Minimise each variable over its pieces. With a weight of 0, a bound above 0 proves that none is feasible."""
    found, firsts = minimise(relaxed.curves.take(pieces.curve), pieces), pieces.firsts()
    errors = relaxed.errors[pieces.curve]
    floor = found.floor - errors
    least = np.minimum.reduceat(floor, firsts)
    bound = float(least.sum()) + relaxed.constant
    if not math.isfinite(bound):
        return Dual(-math.inf, 0.0, np.full(len(floor), -math.inf), np.zeros(len(floor)))
    allowance = relaxed.allowance + float((np.minimum.reduceat(found.floor, firsts) - least).sum())
    sag = np.minimum.reduceat(found.value - errors, firsts)[pieces.variable] - floor
    return Dual(bound, allowance, bound + (floor - least[pieces.variable]), sag)


def _usable(priced: Priced) -> Priced:
    return priced if priced.rows.is_equality else Priced(priced.rows, np.maximum(priced.prices, 0.0))


def _worth_of_tolerances(priced: Sequence[Priced]) -> float:
    """A tolerance that the subjects of a period share is worth most on the one whose rows have the highest price."""
    by_subject: dict[tuple[str, int, int], float] = defaultdict(float)
    for rows, prices in priced:
        for row in prices.nonzero()[0].tolist() if rows.shared else ():
            by_subject[rows.kind, rows.labels.item(row, 0), rows.labels.item(row, 1)] += rows.shared * prices.item(row)
    by_period: dict[tuple[str, int], float] = defaultdict(float)
    for (kind, period, _), worth in by_subject.items():
        by_period[kind, period] = max(by_period[kind, period], worth)
    return sum(by_period.values()) + sum(float((np.abs(prices) * rows.tolerance).sum()) for rows, prices in priced)
