"""Self-scheduling: each unit's best statuses and outputs at given prices, as a shortest path through starts and stops.

A forward pass finds the least cost of reaching each start and each stop. A backward pass adds the least cost from
there on, which gives each status its regret: how much more the unit pays if it has the other status in that period.
Runs that cannot come within a `margin` of the best schedule are not followed, so no regret counts for more.
"""

import math
from typing import NamedTuple

from eeld.exact.commitment.piecewise import Y, lower_hull, lowest
from eeld.exact.commitment.runs import Periods, Unit, Work, price_runs, trace_run
from eeld.kernels.compiler import Workload, heed_interrupt, inner, kernel
from eeld.model.fleet import Floats, Ints

SCHEDULING = Workload()
_INITIAL = -1  # in place of the period in which a run or a time off began


class PricedUnits(NamedTuple):
    """Arrays are by unit and period. A period's priced cost is given at the knots from `first` to before `end`."""

    units: list[Unit]
    x: Floats
    y: Floats
    first: Ints
    end: Ints
    reserve_prices: Floats
    ceilings: Floats
    restart_costs: Floats  # by the periods since the stop
    first_start_costs: Floats


class Schedules(NamedTuple):
    """By unit, and then by period. `values` is infinite for a unit that has no schedule."""

    values: Floats
    statuses: Floats
    outputs: Floats
    regrets: Floats


class Paths(NamedTuple):
    """Room for one unit, by period. A stop is in the first period off, and the entry after the last is the end."""

    costs: Floats
    counts: Ints
    most_profit: Floats  # from each period on
    run_costs: Floats
    to_start: Floats
    to_stop: Floats
    stop_before: Ints  # each start
    start_before: Ints  # each stop
    from_start: Floats
    from_stop: Floats
    if_on: Floats
    if_off: Floats


@kernel(SCHEDULING)
def self_schedule(priced: PricedUnits, margin: float, paths: Paths, work: Work, found: Schedules) -> None:
    """Schedule every unit. The regrets are worked out if the margin is above 0."""
    for index in range(len(priced.units)):
        heed_interrupt()
        unit = priced.units[index]
        periods = Periods(paths.costs, paths.counts, priced.reserve_prices[index], priced.ceilings[index])
        _take_hulls(priced, index, periods, paths)
        restarts, first_starts = priced.restart_costs[index], priced.first_start_costs[index]
        best, last_stop = _forward(unit, periods, restarts, first_starts, margin, paths, work)
        found.values[index] = best
        if best < math.inf:
            _trace(unit, periods, last_stop, paths, work, found.statuses[index], found.outputs[index])
        if best < math.inf and margin > 0:
            _backward(unit, periods, restarts, first_starts, best + margin, paths, work)
            for period in range(len(periods.counts)):
                other = paths.if_off[period] if found.statuses[index, period] else paths.if_on[period]
                found.regrets[index, period] = min(other - best, margin)


@inner
def _take_hulls(priced: PricedUnits, index: int, periods: Periods, paths: Paths) -> None:
    horizon = len(periods.counts)
    paths.most_profit[horizon] = 0.0
    for period in range(horizon - 1, -1, -1):
        own = periods.costs[period]
        count = lower_hull(priced.x, priced.y, priced.first[index, period], priced.end[index, period], own)
        periods.counts[period] = count
        earned = periods.reserve_prices[period] * periods.ceilings[period]
        profit = max(earned - own[Y, lowest(own, count)], 0.0) if count else 0.0
        paths.most_profit[period] = paths.most_profit[period + 1] + profit


