"""How large the terms of a node's Lagrangian can be, and so how much of its value may be rounding."""

import math
from typing import NamedTuple

from eeld.exact.single_period.relaxation import Relaxation, State
from eeld.kernels.compiler import inner
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats

EPSILON = 2.3e-16


class Sizes(NamedTuple):
    """Bounds on the summed sizes of one unit's terms."""

    objective: float
    emission: float
    power: float


@inner
def unit_sizes(model: Packed, relaxed: Relaxation, unit: int, low: Floats, high: Floats) -> Sizes:
    """Between two dispatches."""
    own, share = model.units[unit], relaxed.shares[unit]
    reach = max(abs(low[unit]), abs(high[unit]))
    cost = 0.0
    for index in range(own.first_band, own.end_band):
        band = model.bands[index]
        if band.low <= high[unit] and low[unit] <= band.high:
            ripple = band.amp * (1.0 + band.freq * (reach + abs(band.low)))
            cost = max(cost, abs(band.const) + (abs(band.lin) + abs(band.quad) * reach) * reach + ripple)
    emission = 0.0
    if model.emission_weight != 0.0 or model.emission_cap < math.inf:
        emission = abs(own.em_const) + (abs(own.em_lin) + abs(own.em_quad) * reach) * reach
        for term in range(own.growths):
            rate = own.em_rate[term]
            emission += abs(own.em_amp[term]) * math.exp(max(rate * low[unit], rate * high[unit]))
    width = high[unit] - low[unit]
    power = reach * (1.0 + abs(own.B0)) + max(abs(share.bend_below), abs(share.bend_above)) * (width * width)
    for other in range(len(model.B)):
        power += reach * abs(model.B[unit, other]) * max(abs(low[other]), abs(high[other]))
    objective = model.cost_weight * cost + model.emission_weight * emission + abs(share.tilt) * reach
    return Sizes(objective, emission, power)


@inner
def measure(model: Packed, relaxed: Relaxation, low: Floats, high: Floats) -> None:
    """Note the sizes of a box in the state."""
    state = relaxed.state
    state.objective_size = 0.0
    state.emission_size = 0.0
    state.power_size = abs(model.demand[0]) + abs(model.B00) + model.tolerance
    for unit in range(len(low)):
        sizes = unit_sizes(model, relaxed, unit, low, high)
        state.objective_size += sizes.objective
        state.emission_size += sizes.emission
        state.power_size += sizes.power


@inner
def weigh(sizes: Sizes, price: float, cap_price: float) -> float:
    """The summed size of these terms in the Lagrangian."""
    return sizes.objective + 2.0 * cap_price * sizes.emission + 4.0 * abs(price) * sizes.power


@inner
def rounding(state: State, price: float, cap_price: float) -> float:
    """The error of one operation on the Lagrangian of the node."""
    return EPSILON * weigh(Sizes(state.objective_size, state.emission_size, state.power_size), price, cap_price)


@inner
def operations(model: Packed) -> float:
    """More than the number of roundings that any one term goes through."""
    return 8.0 * (len(model.units) + 8)


@inner
def typical_price(state: State, cap_price: float) -> float:
    """A price of the right order of magnitude. Any will do where there is no objective."""
    size = state.objective_size + cap_price * state.emission_size
    return size / state.power_size if size > 0.0 else 1.0


@inner
def typical_cap_price(state: State) -> float:
    return state.objective_size / state.emission_size if min(state.objective_size, state.emission_size) > 0.0 else 1.0
