"""One period of repair under chronological constraints, and what is changed when it fails."""

from eeld.kernels.balance import Workspace, balance
from eeld.kernels.chronology.commitment import (
    NOTICED,
    UNCHANGED,
    adopt_nearest,
    adopt_period,
    differs_from_anchor,
    switch_by_priority,
)
from eeld.kernels.chronology.dispatch import dispatch
from eeld.kernels.chronology.packed import Chronology
from eeld.kernels.chronology.stores import carry_energies, start_as_anchor, starts_as_anchor
from eeld.kernels.chronology.windows import (
    find_empty_window,
    keep_within_reach,
    powers_of,
    set_reserve,
    set_store_windows,
    set_unit_windows,
)
from eeld.kernels.compiler import SEARCHING, heed_interrupt, inner, kernel
from eeld.kernels.curves import clip, surplus
from eeld.kernels.joint.measures import shortfall
from eeld.kernels.joint.packed import Joint
from eeld.kernels.joint.period import keep_limits
from eeld.kernels.joint.projection import conflict
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats

_SLIGHT = 1e-6  # the relief that any unit brings to a period that is short of reserve


@inner
def follows_anchor(chronology: Chronology, anchor: Floats, period: int) -> bool:
    """Whether the stores start as the anchor's do, and the statuses in and beside a period are the anchor's."""
    for each in range(period - 1, period + 2):
        for unit in range(chronology.statuses.columns):
            if differs_from_anchor(chronology.statuses, anchor, unit, each):
                return False
    return starts_as_anchor(chronology.energies)


@inner
def repair_period(
    model: Packed,
    workspace: Workspace,
    joint: Joint,
    chronology: Chronology,
    schedule: Floats,
    period: int,
    anchored: bool,
) -> bool:
    """Repair one period in place, and return whether that worked. If not, `failure` and `relief` say why.

    The stores keep the nearest discharges that their energy allows, unless the units cannot do without them.
    """
    output, energies = schedule[powers_of(model, schedule, period)], chronology.energies
    if period > 0:
        carry_energies(
            energies, schedule[powers_of(model, schedule, period - 1)], period - 1, workspace.guided[period - 1] == 1
        )
    set_reserve(model, joint, chronology, schedule, period)
    for attempt in range(2 if len(energies.stores) else 1):
        _set_windows(model, workspace, chronology, schedule, period, anchored)
        chronology.failure.unit = find_empty_window(model, workspace, chronology.statuses, period)
        if chronology.failure.unit >= 0:
            return False
        for unit in range(len(output)):
            output[unit] = clip(output[unit], workspace.low[unit], workspace.high[unit])
        for index in range(len(energies.stores) if attempt == 0 else 0):
            column = energies.stores[index].column
            workspace.low[column] = workspace.high[column] = output[column]
        dispatch(model, workspace, chronology.merit, output, period)
        if not balance(model, workspace, output, period, anchored):
            _note_imbalance(chronology, surplus(model, output, period))
            continue
        is_short = shortfall(joint, output, period) > NOTICED * model.tolerance
        has_rows = len(joint.linear.rows) > 0 or len(joint.targets) > 1
        if not (is_short or has_rows) or keep_limits(model, workspace, joint, output, period, anchored):
            return True
        _note_conflict(joint, chronology, is_short)
    return False


@inner
def _set_windows(
    model: Packed, workspace: Workspace, chronology: Chronology, schedule: Floats, period: int, anchored: bool
) -> None:
    anchor, is_guided = workspace.anchor, workspace.guided[period] == 1
    set_unit_windows(model, workspace, chronology.statuses, schedule, period)
    set_store_windows(workspace, chronology, period, is_guided)
    if is_guided:
        keep_within_reach(model, workspace, chronology, anchor[period], anchor[period + 1], period)
    for unit in range(len(model.units) if anchored else 0):  # true already, but for rounding and for later stops
        if chronology.statuses.on[period, unit]:
            p = clip(anchor[period, unit], model.low[period, unit], model.high[period, unit])
            workspace.low[unit] = min(workspace.low[unit], p)
            workspace.high[unit] = max(workspace.high[unit], p)


@inner
def _note_imbalance(chronology: Chronology, excess: float) -> None:
    chronology.failure.amount = abs(excess)
    for unit in range(len(chronology.relief)):
        chronology.relief[unit] = -excess


@inner
def _note_conflict(joint: Joint, chronology: Chronology, is_short: bool) -> None:
    chronology.failure.amount = 0.0
    for unit in range(len(chronology.relief)):
        chronology.relief[unit] = -conflict(joint.projection, unit) + (_SLIGHT if is_short else 0.0)


@kernel(SEARCHING)
def replan(model: Packed, workspace: Workspace, chronology: Chronology, period: int) -> int:
    """Change statuses after a period has failed, and return the period from which repair goes on, or `UNCHANGED`.

    The priority list comes first. It also tries the periods on either side, since a unit that starts sooner or stops
    later can give more. Then the anchor's statuses are taken, and last the energies with which its stores start. Each
    change pins a status, so there is an end to them.
    """
    heed_interrupt()
    statuses, failure, anchor = chronology.statuses, chronology.failure, workspace.anchor
    resume = UNCHANGED
    if failure.unit < 0 and not workspace.guided[period]:
        for other, is_on in ((period, True), (period, False), (period - 1, True), (period + 1, True)):
            if resume == UNCHANGED and 0 <= other < len(model.demand):
                _heed_only_running_units(chronology, period, other)
                resume = switch_by_priority(model, chronology, other, failure.amount, is_on)
    if resume != UNCHANGED or len(anchor) == 0:
        return resume
    if 0 <= failure.unit < statuses.columns:
        resume = adopt_nearest(statuses, anchor, failure.unit, period)
    if resume == UNCHANGED and not starts_as_anchor(chronology.energies):
        start_as_anchor(chronology.energies)
        resume = 0
    for other in (period, period - 1, period + 1):
        if resume == UNCHANGED:
            resume = adopt_period(statuses, anchor, other)
    chronology.counts.adoptions += resume != UNCHANGED
    return resume


@inner
def _heed_only_running_units(chronology: Chronology, failed: int, other: int) -> None:
    """A switch in another period can help only through a unit that is on in the one that failed."""
    for unit in range(chronology.statuses.columns if other != failed else 0):
        if not chronology.statuses.on[failed, unit]:
            chronology.relief[unit] = 0.0


@inner
def take_anchors_units(chronology: Chronology, anchor: Floats, schedule: Floats, share: float) -> None:
    """Give this share of the committable units, from the bottom of the priority list, all the anchor's statuses."""
    priority, (periods, width) = chronology.merit.priority, anchor.shape
    for rank in range(int((1.0 - share) * len(priority)), len(priority)):
        column = len(chronology.relief) + priority[rank]
        for period in range(periods):
            schedule[period * width + column] = anchor[period, column]
    chronology.counts.adoptions += len(priority) > 0
