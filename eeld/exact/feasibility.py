"""Whether a demand can be served at all, and one schedule that serves it."""

import math
import warnings

import numpy as np

from eeld.errors import EeldError, EeldWarning, InfeasibleError, refuse
from eeld.exact.period.tree import branch_and_bound
from eeld.exact.solution import Limits
from eeld.kernels.packed import pack
from eeld.kernels.repair import make_bench, repair
from eeld.model.evaluator import assess
from eeld.model.fleet import Fleet, Floats
from eeld.model.system import System
from eeld.model.windows import TOLERANCE, Windows, make_windows

_MOST_CHOICES = 50_000  # of zone sides tried here; past it the exact solver decides
_SEARCH = Limits(seconds=math.inf, nodes=2000)  # likewise, where losses are heavy
_SURELY = 1.01  # tolerances: a miss that no rounding brings within one
_PER_UNIT = "If B is per unit, divide it by the base."


def find_anchor(system: System, demand: Floats) -> Floats:
    """A feasible schedule, or one without rows where repair needs none. Refuses a demand that none can serve."""
    fleet = system.fleet
    windows = make_windows(fleet, demand)
    low, high = _allowed_ends(system, windows)
    if not fleet.is_monotone:
        return _despite_heavy_losses(system, windows, low[0], high[0])
    least, most = fleet.delivered(low), fleet.delivered(high)
    missed = np.maximum(least - demand, demand - most) > _SURELY * windows.tolerance
    if missed.any():
        period = int(missed.argmax())
        if period:
            _follow(system, windows.first(period))  # an earlier hour may fail first
        raise _out_of_range(system, windows, period, least[period], most[period])
    return _follow(system, windows) if len(demand) > 1 or fleet.zones.size else _no_anchor(fleet)


def _no_anchor(fleet: Fleet) -> Floats:
    return np.zeros((0, fleet.size))


def _allowed_ends(system: System, windows: Windows) -> tuple[Floats, Floats]:
    """The least and greatest output that the windows and the zones allow, by period and unit."""
    fleet = system.fleet
    low, high = windows.low, windows.high
    if fleet.zones.size:
        lows = np.maximum(fleet.segments.low, low[:, fleet.segment_unit])
        highs = np.minimum(fleet.segments.high, high[:, fleet.segment_unit])
        low = np.minimum.reduceat(np.where(lows <= highs, lows, np.inf), fleet.segment_start[:-1], axis=1)
        high = np.maximum.reduceat(np.where(lows <= highs, highs, -np.inf), fleet.segment_start[:-1], axis=1)
    is_empty = low > high
    if is_empty.any():
        units = np.flatnonzero(is_empty.any(axis=0)).tolist()
        refuse([_empty_window(system, windows, int(is_empty[:, unit].argmax()), unit) for unit in units], system.name)
    return low, high


def _empty_window(system: System, windows: Windows, period: int, unit: int) -> str:
    fleet, name = system.fleet, system.unit_names[unit]
    low, high = windows.low[period, unit], windows.high[period, unit]
    if period or fleet.unit_segments(unit, fleet.low[unit], fleet.high[unit]):
        return (
            f"unit {name} must run from {low:g} to {high:g}{_in_hour(windows, period)}, where it has no allowed "
            "output: correct its limits or its zones."
        )
    previous = fleet.p_prev[unit]
    where = "outside its limits" if low > high else "inside a prohibited zone"
    return (
        f"the ramp window of unit {name}, {previous - fleet.ramp_down[unit]:g} to {previous + fleet.ramp_up[unit]:g}, "
        f"lies {where}: correct p_prev, the ramps, the limits or the zone."
    )


def _in_hour(windows: Windows, period: int) -> str:
    return f" in hour {period + 1}" if len(windows.demand) > 1 else ""


def _cannot_serve(system: System, windows: Windows, period: int = 0) -> str:
    load = windows.demand[period]
    return f"{system.name} cannot serve a demand of {load:.10g} {system.units.power}{_in_hour(windows, period)}"


def _out_of_range(system: System, windows: Windows, period: int, least: float, most: float) -> InfeasibleError:
    extent = f"from {least:.10g} to {most:.10g}"
    if system.fleet.widest > 1e3 * windows.tolerance / TOLERANCE:  # the far end of a slack unit's window is cut
        extent = f"at least {least:.10g}" if windows.demand[period] < least else f"at most {most:.10g}"
    return InfeasibleError(
        f"{_cannot_serve(system, windows, period)}: its units deliver {extent} {system.units.power}"
        f"{' after losses' if system.losses else ''}. Choose a demand in that range."
    )


