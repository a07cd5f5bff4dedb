"""The Lagrangian dual of a node: a search on the price of power, inside one on the price of the emission cap.

Any multipliers give a valid bound, so the searches decide only how tight it is.
"""

import math
from typing import NamedTuple

from eeld.exact.single_period.bracket import advance, open_bracket
from eeld.exact.single_period.cells import unit_floor
from eeld.exact.single_period.ranks import seat_family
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
    shortfall: float  # the power that its minimiser leaves unserved: the slope in the price


class Top(NamedTuple):
    value: float  # the highest dual value of a search
    bound: float  # and the highest safe one


@kernel(PROVING)
def dual(model: Packed, relaxed: Relaxation, price: float, cap_price: float) -> Dual:
    """Minimise the Lagrangian unit by unit, and leave the minimiser in `relaxed.trial`."""
    heed_interrupt()
    state = relaxed.state
    shortfall = _asked(state, price)
    value = price * shortfall - (cap_price * state.cap_aim if cap_price else 0.0)
    state.slack = 4.0 * rounding(state, price, cap_price)
    for index in range(len(relaxed.families)):
        if relaxed.families[index].is_ranked:
            value += seat_family(model, relaxed, relaxed.families[index], price, cap_price)
    for unit in range(len(model.units)):
        share = relaxed.shares[unit]
        if not share.is_ranked:
            terms = unit_terms(model, share, relaxed.centre[unit], price, cap_price)
            cells = relaxed.cells[share.first_cell : share.end_cell]
            floor = unit_floor(model.bands, model.units[unit], cells, terms, state.slack)
            share.floor = floor.value
            relaxed.trial[unit] = floor.place
            value += floor.value
        shortfall -= delivered(share, relaxed.centre[unit], relaxed.trial[unit], price)
    if price == 0.0:
        shortfall -= clip(shortfall, -state.give, state.give)
    return Dual(value, shortfall)


@inner
def set_aim(model: Packed, state: State, leans: bool) -> None:
    """Aim at the demand and the cap themselves, or lean on the tolerances nearly as far as the evaluator lets one."""
    state.room = max(_SURE * model.tolerance - 8.0 * EPSILON * state.power_size, 0.0)
    state.cap_room = max(_SURE * model.cap_tolerance - 8.0 * EPSILON * state.emission_size, 0.0)
    state.leans = leans
    state.give = _SURE * state.room if leans else 0.0
    state.cap_aim = model.emission_cap + (_SURE * state.cap_room if leans else -_BELOW_CAP * model.cap_tolerance)


@inner
def _asked(state: State, price: float) -> float:
    """The power that the units are to deliver: a little less where it is dear, if the search leans."""
    return state.offset - math.copysign(state.give, price) if price else state.offset


@inner
def _unused_cap(model: Packed, state: State) -> float:
    """How far above the aim the evaluator still accepts the emission."""
    return model.emission_cap - state.cap_aim + model.cap_tolerance


@inner
def safe_value(model: Packed, state: State, value: float, price: float, cap_price: float) -> float:
    """A dual value as a bound: less its rounding, and less what the rest of the tolerances could save."""
    value -= operations(model) * rounding(state, price, cap_price)
    value -= abs(price) * (model.tolerance - state.give)
    return value - cap_price * _unused_cap(model, state) if cap_price else value


@inner
def suffices(state: State, bound: float) -> bool:
    """Whether this bound closes the node."""
    return bound >= state.cutoff or bound > state.ceiling


@inner
def noise(model: Packed, state: State) -> float:
    """The allowance for rounding at the node's multipliers."""
    return operations(model) * rounding(state, state.price, state.cap_price)


@inner
def worth(model: Packed, state: State) -> float:
    """What the tolerances could save at the node's multipliers."""
    return abs(state.price) * model.tolerance + state.cap_price * model.cap_tolerance


