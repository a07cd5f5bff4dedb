"""Repair: move any candidate schedule to a nearby feasible one, without looking at the objective.

One loop serves every problem. It goes through the periods in order, and in each it takes three steps:

1. It narrows each unit's limits to what the ramps allow (`balance.set_windows`).
2. It restores the power balance, outside the prohibited operating zones (`balance.balance`).
3. If there are joint limits, it projects the outputs onto them (`joint.period.keep_limits`).

Limits on totals over the horizon come last. Linear ones are met by moves within single periods (`joint.totals`). A
schedule above an emission cap is moved toward the anchor, which is a feasible schedule that was found when the problem
was made. docs/algorithms.md describes the method for users.

A problem without joint limits passes None for `joint`. numba compiles a version of each function for that type, and
drops the branches that it cannot reach, so such a problem pays nothing for joint limits, not even their compilation.
"""

import math

import numpy as np

from eeld.kernels.balance import Workspace, balance, set_windows
from eeld.kernels.compiler import PROVING, SEARCHING, inner, kernel
from eeld.kernels.curves import copy
from eeld.kernels.joint.measures import over_cap
from eeld.kernels.joint.packed import Joint, joint_of, usable_anchor
from eeld.kernels.joint.period import keep_limits
from eeld.kernels.joint.totals import keep_totals
from eeld.kernels.layout import layout_of, packed_for_search
from eeld.kernels.packed import Packed, packed
from eeld.model.fleet import Fleet, Floats
from eeld.model.problem import Problem

_NEAR = 1e-10  # a schedule that is this share of a cap below it counts as on the cap
_MOST_TRIALS = 30  # of the search for the point on a cap
_MOST_RETREATS = 4  # halfway to the anchor, of a schedule that cannot be brought within its linear totals


def make_workspace(fleet: Fleet, periods: int, anchor: Floats | None = None) -> Workspace:
    """Allocate the workspace of repair. `anchor` must be a feasible schedule, since repair uses it unchecked."""
    anchor = np.zeros((0, fleet.size)) if anchor is None else anchor.copy()
    guided = np.zeros(periods, dtype=np.int64)
    return Workspace(anchor, fleet.zoned, fleet.is_monotone, guided, *np.zeros((5, fleet.size)))


def workspace_of(problem: Problem) -> Workspace:
    """Return the problem's workspace, which is allocated on first use."""
    if "workspace" not in problem.memo:
        anchor = usable_anchor(problem) if problem.is_joint else problem.anchor
        problem.memo["workspace"] = make_workspace(layout_of(problem).fleet, problem.periods, anchor)
    return problem.memo["workspace"]


def repaired(problem: Problem, schedule: Floats) -> Floats:
    """Return a copy of the schedule that is repaired for balance, limits, ramps and zones, but not for joint limits.

    The problem must have neither stores nor links.
    """
    schedule = np.array(schedule, dtype=float, order="C")
    repair(packed(problem), workspace_of(problem), schedule.reshape(-1))
    return schedule


def fully_repaired(problem: Problem, schedule: Floats) -> Floats:
    """Return a copy of the schedule that is repaired as a search would repair it, joint limits included."""
    schedule = np.array(schedule, dtype=float, order="C")
    repair_fully(packed_for_search(problem), workspace_of(problem), joint_of(problem), schedule.reshape(-1))
    return schedule


@kernel(PROVING)
def repair(model: Packed, workspace: Workspace, schedule: Floats) -> bool:
    """Repair a flat schedule in place without regard to joint limits, and return whether that worked."""
    return _repair_periods(model, workspace, None, schedule)


@kernel(SEARCHING)
def repair_fully(model: Packed, workspace: Workspace, joint: Joint | None, schedule: Floats) -> bool:
    """Call `repair_candidate` from Python. Kernels call that directly, so that it is inlined."""
    return repair_candidate(model, workspace, joint, schedule)


@inner
def repair_candidate(model: Packed, workspace: Workspace, joint: Joint | None, schedule: Floats) -> bool:
    """Repair a flat schedule in place, and return whether it now keeps every limit, apart from emission caps."""
    if not _repair_periods(model, workspace, joint, schedule):
        return False
    if joint is not None:
        if not _keep_totals(model, workspace, joint, schedule):
            return False
        _keep_caps(model, workspace, joint, schedule)
    return True


