"""The units' statuses: how they are read from a candidate, switched within the minimum times, and priced."""

from typing import NamedTuple

import numpy as np

from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.layout import ON, layout_of
from eeld.kernels.records import Record
from eeld.model.commitment import Commitment
from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.generator import Generator
from eeld.model.problem import Problem

_JUST_ON = ON + 1e-6


class Switching(Record):
    """What holds as one unit starts and stops. The fields are those of `Commitment`."""

    up: int
    down: int
    start_low: float
    start_high: float
    stop_low: float
    stop_high: float
    stop_high_with_reserve: float
    stop_cost: float
    descent: int  # the periods that it may need to ramp down to `stop_high`


class Statuses(NamedTuple):
    """Two-dimensional arrays are by period and power. A store or a link is a unit that must run."""

    columns: int  # the statuses in each period of a candidate: one for each unit, or none without commitment
    units: list[Switching]
    may_run: Flags
    must_run: Flags
    may_start: Flags  # where a unit can start, and then stay on for its minimum time
    restart_costs: Floats  # by the periods since the stop
    first_start_costs: Floats
    on: Flags  # the candidate's. It has one more row, so that row −1 holds the statuses before the first period
    pinned: Flags  # those that repair has switched for a reason, and will not switch back
    free_from: Ints  # workspace, by unit: the period in which its minimum time is over


def pack_statuses(problem: Problem) -> Statuses:
    system, periods, (fleet, windows) = problem.system, problem.periods, layout_of(problem)
    rules = fleet.commitment or Commitment([Generator(0.0, 0.0)] * fleet.size, system.period_hours)
    with np.errstate(all="ignore"):
        descent = np.nan_to_num(np.ceil((fleet.p_max - rules.stop_high) / fleet.ramp_down)).clip(0, periods)
    copied = [name for name in Switching.__annotations__ if name != "descent"]
    units = Switching.table(fleet.size, descent=descent, **{name: getattr(rules, name) for name in copied})

    period, tolerance = np.arange(periods)[:, None], windows.tolerance
    fallen = fleet.p_prev - period * np.minimum(fleet.ramp_down, fleet.widest + np.abs(fleet.p_prev))
    must_run = windows.must_run | (fallen > rules.stop_high + (period + 1) * tolerance)
    barred_from = np.minimum.accumulate(np.where(windows.may_run, np.inf, period)[::-1])[::-1]
    fits = np.maximum(windows.low, rules.start_low) <= np.minimum(windows.high, rules.start_high) + tolerance
    return Statuses(
        columns=system.fleet.size * system.has_commitment,
        units=units,
        may_run=np.ascontiguousarray(windows.may_run),
        must_run=must_run,
        may_start=fits & (period + rules.up <= barred_from),
        restart_costs=_table(rules.restart_costs(periods), periods + 1),
        first_start_costs=_table(rules.first_start_costs(periods), periods),
        on=np.tile(rules.was_on, (periods + 1, 1)),
        pinned=np.zeros((periods, fleet.size), bool),
        free_from=np.zeros(fleet.size, np.int64),
    )


def _table(costs: Floats, rows: int) -> Floats:
    return np.array(np.broadcast_to(costs, (rows, costs.shape[-1])), order="C")


@inner
def place_of(statuses: Statuses, period: int, unit: int) -> int:
    """Return the index of a unit's status in a flat candidate."""
    size = len(statuses.units)
    return period * (size + statuses.columns) + size + unit


@inner
def read_statuses(statuses: Statuses, schedule: Floats) -> None:
    """Take the statuses of a flat candidate as they are, and release all pins."""
    for period in range(len(statuses.pinned)):
        given = schedule[place_of(statuses, period, 0) :]
        on, pinned = statuses.on[period], statuses.pinned[period]
        for unit in range(statuses.columns):
            on[unit] = given[unit] > ON
            pinned[unit] = False


@inner
def write_statuses(statuses: Statuses, schedule: Floats) -> None:
    """Move each status of a flat candidate to the nearest value that means what `on` has.

    A search thus keeps its own degrees of on and off, and can undo what repair has switched by a small step.
    """
    for period in range(len(statuses.pinned)):
        given = schedule[place_of(statuses, period, 0) :]
        on, may_run, must_run = statuses.on[period], statuses.may_run[period], statuses.must_run[period]
        for unit in range(statuses.columns):
            low = 1.0 if must_run[unit] else _JUST_ON if on[unit] else 0.0
            high = 1.0 if on[unit] else ON if may_run[unit] else 0.0
            given[unit] = min(given[unit], high) if given[unit] >= low else low  # NaN goes low


