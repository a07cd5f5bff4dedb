"""A forward error bound for the Lagrangian of a node, from the magnitudes of its terms."""

import math
from typing import NamedTuple

from eeld.exact.single_period.relaxation import Relaxation, State
from eeld.kernels.compiler import inner
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats

EPSILON = 2.3e-16


class Magnitudes(NamedTuple):
    """Bounds on the summed absolute values of the terms of the objective, the emission and the balance."""

    objective: float
    emission: float
    power: float


@inner
def unit_magnitudes(model: Packed, relaxed: Relaxation, unit: int, low: Floats, high: Floats) -> Magnitudes:
    """Bound the magnitudes of one unit's terms, over the box from `low` to `high`."""
    own, subproblem = model.units[unit], relaxed.subproblems[unit]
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
    curvature = max(abs(subproblem.curvature_below), abs(subproblem.curvature_above))
    power = reach * (1.0 + abs(own.B0)) + curvature * (width * width)
    for other in range(len(model.B)):
        power += reach * abs(model.B[unit, other]) * max(abs(low[other]), abs(high[other]))
    objective = model.cost_weight * cost + model.emission_weight * emission + abs(subproblem.output_price) * reach
    return Magnitudes(objective, emission, power)


@inner
def measure_box(model: Packed, relaxed: Relaxation, low: Floats, high: Floats) -> None:
    """Sum the units' magnitudes over the box, and store the sums in the state."""
    state = relaxed.state
    state.objective_size = 0.0
    state.emission_size = 0.0
    state.power_size = abs(model.demand[0]) + abs(model.B00) + model.tolerance
    for unit in range(len(low)):
        magnitudes = unit_magnitudes(model, relaxed, unit, low, high)
        state.objective_size += magnitudes.objective
        state.emission_size += magnitudes.emission
        state.power_size += magnitudes.power


@inner
def weighted_magnitude(magnitudes: Magnitudes, price: float, cap_price: float) -> float:
    """Return the magnitude that these terms have in the Lagrangian, at these multipliers."""
    return magnitudes.objective + 2.0 * cap_price * magnitudes.emission + 4.0 * abs(price) * magnitudes.power


@inner
def rounding(state: State, price: float, cap_price: float) -> float:
    """Return a bound on the rounding error of one operation on the Lagrangian of the node."""
    magnitudes = Magnitudes(state.objective_size, state.emission_size, state.power_size)
    return EPSILON * weighted_magnitude(magnitudes, price, cap_price)


@inner
def operations(model: Packed) -> float:
    """Return a bound on the number of roundings that any one term goes through."""
    return 8.0 * (len(model.units) + 8)


@inner
def typical_price(state: State, cap_price: float) -> float:
    """Return a price of the right order of magnitude. Any will do where there is no objective."""
    size = state.objective_size + cap_price * state.emission_size
    return size / state.power_size if size > 0.0 else 1.0


@inner
def typical_cap_price(state: State) -> float:
    return state.objective_size / state.emission_size if min(state.objective_size, state.emission_size) > 0.0 else 1.0
