"""The least cost of one run of a unit, from a start to a stop, at given prices and with its ramps held exactly.

This is the dynamic program of the ramp-constrained single-unit problem. The cost so far is a convex piecewise-linear
function of the latest output, and each period spreads it by the ramps and adds that period's own cost. Reserve earns
its price on the room between the output and a ceiling, which depends on the output before.
"""

import math
from typing import NamedTuple

from eeld.exact.commitment.piecewise import X, Y, add, line, lowest, spread
from eeld.kernels.compiler import inner
from eeld.kernels.records import Record
from eeld.model.fleet import Floats, Ints


class Unit(Record):
    """The limits of one unit. All are finite. It must be on in the first `forced` periods."""

    was_on: bool
    forced: int
    up: int
    down: int
    stop_cost: float
    ramp_up: float
    ramp_down: float
    start_low: float
    start_high: float
    stop_low: float
    stop_high: float
    stop_high_with_reserve: float


class Periods(NamedTuple):
    """One unit's data by period. `costs` are functions of its output, with `counts` points, or none if it must be off.

    They include the reserve that each MW of output gives up, so that the reserve itself earns on the `ceilings`.
    """

    costs: Floats
    counts: Ints
    reserve_prices: Floats
    ceilings: Floats


class Work(NamedTuple):
    """Room for functions. `best_outputs` has the output at which to leave each period of a run, if ramps allow."""

    so_far: Floats
    ending: Floats
    first: Floats
    second: Floats
    small: Floats
    best_outputs: Floats


@inner
def enter(unit: Unit, periods: Periods, period: int, is_start: bool, is_last: bool, work: Work, out: Floats) -> int:
    """Write the cost of the first period of a run, which is a start or else goes on from before the horizon."""
    own, count = periods.costs[period], periods.counts[period]
    low, high, ceiling = own[X, 0], own[X, count - 1], _ceiling(unit, periods, period, is_last)
    if is_start:
        low, high, ceiling = max(low, unit.start_low), min(high, unit.start_high), min(ceiling, unit.start_high)
    earned = periods.reserve_prices[period] * ceiling
    return add(own, count, work.small, line(low, high, -earned, 0.0, work.small), out)


@inner
def go_on(unit: Unit, periods: Periods, period: int, count: int, is_last: bool, work: Work, out: Floats) -> int:
    """Write the cost up to this period, from `work.so_far`, which has `count` points for the period before."""
    price, ceiling = periods.reserve_prices[period], _ceiling(unit, periods, period, is_last)
    before, small = work.so_far, work.small
    if price > 0:
        knee = min(max(ceiling - unit.ramp_up, before[X, 0]), before[X, count - 1])
        small[X, 0], small[X, 1], small[X, 2] = before[X, 0], knee, before[X, count - 1]
        for index in range(3):
            small[Y, index] = -price * min(ceiling, small[X, index] + unit.ramp_up)
        count = add(before, count, small, 3, work.first)
        before = work.first
    work.best_outputs[period - 1] = before[X, lowest(before, count)]
    count = spread(before, count, unit.ramp_down, unit.ramp_up, work.second)
    return add(work.second, count, periods.costs[period], periods.counts[period], out)


@inner
def _ceiling(unit: Unit, periods: Periods, period: int, is_last: bool) -> float:
    return min(periods.ceilings[period], unit.stop_high_with_reserve) if is_last else periods.ceilings[period]


@inner
def advance(unit: Unit, periods: Periods, begin: int, is_start: bool, period: int, count: int, work: Work) -> int:
    """Bring `work.so_far` to this period of a run. Returns its count of points, or 0 if the run cannot get there."""
    if period == begin:
        return enter(unit, periods, period, is_start, False, work, work.so_far)
    return go_on(unit, periods, period, count, False, work, work.so_far)


@inner
def stop_after(unit: Unit, periods: Periods, begin: int, is_start: bool, period: int, count: int, work: Work) -> float:
    """The cost of the run if this period is its last, from `work.so_far` for the period before."""
    if period == begin:
        count = enter(unit, periods, period, is_start, True, work, work.ending)
    else:
        count = go_on(unit, periods, period, count, True, work, work.ending)
    count = add(work.ending, count, work.small, line(unit.stop_low, unit.stop_high, 0.0, 0.0, work.small), work.first)
    if count == 0:
        return math.inf
    best = lowest(work.first, count)
    work.best_outputs[period] = work.first[X, best]
    return work.first[Y, best] + unit.stop_cost


@inner
def price_runs(
    unit: Unit, periods: Periods, begin: int, is_start: bool, useless: Floats, shift: float, work: Work, costs: Floats
) -> int:
    """Write the cost of each run from `begin` into `costs`, by the period after it, and return the last such period.

    A run is given up once its cost so far, less `shift`, reaches what is `useless` for the next period.
    """
    horizon, count = len(periods.counts), 0
    for period in range(begin, horizon):
        if periods.counts[period] == 0:
            return period
        may_stop = unit.forced <= period + 1 < horizon and (period + 1 - begin >= unit.up or not is_start)
        costs[period + 1] = stop_after(unit, periods, begin, is_start, period, count, work) if may_stop else math.inf
        count = advance(unit, periods, begin, is_start, period, count, work)
        if count == 0:
            return period
        least = work.so_far[Y, lowest(work.so_far, count)]
        if period + 1 == horizon:
            costs[horizon] = least
        elif least - shift >= useless[period + 1]:
            return period + 1
    return horizon


@inner
def trace_run(unit: Unit, periods: Periods, begin: int, is_start: bool, end: int, work: Work, outputs: Floats) -> None:
    """Write the best outputs of the run from `begin` to before `end`."""
    count = 0
    for period in range(begin, end - 1):
        count = advance(unit, periods, begin, is_start, period, count, work)
    if end < len(periods.counts):
        stop_after(unit, periods, begin, is_start, end - 1, count, work)
    else:
        count = advance(unit, periods, begin, is_start, end - 1, count, work)
        work.best_outputs[end - 1] = work.so_far[X, lowest(work.so_far, count)]
    outputs[end - 1] = work.best_outputs[end - 1]
    for period in range(end - 2, begin - 1, -1):
        after = outputs[period + 1]
        outputs[period] = min(max(work.best_outputs[period], after - unit.ramp_up), after + unit.ramp_down)
