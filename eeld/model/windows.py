"""The one definition of feasible: the tolerances, and the window in which each unit may run in each period.

The evaluator, repair, the check of a demand, the exact solver and the audit all take them from here.
"""

from dataclasses import dataclass

import numpy as np

from eeld.model.fleet import Flags, Fleet, Floats

TOLERANCE = 1e-9
"""A dispatch is feasible if no breach exceeds this share of the (peak) demand, or of the emission cap."""

LEEWAY = 1.001
"""The factor by which a bound must widen each tolerance, since the evaluator's own sums are rounded too."""

_OVERSIZE = 1e3  # times the demand: a window so wide stands for no limit, and is cut to what the balance can use


@dataclass(frozen=True, eq=False)
class Windows:
    """The bounds `low` and `high` on each output, by period and unit. Zones and ramps between periods apply too.

    `tolerance` is the feasibility tolerance on balance, limits, ramps and zones, in the unit of power.

    The bounds are those of a unit that is on. `may_run` and `must_run` say where its data and its initial state leave
    it no choice. Where it cannot run, both bounds are its least allowed output.
    """

    demand: Floats
    tolerance: float
    low: Floats
    high: Floats
    may_run: Flags
    must_run: Flags


def make_windows(fleet: Fleet, demand: Floats) -> Windows:
    """Intersect the units' limits with their first ramps, their availability and their `min_share`."""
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
    may_run = must_run = np.ones(low.shape, bool)
    if fleet.commitment:
        may_run, must_run = _choices(fleet, low, high, tolerance)
        least = fleet.segments.low[fleet.segment_start[:-1]]
        low, high = np.where(may_run, low, least), np.where(may_run, high, least)
    if fleet.widest > _OVERSIZE * scale:
        low, high = _usable(fleet, demand, low, high, must_run, scale)
    return Windows(demand, tolerance, low, high, may_run, must_run)


def _choices(fleet: Fleet, low: Floats, high: Floats, tolerance: float) -> tuple[Flags, Flags]:
    """Return where each unit may be on, and where it must be."""
    commitment = fleet.commitment
    assert commitment is not None
    is_held = np.arange(len(low))[:, None] < commitment.held
    least, most = allowed_ends(fleet, low, high)
    may_run = ~commitment.can_switch | ((least <= most) & ~(is_held & ~commitment.was_on))
    must_run = commitment.must_run | (is_held & commitment.was_on)
    must_run[0] |= np.maximum(fleet.p_prev - commitment.stop_high, commitment.stop_low - fleet.p_prev) > tolerance
    return may_run, must_run


def allowed_ends(fleet: Fleet, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The least and greatest output that these bounds and the zones allow. Where they allow none, the two cross."""
    if not fleet.zones.size:
        return low, high
    lows = np.maximum(fleet.segments.low, low[:, fleet.segment_unit])
    highs = np.minimum(fleet.segments.high, high[:, fleet.segment_unit])
    return (
        np.minimum.reduceat(np.where(lows <= highs, lows, np.inf), fleet.segment_start[:-1], axis=1),
        np.maximum.reduceat(np.where(lows <= highs, highs, -np.inf), fleet.segment_start[:-1], axis=1),
    )


def reach_edges(fleet: Fleet, ends: Floats, slack: float) -> Floats:
    """Return one end of each unit's window, extended to any limit, zone edge or band edge within the signed `slack`.

    In floats 121.9 − 62.5 is not 59.4, but whoever typed those numbers meant the ramp to reach that edge.
    """
    outward = np.sign(slack)
    beyond = outward * (fleet.edges - ends[fleet.edge_unit])
    near = (beyond > 0) & (beyond <= abs(slack))
    reached = outward * ends
    np.maximum.at(reached, fleet.edge_unit[near], outward * fleet.edges[near])
    return outward * reached


def settled(fleet: Fleet, windows: Windows, output: Floats) -> Floats:
    """Return the outputs, with each that violates a limit or zone by no more than the tolerance projected onto it.

    They are priced and balanced there, so a dispatch gains nothing by using the tolerance of many limits at once.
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
    """Return the feasibility tolerance on a cap. For a cap near zero, the magnitude of the curves sets it."""
    if cap is None:
        return 0.0
    idle = np.abs(np.clip(0.0, fleet.p_min, fleet.p_max))
    curves = fleet.curves_of(gas)
    size = curves.sizes(idle, idle).sum() + np.abs(curves.lin).max() * windows.tolerance / TOLERANCE
    return TOLERANCE * max(abs(cap), 1e-3 * len(windows.demand) * float(size))


def _power_scale(fleet: Fleet, demand: Floats) -> float:
    """Return the power to which the tolerance is relative: the peak demand, or the fleet's floor if that is more."""
    peak = max(map(abs, demand.tolist()))
    return max(peak, fleet.least_scale)


def _usable(
    fleet: Fleet, demand: Floats, low: Floats, high: Floats, must_run: Flags, scale: float
) -> tuple[Floats, Floats]:
    """Tighten the bounds of slack units to well beyond what the balance can use, to keep rounding errors small."""
    lossless = ~fleet.B.any(axis=1) if fleet.B.size else True
    oversize = (high - low > _OVERSIZE * scale) & lossless & (fleet.B0 < 0.5) & fleet.is_monotone
    rise = np.maximum(demand + fleet.most_charge - fleet.delivered(low * must_run), 0.0)[:, None]
    fall = np.maximum(fleet.delivered(high) + fleet.most_discharge - demand, 0.0)[:, None]
    usable_high = np.where(oversize, np.minimum(high, low + 4 * rise + scale), high)
    usable_low = np.where(oversize, np.maximum(low, high - 4 * fall - scale), low)
    return usable_low, usable_high
