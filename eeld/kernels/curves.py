"""Kernels for one unit's cost and emission and one period's power balance. `Fleet` has the same in NumPy."""

import math

import numpy as np

from eeld.kernels.compiler import inner
from eeld.kernels.packed import Band, Packed, Unit
from eeld.model.fleet import Floats

_LARGEST_EXPONENT = 709.0  # beyond it, and for the sine of infinity, plain Python would raise an error


@inner
def band_cost(band: Band, p: float) -> float:
    cost = band.const + (band.lin + band.quad * p) * p
    if band.amp != 0.0 and abs(p) < 1e300:
        cost += band.amp * abs(math.sin(band.freq * (band.low - p)))
    return cost


@inner
def unit_cost(bands: list[Band], unit: Unit, p: float) -> float:
    """Return a unit's cost at the output `p`. Where two fuel bands meet, the cheaper one applies."""
    index = unit.first_band
    last = unit.end_band - 1
    while index < last and p > bands[index].high:
        index += 1
    cost = band_cost(bands[index], p)
    while index < last and p == bands[index].high:
        index += 1
        cost = min(cost, band_cost(bands[index], p))
    return cost


@inner
def unit_emission(unit: Unit, p: float) -> float:
    emission = unit.em_const + (unit.em_lin + unit.em_quad * p) * p
    for term in range(unit.growths):
        emission += unit.em_amp[term] * math.exp(min(unit.em_rate[term] * p, _LARGEST_EXPONENT))
    return emission


@inner
def row_product(matrix: Floats, row: int, vector: Floats) -> float:
    """Return one entry of matrix × vector, or zero for an empty matrix."""
    product = 0.0
    for column in range(matrix.shape[1]):
        product += matrix[row, column] * vector[column]
    return product


@inner
def total(values: Floats) -> float:
    """Return the sum, taken in four running parts so that an addition need not wait for the one before."""
    a = b = c = d = 0.0
    whole = len(values) - len(values) % 4
    for start in range(0, whole, 4):
        index = np.uint64(start)  # unsigned, which spares the check for a negative index
        a += values[index]
        b += values[index + np.uint64(1)]
        c += values[index + np.uint64(2)]
        d += values[index + np.uint64(3)]
    for rest in range(whole, len(values)):
        a += values[rest]
    return (a + b) + (c + d)


@inner
def surplus(model: Packed, output: Floats, period: int) -> float:
    """Return a period's generation less its demand and its loss by Kron's formula."""
    delivered = total(output) if len(model.B) == 0 else 0.0
    for unit in range(len(model.B)):
        delivered += output[unit] * (1.0 - model.units[unit].B0 - row_product(model.B, unit, output))
    return delivered - model.B00 - model.demand[period]


@inner
def delivery_slope(model: Packed, output: Floats, unit: int) -> float:
    """Return the share of the unit's next MW that reaches the load, which is the inverse of its penalty factor."""
    return 1.0 - model.units[unit].B0 - 2.0 * row_product(model.B, unit, output)


@inner
def balancing_step(excess: float, slope: float, curvature: float) -> float:
    """Return the root nearest zero of excess + slope t − curvature t², or NaN if there is none."""
    if curvature == 0.0:
        return -excess / slope
    square = slope * slope + 4.0 * curvature * excess
    if not square >= 0.0:
        return math.nan
    return -2.0 * excess / (slope + math.copysign(math.sqrt(square), slope))


@inner
def balancing_output(model: Packed, output: Floats, unit: int, excess: float) -> float:
    """Return the output at which `unit` alone cancels the surplus `excess`, whatever its limits."""
    if len(model.B) == 0:
        return output[unit] - excess
    return output[unit] + balancing_step(excess, delivery_slope(model, output, unit), model.B[unit, unit])


@inner
def is_allowed(model: Packed, unit: int, p: float) -> bool:
    """Whether `p` is within the unit's limits and outside its zones."""
    for index in range(model.units[unit].first_segment, model.units[unit].end_segment):
        if p <= model.segments[index].high:
            return bool(p >= model.segments[index].low)
    return False


@inner
def distance_to_an_edge(model: Packed, unit: int, p: float) -> float:
    """Return how far `p` is from the nearest limit or edge of a zone."""
    distance = math.inf
    for index in range(model.units[unit].first_segment, model.units[unit].end_segment):
        segment = model.segments[index]
        distance = min(distance, abs(p - segment.low), abs(p - segment.high))
    return distance


@inner
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inner
def copy(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]