@kernel(SEARCHING)
def keep_minimum_times(statuses: Statuses) -> int:
    """Keep the minimum times and the windows, and return how many statuses that changed.

    A start or a stop is put off until the unit is free to make it. A run that is too short is dropped.
    """
    changed = 0
    for unit in range(statuses.columns):
        statuses.free_from[unit] = 0
    for period in range(len(statuses.pinned)):
        on, before = statuses.on[period], statuses.on[period - 1]
        may_run, must_run = statuses.may_run[period], statuses.must_run[period]
        for unit in range(statuses.columns):
            is_on = on[unit]
            if is_on != before[unit] and (
                period < statuses.free_from[unit] or (is_on and not _starts_well(statuses, unit, period))
            ):
                is_on = before[unit]
            is_on = (is_on & may_run[unit]) | must_run[unit]
            if is_on != before[unit]:
                statuses.free_from[unit] = period + _least_run(statuses, unit, is_on)
            changed += int(is_on != on[unit])
            on[unit] = is_on
    return changed


@inner
def _starts_well(statuses: Statuses, unit: int, period: int) -> bool:
    """Whether a unit may start in this period, and then stays on for its minimum time."""
    needed = min(period + statuses.units[unit].up, len(statuses.pinned))
    return bool(statuses.may_start[period, unit]) and run_end(statuses, unit, period, True) >= needed


@inner
def _least_run(statuses: Statuses, unit: int, is_on: bool) -> int:
    return statuses.units[unit].up if is_on else statuses.units[unit].down


@inner
def run_start(statuses: Statuses, unit: int, period: int, is_on: bool) -> int:
    """Return the first of the periods just before `period` in which the unit has this status."""
    while period > 0 and statuses.on[period - 1, unit] == is_on:
        period -= 1
    return period


@inner
def run_end(statuses: Statuses, unit: int, period: int, is_on: bool) -> int:
    """Return the first period from `period` on in which the unit lacks this status."""
    while period < len(statuses.pinned) and statuses.on[period, unit] == is_on:
        period += 1
    return period


@inner
def _is_initial(statuses: Statuses, unit: int, first: int, is_on: bool) -> bool:
    """Whether a run that begins in `first` goes on from before the horizon. What it owes is in the windows."""
    return first == 0 and statuses.on[-1, unit] == is_on


@kernel(SEARCHING)
def widened(statuses: Statuses, unit: int, first: int, end: int, is_on: bool) -> tuple[int, int]:
    """Widen the periods from `first` up to `end`, until the minimum times let a unit take this status in all of them.

    The range is empty if the unit's windows or a pin stand in the way.
    """
    periods = len(statuses.pinned)
    least_gap = _least_run(statuses, unit, not is_on)
    gap_start = run_start(statuses, unit, first, not is_on)
    if first - gap_start < least_gap and not _is_initial(statuses, unit, gap_start, not is_on):
        first = gap_start
    own_start = run_start(statuses, unit, first, is_on)
    if not _is_initial(statuses, unit, own_start, is_on):
        if is_on and not statuses.may_start[own_start, unit]:
            return 0, 0
        end = min(max(end, own_start + _least_run(statuses, unit, is_on)), periods)
    gap_end = run_end(statuses, unit, end, not is_on)
    if gap_end - end < least_gap and gap_end < periods:
        end = gap_end
    for period in range(first, end):
        is_barred = not statuses.may_run[period, unit] if is_on else statuses.must_run[period, unit]
        if is_barred or (statuses.pinned[period, unit] and statuses.on[period, unit] != is_on):
            return 0, 0
    return first, end


@kernel(SEARCHING)
def adopt(statuses: Statuses, anchor: Floats, unit: int, period: int) -> int:
    """Pin a unit to the anchor's statuses around a period, as widely as its minimum times ask. Return the first."""
    periods, size = statuses.pinned.shape
    first, last = period, period
    while True:
        for each in (first, last):
            statuses.on[each, unit] = anchor[each, size + unit] > ON
            statuses.pinned[each, unit] = True
        if last - first == periods - 1 or _keeps_minimum_times(statuses, unit):
            return first
        first, last = max(first - 1, 0), min(last + 1, periods - 1)


@inner
def _keeps_minimum_times(statuses: Statuses, unit: int) -> bool:
    free_from = 0
    for period in range(len(statuses.pinned)):
        if statuses.on[period, unit] != statuses.on[period - 1, unit]:
            if period < free_from:
                return False
            free_from = period + _least_run(statuses, unit, statuses.on[period, unit])
    return True


@inner
def switching_costs(statuses: Statuses) -> float:
    """Return what the starts and stops cost."""
    cost = 0.0
    for period in range(len(statuses.pinned)):
        on, before = statuses.on[period], statuses.on[period - 1]
        for unit in range(statuses.columns):
            if on[unit] == before[unit]:
                continue
            if before[unit]:
                cost += statuses.units[unit].stop_cost
                continue
            stopped = run_start(statuses, unit, period, False)
            if _is_initial(statuses, unit, stopped, False):
                cost += statuses.first_start_costs[period, unit]
            else:
                cost += statuses.restart_costs[period - stopped, unit]
    return cost
