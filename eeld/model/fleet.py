"""A system's curves as arrays, in readable NumPy. The compiled kernels are tested against these formulas."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, chain
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eeld.model.commitment import Commitment
from eeld.model.gases import EmissionCurves, make_curves, weighted_sum
from eeld.model.generator import COST_TERMS, EMISSION_TERMS, POLLUTANT_TERMS, Generator, Pollutant

if TYPE_CHECKING:
    from eeld.model.system import System

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def sums(places: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values at each of `count` places."""
    return np.bincount(places, values, count).astype(float, copy=False)


def columns_of(records: Sequence[object], *keys: str) -> Floats:
    """A row for each of two or more keys, with that number of every record. None becomes NaN."""
    numbers = list(chain.from_iterable(map(attrgetter(*keys), records)))
    return np.array(numbers, float).reshape(-1, len(keys)).T.copy()


class Bands(NamedTuple):
    """Fuel bands, on which cost = const + lin P + quad P² + amp |sin(freq (low − P))|, with amp and freq ≥ 0."""

    low: Floats
    high: Floats
    const: Floats
    lin: Floats
    quad: Floats
    amp: Floats
    freq: Floats


class Segments(NamedTuple):
    """The intervals of output that the limits and the prohibited operating zones allow."""

    low: Floats
    high: Floats


