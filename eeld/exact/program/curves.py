"""Smooth curves on pieces, and a proven floor under each."""

from typing import NamedTuple

import numpy as np

from eeld.exact.program.pieces import Pieces
from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.gases import EmissionCurves

_PRECISION = 1e-12  # of the size of a curve's terms: a floor so near a value is not refined
_DEEPEST = 40
_PARTS = 4  # that an interval is cut into


class Curves(NamedTuple):
    """A quadratic with exponential terms, plus the valve-point arch amp sin(freq (x − origin)). One for each piece."""

    smooth: EmissionCurves
    amp: Floats
    freq: Floats
    origin: Floats

    def take(self, index: Ints | Flags) -> "Curves":
        return Curves(self.smooth.take(index), self.amp[index], self.freq[index], self.origin[index])

    @property
    def has_arches(self) -> bool:
        return bool(np.count_nonzero(self.amp))

    @property
    def is_quadratic(self) -> bool:
        return not (self.smooth.amp.size or self.has_arches)

    def _arch(self, x: Floats) -> Floats:
        return self.amp * np.sin(self.freq * (x - self.origin))

    def values(self, x: Floats) -> Floats:
        return self.smooth.values(x) + self._arch(x) if self.has_arches else self.smooth.values(x)

    def slopes(self, x: Floats) -> Floats:
        if not self.has_arches:
            return self.smooth.slopes(x)
        return self.smooth.slopes(x) + self.amp * self.freq * np.cos(self.freq * (x - self.origin))

    def curvatures(self, x: Floats) -> Floats:
        return self.smooth.curvatures(x) - self.freq**2 * self._arch(x)

    def sizes(self, low: Floats, high: Floats) -> Floats:
        """A bound on the summed sizes of the terms, which sets their rounding."""
        if not self.has_arches:
            return self.smooth.sizes(low, high)
        reach = np.maximum(np.abs(low), np.abs(high)) + np.abs(self.origin)
        return self.smooth.sizes(low, high) + self.amp * (1 + self.freq * reach)

    def curvature_range(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest second derivative between two outputs of one arch."""
        least = most = 2 * self.smooth.quad
        if self.has_arches:
            at_low, at_high = self._arch(low), self._arch(high)
            has_crest = (self.freq * (low - self.origin) < np.pi / 2) & (np.pi / 2 < self.freq * (high - self.origin))
            least = least - self.freq**2 * np.where(has_crest, self.amp, np.maximum(at_low, at_high))
            most = most - self.freq**2 * np.minimum(at_low, at_high)
        for amp, rate in zip(self.smooth.amp, self.smooth.rate, strict=True):
            at_low, at_high = amp * rate**2 * np.exp(rate * low), amp * rate**2 * np.exp(rate * high)
            least, most = least + np.minimum(at_low, at_high), most + np.maximum(at_low, at_high)
        return least, most


class Minimum(NamedTuple):
    """For each piece: its curve takes the `value` somewhere, and is nowhere below the `floor`."""

    value: Floats
    floor: Floats


def minimum_of_ends(curves: Curves, pieces: Pieces) -> Minimum:
    """The better end of each piece. The floor is the quadratic through both ends that has the greatest curvature."""
    _, floor, at_ends = _through_ends(
        curves, pieces.low, pieces.high, curves.curvature_range(pieces.low, pieces.high)[1]
    )
    return Minimum(at_ends, np.minimum(floor, at_ends))


def minimum(curves: Curves, pieces: Pieces) -> Minimum:
    """Interval branch and bound: cut each piece until its floor meets its best value, or clears its variable's."""
    variable, low, high, _ = pieces
    if curves.is_quadratic:
        point = low + _best_step(curves.smooth.slopes(low), 2 * curves.smooth.quad, 0.0, high - low)
        value = curves.smooth.values(np.minimum(point, high))
        return Minimum(value, value)
    found = Minimum(np.full(len(low), np.inf), np.full(len(low), np.inf))
    precision = _PRECISION * curves.sizes(low, high)
    best = np.full(int(variable[-1]) + 1, np.inf)
    piece = np.arange(len(low))
    for depth in range(_DEEPEST + 1):
        trial = _minimum_between(curves.take(piece), low, high)
        np.minimum.at(found.value, piece, trial.value)
        np.minimum.at(best, variable[piece], trial.value)
        leeway = np.maximum(precision[piece], 0.1 * (found.value[piece] - best[variable[piece]]))
        is_open = (trial.floor < found.value[piece] - leeway) & (depth < _DEEPEST)
        np.minimum.at(found.floor, piece[~is_open], trial.floor[~is_open])
        if not is_open.any():
            break
        ends = np.linspace(low[is_open], high[is_open], _PARTS + 1)
        piece, low, high = np.tile(piece[is_open], _PARTS), ends[:-1].ravel(), ends[1:].ravel()
    return found


def _minimum_between(curves: Curves, low: Floats, high: Floats) -> Minimum:
    """Two quadratics lie under a curve: one through its ends, and a tangent with its least curvature."""
    least_curvature, most_curvature = curves.curvature_range(low, high)
    point, through_ends, _ = _through_ends(curves, low, high, most_curvature)
    for _ in range(4 if curves.smooth.amp.size else 1):  # Newton's method
        curvature = np.where(least_curvature > 0, curves.curvatures(point), np.inf)
        point = np.clip(point - curves.slopes(point) / curvature, low, high)
    value, slope = curves.values(point), curves.slopes(point)
    step = _best_step(slope, least_curvature, low - point, high - point)
    tangent = value + (slope + least_curvature * step / 2) * step
    return Minimum(value, np.minimum(np.maximum(through_ends, tangent), value))


def _through_ends(curves: Curves, low: Floats, high: Floats, curvature: Floats) -> tuple[Floats, Floats, Floats]:
    """Where the quadratic through both ends is least, its value there, and the curve's value at its better end."""
    width, at_low, at_high = high - low, curves.values(low), curves.values(high)
    slope = (at_high - at_low) / np.where(width > 0, width, 1.0) - curvature * width / 2
    step = _best_step(slope, curvature, 0.0, width)
    point = np.where(step == width, high, np.minimum(low + step, high))
    return point, at_low + (slope + curvature * step / 2) * step, np.minimum(at_low, at_high)


def _best_step(slope: Floats, curvature: Floats, first: Floats | float, last: Floats) -> Floats:
    """The step between `first` and `last` at which slope × step + curvature × step² / 2 is least."""
    end = np.where(slope + curvature * (first + last) / 2 < 0, last, first)
    turns_within = (slope + curvature * first < 0) & (slope + curvature * last > 0)
    return np.where(turns_within, -slope / np.where(turns_within, curvature, 1.0), end)
