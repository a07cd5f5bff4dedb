"""Maximising a concave function of one multiplier, by secant and cutting-plane steps within a bracket."""

import math
from typing import NamedTuple

from eeld.kernels.compiler import inner
from eeld.kernels.curves import clip
from eeld.kernels.records import Record


class Bracket(Record):
    """The maximum lies between `low`, where the function rises, and `high`, where it falls."""

    low: float
    low_value: float
    low_slope: float
    high: float
    high_value: float
    high_slope: float
    last: float
    last_slope: float
    stride: float  # of the steps outward, until both sides are found
    turns: int


class NextPoint(NamedTuple):
    following: float  # the next point to try
    ceiling: float  # the function is nowhere above it


@inner
def open_bracket(bracket: Bracket, stride: float) -> None:
    bracket.low = -math.inf
    bracket.high = math.inf
    bracket.last = math.nan
    bracket.last_slope = math.nan
    bracket.stride = stride
    bracket.turns = 0


@inner
def advance(bracket: Bracket, at: float, value: float, slope: float) -> NextPoint:
    """Add one point's value and slope to the bracket. Return the next point, and an upper bound on the maximum."""
    if slope > 0.0:
        bracket.low, bracket.low_value, bracket.low_slope = at, value, slope
    else:
        bracket.high, bracket.high_value, bracket.high_slope = at, value, slope
    secant = at - slope * (at - bracket.last) / (slope - bracket.last_slope)
    bracket.last = at
    bracket.last_slope = slope
    is_open = math.isinf(bracket.high - bracket.low)
    next_point = _step_out(bracket, at, slope, secant) if is_open else _close_in(bracket, secant)
    if next_point.following * at < 0.0:  # the dual has a corner at zero
        return NextPoint(0.0, next_point.ceiling)
    return next_point


@inner
def _step_out(bracket: Bracket, at: float, slope: float, secant: float) -> NextPoint:
    """Expand an open bracket uphill: a little past the secant's root if that is near, or by ever longer strides."""
    step = bracket.stride
    if (secant - at) * slope > 0.0 and abs(secant - at) < 16.0 * step:
        step = 1.02 * abs(secant - at)
    bracket.stride *= 4.0
    return NextPoint(at + math.copysign(step, slope), math.inf)


@inner
def _close_in(bracket: Bracket, secant: float) -> NextPoint:
    """Shrink the bracket by secant steps, which suit smooth stretches, and cutting-plane steps, which find kinks."""
    low, high = bracket.low, bracket.high
    rise, fall = bracket.low_slope, bracket.high_slope
    reach = (bracket.high_value - bracket.low_value - fall * (high - low)) / (rise - fall)
    ceiling = bracket.low_value + rise * clip(reach, 0.0, high - low)
    bracket.turns += 1
    if bracket.turns % 3 != 0 and low < secant < high:
        return NextPoint(secant, ceiling)
    if low < low + reach < high:
        return NextPoint(low + reach, ceiling)
    middle = 0.5 * (low + high)
    return NextPoint(middle, ceiling if low < middle < high else -math.inf)  # no float may be left between the two
