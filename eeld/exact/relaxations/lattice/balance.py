"""A separable form of each period's balance with Kron's losses: one weight for each unit, and a bounded remainder."""

from typing import NamedTuple

import numpy as np

from eeld.model.fleet import Fleet, Floats, Ints
from eeld.model.problem import Problem
from eeld.model.windows import LEEWAY

_LEAST_SLOPE = 0.3  # of a weight; it keeps a cell narrower than `_OVERHANG` widths
_OVERHANG = 4


def rounding(fleet: Fleet) -> float:
    """Return the relative rounding error of a sum over a period's units, as a share of its terms' magnitudes."""
    return 8 * (fleet.size + 8) * float(np.finfo(float).eps)


class Balance(NamedTuple):
    """With d = P − origin, a unit's weight is slope d − quad d².

    The weights of a feasible period sum to its `total`, to within slack + Σ remainder d². `total` and `slack` are by
    period, and the others by period and unit.
    """

    origin: Floats
    slope: Floats
    quad: Floats
    remainder: Floats
    total: Floats
    slack: Floats
    reach: Floats  # the largest |d|

    def weight(self, slots: Ints, outputs: Floats) -> Floats:
        offset = outputs - self.origin.ravel()[slots]
        return (self.slope.ravel()[slots] - self.quad.ravel()[slots] * offset) * offset

    def output(self, slots: Ints, weights: Floats) -> Floats:
        """Return the outputs that have these weights: the inverse of `weight`."""
        slope, quad = self.slope.ravel()[slots], self.quad.ravel()[slots]
        return self.origin.ravel()[slots] + 2 * weights / (slope + np.sqrt(slope**2 - 4 * quad * weights))

    def is_rising(self, width: float) -> bool:
        """Whether every weight rises with its output, as a lattice of this width needs."""
        return bool((self.slope - 2 * np.abs(self.quad) * (self.reach + _OVERHANG * width)).min() >= _LEAST_SLOPE)


def balance_within(problem: Problem, low: Floats, high: Floats, centre: Floats) -> Balance:
    """Return the balance for schedules between `low` and `high`, with the losses expanded nearest to `centre`."""
    fleet, lossy = problem.system.fleet, problem.system.fleet.B.any()
    origin = np.clip(centre, low, high) if lossy else np.tile(problem.windows.low.min(axis=0), (len(low), 1))
    reach = np.maximum(high - origin, origin - low)
    slope = np.broadcast_to(fleet.delivery_slopes(origin), low.shape).copy()
    total = problem.loads - fleet.delivered(origin)
    quad, remainder = np.zeros((2, *low.shape))
    slack = np.full(len(low), LEEWAY * problem.windows.tolerance)
    for period in range(len(low) if lossy else 0):
        # Write B = diag(quad) + u slope' + slope u' + rest. The balance fixes slope·d, so u counts as nearly linear.
        u = _common_part(fleet.B) / max(float(slope[period].mean()), _LEAST_SLOPE)
        rest = fleet.B - np.outer(u, slope[period]) - np.outer(slope[period], u)
        quad[period] = np.diag(rest)
        np.fill_diagonal(rest, 0.0)
        swing = 2 * float(np.abs(u) @ reach[period])
        # 2 |d_i d_j| ≤ d_i² r_j / r_i + d_j² r_i / r_j, for the reaches r
        crossed = (np.abs(rest) + swing * np.abs(fleet.B)) @ reach[period]
        remainder[period] = np.divide(crossed, reach[period], out=np.zeros(fleet.size), where=reach[period] > 0)
        slope[period] -= 2 * total[period] * u
        slack[period] *= 1 + swing
    slack += 8 * rounding(fleet) * (problem.magnitudes[2] + np.abs(problem.loads))
    return Balance(origin, slope, quad, remainder, total, slack, reach)


def _common_part(matrix: Floats) -> Floats:
    """Return the u for which u_i + u_j is nearest to the entries off the diagonal, by least squares."""
    size, sums = len(matrix), matrix.sum(axis=1) - np.diag(matrix)
    return (sums - sums.sum() / (2 * size - 2)) / (size - 2) if size > 2 else sums / 2
