"""The one definition of feasible: the tolerances, and the window in which each unit may run in each period.

The evaluator, repair, the check of a demand, the exact solver and the audit all take them from here.
"""

from dataclasses import dataclass

import numpy as np

from eeld.model.fleet import Fleet, Floats

TOLERANCE = 1e-9
"""A dispatch is feasible if no breach exceeds this share of the (peak) demand, or of the emission cap."""

LEEWAY = 1.001
"""Times a tolerance: what a bound must allow, since the evaluator's own sums are rounded too."""

_OVERSIZE = 1e3  # times the demand: a window so wide stands for no limit, and is cut to what the balance can use


@dataclass(frozen=True, eq=False)
class Windows:
    """`low` and `high` are by period and unit. Within them, the zones and the ramps between periods apply too.

    `tolerance` is the breach of balance, limits, ramps or zones that still counts as none, in the unit of power.
    """

    demand: Floats
    tolerance: float
    low: Floats
    high: Floats


def make_windows(fleet: Fleet, demand: Floats) -> Windows:
    scale = _power_scale(fleet, demand)
    tolerance = TOLERANCE * scale
    low, high = np.empty((2, len(demand), fleet.size))
    low[:], high[:] = fleet.p_min, fleet.p_max
    if fleet.has_ramps:
        low[0] = reach_edges(fleet, fleet.low, -tolerance)
        high[0] = reach_edges(fleet, fleet.high, tolerance)
    if fleet.has_availability:
        available = [reach_edges(fleet, most, tolerance) for most in fleet.available(len(demand))]
        high = np.minimum(high, available)
    if fleet.has_min_shares:
        required = [reach_edges(fleet, least, -tolerance) for least in fleet.required(len(demand))]
        low = np.maximum(low, required)
    if fleet.has_availability or fleet.has_min_shares:
        low = np.where((high < low) & (low <= high + tolerance), high, low)  # the two ends just meet
    if fleet.widest > _OVERSIZE * scale:
        low, high = _usable(fleet, demand, low, high, scale)
    return Windows(demand, tolerance, low, high)


def reach_edges(fleet: Fleet, ends: Floats, slack: float) -> Floats:
    """The ends of the units' ramps, each moved out to any edge of a limit, zone or band that lies within `slack`.

    In floats 121.9 − 62.5 is not 59.4, but whoever typed those numbers meant the ramp to reach that edge.
    """
    outward = np.sign(slack)
    beyond = outward * (fleet.edges - ends[fleet.edge_unit])
    near = (beyond > 0) & (beyond <= abs(slack))
    reached = outward * ends
    np.maximum.at(reached, fleet.edge_unit[near], outward * fleet.edges[near])
    return outward * reached


def settled(fleet: Fleet, windows: Windows, output: Floats) -> Floats:
    """The outputs, with each that is past an edge by no more than the tolerance put back on it.

    They are priced and balanced there, so a dispatch gains nothing by leaning over many edges at once.
    """
    held = np.clip(output, windows.low, windows.high)
    output = np.where(np.abs(held - output) <= windows.tolerance, held, output)
    for unit in fleet.zoned.tolist():
        low, high = np.array(fleet.unit_segments(unit, -np.inf, np.inf)).T
        own = output[:, unit, None]
        moves = np.clip(own, low, high) - own
        nearest = np.abs(moves).argmin(axis=1)
        held = np.clip(own[:, 0], low[nearest], high[nearest])
        output[:, unit] = np.where(np.abs(held - own[:, 0]) <= windows.tolerance, held, own[:, 0])
    return output


def cap_tolerance(fleet: Fleet, windows: Windows, cap: float | None, gas: str = "emission") -> float:
    """The emission above the cap that still counts as none. For a cap near zero, the curves' own size sets it."""
    if cap is None:
        return 0.0
    idle = np.abs(np.clip(0.0, fleet.p_min, fleet.p_max))
    curves = fleet.curves_of(gas)
    size = curves.sizes(idle, idle).sum() + np.abs(curves.lin).max() * windows.tolerance / TOLERANCE
    return TOLERANCE * max(abs(cap), 1e-3 * len(windows.demand) * float(size))


def _power_scale(fleet: Fleet, demand: Floats) -> float:
    """The peak demand. Where that is next to nothing, rounding depends on the size of the units instead."""
    peak = max(map(abs, demand.tolist()))
    return max(peak, fleet.least_scale)


def _usable(fleet: Fleet, demand: Floats, low: Floats, high: Floats, scale: float) -> tuple[Floats, Floats]:
    """Cut the windows of slack units to well beyond what the demand can ask of them, since rounding grows with them."""
    lossless = ~fleet.B.any(axis=1) if fleet.B.size else True
    oversize = (high - low > _OVERSIZE * scale) & lossless & (fleet.B0 < 0.5) & fleet.is_monotone
    rise = np.maximum(demand + fleet.most_charge - fleet.delivered(low), 0.0)[:, None]
    fall = np.maximum(fleet.delivered(high) + fleet.most_discharge - demand, 0.0)[:, None]
    usable_high = np.where(oversize, np.minimum(high, low + 4 * rise + scale), high)
    usable_low = np.where(oversize, np.maximum(low, high - 4 * fall - scale), low)
    return usable_low, usable_high
