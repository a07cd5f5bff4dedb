"""The windows and the reserve of one period, given the statuses and the period before."""

import math

from eeld.kernels.balance import BALANCED, Workspace, place, reach_edge
from eeld.kernels.chronology.packed import Chronology
from eeld.kernels.chronology.statuses import Statuses
from eeld.kernels.chronology.stores import discharge_window
from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.curves import is_allowed
from eeld.kernels.joint.packed import Joint
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats


@inner
def powers_of(model: Packed, schedule: Floats, period: int) -> slice:
    """Return where one period's powers are in a flat schedule."""
    start = period * (len(schedule) // len(model.demand))
    return slice(start, start + len(model.units))


@kernel(SEARCHING)
def set_unit_windows(model: Packed, workspace: Workspace, statuses: Statuses, schedule: Floats, period: int) -> None:
    """Write what the statuses and the ramps from the period before leave of each unit's limits.

    A unit that is off has the window from 0 to 0. One that is soon to stop must be able to ramp down in time.
    """
    periods, size = model.low.shape
    before = schedule[powers_of(model, schedule, max(period - 1, 0))]
    on, was_on, stays_on = statuses.on[period], statuses.on[period - 1], statuses.on[min(period + 1, periods - 1)]
    least, most = model.low[period], model.high[period]
    for unit in range(size):
        if not on[unit]:
            workspace.low[unit] = workspace.high[unit] = 0.0
            continue
        own, down = statuses.units[unit], model.units[unit].ramp_down
        low, high = -math.inf, math.inf
        if not was_on[unit]:
            low, high = own.start_low, own.start_high
        elif period > 0:
            low, high = before[unit] - down, before[unit] + model.units[unit].ramp_up
        if not stays_on[unit]:
            low, high = max(low, own.stop_low), min(high, own.stop_high)
        for steps in range(1, min(own.descent, periods - period - 1)):
            if not statuses.on[period + steps + 1, unit]:
                high = min(high, own.stop_high + steps * down)
        workspace.low[unit] = max(reach_edge(model, unit, low, -1.0), least[unit]) if low > least[unit] else least[unit]
        workspace.high[unit] = min(reach_edge(model, unit, high, 1.0), most[unit]) if high < most[unit] else most[unit]


@inner
def set_store_windows(workspace: Workspace, chronology: Chronology, period: int, is_guided: bool) -> None:
    for index in range(len(chronology.energies.stores)):
        column = chronology.energies.stores[index].column
        low, high = discharge_window(chronology.energies, index, period, is_guided)
        workspace.low[column] = max(low, workspace.low[column])
        workspace.high[column] = min(high, workspace.high[column])


@inner
def keep_within_reach(
    model: Packed, workspace: Workspace, chronology: Chronology, now: Floats, then: Floats, period: int
) -> None:
    """Narrow the windows so that the powers `then` can follow, with all the reserve that they have after `now`."""
    on, headroom = chronology.statuses.on, chronology.headroom
    for unit in range(len(model.units)):
        if not (on[period, unit] and on[period + 1, unit]):
            continue
        up = model.units[unit].ramp_up
        low = then[unit] - up
        if headroom.is_ramped[unit]:
            top = min(then[unit] + headroom.most[period + 1, unit], headroom.ceilings[period + 1, unit])
            low = max(low, min(top - up, now[unit]))
        workspace.low[unit] = max(workspace.low[unit], low)
        workspace.high[unit] = min(workspace.high[unit], then[unit] + model.units[unit].ramp_down)


@inner
def find_empty_window(model: Packed, workspace: Workspace, statuses: Statuses, period: int) -> int:
    """Return a unit whose window holds no allowed output, or −1. Ends that cross by rounding alone are joined."""
    low, high = workspace.low, workspace.high
    for unit in range(len(low)):
        if low[unit] > high[unit]:
            if low[unit] > high[unit] + 10.0 * BALANCED * model.tolerance:
                return unit
            low[unit] = high[unit] = max(high[unit], model.low[period, unit])
    for index in range(len(workspace.zoned)):
        unit = workspace.zoned[index]
        if statuses.on[period, unit] and not is_allowed(model, unit, place(model, workspace, unit, low[unit])):
            return unit
    return -1


@inner
def set_reserve(model: Packed, joint: Joint, chronology: Chronology, schedule: Floats, period: int) -> None:
    """Write a period's knees and the slack of its reserve into `joint`. They depend on the statuses and the ramps."""
    if len(joint.reserve_slack) == 0:
        return
    statuses, headroom = chronology.statuses, chronology.headroom
    before = schedule[powers_of(model, schedule, max(period - 1, 0))]
    on, stays_on = statuses.on[period], statuses.on[min(period + 1, len(model.demand) - 1)]
    knees, ceilings, most = joint.knees[period], headroom.ceilings[period], headroom.most[period]
    slack = -headroom.required[period]
    for unit in range(len(knees)):
        knees[unit] = math.inf
        if not (on[unit] and most[unit] > 0.0):
            continue
        ceiling = ceilings[unit]
        if headroom.is_ramped[unit]:
            if not statuses.on[period - 1, unit]:
                ceiling = min(ceiling, statuses.units[unit].start_high)
            elif period > 0:
                ceiling = min(ceiling, before[unit] + model.units[unit].ramp_up)
            if not stays_on[unit]:
                ceiling = min(ceiling, statuses.units[unit].stop_high_with_reserve)
        knees[unit] = ceiling - most[unit]
        slack += most[unit]
    joint.reserve_slack[period] = slack