class Fleet:
    """The units' data as arrays. The last axis of outputs is the unit. Bands, segments and zones are sorted by unit.

    Costs, emissions and ramps are those of one period: the system's hourly figures times its `period_hours`.
    Where `cost_lin` varies by period, the bands hold its mean and `cost_shifts` gives the differences from that.
    Limits and curves are those of a unit that is on. `commitment` is None unless some unit can be switched off.
    """

    def __init__(self, system: System) -> None:
        units, losses, hours = system.generators, system.losses, float(system.period_hours)
        self._units, self.size = units, len(units)
        limits = columns_of(units, "p_min", "p_max", "p_prev", "ramp_up", "ramp_down")
        self.p_min, self.p_max, self.p_prev = limits[:3]
        self.commitment = Commitment(units, hours) if system.has_commitment else None
        if self.commitment:
            self.p_prev[~self.commitment.was_on] = np.nan
        self.least = np.where(self.commitment.can_switch, 0.0, self.p_min) if self.commitment else self.p_min
        self._has_reserve, self._all_reserve_ramped = system.reserve is not None, system.reserve_within_ramps
        self.widest = float((self.p_max - self.p_min).max())
        ramps = hours * np.fmin(limits[3:], np.inf)  # one that is not given is infinite
        self.ramp_up, self.ramp_down = ramps
        self.has_ramps = bool(ramps.min() < np.inf)
        # What the ramps reach from p_prev, within the limits. `Windows` allows for the rounding of these.
        self.low = np.fmax(self.p_min, self.p_prev - self.ramp_down)
        self.high = np.fmin(self.p_max, self.p_prev + self.ramp_up)
        self.gases = {name: _gas_curves(units, name, hours) for name in system.gases}
        self._hours, self._weights = hours, dict(system.pollutant_weights)
        self._availability = {
            index: unit.availability for index, unit in enumerate(units) if unit.availability is not None
        }
        self.has_availability = bool(self._availability)
        self._min_shares = {index: unit.min_share for index, unit in enumerate(units) if unit.min_share is not None}
        self.has_min_shares = bool(self._min_shares)
        self._cost_series = {
            index: hours * (np.array(unit.cost_lin, float) - unit.mean_cost_lin)
            for index, unit in enumerate(units)
            if isinstance(unit.cost_lin, tuple) and len(set(unit.cost_lin)) > 1
        }
        self.has_cost_series = bool(self._cost_series)

        bands = [band for unit in units for band in (unit.bands if unit.fuels or unit.has_cost_series else (unit,))]
        low, high, const, lin, quad, amp, freq = columns_of(bands, "p_min", "p_max", *COST_TERMS)
        rippled = (amp != 0) & (freq != 0)
        amp, freq = np.abs(amp) * rippled, np.abs(freq) * rippled
        self.bands = Bands(low, high, hours * const, hours * lin, hours * quad, hours * amp, freq)
        self.has_valves, self.has_bands = bool(rippled.any()), len(low) > self.size
        counts = [len(unit.fuels) or 1 for unit in units]
        self.band_start = np.array([0, *accumulate(counts)], np.int64)
        self.band_unit = np.arange(self.size).repeat(counts)

        zones = {index: unit.zones for index, unit in enumerate(units) if unit.zones}
        self.zones = np.array([zone for own in zones.values() for zone in own], float).reshape(-1, 2)
        self.zone_unit = np.array([index for index, own in zones.items() for _ in own], np.int64)
        self.zoned = np.array(list(zones), np.int64)

        least, most = system.devices.delivery_range if system.storage or system.links else (0.0, 0.0)
        self.most_charge, self.most_discharge = -least, most  # of all stores together, with what links can lose

        matrix = np.array(losses.B, float) if losses else np.zeros((0, 0))
        self.B = np.ascontiguousarray(matrix + matrix.T) / 2  # only the symmetric part counts in P'BP
        self.B0 = np.array(losses.B0, float) if losses and len(losses.B0) else np.zeros(self.size)
        self.B00 = float(losses.B00) if losses else 0.0

    @cached_property
    def em(self) -> EmissionCurves:
        if self.gases and not any(unit.has_emission_terms for unit in self._units):
            return weighted_sum(list(self.gases.values()), [self._weights.get(name, 1.0) for name in self.gases])
        return _curves(self._units, EMISSION_TERMS, self._hours)

    @cached_property
    def can_switch(self) -> Flags:
        """Which units are committable."""
        return self.commitment.can_switch if self.commitment else np.zeros(self.size, bool)

    @cached_property
    def ramped_reserve(self) -> Ints:
        """The units whose reserve can be cut short by their ramps, their starts or their stops."""
        is_asked = [self._all_reserve_ramped or unit.reserve_within_ramps for unit in self._units if self._has_reserve]
        if not any(is_asked):
            return np.zeros(0, np.int64)
        can_bind = np.minimum(self.p_min + self.ramp_up, self.high) < self.p_max
        if self.commitment:
            can_bind |= np.minimum(self.commitment.start_high, self.commitment.stop_high_with_reserve) < self.p_max
        offers_any = np.array([unit.reserve_max != 0 and unit.p_min < unit.p_max for unit in self._units])
        return np.flatnonzero(is_asked & can_bind & offers_any)

    def most_reserve(self, periods: int) -> Floats:
        """The most reserve that each unit can offer in each of the first periods, whatever its ramps."""
        ceilings = [np.inf if unit.reserve_max is None else unit.reserve_max for unit in self._units]
        return np.minimum(ceilings, np.maximum(self.available(periods) - self.p_min, 0.0))

    def reserve_ceilings(self, periods: int) -> Floats:
        """The most that output and reserve may come to, if they keep to the ramp from `p_prev`."""
        ceilings = self.available(periods)
        ceilings[0] = np.minimum(ceilings[0], self.high)
        return ceilings

    @cached_property
    def _segments_by_unit(self) -> list[list[tuple[float, float]]]:
        return [unit.segments for unit in self._units]

    @cached_property
    def segments(self) -> Segments:
        return Segments._make(np.array([pair for own in self._segments_by_unit for pair in own], float).T.copy())

    @cached_property
    def segment_start(self) -> Ints:
        return np.array([0, *accumulate(map(len, self._segments_by_unit))], np.int64)

    @cached_property
    def segment_unit(self) -> Ints:
        return np.arange(self.size).repeat([len(own) for own in self._segments_by_unit])

    @cached_property
    def edges(self) -> Floats:
        """The ends of all segments and fuel bands, where feasibility or cost can be discontinuous."""
        return np.concatenate([*self.segments, self.bands.low[self._starts_within]])

    @cached_property
    def edge_unit(self) -> Ints:
        return np.concatenate([self.segment_unit, self.segment_unit, self.band_unit[self._starts_within]])

    @property
    def _starts_within(self) -> Flags:
        """Which bands start between their unit's limits."""
        return (self.p_min[self.band_unit] < self.bands.low) & (self.bands.low < self.p_max[self.band_unit])

    def curves_of(self, gas: str) -> EmissionCurves:
        """Return the curves of one pollutant, or of their weighted sum if `gas` is "emission"."""
        return self.em if gas == "emission" else self.gases[gas]

    def available(self, periods: int) -> Floats:
        """The most that each unit can give in each of the first periods, whatever its ramps.

        It is below `p_min` only for a committable unit, which must then be off.
        """
        most = np.tile(self.p_max, (periods, 1))
        for unit, shares in self._availability.items():
            most[:, unit] *= shares[:periods] if isinstance(shares, tuple) else shares
        return np.clip(most, self.least, self.p_max)

    def required(self, periods: int) -> Floats:
        """The least that each unit must give in each of the first periods, whatever its ramps."""
        least = np.tile(self.p_min, (periods, 1))
        for unit, shares in self._min_shares.items():
            least[:, unit] = self.p_max[unit] * np.array(shares[:periods] if isinstance(shares, tuple) else shares)
        return np.clip(least, self.p_min, self.p_max)

    def cost_shifts(self, periods: int) -> Floats:
        """By how much each unit's linear cost differs from its mean, in each of the first periods."""
        shifts = np.zeros((periods, self.size))
        for unit, series in self._cost_series.items():
            shifts[:, unit] = series[:periods]
        return shifts

    def _shifts_for(self, output: Floats) -> Floats | float:
        """Return `cost_shifts` for outputs by period and unit, and 0 for outputs without a period axis."""
        return self.cost_shifts(output.shape[-2]) if self.has_cost_series and output.ndim > 1 else 0.0

    @cached_property
    def least_scale(self) -> float:
        """The floor on the power to which the tolerance is relative, for a demand near zero."""
        reach = np.maximum(-self.p_min, self.p_max)
        smallest = float(reach[reach > 0].min(initial=np.inf))
        traded = min(np.maximum(self.p_max, 0).sum(), np.maximum(-self.p_min, 0).sum() + abs(self.B00))
        return max(min(smallest, 1.0), 1e-4 * min(float(traded), 1e4 * smallest))

    @cached_property
    def marginal_losses(self) -> Floats:
        """The greatest incremental loss ∂loss/∂P of each unit, within the limits."""
        if not self.B.size:
            return self.B0
        return self.B0 + 2 * np.maximum(self.B * self.least, self.B * self.p_max).sum(axis=1)

    @cached_property
    def is_monotone(self) -> bool:
        """Whether more output from any unit always delivers more power."""
        return bool(self.marginal_losses.max() < 1)

    def magnitudes(self, low: Floats, high: Floats) -> tuple[float, float, float]:
        """Bound the summed absolute values of the terms of cost, emission and balance, for outputs within a box."""
        reach = np.maximum(np.abs(low), np.abs(high))
        bands, p = self.bands, reach[self.band_unit]
        cost = np.abs(bands.const) + (np.abs(bands.lin) + np.abs(bands.quad) * p) * p + bands.amp * (1 + bands.freq * p)
        cost = np.maximum.reduceat(cost, self.band_start[:-1])
        power = reach @ (1 + np.abs(self.B0)) + abs(self.B00) + (reach @ np.abs(self.B) @ reach if self.B.size else 0)
        return float(cost.sum()), float(self.em.sizes(low, high).sum()), float(power) or 1.0

    def costs(self, output: Floats) -> Floats:
        """Each unit's cost. At a shared edge the cheaper band applies; the outer bands extend past the limits."""
        bands = self.bands
        p = output[..., self.band_unit] if self.has_bands else output
        cost = bands.const + (bands.lin + bands.quad * p) * p
        if self.has_cost_series:
            cost += (self._shifts_for(output) * output)[..., self.band_unit]
        if self.has_valves:
            cost += np.abs(bands.amp * np.sin(bands.freq * (bands.low - p)))
        if not self.has_bands:
            return cost
        held = np.clip(output, self.p_min, self.p_max)[..., self.band_unit]
        applies = (bands.low <= held) & (held <= bands.high)
        return np.minimum.reduceat(np.where(applies, cost, np.inf), self.band_start[:-1], -1)

    def emissions(self, output: Floats) -> Floats:
        return self.em.values(output)

    def loss(self, output: Floats) -> Floats:
        """Return the transmission loss by Kron's formula, P'BP + B0·P + B00."""
        if not self.B.size:
            return np.zeros(output.shape[:-1])
        return ((output @ self.B + self.B0) * output).sum(axis=-1) + self.B00

    def lose_alike(self, first: int, second: int) -> bool:
        """Whether two units can swap their outputs with no change to P'BP."""
        if not self.B.size:
            return True
        swapped = self.B[second].copy()
        swapped[[first, second]] = swapped[[second, first]]
        return bool((swapped == self.B[first]).all())

    def delivered(self, output: Floats) -> Floats:
        """The power that reaches the load."""
        return output.sum(axis=-1) - self.loss(output)

    def bands_at(self, output: Floats) -> Bands:
        """The band that holds each output. An edge belongs to the lower band."""
        if not self.has_bands:
            return self.bands
        passed = (output[..., self.band_unit] > self.bands.high).astype(np.int64)
        index = self.band_start[:-1] + np.add.reduceat(passed, self.band_start[:-1], -1)
        index = np.minimum(index, self.band_start[1:] - 1)
        return Bands._make(values[index] for values in self.bands)

    def cost_slopes(self, output: Floats) -> Floats:
        band = self.bands_at(output)
        angle = band.freq * (output - band.low)
        ripple = band.amp * band.freq * np.cos(angle) * np.where(np.sin(angle) < 0, -1, 1)
        return band.lin + self._shifts_for(output) + 2 * band.quad * output + ripple

    def emission_slopes(self, output: Floats) -> Floats:
        return self.em.slopes(output)

    def delivery_slopes(self, output: Floats) -> Floats:
        """The share of each unit's next MW that reaches the load: one over its penalty factor."""
        return 1 - self.B0 - 2 * output @ self.B if self.B.size else np.ones_like(output)

    def unit_segments(self, unit: int, low: float, high: float) -> list[tuple[float, float]]:
        """Return the unit's allowed intervals between `low` and `high`."""
        own = slice(self.segment_start[unit], self.segment_start[unit + 1])
        segments = zip(self.segments.low[own].tolist(), self.segments.high[own].tolist(), strict=True)
        return [(max(a, low), min(b, high)) for a, b in segments if max(a, low) <= min(b, high)]

    def corners(self, unit: int) -> Floats:
        """The allowed outputs at which the unit's cost has a corner: limits, zone and band edges, valve points."""
        segments = np.array(self.unit_segments(unit, -np.inf, np.inf))
        points = [segments.ravel()]
        for band in range(self.band_start[unit], self.band_start[unit + 1]):
            low, high, freq = self.bands.low[band], self.bands.high[band], self.bands.freq[band]
            points.append(np.arange(low, high, np.pi / freq) if freq else np.array([low]))
        every = np.unique(np.concatenate(points))
        starts, ends = segments.T[:, :, None]
        return every[((starts <= every) & (every <= ends)).any(axis=0)]


def _gas_curves(units: tuple[Generator, ...], name: str, hours: float) -> EmissionCurves:
    """Return all units' curves of one pollutant. A unit that does not name it emits none."""
    gases = [next((gas for gas in unit.pollutants if gas.name == name), Pollutant(name)) for unit in units]
    return _curves(gases, POLLUTANT_TERMS, hours)


def _curves(records: Sequence[object], terms: Sequence[str], hours: float) -> EmissionCurves:
    const, lin, quad, amp, rate = columns_of(records, *terms)
    return make_curves(hours * const, hours * lin, hours * quad, hours * amp, rate)
