"""The search for the top of a concave function of one multiplier, from its values and slopes."""

import math
from typing import NamedTuple

from eeld.kernels.compiler import inner
from eeld.kernels.curves import clip
from eeld.kernels.records import Record


class Bracket(Record):
    """The top lies between `low`, where the function rises, and `high`, where it falls."""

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


class Advice(NamedTuple):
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
def advance(bracket: Bracket, at: float, value: float, slope: float) -> Advice:
    """Take in one point of the function."""
    if slope > 0.0:
        bracket.low, bracket.low_value, bracket.low_slope = at, value, slope
    else:
        bracket.high, bracket.high_value, bracket.high_slope = at, value, slope
    secant = at - slope * (at - bracket.last) / (slope - bracket.last_slope)
    bracket.last = at
    bracket.last_slope = slope
    is_open = math.isinf(bracket.high - bracket.low)
    advice = _step_out(bracket, at, slope, secant) if is_open else _close_in(bracket, secant)
    if advice.following * at < 0.0:  # the dual has a corner at zero
        return Advice(0.0, advice.ceiling)
    return advice


@inner
def _step_out(bracket: Bracket, at: float, slope: float, secant: float) -> Advice:
    """Go uphill: a little past the secant's root if that is near, or else by ever longer strides."""
    step = bracket.stride
    if (secant - at) * slope > 0.0 and abs(secant - at) < 16.0 * step:
        step = 1.02 * abs(secant - at)
    bracket.stride *= 4.0
    return Advice(at + math.copysign(step, slope), math.inf)


@inner
def _close_in(bracket: Bracket, secant: float) -> Advice:
    """Alternate between the secant, which is fast on smooth stretches, and the tangents' crossing, for corners."""
    low, high = bracket.low, bracket.high
    rise, fall = bracket.low_slope, bracket.high_slope
    reach = (bracket.high_value - bracket.low_value - fall * (high - low)) / (rise - fall)
    ceiling = bracket.low_value + rise * clip(reach, 0.0, high - low)
    bracket.turns += 1
    if bracket.turns % 3 != 0 and low < secant < high:
        return Advice(secant, ceiling)
    if low < low + reach < high:
        return Advice(low + reach, ceiling)
    middle = 0.5 * (low + high)
    return Advice(middle, ceiling if low < middle < high else -math.inf)  # no float may be left between the two
