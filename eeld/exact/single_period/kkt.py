"""The conditions of equal incremental cost at one dispatch: which units are free, and which prices fit them."""

import math

from eeld.exact.single_period.pieces import ABOVE, BELOW, piece
from eeld.kernels.compiler import PROVING, inner, kernel
from eeld.kernels.curves import delivery_slope, surplus, unit_cost, unit_emission
from eeld.kernels.packed import Packed, Unit
from eeld.kernels.records import Record
from eeld.model.fleet import Floats

HOLD, MISSED, MOVED, UNDETERMINED = 0, 1, 2, 3
NEAR = 100.0  # tolerances: a unit so near a corner rests on it
CLOSE = 1e-6  # of the incremental costs: a misfit that spoils no price
MOST_FREE = 500  # units in one dense Newton step
_EXACT = 1e-11  # of the incremental costs: a misfit that is worth no step
_NUDGE = 4.0 * NEAR  # tolerances: how far from its corner a unit is set free
_INDEPENDENT = 1e-4  # the least singular value of the constraints' normals at which their prices can be told apart


class Margin(Record):
    """One unit at its output. The slopes and bends are first and second derivatives."""

    low: float  # the ends of its smooth pieces
    high: float
    is_free: bool
    slope: float  # of the objective
    cost_bend: float
    emission_slope: float
    emission_bend: float
    delivery: float  # the share of its next MW that reaches the load
    misfit: float  # what the prices pay for that MW, less the slope


class Fit(Record):
    """The prices that best fit the free units, and what is left to cancel."""

    binds: bool  # whether the cap is taken as an equation, or left out
    free: int  # units
    price: float
    cap_price: float
    size: float  # of the incremental costs
    misfit: float  # the largest
    shortfall: float  # of power
    excess: float  # of emission


@kernel(PROVING)
def examine(model: Packed, output: Floats, margins: list[Margin], fit: Fit) -> int:
    """Whether the conditions HOLD or are MISSED, or leave the prices UNDETERMINED.

    MOVED says that `output` was changed instead, to put units on their corners or to set one free.
    """
    has_moved = False
    for unit in range(len(output)):
        _survey(model, output, unit, margins[unit])
        has_moved |= _rest(output, unit, margins[unit], NEAR * model.tolerance)
    if has_moved:
        return MOVED
    if not _fit_prices(margins, fit):
        return UNDETERMINED
    _measure_misses(model, output, margins, fit)
    is_met = abs(fit.shortfall) <= 1e-4 * model.tolerance and abs(fit.excess) <= 1e-4 * model.cap_tolerance
    if not is_met or fit.misfit > (_EXACT if fit.free <= MOST_FREE else CLOSE) * fit.size:
        return MISSED
    return MOVED if _release(model, output, margins, fit) else HOLD


@inner
def _survey(model: Packed, output: Floats, unit: int, margin: Margin) -> None:
    """A unit is free if its curve goes on through its output without a jump or a kink, and for some way."""
    p = output[unit]
    below, above = piece(model, unit, p, BELOW), piece(model, unit, p, ABOVE)
    is_smooth = below.cost == above.cost and below.slope == above.slope
    is_wide = above.end - below.end > 2.0 * NEAR * model.tolerance
    margin.low = below.end
    margin.high = above.end
    margin.is_free = is_smooth and is_wide and below.end < p < above.end
    margin.emission_slope, margin.emission_bend = _emission_derivatives(model.units[unit], p)
    margin.slope = model.cost_weight * above.slope + model.emission_weight * margin.emission_slope
    margin.cost_bend = above.bend
    margin.delivery = delivery_slope(model, output, unit)


@inner
def _emission_derivatives(unit: Unit, p: float) -> tuple[float, float]:
    slope = unit.em_lin + 2.0 * unit.em_quad * p
    bend = 2.0 * unit.em_quad
    for term in range(unit.growths):
        rate = unit.em_rate[term]
        growth = unit.em_amp[term] * rate * math.exp(rate * p)
        slope += growth
        bend += growth * rate
    return slope, bend


