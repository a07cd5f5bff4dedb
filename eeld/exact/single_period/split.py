"""Branching rules: where to split a box. Any split is valid, so they decide only how soon the search ends."""

import math
from typing import NamedTuple

from eeld.exact.single_period.cells import combine
from eeld.exact.single_period.dual import rounding_allowance, tolerance_worth
from eeld.exact.single_period.ranks import best_potential, height_of, sort_heights
from eeld.exact.single_period.relaxation import Relaxation
from eeld.exact.single_period.rounding_error import (
    typical_cap_price,
    typical_price,
    unit_magnitudes,
    weighted_magnitude,
)
from eeld.exact.single_period.terms import loss_curvature, unit_terms
from eeld.kernels.compiler import inner
from eeld.kernels.curves import clip, is_allowed, row_product, unit_cost, unit_emission
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats
from eeld.model.windows import TOLERANCE

NOWHERE = -1
_FAR_IN_RANK = 0.05  # of its interval: the least move of a rank that is worth a split
_FAR_BESIDE_UNIT = 0.25  # likewise, of the unit's own move
_OVERSIZE = 64.0  # times the size of all terms at the relaxed solution


class Split(NamedTuple):
    column: int  # of the box: a unit or a rank
    place: float


class Errors(NamedTuple):
    """How much of a node's gap is due to the curves, and how much to the estimate of the losses."""

    curves: float
    losses: float
    split: Split  # of the unit that accounts for most, at its relaxed output


@inner
def find_errors(model: Packed, relaxed: Relaxation, low: Floats, high: Floats) -> Errors:
    """Measure the relaxation's errors at its solution, and choose the unit with the largest to branch on."""
    drift = relaxed.drift
    for unit in range(len(low)):
        drift[unit] = relaxed.solution[unit] - relaxed.centre[unit]
    curves = losses = 0.0
    largest = -math.inf
    split = Split(NOWHERE, 0.0)
    for unit in range(len(low)):
        curve = _curve_error(model, relaxed, unit)
        loss = _loss_error(model, relaxed, unit, drift)
        curves += curve
        losses += loss
        if max(curve, abs(loss)) > largest and _can_split(model, low[unit], high[unit]):
            largest = max(curve, abs(loss))
            place = relaxed.solution[unit]
            if curve < abs(loss):
                place -= 0.5 * drift[unit]
            if curve < math.inf:  # else it lies in a zone, and the split there removes all of that
                margin = 0.01 * (high[unit] - low[unit])
                place = clip(place, low[unit] + margin, high[unit] - margin)
            split = Split(unit, place)
    return Errors(curves, losses, split)


@inner
def split_rank(model: Packed, relaxed: Relaxation, errors: Errors) -> Split:
    """Return the split, or for a unit in a family that of the rank which moves most between the two minimisers.

    If no rank moves far, the family's units only trade places, and it is the unit that must be split.
    """
    split, unit = errors.split, errors.split.column
    if unit == NOWHERE or errors.curves < errors.losses or not relaxed.subproblems[unit].has_family:
        return split
    family = relaxed.families[relaxed.subproblems[unit].family]
    short, over = relaxed.short_heights, relaxed.over_heights
    sort_heights(relaxed, family, relaxed.short, short)
    sort_heights(relaxed, family, relaxed.over, over)
    reach = height_of(relaxed.subproblems[unit], model.high[0, unit])
    longest = _FAR_BESIDE_UNIT * abs(relaxed.over[unit] - relaxed.short[unit])
    for index in range(family.end - family.first):
        rank = relaxed.ranks[family.first + index]
        move = over[index] - short[index]
        is_far = move > _FAR_IN_RANK * (min(rank.high, reach) - max(rank.low, 0.0))
        if is_far and move > longest and _can_split(model, short[index], over[index]):
            longest = move
            place = short[index] + clip(relaxed.state.part, 0.01, 0.99) * move
            split = Split(len(model.units) + family.first + index, place)
    return split


@inner
def _curve_error(model: Packed, relaxed: Relaxation, unit: int) -> float:
    """Return how far the unit's Lagrangian term is above its floor at the relaxed solution; infinity in a zone."""
    state, subproblem, p = relaxed.state, relaxed.subproblems[unit], relaxed.solution[unit]
    if not is_allowed(model, unit, p):
        return math.inf
    terms = unit_terms(model, subproblem, relaxed.centre[unit], state.price, state.cap_price)
    emission = unit_emission(model.units[unit], p)
    error = combine(terms, p, unit_cost(model.bands, model.units[unit], p), emission) - subproblem.floor
    error -= best_potential(relaxed, unit, p, p)
    if model.emission_cap < math.inf:  # emission that is miscounted keeps the solution infeasible, whatever its price
        error += max(state.cap_price, typical_cap_price(state)) * abs(subproblem.emission - emission)
    return error


@inner
def _loss_error(model: Packed, relaxed: Relaxation, unit: int, drift: Floats) -> float:
    """Return the priced error of the separable estimate of the losses, on this unit's row of B."""
    price = relaxed.state.price
    curvature = loss_curvature(relaxed.subproblems[unit], price)
    missed = drift[unit] * (row_product(model.B, unit, drift) - curvature * drift[unit])
    if price == 0.0:  # the dispatch must still come to balance
        price = typical_price(relaxed.state, 0.0)
    return missed * price


@inner
def _can_split(model: Packed, low: float, high: float) -> bool:
    return high - low > max(1e-5 * model.tolerance, 1e-13 * max(abs(low), abs(high)))


@inner
def split_widest(model: Packed, low: Floats, high: Floats) -> Split:
    """Bisect the widest interval. This is the fallback for a box whose errors point to no unit."""
    split = Split(NOWHERE, 0.0)
    widest = 0.0
    for unit in range(len(low)):
        if high[unit] - low[unit] > widest and _can_split(model, low[unit], high[unit]):
            widest = high[unit] - low[unit]
            split = Split(unit, low[unit] + 0.5 * widest)
    return split


@inner
def split_oversized(model: Packed, relaxed: Relaxation, low: Floats, high: Floats) -> Split:
    """Split off the far part of a slack unit's range, if its magnitude is what makes the rounding error large."""
    state = relaxed.state
    narrowest = 1e4 * model.tolerance
    is_zero = abs(state.best) <= 4.0 * (tolerance_worth(model, state) + rounding_allowance(model, state))
    if is_zero:  # beside such an optimum every unit is large, so only those are cut that dwarf the demand
        narrowest = 1e3 * model.tolerance / TOLERANCE
    in_use = largest = 0.0
    split = Split(NOWHERE, 0.0)
    for unit in range(len(low)):
        p = relaxed.solution[unit]
        at_solution = unit_magnitudes(model, relaxed, unit, relaxed.solution, relaxed.solution)
        in_use += weighted_magnitude(at_solution, state.price, state.cap_price)
        size = weighted_magnitude(unit_magnitudes(model, relaxed, unit, low, high), state.price, state.cap_price)
        if size > largest and high[unit] - low[unit] > narrowest and _can_split(model, low[unit], high[unit]):
            largest = size
            far = high[unit] if high[unit] - p > p - low[unit] else low[unit]
            split = Split(unit, p + (far - p) / 256.0)
    return split if largest > _OVERSIZE * in_use else Split(NOWHERE, 0.0)
