"""A dominance rule for similar units: at an optimum, none gains by handing a whole arch of output to another.

An arch is the stretch between two valve points, so such an exchange keeps the balance and both units' ripple. What any
unit saves by giving up an arch is then at most what any other pays to take it, and some price of an arch lies between
the two. An interval for that price holds each unit to little more than one arch, and can be branched on.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eeld.kernels.packed import Packed
from eeld.model.fleet import Fleet, Floats, Ints

_SAFETY = 1e-9  # a share that is far above all rounding here


@dataclass(frozen=True, eq=False)
class Exchange:
    """To move a unit by `arch` costs lin + 2 quad m for each MW, give or take `error`. m is the middle of the move."""

    units: Ints
    arch: float
    lin: Floats
    quad: Floats
    error: Floats  # the ripple that is left where a unit's own arch has another width
    low: Floats
    high: Floats

    @cached_property
    def prices(self) -> tuple[float, float]:
        """An interval that holds the price of an arch, whatever the dispatch."""
        least = self.lin + self.quad * (2 * self.low - self.arch) - self.error
        most = self.lin + self.quad * (2 * self.high + self.arch) + self.error
        return float(least.min()), float(most.max())

    @cached_property
    def finest(self) -> float:
        """The width of an interval of prices below which a split would barely narrow the units."""
        least, most = self.prices
        return max(2 * float(self.quad.mean() * self.arch + self.error.mean()), (most - least) / 256)

    def outputs(self, least_price: float, most_price: float) -> tuple[Floats, Floats]:
        """Return the least and greatest output of each unit, at an optimum whose price of an arch is in this range."""
        with np.errstate(all="ignore"):  # a linear unit gets infinities, or NaN where it is indifferent
            wants_more = (least_price - self.lin - self.error) / (2 * self.quad) - self.arch / 2
            wants_less = (most_price - self.lin + self.error) / (2 * self.quad) + self.arch / 2
        margin = _SAFETY * (np.abs(self.low) + np.abs(self.high) + self.arch)
        low = np.minimum(wants_more, self.high - self.arch) - margin
        high = np.maximum(wants_less, self.low + self.arch) + margin
        return np.fmax(low, self.low), np.fmin(high, self.high)


def find_exchange(fleet: Fleet, model: Packed, output_price: Floats, family: Ints) -> Exchange | None:
    """Return the exchange among the members whose objective is a convex quadratic plus one ripple, without zones.

    It is None if there are fewer than two, and with losses or a cap, which an exchange could break.
    """
    if fleet.B.any() or fleet.B0.any() or model.emission_cap < math.inf or model.cost_weight == 0:
        return None
    band, by_cost, by_emission = fleet.band_start[:-1], model.cost_weight, model.emission_weight
    lin = by_cost * fleet.bands.lin[band] + by_emission * fleet.em.lin + output_price
    quad = by_cost * fleet.bands.quad[band] + by_emission * fleet.em.quad + 0.0  # which turns −0 into 0
    is_plain = (np.diff(fleet.band_start) == 1) & (quad >= 0) & (fleet.bands.freq[band] > 0)
    is_plain[fleet.zoned] = False
    if by_emission:
        is_plain &= ~fleet.em.amp.any(axis=0)
    units = family[is_plain[family]]
    if len(units) < 2:
        return None
    amp, freq = by_cost * fleet.bands.amp[band[units]], fleet.bands.freq[band[units]]
    low, high = model.low[0, units], model.high[0, units]
    arch = float(np.median(math.pi / freq))
    error = amp * (np.abs(freq * arch - math.pi) + _SAFETY) / arch
    error += _SAFETY * (np.abs(lin[units]) + quad[units] * (np.abs(low) + np.abs(high) + arch))
    return Exchange(units, arch, lin[units], quad[units], error, low, high)