def _follow(system: System, windows: Windows) -> Floats:
    """A feasible schedule for a demand that is in range in every period."""
    fleet, model = system.fleet, pack(system.fleet, windows)
    schedule = (windows.low + windows.high) / 2
    if _repairs(system, windows, schedule):
        return schedule
    if len(schedule) > 1:
        from eeld.exact.day.profile import follow_profile  # imports SciPy, which a single period never needs

        return follow_profile(system, model, schedule)
    try:
        start = _choose_segments(fleet, windows)
    except TimeoutError:
        return _no_anchor(fleet)
    if start is None:
        raise InfeasibleError(
            f"{_cannot_serve(system, windows)}: it is infeasible on every choice of sides of the prohibited zones. "
            "Change the demand or the zones."
        )
    return start[None] if _repairs(system, windows, start[None]) else _no_anchor(fleet)


def _repairs(system: System, windows: Windows, schedule: Floats) -> bool:
    """Repair the schedule in place, and say whether the evaluator then accepts it."""
    repair(pack(system.fleet, windows), make_bench(system.fleet, len(schedule)), schedule.reshape(-1))
    return assess(system, schedule, windows, None).feasible


def _choose_segments(fleet: Fleet, windows: Windows) -> Floats | None:
    """Depth-first search for a segment of each unit such that together they span the demand; their low ends."""
    low, high, demand = windows.low[0], windows.high[0], float(windows.demand[0])
    choices = [fleet.unit_segments(unit, low[unit], high[unit]) for unit in range(fleet.size)]
    zoned = [unit for unit in range(fleet.size) if len(choices[unit]) > 1]
    zoned.sort(key=lambda unit: low[unit] - high[unit])  # the widest first
    whole = np.array([[own[0][0] for own in choices], [own[-1][1] for own in choices]])
    stack = [(0, whole)]
    seen: set[tuple[int, float, float]] = set()
    for _ in range(_MOST_CHOICES):
        if not stack:
            return None
        depth, box = stack.pop()
        least, most = fleet.delivered(box).tolist()
        if max(least - demand, demand - most) > _SURELY * windows.tolerance or (depth, least, most) in seen:
            continue
        if depth == len(zoned):
            return box[0].copy()
        if not fleet.B.size:  # without losses, only the sums matter
            seen.add((depth, least, most))
        for segment in choices[zoned[depth]]:
            child = box.copy()
            child[:, zoned[depth]] = segment
            stack.append((depth + 1, child))
    raise TimeoutError


def _despite_heavy_losses(system: System, windows: Windows, low: Floats, high: Floats) -> Floats:
    """Where a unit can lose more than it adds, the limits do not give the range of demand. A search decides."""
    fleet, power = system.fleet, system.units.power
    worst = int(fleet.marginal_losses.argmax())
    heavy = (
        f"its loss coefficients let unit {system.unit_names[worst]} lose {fleet.marginal_losses[worst]:.3g} {power} "
        "for each one it adds"
    )
    if len(windows.demand) > 1:
        raise EeldError(f"{system.name}: {heavy}. Such a system is solved one period at a time only. {_PER_UNIT}")
    anything = pack(fleet, windows)._replace(cost_weight=0.0)
    middle = (low + high) / 2
    found = branch_and_bound(fleet, anything, middle, math.inf, _SEARCH)
    if found.bound == math.inf:
        least, most = (_furthest_delivery(fleet, low, high, way) for way in (-1, 1))
        zones = ", zones aside" if fleet.zones.size else ""
        raise InfeasibleError(
            f"{_cannot_serve(system, windows)}: {heavy}, and the dispatches that were found deliver from {least:.10g} "
            f"to {most:.10g} {power} after losses{zones}. {_PER_UNIT} Otherwise change the demand."
        )
    if fleet.loss(middle) > 0.5 * np.abs(middle).sum():
        warnings.warn(
            f"{system.name}: {heavy}, and at mid-range over half of all power is lost. {_PER_UNIT}",
            EeldWarning,
            stacklevel=2,
        )
    return found.dispatch if found.objective < math.inf else _no_anchor(fleet)


def _furthest_delivery(fleet: Fleet, low: Floats, high: Floats, way: int) -> float:
    """The most (`way` 1) or least (−1) delivered power that moving one unit at a time reaches from either corner."""
    furthest = -math.inf
    for output in (low.copy(), high.copy()):
        for unit in list(range(fleet.size)) * 50:
            slope, bend = fleet.delivery_slopes(output)[unit], fleet.B[unit, unit]
            turn = output[unit] + slope / (2 * bend) if bend else low[unit]
            places = np.clip([low[unit], high[unit], turn], low[unit], high[unit])
            moves = places - output[unit]
            output[unit] = places[np.argmax(way * (slope - bend * moves) * moves)]
        furthest = max(furthest, way * float(fleet.delivered(output)))
    return way * furthest
