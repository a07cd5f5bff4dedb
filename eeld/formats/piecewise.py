"""Turns a piecewise-linear cost into fuel bands that each have a linear cost."""

from collections.abc import Sequence
from itertools import pairwise

from eeld.model.system import Fuel

_ROUNDING = 1e-10  # of a cost


def linear_bands(points: Sequence[tuple[float, float]], p_min: float, p_max: float) -> tuple[Fuel, ...]:
    """Return a band for each segment between (output, cost) points, cut or extended to the unit's limits."""
    if len(points) < 2 or any(left[0] >= right[0] for left, right in pairwise(points)):
        raise ValueError("a piecewise-linear cost needs two points or more, by rising output.")
    bands: list[Fuel] = []
    for index, ((start, cost), (end, next_cost)) in enumerate(pairwise(points)):
        slope = (next_cost - cost) / (end - start)
        low = p_min if index == 0 else max(start, p_min)
        high = p_max if index == len(points) - 2 else min(end, p_max)
        if low < high or (low == high and p_min == p_max and not bands):
            bands.append(Fuel(low, high, cost - slope * start, slope))
    return tuple(bands)


def without_collinear(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Drop each point that only rounding keeps off the line between its neighbours.

    Such a point can make a convex curve non-convex in its last digits.
    """
    kept = [points[0]]
    for (output, cost), (end, end_cost) in pairwise(points[1:]):
        start, start_cost = kept[-1]
        on_line = start_cost + (end_cost - start_cost) * (output - start) / (end - start)
        if abs(cost - on_line) > _ROUNDING * max(abs(start_cost), abs(end_cost)):
            kept.append((output, cost))
    return [*kept, points[-1]]
