"""Repair of one period: the power balance, within limits, ramps and prohibited operating zones.

Each output first moves to the nearest allowed point of its window, which is the range that its limits and ramps leave.
The units then share the imbalance, each within the zone-free segment in which it stands. If their room is too little,
one unit crosses a zone.
"""

import math
from typing import NamedTuple

from eeld.kernels.compiler import inner
from eeld.kernels.curves import balancing_step, clip, copy, delivery_slope, is_allowed, row_product, surplus
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats, Ints

BALANCED = 1e-5  # times the tolerance: a smaller imbalance is not worth a move
_COARSE = 1e13  # times the tolerance: the rounding error of a longer move calls for a second move
_MOST_TURNS = 40  # changes of direction on the way to the balance, where losses are heavy


class Workspace(NamedTuple):
    """The working memory of repair. The last five arrays have an entry for each unit."""

    anchor: Floats  # a feasible schedule to fall back on; no rows if none is needed or known
    zoned: Ints  # the units that have zones
    is_monotone: bool  # whether more output from any unit always delivers more power
    guided: Ints  # by period: 1 where it must end within a ramp of the anchor's next outputs
    low: Floats  # the window of the period that is being repaired
    high: Floats
    floor: Floats  # the part of the window around each output that holds no zone
    ceiling: Floats
    move: Floats


@inner
def set_windows(model: Packed, workspace: Workspace, schedule: Floats, period: int, anchored: bool) -> bool:
    """Write each unit's window for a period, and return whether every window holds an allowed output.

    The window is what the ramps from the period before leave of the unit's limits. In a guided period it is also within
    a ramp of the anchor's next output. `anchored` says that the anchor's outputs for this period are within reach.
    """
    periods, size = model.low.shape
    copy(model.low[period], workspace.low)
    copy(model.high[period], workspace.high)
    if periods == 1:
        return True
    usable = True
    for unit in range(size):
        up = model.units[unit].ramp_up
        down = model.units[unit].ramp_down
        low = workspace.low[unit]
        high = workspace.high[unit]
        if period > 0:
            before = schedule[(period - 1) * size + unit]
            low = max(low, before - down)
            high = min(high, before + up)
        if workspace.guided[period]:
            low = max(low, workspace.anchor[period + 1, unit] - up)
            high = min(high, workspace.anchor[period + 1, unit] + down)
        if anchored:  # true already, but for rounding
            low = min(low, workspace.anchor[period, unit])
            high = max(high, workspace.anchor[period, unit])
        workspace.low[unit] = low = max(reach_edge(model, unit, low, -1.0), model.low[period, unit])
        workspace.high[unit] = high = min(reach_edge(model, unit, high, 1.0), model.high[period, unit])
        usable &= low <= high and is_allowed(model, unit, place(model, workspace, unit, low))
    return usable


@inner
def reach_edge(model: Packed, unit: int, end: float, outward: float) -> float:
    """Return the end of a ramp's reach, moved out to a segment's or band's edge that it misses only by rounding.

    `outward` is 1 for the upper end and −1 for the lower.
    """
    own = model.units[unit]
    slack = 0.25 * model.tolerance
    for index in range(own.first_segment, own.end_segment):
        edge = model.segments[index].low if outward > 0.0 else model.segments[index].high
        if 0.0 < outward * (edge - end) <= slack:
            return edge
    for index in range(own.first_band + 1, own.end_band):
        if 0.0 < outward * (model.bands[index].low - end) <= slack:
            return model.bands[index].low
    return end


@inner
def balance(model: Packed, workspace: Workspace, output: Floats, period: int, anchored: bool) -> bool:
    """Balance one period in place within the windows, and return whether that worked.

    If the windows hold the anchor's outputs, it can fail only where losses are so heavy that more output delivers less.
    """
    low, high = workspace.low, workspace.high
    for unit in range(len(output)):
        output[unit] = min(output[unit], high[unit]) if output[unit] >= low[unit] else low[unit]  # NaN goes low
        workspace.floor[unit] = low[unit]
        workspace.ceiling[unit] = high[unit]
    for index in range(len(workspace.zoned)):
        unit = workspace.zoned[index]
        output[unit] = place(model, workspace, unit, output[unit])
    crossings_left = len(model.segments) - len(output)
    on_anchors_sides = False
    for _ in range(crossings_left + 8):
        excess = surplus(model, output, period)
        if abs(excess) <= BALANCED * model.tolerance:
            return True
        if _share_out(model, workspace, output, excess, on_anchors_sides):
            if abs(excess) < _COARSE * model.tolerance:
                return True
        elif _cross_zone(model, workspace, output, excess < 0.0, crossings_left):
            crossings_left -= 1
        elif anchored and not on_anchors_sides:
            take_anchors_sides(model, workspace, output, period)
            on_anchors_sides = True
            crossings_left = -1
        else:
            break
    return False