@kernel(SEARCHING)
def _repair_periods(model: Packed, workspace: Workspace, joint: Joint | None, schedule: Floats) -> bool:
    """Repair the periods in order, with backtracking, and return whether all of them are now feasible.

    When a period fails, the one before it is repaired again, this time to within a ramp of the anchor's next outputs.
    The anchor is then within reach, so repair always succeeds if there is an anchor.
    """
    periods, size = model.low.shape
    has_anchor = len(workspace.anchor) > 0
    for period in range(periods):
        workspace.guided[period] = 0
    repaired_all = True
    period = 0
    while period < periods:
        output = schedule[period * size : (period + 1) * size]
        anchored = has_anchor and (period == 0 or workspace.guided[period - 1] == 1)
        is_feasible = set_windows(model, workspace, schedule, period, anchored)
        is_feasible = is_feasible and balance(model, workspace, output, period, anchored)
        if joint is not None:
            is_feasible = is_feasible and keep_limits(model, workspace, joint, output, period, anchored)
        if is_feasible:
            period += 1
        elif anchored:  # the anchor's outputs are within reach, and they are feasible
            copy(workspace.anchor[period], output)
            period += 1
        elif has_anchor:
            period -= 1
            workspace.guided[period] = 1
        else:
            repaired_all = False
            period += 1
    return repaired_all


@inner
def _keep_totals(model: Packed, workspace: Workspace, joint: Joint, schedule: Floats) -> bool:
    """Bring a schedule whose periods are feasible within its linear totals, and return whether that worked.

    Where it fails, it is tried again from halfway to the anchor, and in the end the anchor itself is taken.
    """
    if len(joint.totals.limits) == 0:
        return True
    for _ in range(_MOST_RETREATS):
        if keep_totals(model, workspace, joint, schedule):
            return True
        if len(workspace.anchor) == 0:
            return False
        _interpolate(workspace.anchor, schedule, 0.5, schedule)
        _repair_periods(model, workspace, joint, schedule)
    _interpolate(workspace.anchor, schedule, 0.0, schedule)
    return True


@inner
def _keep_caps(model: Packed, workspace: Workspace, joint: Joint, schedule: Floats) -> None:
    """Bring a schedule that is above a cap down to it, by false position with the Illinois rule.

    The search runs along the line from the anchor to the schedule. Every point of that line keeps the linear limits,
    but it may need repair for losses and zones.
    """
    over = _worst_cap(joint, schedule)
    if not over > 0.0:
        return
    copy(schedule, joint.outside)
    _interpolate(workspace.anchor, joint.outside, 0.0, joint.inside)
    under = _worst_cap(joint, joint.inside)
    near, far = 0.0, 1.0  # shares of the line that bracket the cap
    last = 0.0
    for _ in range(_MOST_TRIALS if under < 0.0 else 0):
        share = near + (far - near) * under / (under - over)
        _interpolate(workspace.anchor, joint.outside, share, schedule)
        _repair_periods(model, workspace, joint, schedule)
        _keep_totals(model, workspace, joint, schedule)
        excess = _worst_cap(joint, schedule) + 0.5 * _NEAR  # aim a little below the cap
        if excess <= 0.5 * _NEAR:
            copy(schedule, joint.inside)
        if abs(excess) <= 0.5 * _NEAR:
            break
        if excess < 0.0:
            near, under = share, excess
            over *= 0.5 if last < 0.0 else 1.0
        else:
            far, over = share, excess
            under *= 0.5 if last > 0.0 else 1.0
        last = excess
    copy(joint.inside, schedule)


@inner
def _worst_cap(joint: Joint, schedule: Floats) -> float:
    """Return the greatest relative excess over any of the caps that the anchor keeps."""
    over = -math.inf
    for index in range(len(joint.caps)):
        if joint.caps[index].is_repaired:
            over = max(over, over_cap(joint, schedule, index))
    return over


@inner
def _interpolate(anchor: Floats, target: Floats, share: float, schedule: Floats) -> None:
    """Write into `schedule` the point that lies a share of the way from the anchor to the flat schedule `target`."""
    periods, size = anchor.shape
    for period in range(periods):
        for unit in range(size):
            k = period * size + unit
            schedule[k] = anchor[period, unit] + share * (target[k] - anchor[period, unit])
