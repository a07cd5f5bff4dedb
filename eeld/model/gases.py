"""The curves of one gas, or of a weighted sum of gases, for all units."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MOST_GROWTHS = 6
"""Exponential terms in the emission of one unit. Each gas brings at most one."""

Floats = NDArray[np.float64]


class EmissionCurves(NamedTuple):
    """emission = const + lin P + quad P² + Σ amp exp(rate P).

    The last axis is the unit. `amp` and `rate` have a row for each exponential term, and none if there is none.
    """

    const: Floats
    lin: Floats
    quad: Floats
    amp: Floats
    rate: Floats

    def take(self, index: Any) -> "EmissionCurves":
        """The curves of the units that a NumPy index picks."""
        return EmissionCurves._make(values[..., index] for values in self)

    def values(self, output: Floats) -> Floats:
        emission = self.const + (self.lin + self.quad * output) * output
        for amp, rate in zip(self.amp, self.rate, strict=True):
            emission += amp * np.exp(rate * output)
        return emission

    def slopes(self, output: Floats) -> Floats:
        slope = self.lin + 2 * self.quad * output
        for amp, rate in zip(self.amp, self.rate, strict=True):
            slope += amp * rate * np.exp(rate * output)
        return slope

    def curvatures(self, output: Floats) -> Floats:
        curvature = 2 * self.quad + np.zeros_like(output)
        for amp, rate in zip(self.amp, self.rate, strict=True):
            curvature += amp * rate**2 * np.exp(rate * output)
        return curvature

    def sizes(self, low: Floats, high: Floats) -> Floats:
        """A bound on the summed sizes of each unit's terms, between two outputs."""
        reach = np.maximum(np.abs(low), np.abs(high))
        size = np.abs(self.const) + (np.abs(self.lin) + np.abs(self.quad) * reach) * reach
        for amp, rate in zip(self.amp, self.rate, strict=True):
            size += np.abs(amp) * np.exp(np.maximum(rate * low, rate * high))
        return size

    @property
    def is_convex(self) -> bool:
        """Whether every term is convex."""
        return bool((self.quad >= 0).all() and (self.amp >= 0).all())


def make_curves(const: Floats, lin: Floats, quad: Floats, amp: Floats, rate: Floats) -> EmissionCurves:
    """From an entry for each unit."""
    terms = int(amp.any())
    return EmissionCurves(const, lin, quad, amp[None][:terms], rate[None][:terms])


def weighted_sum(gases: Sequence[EmissionCurves], weights: Sequence[float]) -> EmissionCurves:
    pairs = list(zip(weights, gases, strict=True))
    return EmissionCurves(
        const=np.sum([weight * gas.const for weight, gas in pairs], axis=0),
        lin=np.sum([weight * gas.lin for weight, gas in pairs], axis=0),
        quad=np.sum([weight * gas.quad for weight, gas in pairs], axis=0),
        amp=np.concatenate([weight * gas.amp for weight, gas in pairs]),
        rate=np.concatenate([gas.rate for gas in gases]),
    )