@inner
def _forward(
    unit: Unit, periods: Periods, restarts: Floats, first_starts: Floats, margin: float, paths: Paths, work: Work
) -> tuple[float, int]:
    """Return the least cost, and the last stop: the horizon if the unit ends on, or _INITIAL if it never runs."""
    horizon = len(periods.counts)
    paths.to_stop[:] = math.inf
    best, last_stop = math.inf, _INITIAL
    if unit.forced == 0:
        best, last_stop = (unit.stop_cost, 0) if unit.was_on else (0.0, _INITIAL)
        paths.to_stop[0], paths.start_before[0] = unit.stop_cost if unit.was_on else math.inf, _INITIAL
    for start in range(_INITIAL if unit.was_on else 0, horizon):
        begin = max(start, 0)
        reached = 0.0 if start == _INITIAL else _reach_start(unit, start, restarts, first_starts, paths)
        if not reached - paths.most_profit[begin] < best + margin:
            continue
        shift = best + margin - reached
        last = price_runs(unit, periods, begin, start != _INITIAL, paths.most_profit, shift, work, paths.run_costs)
        for stop in range(begin + 1, last + 1):
            cost = reached + paths.run_costs[stop]
            if cost < paths.to_stop[stop]:
                paths.to_stop[stop], paths.start_before[stop] = cost, start
            if cost < best:
                best, last_stop = cost, stop
    return best, last_stop


@inner
def _reach_start(unit: Unit, start: int, restarts: Floats, first_starts: Floats, paths: Paths) -> float:
    """The least cost up to and including a start in this period."""
    best = first_starts[start] if _may_wait(unit, start) else math.inf
    paths.stop_before[start] = _INITIAL
    for stop in range(start - unit.down + 1):
        cost = paths.to_stop[stop] + restarts[start - stop]
        if cost < best:
            best, paths.stop_before[start] = cost, stop
    paths.to_start[start] = best
    return best


@inner
def _may_wait(unit: Unit, start: int) -> bool:
    """Whether the unit may have been off ever since before the horizon."""
    return not unit.was_on and (unit.forced == 0 or start == 0)


@inner
def _trace(
    unit: Unit, periods: Periods, stop: int, paths: Paths, work: Work, statuses: Floats, outputs: Floats
) -> None:
    statuses[:] = 0.0
    outputs[:] = 0.0
    while stop > 0:
        start = paths.start_before[stop]
        statuses[max(start, 0) : stop] = 1.0
        trace_run(unit, periods, max(start, 0), start != _INITIAL, stop, work, outputs)
        stop = _INITIAL if start == _INITIAL else paths.stop_before[start]


@inner
def _backward(
    unit: Unit, periods: Periods, restarts: Floats, first_starts: Floats, useless: float, paths: Paths, work: Work
) -> None:
    """Write the least cost of a schedule that is on in each period, and of one that is off, if that is not useless."""
    horizon = len(periods.counts)
    paths.if_on[:] = math.inf
    paths.if_off[:] = 0.0 if _may_wait(unit, horizon) else math.inf
    paths.from_stop[horizon] = 0.0
    for period in range(horizon - 1, -1, -1):
        reached = paths.to_start[period]
        paths.from_start[period] = _runs_onward(unit, periods, period, True, reached, useless, paths, work)
        onward = 0.0  # of staying off to the end
        for last_off in range(horizon - 1, period - 1, -1):
            paths.if_off[last_off] = min(paths.if_off[last_off], paths.to_stop[period] + onward)
            if last_off - period >= unit.down:
                onward = min(onward, restarts[last_off - period] + paths.from_start[last_off])
        paths.from_stop[period] = onward
    if unit.was_on:
        _runs_onward(unit, periods, 0, False, 0.0, useless, paths, work)
    waiting = math.inf
    for start in range(horizon - 1, 0, -1):
        if _may_wait(unit, start):
            waiting = min(waiting, first_starts[start] + paths.from_start[start])
        paths.if_off[start - 1] = min(paths.if_off[start - 1], waiting)


@inner
def _runs_onward(
    unit: Unit, periods: Periods, begin: int, is_start: bool, reached: float, useless: float, paths: Paths, work: Work
) -> float:
    """Return the least cost from the beginning of a run to the end, and note it for each period of such a run."""
    onward = math.inf
    if reached - paths.most_profit[begin] < useless:
        last = price_runs(unit, periods, begin, is_start, paths.most_profit, useless - reached, work, paths.run_costs)
        for stop in range(last, begin, -1):
            onward = min(onward, paths.run_costs[stop] + paths.from_stop[stop])
            paths.if_on[stop - 1] = min(paths.if_on[stop - 1], reached + onward)
    return onward
