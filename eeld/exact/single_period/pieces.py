"""One-sided derivatives: the smooth piece of a unit's cost that lies just above or just below its output."""

import math
from typing import NamedTuple

from eeld.kernels.compiler import inner
from eeld.kernels.packed import Band, Packed, Unit

BELOW, ABOVE = -1.0, 1.0


class Piece(NamedTuple):
    """A piece, which ends at the next limit, zone edge, band edge or valve point, and its derivatives."""

    end: float  # the output itself, if the unit cannot move that way
    cost: float  # at the output, by the piece's own band
    slope: float
    curvature: float


@inner
def piece(model: Packed, unit: int, p: float, way: float) -> Piece:
    """Return the piece `BELOW` or `ABOVE` the allowed output `p`."""
    band = _band(model.bands, model.units[unit], p, way)
    segment = model.units[unit].first_segment
    while segment + 1 < model.units[unit].end_segment and model.segments[segment + 1].low <= p:
        segment += 1
    low = max(model.low[0, unit], model.segments[segment].low, band.low)
    high = min(model.high[0, unit], model.segments[segment].high, band.high)
    cost = band.const + (band.lin + band.quad * p) * p
    slope = band.lin + 2.0 * band.quad * p
    curvature = 2.0 * band.quad
    if band.freq > 0.0:
        angle = band.freq * (p - band.low)
        arch = math.floor(angle / math.pi + way * 1e-10)  # so that a rounded valve point has an arch on either side
        phase = angle - math.pi * arch
        cost += band.amp * math.sin(phase)
        slope += band.amp * band.freq * math.cos(phase)
        curvature -= band.amp * band.freq * band.freq * math.sin(phase)
        low = max(low, band.low + arch * math.pi / band.freq)
        high = min(high, band.low + (arch + 1) * math.pi / band.freq)
    return Piece(high if way == ABOVE else low, cost, slope, curvature)


@inner
def _band(bands: list[Band], unit: Unit, p: float, way: float) -> Band:
    index = unit.first_band
    while index + 1 < unit.end_band and (p > bands[index].high or (p == bands[index].high and way == ABOVE)):
        index += 1
    return bands[index]
