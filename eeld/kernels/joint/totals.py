"""Repair of linear limits on totals over the horizon, equalities included, by block coordinate moves.

Each move projects one period, between its two neighbours, onto a lower share of one total. It keeps every other limit,
and no other total gets worse than its own limit allows. So the schedule stays feasible while the excess is removed.
"""

from eeld.kernels.balance import Workspace, place
from eeld.kernels.chronology.packed import Chronology
from eeld.kernels.chronology.windows import keep_within_reach, powers_of, set_reserve, set_unit_windows
from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.curves import copy
from eeld.kernels.joint.measures import measure_totals, share_of_total
from eeld.kernels.joint.packed import Joint
from eeld.kernels.joint.period import settle
from eeld.kernels.joint.rows import ABSENT
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats

_KEPT = 1e-3  # times the tolerance, for each period: a smaller excess is not worth a move
_MOST_SWEEPS = 12
_MOST_HALVINGS = 5  # of a reduction that one period cannot give


@kernel(SEARCHING)
def keep_totals(
    model: Packed, workspace: Workspace, joint: Joint, chronology: Chronology | None, schedule: Floats
) -> bool:
    """Bring a schedule whose periods are feasible within the linear totals, in place. Return whether that worked.

    The first sweep asks each period for an equal part of what is left of the excess. Later ones ask each for all of it.
    """
    periods = len(model.demand)
    excess = joint.totals.excess
    noticed = _KEPT * model.tolerance * periods
    measure_totals(joint.totals, schedule)
    for sweep in range(_MOST_SWEEPS):
        has_moved = False
        for total in range(len(excess)):
            for period in range(periods):
                if excess[total] > noticed:
                    wanted = excess[total] / (periods - period if sweep == 0 else 1)
                    _set_windows_between_neighbours(model, workspace, joint, chronology, schedule, period)
                    has_moved |= _reduce(model, workspace, joint, schedule, period, total, wanted)
        if not has_moved:
            break
    worst = 0.0
    for total in range(len(excess)):
        worst = max(worst, excess[total])
    return worst <= noticed


@inner
def _reduce(
    model: Packed, workspace: Workspace, joint: Joint, schedule: Floats, period: int, total: int, wanted: float
) -> bool:
    """Lower one period's share of a total by `wanted`, or else by a part of that. Return whether it was lowered."""
    totals = joint.totals
    output = schedule[powers_of(model, schedule, period)]
    for unit in range(len(output)):
        workspace.low[unit] = min(workspace.low[unit], output[unit])  # true already, but for rounding
        workspace.high[unit] = max(workspace.high[unit], output[unit])
        place(model, workspace, unit, output[unit])
    wanted = min(wanted, _room(workspace, joint, output, period, total))
    if not wanted > _KEPT * model.tolerance:
        return False
    copy(output, joint.start)
    offsets = totals.linear.offsets[period]
    for form in range(len(offsets)):
        offsets[form] = ABSENT
    for each in range(len(totals.excess)):  # its share may rise by the slack of the total
        slack = max(-totals.excess[each], 0.0)
        offsets[totals.forms[each, period]] = -share_of_total(totals, output, period, each) - slack
    share = share_of_total(totals, output, period, total)
    for _ in range(_MOST_HALVINGS + 1):
        offsets[totals.forms[total, period]] = wanted - share
        if settle(model, workspace, joint, output, period, True):
            for each in range(len(totals.excess)):
                totals.excess[each] += share_of_total(totals, output, period, each)
                totals.excess[each] -= share_of_total(totals, joint.start, period, each)
            return True
        copy(joint.start, output)
        wanted *= 0.5
    return False


@inner
def _set_windows_between_neighbours(
    model: Packed, workspace: Workspace, joint: Joint, chronology: Chronology | None, schedule: Floats, period: int
) -> None:
    """Write each unit's window within a ramp of both neighbouring periods. A store keeps its discharge."""
    periods, size = model.low.shape
    if chronology is not None:
        output = schedule[powers_of(model, schedule, period)]
        set_unit_windows(model, workspace, chronology.statuses, schedule, period)
        set_reserve(model, joint, chronology, schedule, period)
        if period + 1 < periods:
            keep_within_reach(
                model, workspace, chronology, output, schedule[powers_of(model, schedule, period + 1)], period
            )
        for index in range(len(chronology.energies.stores)):
            column = chronology.energies.stores[index].column
            workspace.low[column] = workspace.high[column] = output[column]
        return
    for unit in range(size):
        k = period * size + unit
        up, down = model.units[unit].ramp_up, model.units[unit].ramp_down
        low, high = model.low[period, unit], model.high[period, unit]
        if period > 0:
            low, high = max(low, schedule[k - size] - down), min(high, schedule[k - size] + up)
        if period + 1 < periods:
            low, high = max(low, schedule[k + size] - up), min(high, schedule[k + size] + down)
        workspace.low[unit], workspace.high[unit] = low, high


@inner
def _room(workspace: Workspace, joint: Joint, output: Floats, period: int, total: int) -> float:
    """Return how far a period's share of a total could fall if only the units' segments limited it."""
    form = joint.totals.forms[total, period]
    room = 0.0
    for unit in range(len(output)):
        coefficient = joint.totals.linear.coefficients[unit, form]
        end = workspace.floor[unit] if coefficient > 0.0 else workspace.ceiling[unit]
        room += coefficient * (output[unit] - end)
    return room