@inner
def place(model: Packed, workspace: Workspace, unit: int, p: float) -> float:
    """Return the allowed output in the unit's window that is nearest `p`, and write its segment's floor and ceiling."""
    low = workspace.low[unit]
    high = workspace.high[unit]
    p = min(p, high) if p >= low else low
    nearest = workspace.floor[unit] = workspace.ceiling[unit] = low
    distance = math.inf
    for index in range(model.units[unit].first_segment, model.units[unit].end_segment):
        floor = max(model.segments[index].low, low)
        ceiling = min(model.segments[index].high, high)
        held = clip(p, floor, ceiling)
        if floor <= ceiling and abs(held - p) < distance:
            nearest = held
            distance = abs(held - p)
            workspace.floor[unit] = floor
            workspace.ceiling[unit] = ceiling
    return nearest


@inner
def _share_out(model: Packed, workspace: Workspace, output: Floats, excess: float, all_at_once: bool) -> bool:
    """Cancel the surplus `excess` without crossing a zone, and return whether that worked.

    Unless `all_at_once` is set, the first attempt moves only the units that are strictly inside their segments.
    """
    if not workspace.is_monotone:
        return _steer(model, workspace, output, excess)
    for attempt in range(int(all_at_once), 2):  # noqa: SIM110 (numba has no `any` of a generator)
        if _shift(model, workspace, output, excess, attempt == 0):
            return True
    return False


@inner
def _shift(model: Packed, workspace: Workspace, output: Floats, excess: float, free_only: bool) -> bool:
    """Cancel `excess` by moving each unit the same share of its room, and return whether the room is enough.

    With losses, the surplus is quadratic in that share, and the share is its root.
    """
    floor, ceiling, move = workspace.floor, workspace.ceiling, workspace.move
    slope = curvature = 0.0
    for unit in range(len(output)):
        p = output[unit]
        resting = free_only & ((p == floor[unit]) | (p == ceiling[unit]))
        target = floor[unit] if excess > 0.0 else ceiling[unit]
        move[unit] = 0.0 if resting else target - p
        slope += move[unit]
    for unit in range(len(model.B)):
        product = row_product(model.B, unit, move)
        slope -= model.units[unit].B0 * move[unit] + 2.0 * output[unit] * product
        curvature += move[unit] * product
    left = excess + slope - curvature  # after the whole move
    falls_short = left * excess > 0.0
    if falls_short and (free_only or abs(left) > 0.99 * model.tolerance):
        return False
    share = min(balancing_step(excess, slope, curvature), 1.0) if left * excess < 0.0 else 1.0
    for unit in range(len(output)):
        output[unit] = clip(output[unit] + share * move[unit], floor[unit], ceiling[unit])
    return True


@inner
def _steer(model: Packed, workspace: Workspace, output: Floats, excess: float) -> bool:
    """Cancel `excess` by gradient steps with exact line search, for fleets in which more output can deliver less.

    Each unit moves in the direction that reduces the imbalance, at a speed proportional to its effect. Where the move
    stops helping, a new direction is taken. Returns whether the balance was reached.
    """
    floor, ceiling, move = workspace.floor, workspace.ceiling, workspace.move
    for turn in range(_MOST_TURNS):
        slope = curvature = steepest = 0.0
        for unit in range(len(output)):
            p = output[unit]
            gain = delivery_slope(model, output, unit)
            resting = turn == 0 and (p == floor[unit] or p == ceiling[unit])
            target = floor[unit] if excess * gain > 0.0 else ceiling[unit]
            move[unit] = 0.0 if resting else abs(gain) * (target - p)
            slope += gain * move[unit]
            steepest = max(steepest, abs(gain) if move[unit] != 0.0 else 0.0)
        if slope == 0.0:
            continue
        for unit in range(len(output)):
            curvature += move[unit] * row_product(model.B, unit, move)
        root = balancing_step(excess, slope, curvature)
        share = min(slope / (2.0 * curvature) if math.isnan(root) else root, 1.0 / steepest)
        for unit in range(len(output)):
            output[unit] = clip(output[unit] + share * move[unit], floor[unit], ceiling[unit])
        if share == root:
            return True
        excess += (slope - curvature * share) * share
    return False


@inner
def _cross_zone(model: Packed, workspace: Workspace, output: Floats, upward: bool, crossings_left: int) -> bool:
    """Move one unit across a zone, the one with the shortest way to go, and return whether there was any."""
    if crossings_left < 0:
        return False
    chosen = 0
    target = 0.0
    distance = math.inf
    for unit in range(len(output)):
        for index in range(model.units[unit].first_segment, model.units[unit].end_segment):
            edge = model.segments[index].low if upward else model.segments[index].high
            beyond = edge > workspace.ceiling[unit] if upward else edge < workspace.floor[unit]
            reachable = workspace.low[unit] <= edge <= workspace.high[unit]
            if beyond and reachable and abs(edge - output[unit]) < distance:
                chosen = unit
                target = edge
                distance = abs(edge - output[unit])
    if distance == math.inf:
        return False
    output[chosen] = place(model, workspace, chosen, target)
    return True


@inner
def take_anchors_sides(model: Packed, workspace: Workspace, output: Floats, period: int) -> None:
    """Move each unit into the zone-free segment in which the anchor has it."""
    for unit in range(len(output)):
        place(model, workspace, unit, workspace.anchor[period, unit])
        output[unit] = clip(output[unit], workspace.floor[unit], workspace.ceiling[unit])
