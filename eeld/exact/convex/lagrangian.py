"""The bound that any prices on the rows give. It is our own arithmetic, so it holds even if the prices are poor.

A feasible point keeps each row to within its tolerance. So its objective is at least the objective plus the priced
rows, less what those tolerances are worth, and in that sum each variable can be minimised alone.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeld.exact.convex.curves import Curves, Lowest, lowest
from eeld.exact.convex.pieces import Box
from eeld.exact.convex.program import Priced, Program
from eeld.model.fleet import Floats, Ints, sums
from eeld.model.limits.base import POWER, Feature

_ROUNDING = 2e-14  # of the summed sizes of all terms


class Dual(NamedTuple):
    """No feasible point of the box has an objective below `bound`, which has `allowance` taken off already.

    `curves` are those of every piece with its charges. `found` is for the `kept` pieces, and `least` by variable.
    """

    bound: float
    allowance: float
    curves: Curves
    kept: Ints
    found: Lowest
    least: Floats


def dual_bound(program: Program, box: Box, priced: Sequence[Priced], weight: float = 1.0) -> Dual:
    """With a `weight` of 0 on the objective, a bound above zero proves that the box has no feasible point."""
    priced = [_usable(each) for each in priced if np.count_nonzero(each.prices)]
    charged = charges(program, priced)
    curves = program.curves(charged, weight)
    (kept,) = box.is_kept.nonzero()
    own = curves if len(kept) == len(box.low) else curves.take(kept)
    low, high, variable = box.low[kept], box.high[kept], program.pieces.variable[kept]
    found = lowest(own, low, high, variable)
    firsts = variable.searchsorted(np.arange(program.size))
    least = np.minimum.reduceat(found.floor, firsts)
    edges = [float(prices @ rows.edge) for rows, prices in priced]
    sizes = np.maximum.reduceat(own.sizes(low, high), firsts).sum() + weight * program.magnitude
    sizes += sum(float(np.abs(prices) @ np.abs(rows.edge)) for rows, prices in priced)
    allowance = _ROUNDING * float(sizes) + _worth_of_tolerances(priced)
    if program.energies.size and POWER in charged:  # a store may be past empty or full by a tolerance
        spill = program.tolerance * program.problem.system.period_hours
        allowance += spill * float(np.abs(charged[POWER][program.energies]).sum())
    bound = float(least.sum()) - sum(edges) - allowance
    return Dual(bound if math.isfinite(bound) else -math.inf, allowance, curves, kept, found, least)


def charges(program: Program, priced: Sequence[Priced]) -> dict[Feature, Floats]:
    """What each variable pays the rows for a unit of each feature."""
    charged: dict[Feature, Floats] = {}
    for rows, prices in priced:
        for feature, terms in rows.terms.items():
            charge = sums(terms.variable, prices[terms.row] * terms.value, program.size)
            charged[feature] = charged[feature] + charge if feature in charged else charge
    return charged


def _usable(priced: Priced) -> Priced:
    """An inequality can only be charged for."""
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
