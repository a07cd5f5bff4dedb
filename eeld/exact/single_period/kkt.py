"""The Karush-Kuhn-Tucker (KKT) conditions at one dispatch: its active set, multipliers and residuals.

They are the conditions of equal incremental cost. A corner is a limit, a zone edge, a band edge or a valve point.
"""

import math

from eeld.exact.single_period.pieces import ABOVE, BELOW, piece
from eeld.kernels.compiler import PROVING, inner, kernel
from eeld.kernels.curves import delivery_slope, surplus, unit_cost, unit_emission
from eeld.kernels.packed import Packed, Unit
from eeld.kernels.records import Record
from eeld.model.fleet import Floats

HOLD, MISSED, MOVED, UNDETERMINED = 0, 1, 2, 3
NEAR = 100.0  # tolerances: a unit so near a corner rests on it
CLOSE = 1e-6  # of the incremental costs: a residual that spoils no price
MOST_FREE = 500  # units in one dense Newton step
_EXACT = 1e-11  # of the incremental costs: a residual that is worth no step
_RELEASE_STEP = 4.0 * NEAR  # tolerances: how far from its corner a unit is set free
_INDEPENDENT = 1e-4  # the least singular value of the constraints' normals at which their prices can be told apart


class Marginal(Record):
    """One unit's first and second derivatives at its output, and whether it is free to move."""

    low: float  # the ends of its smooth pieces
    high: float
    is_free: bool
    slope: float  # of the objective
    cost_curvature: float
    emission_slope: float
    emission_curvature: float
    delivery: float  # the share of its next MW that reaches the load
    residual: float  # what the prices pay for that MW, less the slope


class Fit(Record):
    """The multipliers that best fit the free units, and the residuals that Newton's method must cancel."""

    binds: bool  # whether the cap is taken as an equation, or left out
    free: int  # units
    price: float
    cap_price: float
    size: float  # of the incremental costs
    residual: float  # the largest
    shortfall: float  # of power
    excess: float  # of emission


@kernel(PROVING)
def check_kkt(model: Packed, output: Floats, marginals: list[Marginal], fit: Fit) -> int:
    """Fill `marginals` and `fit`, and return whether the conditions HOLD, are MISSED or leave prices UNDETERMINED.

    MOVED says that the active set changed instead: `output` has units put on their corners, or one set free.
    """
    has_moved = False
    for unit in range(len(output)):
        _differentiate(model, output, unit, marginals[unit])
        has_moved |= _snap_to_corner(output, unit, marginals[unit], NEAR * model.tolerance)
    if has_moved:
        return MOVED
    if not _fit_prices(marginals, fit):
        return UNDETERMINED
    _measure_residuals(model, output, marginals, fit)
    is_met = abs(fit.shortfall) <= 1e-4 * model.tolerance and abs(fit.excess) <= 1e-4 * model.cap_tolerance
    if not is_met or fit.residual > (_EXACT if fit.free <= MOST_FREE else CLOSE) * fit.size:
        return MISSED
    return MOVED if _release(model, output, marginals, fit) else HOLD


@inner
def _differentiate(model: Packed, output: Floats, unit: int, marginal: Marginal) -> None:
    """Fill one unit's record. It is free if its curve is smooth for some way on both sides of its output."""
    p = output[unit]
    below, above = piece(model, unit, p, BELOW), piece(model, unit, p, ABOVE)
    is_smooth = below.cost == above.cost and below.slope == above.slope
    is_wide = above.end - below.end > 2.0 * NEAR * model.tolerance
    marginal.low = below.end
    marginal.high = above.end
    marginal.is_free = is_smooth and is_wide and below.end < p < above.end
    marginal.emission_slope, marginal.emission_curvature = _emission_derivatives(model.units[unit], p)
    marginal.slope = model.cost_weight * above.slope + model.emission_weight * marginal.emission_slope
    marginal.cost_curvature = above.curvature
    marginal.delivery = delivery_slope(model, output, unit)


@inner
def _emission_derivatives(unit: Unit, p: float) -> tuple[float, float]:
    slope = unit.em_lin + 2.0 * unit.em_quad * p
    curvature = 2.0 * unit.em_quad
    for term in range(unit.growths):
        rate = unit.em_rate[term]
        growth = unit.em_amp[term] * rate * math.exp(rate * p)
        slope += growth
        curvature += growth * rate
    return slope, curvature


