"""Smooth curves on pieces, and a proven floor under each."""

from typing import NamedTuple

import numpy as np

from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.gases import EmissionCurves

_PRECISION = 1e-12  # of the size of a curve's terms: a floor so near a value is not refined
_DEEPEST = 40
_PARTS = 4  # that an interval is cut into


class Curves(NamedTuple):
    """A parabola with exponential terms, plus the arch amp sin(freq (x − origin)). An entry for each piece."""

    smooth: EmissionCurves
    amp: Floats
    freq: Floats
    origin: Floats

    def take(self, index: Ints | Flags) -> "Curves":
        smooth = EmissionCurves._make(values[..., index] for values in self.smooth)
        return Curves(smooth, self.amp[index], self.freq[index], self.origin[index])

    @property
    def has_arches(self) -> bool:
        return bool(np.count_nonzero(self.amp))

    @property
    def is_quadratic(self) -> bool:
        return not (self.smooth.amp.size or self.has_arches)

    def _arch(self, x: Floats) -> Floats:
        return self.amp * np.sin(self.freq * (x - self.origin))

    def values(self, x: Floats) -> Floats:
        return self.smooth.values(x) + self._arch(x)

    def slopes(self, x: Floats) -> Floats:
        if not self.has_arches:
            return self.smooth.slopes(x)
        return self.smooth.slopes(x) + self.amp * self.freq * np.cos(self.freq * (x - self.origin))

    def bends(self, x: Floats) -> Floats:
        return self.smooth.bends(x) - self.freq**2 * self._arch(x)

    def sizes(self, low: Floats, high: Floats) -> Floats:
        """A bound on the summed sizes of the terms, which sets their rounding."""
        if not self.has_arches:
            return self.smooth.sizes(low, high)
        return self.smooth.sizes(low, high) + self.amp * (1 + self.freq * np.maximum(np.abs(low), np.abs(high)))

    def bend_range(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest second derivative between two outputs of one arch."""
        arch_low, arch_high = self._arch(low), self._arch(high)
        has_crest = (self.freq * (low - self.origin) < np.pi / 2) & (np.pi / 2 < self.freq * (high - self.origin))
        least = 2 * self.smooth.quad - self.freq**2 * np.where(has_crest, self.amp, np.maximum(arch_low, arch_high))
        most = 2 * self.smooth.quad - self.freq**2 * np.minimum(arch_low, arch_high)
        for amp, rate in zip(self.smooth.amp, self.smooth.rate, strict=True):
            at_low, at_high = amp * rate**2 * np.exp(rate * low), amp * rate**2 * np.exp(rate * high)
            least, most = least + np.minimum(at_low, at_high), most + np.maximum(at_low, at_high)
        return least, most


class Lowest(NamedTuple):
    """For each piece: its curve has `value` at `point`, and is nowhere below `floor`."""

    point: Floats
    value: Floats
    floor: Floats


def lowest(curves: Curves, low: Floats, high: Floats, variable: Ints) -> Lowest:
    """Cut each piece into intervals until its floor meets its best value, or clears the best of its variable."""
    if curves.is_quadratic:
        point = low + _parabola_step(curves.smooth.slopes(low), 2 * curves.smooth.quad, 0.0, high - low)
        point = np.minimum(point, high)
        value = curves.smooth.values(point)
        return Lowest(point, value, value)
    found = Lowest(low.copy(), np.full(len(low), np.inf), np.full(len(low), np.inf))
    precision = _PRECISION * curves.sizes(low, high)
    best = np.full(int(variable[-1]) + 1, np.inf)
    piece = np.arange(len(low))
    for depth in range(_DEEPEST + 1):
        trial = _lowest_between(curves.take(piece), low, high)
        np.minimum.at(found.value, piece, trial.value)
        is_best = trial.value == found.value[piece]
        found.point[piece[is_best]] = trial.point[is_best]
        np.minimum.at(best, variable[piece], trial.value)
        leeway = np.maximum(precision[piece], 0.1 * (found.value[piece] - best[variable[piece]]))
        is_open = (trial.floor < found.value[piece] - leeway) & (depth < _DEEPEST)
        np.minimum.at(found.floor, piece[~is_open], trial.floor[~is_open])
        if not is_open.any():
            break
        ends = np.linspace(low[is_open], high[is_open], _PARTS + 1)
        piece, low, high = np.tile(piece[is_open], _PARTS), ends[:-1].ravel(), ends[1:].ravel()
    return found


def _lowest_between(curves: Curves, low: Floats, high: Floats) -> Lowest:
    """Two parabolas lie under a curve: one through its ends with its greatest bend, and a tangent with its least."""
    least_bend, most_bend = curves.bend_range(low, high)
    width, at_low, at_high = high - low, curves.values(low), curves.values(high)
    slope = (at_high - at_low) / np.where(width > 0, width, 1.0) - most_bend * width / 2
    step = _parabola_step(slope, most_bend, 0.0, width)
    through_ends = at_low + (slope + most_bend * step / 2) * step
    point = np.where(step == width, high, np.minimum(low + step, high))
    for _ in range(4 if curves.smooth.amp.size else 1):  # Newton's method
        bend = np.where(least_bend > 0, curves.bends(point), np.inf)
        point = np.clip(point - curves.slopes(point) / bend, low, high)
    value, slope = curves.values(point), curves.slopes(point)
    step = _parabola_step(slope, least_bend, low - point, high - point)
    tangent = value + (slope + least_bend * step / 2) * step
    return Lowest(point, value, np.minimum(np.maximum(through_ends, tangent), value))


def _parabola_step(slope: Floats, bend: Floats, first: Floats | float, last: Floats) -> Floats:
    """The step between `first` and `last` at which slope × step + bend × step² / 2 is least."""
    end = np.where(slope + bend * (first + last) / 2 < 0, last, first)
    turns_within = (slope + bend * first < 0) & (slope + bend * last > 0)
    return np.where(turns_within, -slope / np.where(turns_within, bend, 1.0), end)
