"""Convex piecewise-linear functions for the kernels. Each is a row of x over a row of y, and a count of points."""

from eeld.kernels.compiler import inner
from eeld.model.fleet import Floats

X, Y = 0, 1


@inner
def lower_hull(x: Floats, y: Floats, first: int, end: int, out: Floats) -> int:
    """Write the convex envelope of the points from `first` to before `end`, by Andrew's monotone chain."""
    count = 0
    for index in range(first, end):
        if count and x[index] <= out[X, count - 1]:
            if y[index] >= out[Y, count - 1]:
                continue
            count -= 1
        while count > 1:
            run, rise = out[X, count - 1] - out[X, count - 2], out[Y, count - 1] - out[Y, count - 2]
            if rise * (x[index] - out[X, count - 2]) < run * (y[index] - out[Y, count - 2]):
                break
            count -= 1
        out[X, count], out[Y, count] = x[index], y[index]
        count += 1
    return count


@inner
def line(low: float, high: float, constant: float, slope: float, out: Floats) -> int:
    """Write constant + slope × x between two ends. Where they cross, the function has no points."""
    out[X, 0], out[Y, 0] = low, constant + slope * low
    out[X, 1], out[Y, 1] = high, constant + slope * high
    return 2 if low < high else int(low == high)


@inner
def add(one: Floats, one_count: int, other: Floats, other_count: int, out: Floats) -> int:
    """Write the sum of two functions, where both are defined."""
    if one_count == 0 or other_count == 0:
        return 0
    x, end = max(one[X, 0], other[X, 0]), min(one[X, one_count - 1], other[X, other_count - 1])
    count = at_one = at_other = 0
    while x <= end:
        while at_one + 1 < one_count and one[X, at_one + 1] <= x:
            at_one += 1
        while at_other + 1 < other_count and other[X, at_other + 1] <= x:
            at_other += 1
        out[X, count], out[Y, count] = x, _value(one, at_one, x) + _value(other, at_other, x)
        count += 1
        if x == end:
            break
        x = min(one[X, at_one + 1], other[X, at_other + 1], end)
    return count


@inner
def _value(function: Floats, index: int, x: float) -> float:
    """The value at an `x` that lies from the point `index` to before the next."""
    if x == function[X, index]:
        return function[Y, index]
    share = (x - function[X, index]) / (function[X, index + 1] - function[X, index])
    return function[Y, index] + share * (function[Y, index + 1] - function[Y, index])


@inner
def lowest(function: Floats, count: int) -> int:
    """The index of the least value."""
    best = 0
    for index in range(1, count):
        if function[Y, index] < function[Y, best]:
            best = index
    return best


@inner
def spread(function: Floats, count: int, down: float, up: float, out: Floats) -> int:
    """Write the least value from which each x is reached by a step of at most `down` or `up`.

    The part that falls moves down, the part that rises moves up, and the least value fills the gap.
    """
    best = lowest(function, count)
    for index in range(best + 1):
        out[X, index], out[Y, index] = function[X, index] - down, function[Y, index]
    for index in range(best, count):
        out[X, index + 1], out[Y, index + 1] = function[X, index] + up, function[Y, index]
    return count + 1
