"""A generating unit, as data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from eeld.model.gases import MOST_GROWTHS
from eeld.model.sequences import freeze, has_timestamps
from eeld.options import is_number

COST_TERMS = ("cost_const", "cost_lin", "cost_quad", "valve_amp", "valve_freq")
EMISSION_TERMS = ("em_const", "em_lin", "em_quad", "em_exp_amp", "em_exp_rate")
POLLUTANT_TERMS = ("const", "lin", "quad", "exp_amp", "exp_rate")
COMMITMENT_TERMS = (
    *("min_up", "min_down", "start_cost", "stop_cost", "initial_hours", "start_ramp", "stop_ramp"),
    *("start_min", "stop_min", "stop_reserve_limit"),
)
LARGEST = 1e30  # of any coefficient, so that no curve overflows
_LARGEST_EXPONENT = 200.0
_MOST_VALVE_POINTS = 20_000  # on one unit


@dataclass(frozen=True)
class Pollutant:
    """A named gas, emitted at const + lin P + quad P² + exp_amp e^(exp_rate P)."""

    name: str
    const: float = 0.0
    lin: float = 0.0
    quad: float = 0.0
    exp_amp: float = 0.0
    exp_rate: float = 0.0


@dataclass(frozen=True)
class Fuel:
    """A band of output in which cost = const + lin P + quad P² + |amp sin(freq (p_min − P))|."""

    p_min: float
    p_max: float
    cost_const: float = 0.0
    cost_lin: float = 0.0
    cost_quad: float = 0.0
    valve_amp: float = 0.0
    valve_freq: float = 0.0


@dataclass(frozen=True)
class Generator:
    """One unit. Its cost is that of a `Fuel`, or of its `fuels`; emission = const + lin P + quad P² + amp e^(rate P).

    `zones` are open intervals in which it may not run. A ramp of None is no limit. `availability` is the share of
    `p_max` that it can give, and `min_share` the share that it must give. Those and `cost_lin` are each a number, or
    one for each period. `reserve_max` is the most reserve that it offers. `carrier` is a label for its fuel.

    A `committable` unit may be off, unless it `must_run`, and only such a unit heeds the `COMMITMENT_TERMS`. `min_up`
    and `min_down` are hours. `start_cost` is a number, or pairs of hours off and a cost. `initial_hours` says how long
    it has been on, or off if negative. It gives from `start_min` to `start_ramp` in its first period on, and from
    `stop_min` to `stop_ramp` in its last. With `reserve_within_ramps`, its output plus its reserve keeps to `ramp_up`,
    `start_ramp` and `stop_ramp` too, or to a higher `stop_reserve_limit` in place of the last.
    """

    p_min: float
    p_max: float
    name: str = ""
    cost_const: float = 0.0
    cost_lin: float | tuple[float, ...] = 0.0
    cost_quad: float = 0.0
    valve_amp: float = 0.0
    valve_freq: float = 0.0
    fuels: tuple[Fuel, ...] = ()
    em_const: float = 0.0
    em_lin: float = 0.0
    em_quad: float = 0.0
    em_exp_amp: float = 0.0
    em_exp_rate: float = 0.0
    p_prev: float | None = None
    ramp_up: float | None = None
    ramp_down: float | None = None
    zones: tuple[tuple[float, float], ...] = ()
    bus: str = ""
    availability: float | tuple[float, ...] | None = None
    reserve_max: float | None = None
    pollutants: tuple[Pollutant, ...] = ()
    min_share: float | tuple[float, ...] | None = None
    carrier: str = ""
    committable: bool = False
    min_up: float = 0.0
    min_down: float = 0.0
    start_cost: float | tuple[tuple[float, float], ...] = 0.0
    stop_cost: float = 0.0
    initial_hours: float | None = None
    start_ramp: float | None = None
    stop_ramp: float | None = None
    reserve_within_ramps: bool = False
    must_run: bool = False
    start_min: float | None = None
    stop_min: float | None = None
    stop_reserve_limit: float | None = None

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def has_emission_terms(self) -> bool:
        return bool(self.em_const or self.em_lin or self.em_quad or self.em_exp_amp)

    @property
    def has_commitment_terms(self) -> bool:
        """Whether it has data that only a committable unit heeds."""
        return any(getattr(self, term) != getattr(Generator, term) for term in COMMITMENT_TERMS)

    @property
    def start_steps(self) -> tuple[tuple[float, float], ...]:
        """`start_cost` as pairs of hours off and a cost."""
        return self.start_cost if isinstance(self.start_cost, tuple) else ((0.0, self.start_cost),)

    @property
    def has_cost_series(self) -> bool:
        return isinstance(self.cost_lin, tuple)

    @property
    def mean_cost_lin(self) -> float:
        """`cost_lin`, or its mean if it is given by period."""
        if not isinstance(self.cost_lin, tuple):
            return self.cost_lin
        return self.cost_lin[0] + math.fsum(cost - self.cost_lin[0] for cost in self.cost_lin) / len(self.cost_lin)

    @property
    def bands(self) -> tuple[Fuel, ...]:
        """The fuel bands by rising output; a unit without `fuels` has one."""
        if self.fuels:
            return tuple(sorted(self.fuels, key=lambda fuel: (fuel.p_min, fuel.p_max)))
        terms = self.cost_const, self.mean_cost_lin, self.cost_quad, self.valve_amp, self.valve_freq
        return (Fuel(self.p_min, self.p_max, *terms),)

    @property
    def segments(self) -> list[tuple[float, float]]:
        """The closed intervals that the zones leave of the limits, by rising output."""
        segments, start = [], self.p_min
        for low, high in sorted(self.zones):
            if start <= low < self.p_max:
                segments.append((start, low))
            if low < self.p_max:
                start = max(start, high)
        return [*segments, (start, self.p_max)] if start <= self.p_max else segments

    def faults(self) -> Iterator[tuple[str, str]]:
        """Each fault in the unit's data, as the field at fault and a sentence."""
        if not (isinstance(self.zones, tuple) and all(isinstance(zone, tuple) for zone in self.zones)):
            yield "zones", f"zones must be pairs, as in [(low, high)], not {self.zones!r}."
            return
        if not (self.start_steps and all(isinstance(step, tuple) and len(step) == 2 for step in self.start_steps)):
            yield (
                "start_cost",
                "start_cost must be a number, or pairs of hours off and a cost, as in [[2, 90], [8, 170]].",
            )
            return
        numbers = [(key, key, value) for key, value in vars(self).items() if key not in _NOT_NUMBERS]
        numbers = [entry for entry in numbers if not (entry[2] is None and entry[0] in _OPTIONAL)]
        if isinstance(self.cost_lin, tuple) and self.cost_lin:
            numbers = [entry for entry in numbers if entry[0] != "cost_lin"]
            numbers += [("cost_lin", "an entry of cost_lin", cost) for cost in self.cost_lin]
        numbers += [("fuels", f"{key} of a fuel", value) for fuel in self.fuels for key, value in vars(fuel).items()]
        numbers += [("zones", "the edge of a zone", edge) for zone in self.zones for edge in zone]
        numbers += [("start_cost", "start_cost", value) for step in self.start_steps for value in step]
        for gas in self.pollutants:
            numbers += [("pollutants", f"{key} of {gas.name}", getattr(gas, key)) for key in POLLUTANT_TERMS]
        broken = [entry for entry in numbers if not (is_number(entry[2]) and abs(entry[2]) <= LARGEST)]
        for key, label, value in broken:
            yield key, f"{label} is {value!r}: give a finite number below {LARGEST:g}."
        if broken:
            return
        if self.p_min > self.p_max:
            yield "p_min", f"the limits are in the wrong order: p_min {self.p_min:g} is above p_max {self.p_max:g}."
            return
        for key in ("ramp_up", "ramp_down", "reserve_max"):
            if (getattr(self, key) or 0.0) < 0:
                yield key, f"{key} is negative: give its size, or leave it out for no limit."
        if any(len(zone) != 2 or zone[0] >= zone[1] for zone in self.zones):
            yield "zones", f"each zone must be [low, high] with low below high, not {[list(z) for z in self.zones]}."
        elif not self.segments:
            yield "zones", "the zones cover all of the range from p_min to p_max: narrow them or remove the unit."
        if max(self.em_exp_rate * self.p_min, self.em_exp_rate * self.p_max) > _LARGEST_EXPONENT:
            yield "em_exp_rate", "exp(em_exp_rate P) overflows: is the rate per unit while the power is in MW?"
        yield from self._band_faults()
        yield from self._share_faults()
        yield from self._pollutant_faults()
        yield from self._commitment_faults()

    def _commitment_faults(self) -> Iterator[tuple[str, str]]:
        for key in _SWITCHES:
            if getattr(self, key) not in (True, False):
                yield key, f"{key} must be true or false, not {getattr(self, key)!r}."
        if not isinstance(self.carrier, str):
            yield "carrier", f"carrier must be text, such as gas, not {self.carrier!r}."
        if not self.committable:
            return
        if self.p_min < 0:
            yield "p_min", f"p_min is {self.p_min:g}, but a committable unit cannot take power: make it 0 or more."
        for key in COMMITMENT_TERMS:
            if key not in ("start_cost", "initial_hours") and (getattr(self, key) or 0.0) < 0:
                yield key, f"{key} is negative: give its size, or leave it out."
        hours, costs = zip(*self.start_steps, strict=True)
        if min(*hours, *costs) < 0:
            yield "start_cost", "start_cost holds a negative number: give hours off and costs of at least 0."
        elif any(later <= earlier for earlier, later in pairwise(hours)):
            yield "start_cost", "the hours of start_cost must rise from pair to pair, as in [[2, 90], [8, 170]]."
        if self.initial_hours == 0:
            yield (
                "initial_hours",
                "initial_hours is 0: give the hours it has been on, or minus the hours it has been off.",
            )
        elif (self.initial_hours or 0.0) < 0 and self.p_prev:
            yield "p_prev", f"p_prev is {self.p_prev:g}, but initial_hours says that it was off: correct one of them."
        if self.stop_reserve_limit is not None and (self.stop_ramp is None or self.stop_reserve_limit < self.stop_ramp):
            yield "stop_reserve_limit", "stop_reserve_limit needs a stop_ramp that is no higher: or leave it out."

    def _share_faults(self) -> Iterator[tuple[str, str]]:
        shares: dict[str, tuple[float, ...]] = {}
        for key, given in (("availability", self.availability), ("min_share", self.min_share)):
            if given is None:
                continue
            shares[key] = given if isinstance(given, tuple) else (given,)
            wrong = [share for share in shares[key] if not (is_number(share) and 0 <= share <= 1)]
            if wrong or not shares[key]:
                yield (
                    key,
                    f"{key} holds {wrong[0] if wrong else given!r}: give shares of p_max from 0 to 1, such as 0.85.",
                )
                return
        if "availability" not in shares or self.committable:  # that one is off where too little is available
            return
        available = shares["availability"]
        least = self.segments[0][0] if self.segments else self.p_min
        scarcest = min(available) * self.p_max
        if scarcest < least - 1e-12 * abs(least):
            lack = f"in period {available.index(min(available)) + 1} only {scarcest:g} is available"
            remedy = "lower p_min, or make it committable, as --commitment does in a table or a MATPOWER case"
            yield "availability", f"{lack}, but it must give {least:g}: {remedy}."
        required = shares.get("min_share", (0.0,))
        is_paired = len(required) == len(available) and not (has_timestamps(required) or has_timestamps(available))
        if is_paired or 1 in (len(required), len(available)):
            lacking = np.flatnonzero(np.subtract(required, available) > 1e-12)
            if lacking.size:
                yield "min_share", f"in period {lacking[0] + 1} min_share is above its availability: lower min_share."

    def _pollutant_faults(self) -> Iterator[tuple[str, str]]:
        names = [gas.name for gas in self.pollutants]
        for gas in self.pollutants:
            if not isinstance(gas.name, str) or gas.name in ("", "emission") or names.count(gas.name) > 1:
                yield "pollutants", f"a pollutant is named {gas.name!r}: give each a name of its own, not 'emission'."
            if max(gas.exp_rate * self.p_min, gas.exp_rate * self.p_max) > _LARGEST_EXPONENT:
                yield (
                    "pollutants",
                    f"exp(exp_rate P) of {gas.name} overflows: is the rate per unit, and the power in MW?",
                )
        if sum(gas.exp_amp != 0 for gas in self.pollutants) > MOST_GROWTHS:
            yield "pollutants", f"over {MOST_GROWTHS} of its pollutants have an exponential term: leave some gases out."

    def _band_faults(self) -> Iterator[tuple[str, str]]:
        bands = self.bands
        if self.fuels and any(getattr(self, term) for term in COST_TERMS):
            yield "fuels", "it has both fuels and cost terms of its own: move the terms into the bands."
        joined = all(a.p_max == b.p_min for a, b in pairwise(bands)) and all(b.p_min <= b.p_max for b in bands)
        if not joined or bands[0].p_min > self.p_min or bands[-1].p_max < self.p_max:
            yield "fuels", f"the fuel bands must cover {self.p_min:g} to {self.p_max:g} with no gap or overlap."
        points = sum(abs(b.valve_freq) * (b.p_max - b.p_min) / math.pi for b in bands if b.valve_amp)
        if points > _MOST_VALVE_POINTS:
            yield "valve_freq", f"valve_freq gives over {_MOST_VALVE_POINTS} valve points: is it in radians per MW?"


_OPTIONAL = frozenset(spec.name for spec in fields(Generator) if spec.default is None)
_SWITCHES = ("committable", "reserve_within_ramps", "must_run")
_NOT_NUMBERS = frozenset(
    ("name", "fuels", "zones", "bus", "availability", "pollutants", "min_share", "carrier", "start_cost", *_SWITCHES)
)
