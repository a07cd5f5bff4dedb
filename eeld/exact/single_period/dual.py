"""Maximising the Lagrangian dual of a node, by a search on the price of power inside one on that of the cap.

By weak duality any multipliers give a valid bound, so the searches decide only how tight it is.
"""

import math
from typing import NamedTuple

from eeld.exact.single_period.bracket import advance, open_bracket
from eeld.exact.single_period.cells import unit_floor
from eeld.exact.single_period.ranks import assign_family
from eeld.exact.single_period.relaxation import OF_CAP_PRICE, OF_PRICE, Relaxation, State
from eeld.exact.single_period.rounding_error import EPSILON, operations, rounding, typical_cap_price, typical_price
from eeld.exact.single_period.terms import delivered, unit_terms
from eeld.kernels.compiler import PROVING, heed_interrupt, inner, kernel
from eeld.kernels.curves import clip, copy, unit_emission
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats

# Shares of the evaluator's tolerances:
_BELOW_CAP = 0.01  # an ordinary search aims so far below the cap, so that rounding leaves its answer within it
_SURE = 0.9999  # a dispatch may use this much
_MET = 1e-5  # a miss that is not worth another step
_FIRST_STRIDE = 0.02  # of the price that the search starts from
_PRICE_STEPS, _CAP_PRICE_STEPS = 200, 80


class Dual(NamedTuple):
    value: float  # the least Lagrangian over the node
    shortfall: float  # the power that its minimiser leaves unserved: the subgradient in the price


class Maximum(NamedTuple):
    value: float  # the highest dual value of a search
    bound: float  # and the highest bound, which is net of the allowances


@kernel(PROVING)
def dual(model: Packed, relaxed: Relaxation, price: float, cap_price: float) -> Dual:
    """Return the dual function and its subgradient in the price, and leave the minimiser in `relaxed.trial`."""
    heed_interrupt()
    state = relaxed.state
    shortfall = _target_power(state, price)
    value = price * shortfall - (cap_price * state.cap_target if cap_price else 0.0)
    state.accuracy = 4.0 * rounding(state, price, cap_price)
    for index in range(len(relaxed.families)):
        if relaxed.families[index].is_ranked:
            value += assign_family(model, relaxed, relaxed.families[index], price, cap_price)
    for unit in range(len(model.units)):
        subproblem = relaxed.subproblems[unit]
        if not subproblem.is_ranked:
            terms = unit_terms(model, subproblem, relaxed.centre[unit], price, cap_price)
            cells = relaxed.cells[subproblem.first_cell : subproblem.end_cell]
            floor = unit_floor(model.bands, model.units[unit], cells, terms, state.accuracy)
            subproblem.floor = floor.value
            relaxed.trial[unit] = floor.place
            value += floor.value
        shortfall -= delivered(subproblem, relaxed.centre[unit], relaxed.trial[unit], price)
    if price == 0.0:
        shortfall -= clip(shortfall, -state.imbalance_used, state.imbalance_used)
    return Dual(value, shortfall)


@inner
def set_targets(model: Packed, state: State, uses_tolerance: bool) -> None:
    """Set the right-hand sides: the demand and the cap themselves, or those eased by nearly the whole tolerance."""
    state.balance_slack = max(_SURE * model.tolerance - 8.0 * EPSILON * state.power_size, 0.0)
    state.cap_slack = max(_SURE * model.cap_tolerance - 8.0 * EPSILON * state.emission_size, 0.0)
    state.uses_tolerance = uses_tolerance
    state.imbalance_used = _SURE * state.balance_slack if uses_tolerance else 0.0
    above_cap = _SURE * state.cap_slack if uses_tolerance else -_BELOW_CAP * model.cap_tolerance
    state.cap_target = model.emission_cap + above_cap


@inner
def _target_power(state: State, price: float) -> float:
    """Return the power to deliver: the demand, eased in the cheaper direction if the tolerance is in use."""
    return state.offset - math.copysign(state.imbalance_used, price) if price else state.offset


@inner
def _unused_cap(model: Packed, state: State) -> float:
    """Return how far above its target the evaluator still accepts the emission."""
    return model.emission_cap - state.cap_target + model.cap_tolerance


@inner
def safe_value(model: Packed, state: State, value: float, price: float, cap_price: float) -> float:
    """Turn a dual value into a bound: subtract its rounding error, and what the unused tolerances could save."""
    value -= operations(model) * rounding(state, price, cap_price)
    value -= abs(price) * (model.tolerance - state.imbalance_used)
    return value - cap_price * _unused_cap(model, state) if cap_price else value


@inner
def suffices(state: State, bound: float) -> bool:
    """Whether this bound closes the node."""
    return bound >= state.cutoff or bound > state.ceiling


@inner
def rounding_allowance(model: Packed, state: State) -> float:
    """Return the allowance for rounding error at the node's multipliers."""
    return operations(model) * rounding(state, state.price, state.cap_price)


@inner
def tolerance_worth(model: Packed, state: State) -> float:
    """Return what the evaluator's tolerances could save at the node's multipliers."""
    return abs(state.price) * model.tolerance + state.cap_price * model.cap_tolerance