@inner
def _snap_to_corner(output: Floats, unit: int, marginal: Marginal, near: float) -> bool:
    """Put a unit that is near a corner on it, and return whether that moved it."""
    p = output[unit]
    corner = marginal.low if p - marginal.low <= marginal.high - p else marginal.high
    if abs(corner - p) <= near and marginal.high - marginal.low > 2.0 * near:
        output[unit] = corner
    return bool(output[unit] != p)


@inner
def _fit_prices(marginals: list[Marginal], fit: Fit) -> bool:
    """Fit slope = price × delivery − cap price × emission slope by least squares. Return False if that is singular."""
    weight = price = emission_rate = steepest = 0.0
    for unit in range(len(marginals)):
        marginal = marginals[unit]
        if marginal.is_free:
            weight += marginal.delivery * marginal.delivery
            price += marginal.delivery * marginal.slope
            emission_rate += marginal.delivery * marginal.emission_slope
            steepest = max(steepest, abs(marginal.emission_slope))
    if weight < _INDEPENDENT * _INDEPENDENT:
        return False
    price /= weight
    emission_rate /= weight
    fit.cap_price = 0.0
    if fit.binds:  # it is fitted to what delivery leaves unexplained of both slopes
        spread = product = 0.0
        for unit in range(len(marginals)):
            marginal = marginals[unit]
            if marginal.is_free:
                unexplained = marginal.emission_slope - emission_rate * marginal.delivery
                spread += unexplained * unexplained
                product += unexplained * (marginal.slope - price * marginal.delivery)
        least = _INDEPENDENT * _INDEPENDENT * (steepest * steepest + emission_rate * emission_rate)
        if spread <= least:
            return False
        fit.cap_price = -product / spread
    fit.price = price + fit.cap_price * emission_rate
    fit.size = abs(fit.price) + abs(fit.cap_price) * steepest
    return True


@inner
def _measure_residuals(model: Packed, output: Floats, marginals: list[Marginal], fit: Fit) -> None:
    """Fill in the residuals. Their scale includes curvature, since a slope near zero is a difference of large terms."""
    emission = swing = 0.0
    fit.free = 0
    fit.residual = 0.0
    for unit in range(len(output)):
        marginal = marginals[unit]
        marginal.residual = fit.price * marginal.delivery - fit.cap_price * marginal.emission_slope - marginal.slope
        if fit.binds:
            emission += unit_emission(model.units[unit], output[unit])
        if marginal.is_free:
            fit.free += 1
            fit.residual = max(fit.residual, abs(marginal.residual))
            curvature = model.cost_weight * abs(marginal.cost_curvature)
            curvature += model.emission_weight * abs(marginal.emission_curvature)
            swing = max(swing, curvature * abs(output[unit]))
    fit.size += 1e-3 * swing
    fit.shortfall = -surplus(model, output, 0)
    fit.excess = emission - model.emission_cap + 2e-4 * model.cap_tolerance if fit.binds else 0.0


@inner
def _release(model: Packed, output: Floats, marginals: list[Marginal], fit: Fit) -> bool:
    """Move off its corner the unit that gains most by it at these prices, and return False if none gains."""
    most, chosen, chosen_way = CLOSE * fit.size, 0, 0.0
    for unit in range(len(output)):
        if marginals[unit].is_free:
            continue
        for way in (BELOW, ABOVE):
            gain = _gain(model, unit, output[unit], way, marginals[unit], fit)
            if gain > most:
                most, chosen, chosen_way = gain, unit, way
    output[chosen] += chosen_way * _RELEASE_STEP * model.tolerance
    return chosen_way != 0.0


@inner
def _gain(model: Packed, unit: int, p: float, way: float, marginal: Marginal, fit: Fit) -> float:
    """Return what a unit on a corner gains per MW that it moves one way: 0 if it has no room, or its cost jumps up."""
    step = _RELEASE_STEP * model.tolerance
    side = piece(model, unit, p, way)
    slope = model.cost_weight * side.slope + (model.emission_weight + fit.cap_price) * marginal.emission_slope
    gain = way * (fit.price * marginal.delivery - slope)
    cost = unit_cost(model.bands, model.units[unit], p)
    jumps = model.cost_weight * (side.cost - cost) > 1e-12 * abs(cost) + step * abs(gain)
    return 0.0 if jumps or way * (side.end - p) <= 2.0 * step else gain