@inner
def maximise(model: Packed, relaxed: Relaxation) -> float:
    """The best bound. Its multipliers are left in the state, and the relaxed solution in `relaxed.solution`."""
    state, bracket = relaxed.state, relaxed.brackets[OF_CAP_PRICE]
    cap_price = state.cap_price
    best_price = state.price
    highest = best = -math.inf
    typical = typical_cap_price(state)
    open_bracket(bracket, 0.02 * cap_price + 1e-6 * typical if cap_price else 0.1 * typical)
    for turn in range(_CAP_PRICE_STEPS):
        top = _search_price(model, relaxed, cap_price)
        emission = _blend(model, relaxed)
        highest = max(highest, top.value)
        if top.bound > best:
            best = top.bound
            best_price = state.price
            state.cap_price = cap_price
        if model.emission_cap == math.inf or suffices(state, best):
            break
        excess = emission - state.cap_aim
        is_slack = excess <= 0.0 and cap_price == 0.0
        if is_slack or abs(excess) <= (_MET if state.leans else 0.1 * _BELOW_CAP) * model.cap_tolerance:
            break
        _keep_side(relaxed, excess > 0.0)
        advice = advance(bracket, cap_price, top.value, excess)
        if turn > 0 and advice.ceiling == math.inf and 0.0 < excess <= _unused_cap(model, state):
            break  # the cap is at the least emission of the box, and a higher price only lowers the bound
        if advice.ceiling - highest <= 256.0 * rounding(state, best_price, cap_price):
            _blend_sides(relaxed, bracket.low_slope / (bracket.low_slope - bracket.high_slope))
            break
        cap_price = max(advice.following, 0.0)
    state.price = best_price
    return best


@inner
def _search_price(model: Packed, relaxed: Relaxation, cap_price: float) -> Top:
    """The top of the dual over the price. The minimisers on its two sides stay in `short` and `over`."""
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
        unmoved = shortfall == bracket.last_slope and abs(shortfall) <= model.tolerance - state.give
        price, ceiling = advance(bracket, price, value, shortfall)
        at_the_end_of_the_range = unmoved and ceiling == math.inf
        done = abs(shortfall) <= _MET * model.tolerance or at_the_end_of_the_range or suffices(state, best)
        if turn == 0 or done or shortfall > 0.0:
            copy(relaxed.trial, relaxed.short)
        if turn == 0 or done or shortfall <= 0.0:
            copy(relaxed.trial, relaxed.over)
        if done or ceiling - highest <= 8.0 * rounding(state, price, cap_price):
            break
    return Top(highest, best)


@inner
def _blend(model: Packed, relaxed: Relaxation) -> float:
    """Raise the units one by one from `short` to `over` until the demand is met, and give the emission of that.

    At most one unit ends up in between. It counts as a mixture of its two outputs. Where ranks tie the units to each
    other, all of them go the same part of the way.
    """
    price = relaxed.state.price
    shortfall = _shortfall(relaxed, relaxed.short)
    relaxed.state.part = _part(model, shortfall, shortfall - _shortfall(relaxed, relaxed.over))
    emission = 0.0
    for unit in range(len(model.units)):
        share, centre = relaxed.shares[unit], relaxed.centre[unit]
        short, over = relaxed.short[unit], relaxed.over[unit]
        gain = delivered(share, centre, over, price) - delivered(share, centre, short, price)
        part = relaxed.state.part if relaxed.state.is_ranked else _part(model, shortfall, gain)
        shortfall = 0.0 if 0.0 < part < 1.0 else shortfall - gain * part
        relaxed.solution[unit] = over if part == 1.0 else short + part * (over - short)
        if model.emission_cap < math.inf:
            share.emission = 0.0
            if part > 0.0:
                share.emission += part * unit_emission(model.units[unit], over)
            if part < 1.0:
                share.emission += (1.0 - part) * unit_emission(model.units[unit], short)
            emission += share.emission
    return emission


@inner
def _shortfall(relaxed: Relaxation, output: Floats) -> float:
    price = relaxed.state.price
    shortfall = _asked(relaxed.state, price)
    for unit in range(len(output)):
        shortfall -= delivered(relaxed.shares[unit], relaxed.centre[unit], output[unit], price)
    return shortfall


@inner
def _part(model: Packed, shortfall: float, gain: float) -> float:
    """The part of `gain` that goes to meet the shortfall."""
    if gain <= 0.0 or shortfall <= _MET * model.tolerance:
        return 0.0
    return shortfall / gain if shortfall < gain - _MET * model.tolerance else 1.0


@inner
def _keep_side(relaxed: Relaxation, emits_too_much: bool) -> None:
    for unit in range(len(relaxed.shares)):
        share = relaxed.shares[unit]
        if emits_too_much:
            share.dirty = relaxed.solution[unit]
            share.dirty_emission = share.emission
        else:
            share.clean = relaxed.solution[unit]
            share.clean_emission = share.emission


@inner
def _blend_sides(relaxed: Relaxation, part: float) -> None:
    """Go this part of the way from the solution that emits too much to the one that emits too little."""
    for unit in range(len(relaxed.shares)):
        share = relaxed.shares[unit]
        relaxed.solution[unit] = share.dirty + part * (share.clean - share.dirty)
        share.emission = share.dirty_emission + part * (share.clean_emission - share.dirty_emission)