@inner
def maximise(model: Packed, relaxed: Relaxation) -> float:
    """Return the best bound over both multipliers. They stay in the state, and the primal in `relaxed.solution`."""
    state, bracket = relaxed.state, relaxed.brackets[OF_CAP_PRICE]
    cap_price = state.cap_price
    best_price = state.price
    highest = best = -math.inf
    typical = typical_cap_price(state)
    open_bracket(bracket, 0.02 * cap_price + 1e-6 * typical if cap_price else 0.1 * typical)
    for turn in range(_CAP_PRICE_STEPS):
        maximum = _search_price(model, relaxed, cap_price)
        emission = _blend(model, relaxed)
        highest = max(highest, maximum.value)
        if maximum.bound > best:
            best = maximum.bound
            best_price = state.price
            state.cap_price = cap_price
        if model.emission_cap == math.inf or suffices(state, best):
            break
        excess = emission - state.cap_target
        is_slack = excess <= 0.0 and cap_price == 0.0
        if is_slack or abs(excess) <= (_MET if state.uses_tolerance else 0.1 * _BELOW_CAP) * model.cap_tolerance:
            break
        _keep_side(relaxed, excess > 0.0)
        next_point = advance(bracket, cap_price, maximum.value, excess)
        if turn > 0 and next_point.ceiling == math.inf and 0.0 < excess <= _unused_cap(model, state):
            break  # the cap is at the least emission of the box, and a higher price only lowers the bound
        if next_point.ceiling - highest <= 256.0 * rounding(state, best_price, cap_price):
            _blend_sides(relaxed, bracket.low_slope / (bracket.low_slope - bracket.high_slope))
            break
        cap_price = max(next_point.following, 0.0)
    state.price = best_price
    return best


@inner
def _search_price(model: Packed, relaxed: Relaxation, cap_price: float) -> Maximum:
    """Maximise the dual over the price of power. The minimisers on its two sides stay in `short` and `over`."""
    state, bracket = relaxed.state, relaxed.brackets[OF_PRICE]
    price = state.price
    highest = best = -math.inf
    typical = typical_price(state, cap_price)
    open_bracket(bracket, _FIRST_STRIDE * abs(price) + 0.0001 * typical if price else 0.25 * typical)
    for turn in range(_PRICE_STEPS):
        value, shortfall = dual(model, relaxed, price, cap_price)
        highest = max(highest, value)
        bound = safe_value(model, state, value, price, cap_price)
        if bound > best:
            best = bound
            state.price = price
        unmoved = shortfall == bracket.last_slope and abs(shortfall) <= model.tolerance - state.imbalance_used
        price, ceiling = advance(bracket, price, value, shortfall)
        at_the_end_of_the_range = unmoved and ceiling == math.inf
        done = abs(shortfall) <= _MET * model.tolerance or at_the_end_of_the_range or suffices(state, best)
        if turn == 0 or done or shortfall > 0.0:
            copy(relaxed.trial, relaxed.short)
        if turn == 0 or done or shortfall <= 0.0:
            copy(relaxed.trial, relaxed.over)
        if done or ceiling - highest <= 8.0 * rounding(state, price, cap_price):
            break
    return Maximum(highest, best)


@inner
def _blend(model: Packed, relaxed: Relaxation) -> float:
    """Recover a primal solution that meets the demand, between `short` and `over`, and return its emission.

    The units are raised one by one, so at most one ends in between, and counts as a convex combination of its two
    outputs. Where ranks tie the units to each other, all of them go the same part of the way.
    """
    price = relaxed.state.price
    shortfall = _shortfall(relaxed, relaxed.short)
    relaxed.state.part = _part(model, shortfall, shortfall - _shortfall(relaxed, relaxed.over))
    emission = 0.0
    for unit in range(len(model.units)):
        subproblem, centre = relaxed.subproblems[unit], relaxed.centre[unit]
        short, over = relaxed.short[unit], relaxed.over[unit]
        gain = delivered(subproblem, centre, over, price) - delivered(subproblem, centre, short, price)
        part = relaxed.state.part if relaxed.state.is_ranked else _part(model, shortfall, gain)
        shortfall = 0.0 if 0.0 < part < 1.0 else shortfall - gain * part
        relaxed.solution[unit] = over if part == 1.0 else short + part * (over - short)
        if model.emission_cap < math.inf:
            subproblem.emission = 0.0
            if part > 0.0:
                subproblem.emission += part * unit_emission(model.units[unit], over)
            if part < 1.0:
                subproblem.emission += (1.0 - part) * unit_emission(model.units[unit], short)
            emission += subproblem.emission
    return emission


@inner
def _shortfall(relaxed: Relaxation, output: Floats) -> float:
    price = relaxed.state.price
    shortfall = _target_power(relaxed.state, price)
    for unit in range(len(output)):
        shortfall -= delivered(relaxed.subproblems[unit], relaxed.centre[unit], output[unit], price)
    return shortfall


@inner
def _part(model: Packed, shortfall: float, gain: float) -> float:
    """Return the share of `gain`, from 0 to 1, that it takes to meet the shortfall."""
    if gain <= 0.0 or shortfall <= _MET * model.tolerance:
        return 0.0
    return shortfall / gain if shortfall < gain - _MET * model.tolerance else 1.0


@inner
def _keep_side(relaxed: Relaxation, emits_too_much: bool) -> None:
    """Store the relaxed solution as the latest on its side of the cap."""
    for unit in range(len(relaxed.subproblems)):
        subproblem = relaxed.subproblems[unit]
        if emits_too_much:
            subproblem.over_cap = relaxed.solution[unit]
            subproblem.over_cap_emission = subproblem.emission
        else:
            subproblem.under_cap = relaxed.solution[unit]
            subproblem.under_cap_emission = subproblem.emission


@inner
def _blend_sides(relaxed: Relaxation, part: float) -> None:
    """Go this part of the way from the solution that emits too much to the one that emits too little."""
    for unit in range(len(relaxed.subproblems)):
        subproblem = relaxed.subproblems[unit]
        relaxed.solution[unit] = subproblem.over_cap + part * (subproblem.under_cap - subproblem.over_cap)
        change = subproblem.under_cap_emission - subproblem.over_cap_emission
        subproblem.emission = subproblem.over_cap_emission + part * change