@inner
def _rest(output: Floats, unit: int, margin: Margin, near: float) -> bool:
    """Put a unit that is near a corner on it, and say whether that moved it."""
    p = output[unit]
    corner = margin.low if p - margin.low <= margin.high - p else margin.high
    if abs(corner - p) <= near and margin.high - margin.low > 2.0 * near:
        output[unit] = corner
    return bool(output[unit] != p)


@inner
def _fit_prices(margins: list[Margin], fit: Fit) -> bool:
    """Least squares of slope = price × delivery − cap price × emission slope. False if it has many solutions."""
    weight = price = emission_rate = steepest = 0.0
    for unit in range(len(margins)):
        margin = margins[unit]
        if margin.is_free:
            weight += margin.delivery * margin.delivery
            price += margin.delivery * margin.slope
            emission_rate += margin.delivery * margin.emission_slope
            steepest = max(steepest, abs(margin.emission_slope))
    if weight < _INDEPENDENT * _INDEPENDENT:
        return False
    price /= weight
    emission_rate /= weight
    fit.cap_price = 0.0
    if fit.binds:  # it is fitted to what delivery leaves unexplained of both slopes
        spread = product = 0.0
        for unit in range(len(margins)):
            margin = margins[unit]
            if margin.is_free:
                unexplained = margin.emission_slope - emission_rate * margin.delivery
                spread += unexplained * unexplained
                product += unexplained * (margin.slope - price * margin.delivery)
        least = _INDEPENDENT * _INDEPENDENT * (steepest * steepest + emission_rate * emission_rate)
        if spread <= least:
            return False
        fit.cap_price = -product / spread
    fit.price = price + fit.cap_price * emission_rate
    fit.size = abs(fit.price) + abs(fit.cap_price) * steepest
    return True


@inner
def _measure_misses(model: Packed, output: Floats, margins: list[Margin], fit: Fit) -> None:
    """The size also takes in the bends, since an incremental cost near zero is the difference of larger terms."""
    emission = swing = 0.0
    fit.free = 0
    fit.misfit = 0.0
    for unit in range(len(output)):
        margin = margins[unit]
        margin.misfit = fit.price * margin.delivery - fit.cap_price * margin.emission_slope - margin.slope
        if fit.binds:
            emission += unit_emission(model.units[unit], output[unit])
        if margin.is_free:
            fit.free += 1
            fit.misfit = max(fit.misfit, abs(margin.misfit))
            bend = model.cost_weight * abs(margin.cost_bend) + model.emission_weight * abs(margin.emission_bend)
            swing = max(swing, bend * abs(output[unit]))
    fit.size += 1e-3 * swing
    fit.shortfall = -surplus(model, output, 0)
    fit.excess = emission - model.emission_cap + 2e-4 * model.cap_tolerance if fit.binds else 0.0


@inner
def _release(model: Packed, output: Floats, margins: list[Margin], fit: Fit) -> bool:
    """Move off its corner the unit that gains most by it at these prices. False if no unit gains."""
    most, chosen, chosen_way = CLOSE * fit.size, 0, 0.0
    for unit in range(len(output)):
        if margins[unit].is_free:
            continue
        for way in (BELOW, ABOVE):
            gain = _gain(model, unit, output[unit], way, margins[unit], fit)
            if gain > most:
                most, chosen, chosen_way = gain, unit, way
    output[chosen] += chosen_way * _NUDGE * model.tolerance
    return chosen_way != 0.0


@inner
def _gain(model: Packed, unit: int, p: float, way: float, margin: Margin, fit: Fit) -> float:
    """What a resting unit gains for each MW that it moves one way. Nothing if it has no room, or its cost jumps up."""
    nudge = _NUDGE * model.tolerance
    side = piece(model, unit, p, way)
    slope = model.cost_weight * side.slope + (model.emission_weight + fit.cap_price) * margin.emission_slope
    gain = way * (fit.price * margin.delivery - slope)
    cost = unit_cost(model.bands, model.units[unit], p)
    jumps = model.cost_weight * (side.cost - cost) > 1e-12 * abs(cost) + nudge * abs(gain)
    return 0.0 if jumps or way * (side.end - p) <= 2.0 * nudge else gain
