"""Repair: move any candidate schedule to a nearby feasible one.

One loop serves every problem. It goes through the periods in order, and in each it takes three steps:

1. It narrows each unit's limits to what the ramps allow (`balance.set_windows`).
2. It restores the power balance, outside the prohibited operating zones (`balance.balance`).
3. If there are joint limits, it projects the outputs onto them (`joint.period.keep_limits`).

With commitment, storage or reserve within ramps, `chronology.period.repair_period` takes these steps. Statuses are
repaired first, by a priority list, and a period that is out of balance gets an economic dispatch. Nothing else in
repair looks at the objective.

Limits on totals over the horizon come last. Linear ones are met by moves within single periods (`joint.totals`). A
schedule above an emission cap is moved toward the anchor, which is a feasible schedule that was found when the problem
was made. docs/algorithms.md describes the method for users.

A problem without joint limits passes None for `joint`. numba compiles a version of each function for that type, and
drops the branches that it cannot reach, so such a problem pays nothing for joint limits, not even their compilation.
The same holds for `chronology`.
"""

import math

import numpy as np

from eeld.kernels.balance import Workspace, balance, set_windows
from eeld.kernels.chronology.commitment import UNCHANGED, commit
from eeld.kernels.chronology.dispatch import ALWAYS, COST, EMISSION, NEVER, set_policy
from eeld.kernels.chronology.packed import Chronology, chronology_of
from eeld.kernels.chronology.period import follows_anchor, repair_period, replan, take_anchors_units
from eeld.kernels.chronology.statuses import write_statuses
from eeld.kernels.chronology.stores import start_stores
from eeld.kernels.chronology.windows import powers_of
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

    The problem must have no stores, links or commitment.
    """
    schedule = np.array(schedule, dtype=float, order="C")
    repair(packed(problem), workspace_of(problem), schedule.reshape(-1))
    return schedule


def fully_repaired(problem: Problem, schedule: Floats, weights: tuple[float, float] | None = None) -> Floats:
    """Return a copy of the schedule that is repaired as a search would repair it, joint limits included.

    With commitment, `weights` on cost and emission take the place of the objective's in the economic dispatch.
    """
    schedule, chronology = np.array(schedule, dtype=float, order="C"), chronology_of(problem)
    if weights and chronology:
        chronology.merit.policy.weights[[COST, EMISSION]] = weights
    repair_fully(packed_for_search(problem), workspace_of(problem), joint_of(problem), chronology, schedule.reshape(-1))
    return schedule


@kernel(PROVING)
def repair(model: Packed, workspace: Workspace, schedule: Floats) -> bool:
    """Repair a flat schedule in place without regard to joint limits, and return whether that worked."""
    return _repair_periods(model, workspace, None, None, schedule)


@kernel(SEARCHING)
def repair_fully(
    model: Packed, workspace: Workspace, joint: Joint | None, chronology: Chronology | None, schedule: Floats
) -> bool:
    """Call `repair_candidate` from Python. Kernels call that directly, so that it is inlined."""
    return repair_candidate(model, workspace, joint, chronology, schedule)


@inner
def repair_candidate(
    model: Packed, workspace: Workspace, joint: Joint | None, chronology: Chronology | None, schedule: Floats
) -> bool:
    """Repair a flat schedule in place, and return whether it now keeps every limit, apart from emission caps."""
    if not _repair_periods(model, workspace, joint, chronology, schedule):
        return False
    if joint is not None:
        if len(joint.totals.limits) and not _keep_totals(model, workspace, joint, chronology, schedule):
            return False
        if len(joint.caps):
            _keep_caps(model, workspace, joint, chronology, schedule)
    return True


@kernel(SEARCHING)
def _repair_periods(
    model: Packed, workspace: Workspace, joint: Joint | None, chronology: Chronology | None, schedule: Floats
) -> bool:
    """Repair the periods in order, with backtracking, and return whether all of them are now feasible.

    When a period fails, statuses are changed for as long as any can be. Then the period before it is repaired again,
    this time to within a ramp of the anchor's next outputs. The anchor is then within reach, so repair always succeeds
    if there is an anchor.
    """
    periods, size = model.low.shape
    has_anchor = len(workspace.anchor) > 0
    for period in range(periods):
        workspace.guided[period] = 0
    if chronology is not None:
        commit(model, chronology, schedule)
        start_stores(chronology.energies, schedule)
    repaired_all = True
    period = 0
    while period < periods:
        anchored = has_anchor and (period == 0 or workspace.guided[period - 1] == 1)
        if chronology is None:
            output = schedule[period * size : (period + 1) * size]
            is_feasible = set_windows(model, workspace, schedule, period, anchored)
            is_feasible = is_feasible and balance(model, workspace, output, period, anchored)
            if joint is not None:
                is_feasible = is_feasible and keep_limits(model, workspace, joint, output, period, anchored)
        elif joint is not None:
            output = schedule[powers_of(model, schedule, period)]
            anchored = anchored and follows_anchor(chronology, workspace.anchor, period)
            is_feasible = repair_period(model, workspace, joint, chronology, schedule, period, anchored)
            resume = UNCHANGED if is_feasible else replan(model, workspace, chronology, period)
            if resume != UNCHANGED:
                period = resume
                continue
            chronology.counts.copies += anchored and not is_feasible
        if is_feasible:
            period += 1
        elif anchored:  # the anchor's outputs are within reach, and they are feasible
            copy(workspace.anchor[period, :size], output)
            period += 1
        elif has_anchor:
            period -= 1
            workspace.guided[period] = 1
        else:
            repaired_all = False
            period += 1
    if chronology is not None:
        write_statuses(chronology.statuses, schedule)
    return repaired_all


@kernel(SEARCHING)
def _keep_totals(
    model: Packed, workspace: Workspace, joint: Joint, chronology: Chronology | None, schedule: Floats
) -> bool:
    """Bring a schedule whose periods are feasible within its linear totals, and return whether that worked.

    Where it fails, it is tried again from halfway to the anchor, and in the end the anchor itself is taken.
    """
    if len(joint.totals.limits) == 0:
        return True
    for retreat in range(_MOST_RETREATS):
        if keep_totals(model, workspace, joint, chronology, schedule):
            return True
        if len(workspace.anchor) == 0:
            return False
        _halfway(model, workspace.anchor, schedule)
        if chronology is not None:
            take_anchors_units(chronology, workspace.anchor, schedule, min((retreat + 1) / (_MOST_RETREATS - 1), 1.0))
        _repair_periods(model, workspace, joint, chronology, schedule)
    _flatten(workspace.anchor, schedule)
    return True


@kernel(SEARCHING)
def _keep_caps(
    model: Packed, workspace: Workspace, joint: Joint, chronology: Chronology | None, schedule: Floats
) -> None:
    """Bring a schedule that is above a cap down to it, along the line from one that is below.

    That is the anchor, or with commitment the cleanest dispatch of the same statuses.
    """
    over = _worst_cap(joint, schedule)
    if not over > 0.0:
        return
    copy(schedule, joint.outside)
    _flatten(workspace.anchor, joint.inside)
    when = NEVER
    if chronology is not None:
        when = chronology.merit.policy.when
        if chronology.statuses.columns and not _dispatch_cleanly(model, workspace, joint, chronology, schedule):
            copy(joint.inside, schedule)
            return
        chronology.merit.policy.when = NEVER
    _meet_cap(model, workspace, joint, chronology, schedule, over)
    if chronology is not None:
        chronology.merit.policy.when = when


@inner
def _dispatch_cleanly(
    model: Packed, workspace: Workspace, joint: Joint, chronology: Chronology, schedule: Floats
) -> bool:
    """Dispatch a schedule for the least of the capped gases, and make it `joint.inside` if that keeps the caps.

    While it does not, more and more units take the anchor's statuses. Returns whether the schedule's own were enough.
    """
    policy = chronology.merit.policy
    when, cost_weight, emission_weight = policy.when, policy.weights[COST], policy.weights[EMISSION]
    set_policy(policy, ALWAYS, 0.0, 0.0, 1.0)
    retreat = 0
    while retreat <= _MOST_RETREATS:
        if retreat:
            take_anchors_units(chronology, workspace.anchor, schedule, retreat / _MOST_RETREATS)
        _repair_periods(model, workspace, joint, chronology, schedule)
        _keep_totals(model, workspace, joint, chronology, schedule)
        if _worst_cap(joint, schedule) <= 0.0:
            copy(schedule, joint.inside)
            break
        retreat += 1
    set_policy(policy, when, cost_weight, emission_weight, 0.0)
    return retreat == 0


@inner
def _meet_cap(
    model: Packed, workspace: Workspace, joint: Joint, chronology: Chronology | None, schedule: Floats, over: float
) -> None:
    """Find the point on a cap between `joint.inside` and `joint.outside`, by false position with the Illinois rule.

    Every point of that line keeps the linear limits, but it may need repair for losses, zones and stores.
    """
    copy(joint.inside, joint.origin)
    under = _worst_cap(joint, joint.inside)
    near, far = 0.0, 1.0  # shares of the line that bracket the cap
    last = 0.0
    for _ in range(_MOST_TRIALS if under < 0.0 else 0):
        share = near + (far - near) * under / (under - over)
        for k in range(len(schedule)):
            schedule[k] = joint.origin[k] + share * (joint.outside[k] - joint.origin[k])
        _repair_periods(model, workspace, joint, chronology, schedule)
        _keep_totals(model, workspace, joint, chronology, schedule)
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
def _halfway(model: Packed, anchor: Floats, schedule: Floats) -> None:
    """Move the powers of a flat schedule halfway to the anchor's."""
    periods, width = anchor.shape
    for period in range(periods):
        for unit in range(len(model.units)):
            k = period * width + unit
            schedule[k] = anchor[period, unit] + 0.5 * (schedule[k] - anchor[period, unit])


@inner
def _flatten(anchor: Floats, schedule: Floats) -> None:
    for period in range(len(anchor)):
        copy(anchor[period], schedule[period * anchor.shape[1] :])
