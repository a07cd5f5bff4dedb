"""Repair of the commitment by a priority list, and where that fails by the anchor's statuses.

Each function that switches units returns the first period that must be repaired again, or `UNCHANGED`.
"""

from eeld.kernels.chronology.packed import Chronology
from eeld.kernels.chronology.statuses import Statuses, adopt, keep_minimum_times, read_statuses, widened
from eeld.kernels.chronology.windows import powers_of
from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.curves import surplus
from eeld.kernels.layout import ON
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats

UNCHANGED = 1 << 60
NOTICED = 1e-4  # times the tolerance: a smaller lack of capacity is rounding
_HELPFUL = 0.3  # the least share of the best unit's relief for which a unit is switched


@kernel(SEARCHING)
def commit(model: Packed, chronology: Chronology, schedule: Floats) -> None:
    """Read a candidate's statuses, keep the minimum times, and give each period the capacity that it needs.

    Units are switched off only where their minimum outputs exceed the load. Every power is left within its limits.
    """
    statuses, noticed = chronology.statuses, NOTICED * model.tolerance
    read_statuses(statuses, schedule)
    keep_minimum_times(statuses)
    for period in range(len(model.demand)):
        load = _load_on_units(model, statuses, schedule[powers_of(model, schedule, period)], period)
        while statuses.columns:
            lacking, excess = capacity_gaps(model, chronology, period, load)
            if excess > noticed and _switch_all_alike(model, chronology, period, -excess):
                continue
            if not (lacking > noticed and _switch_all_alike(model, chronology, period, lacking)):
                break


@inner
def _load_on_units(model: Packed, statuses: Statuses, output: Floats, period: int) -> float:
    """Clip a period's powers, and return the demand plus the losses at those powers, less what the stores give."""
    on, low, high = statuses.on[period], model.low[period], model.high[period]
    given = 0.0
    for unit in range(len(output)):
        p = min(output[unit], high[unit]) if output[unit] >= low[unit] else low[unit]  # NaN goes low
        output[unit] = p if on[unit] else 0.0
        given += output[unit] if unit < statuses.columns else 0.0
    return given - surplus(model, output, period)


@inner
def capacity_gaps(model: Packed, chronology: Chronology, period: int, load: float) -> tuple[float, float]:
    """Return the capacity that the committed units lack for a load and the reserve, and their excess at minimum."""
    headroom, on = chronology.headroom, chronology.statuses.on[period]
    low, high, ceilings, offers = (
        model.low[period],
        model.high[period],
        headroom.ceilings[period],
        headroom.most[period],
    )
    least = most = top = offered = 0.0
    for unit in range(chronology.statuses.columns):
        share = 1.0 if on[unit] else 0.0
        least += share * low[unit]
        most += share * high[unit]
        top += share * ceilings[unit]
        offered += share * offers[unit]
    required = headroom.required[period]
    return max(load - most, load + required - top, required - offered), least - load


@inner
def _switch_all_alike(model: Packed, chronology: Chronology, period: int, amount: float) -> bool:
    """Switch units on for a positive amount, or off for a negative one, and return whether any could be."""
    for unit in range(len(chronology.relief)):
        chronology.relief[unit] = amount
    return switch_by_priority(model, chronology, period, abs(amount), amount > 0.0) != UNCHANGED


@kernel(SEARCHING)
def switch_by_priority(model: Packed, chronology: Chronology, period: int, amount: float, is_on: bool) -> int:
    """Switch units that bring relief: on from the top of the priority list, or off from its bottom.

    It stops when their capacities, or their minimum outputs, come to `amount`. Each is pinned in this period.
    """
    statuses, priority = chronology.statuses, chronology.merit.priority
    sign = 1.0 if is_on else -1.0
    sizes = chronology.headroom.ceilings[period] if is_on else model.low[period]
    best = 0.0
    for rank in range(len(priority)):
        unit = priority[rank]
        if statuses.on[period, unit] != is_on and not statuses.pinned[period, unit]:
            best = max(best, sign * chronology.relief[unit])
    resume = UNCHANGED
    for rank in range(len(priority) if best > 0.0 else 0):
        unit = priority[rank if is_on else len(priority) - 1 - rank]
        if statuses.on[period, unit] == is_on or sign * chronology.relief[unit] < _HELPFUL * best or sizes[unit] <= 0.0:
            continue
        first, end = widened(statuses, unit, period, period + 1, is_on)
        if first < end:
            for each in range(first, end):
                statuses.on[each, unit] = is_on
            statuses.pinned[period, unit] = True
            resume = min(resume, _first_affected(statuses, unit, first))
            amount -= sizes[unit]
            if amount <= NOTICED * model.tolerance:
                break
    return resume


@inner
def _first_affected(statuses: Statuses, unit: int, changed: int) -> int:
    """A stop limits the periods before it."""
    return max(changed - max(statuses.units[unit].descent, 1), 0)


@inner
def differs_from_anchor(statuses: Statuses, anchor: Floats, unit: int, period: int) -> bool:
    """Whether the unit's status differs from the anchor's. Beyond the horizon it does not."""
    periods, size = statuses.pinned.shape
    return 0 <= period < periods and statuses.on[period, unit] != (anchor[period, size + unit] > ON)


@inner
def adopt_period(statuses: Statuses, anchor: Floats, period: int) -> int:
    """Give every unit the anchor's status in a period."""
    resume = UNCHANGED
    for unit in range(statuses.columns):
        if differs_from_anchor(statuses, anchor, unit, period):
            resume = min(resume, _first_affected(statuses, unit, adopt(statuses, anchor, unit, period)))
    return resume


@inner
def adopt_nearest(statuses: Statuses, anchor: Floats, unit: int, period: int) -> int:
    """Give one unit the anchor's status in the nearest period in which it has another."""
    for distance in range(len(anchor)):
        for other in (period + distance, period - distance):
            if differs_from_anchor(statuses, anchor, unit, other):
                return min(period, _first_affected(statuses, unit, adopt(statuses, anchor, unit, other)))
    return UNCHANGED
